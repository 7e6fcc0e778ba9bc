package contacts

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"strings"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

// MaxRosterSize is the size in bytes of the largest file that OpenRoster takes.
const MaxRosterSize = spreadsheet.MaxFileSize

// A Roster reads people from a file, one row at a time. It is not safe for
// concurrent use.
type Roster struct {
	table   *spreadsheet.Table
	headers headerMap
	layout  *layout
	region  string
	zones   *zoneIndex
	seen    seenIDs
	// oneRoster is nil for any other kind of file.
	oneRoster *oneRoster

	// sawFull and sawShort record whether rows have had as many cells as the header.
	sawFull, sawShort bool
	// err ends the roster, and is returned from then on.
	err error
}

// OpenRoster starts reading delimited text, an .xlsx workbook or a OneRoster 1.1
// CSV bundle. It finds the format, encoding, separator and header by content.
func OpenRoster(file io.ReaderAt, size int64, opts ReadOptions) (*Roster, error) {
	if opts.Zones == nil {
		return nil, errors.New("a roster is read against the site's zones: set ReadOptions.Zones")
	}
	if err := opts.Check(); err != nil {
		return nil, err
	}
	region, err := checkRegion(opts.Region)
	if err != nil {
		return nil, err
	}
	source, err := spreadsheet.Open(file, size)
	if err != nil {
		return nil, err
	}
	r := &Roster{
		headers: newHeaderMap(opts.Columns),
		region:  region,
		zones:   newZoneIndex(opts.Zones),
		seen:    seenIDs{seed: maphash.MakeSeed(), ids: map[uint64]seenID{}},
	}
	if err := r.start(source); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Roster) start(source *spreadsheet.File) (err error) {
	open := func() (*spreadsheet.Table, error) {
		if source.HasMember(usersFile) {
			return source.OpenMember(usersFile, r.headers.score)
		}
		return source.Table(r.headers.score)
	}
	r.table, err = open()
	if errors.Is(err, spreadsheet.ErrNoHeader) {
		return fmt.Errorf("%w in the first %d rows: add one such as id,name,phone,email, "+
			"or map the file's own headers in [roster.columns]", err, spreadsheet.MaxHeaderRow)
	}
	if err != nil {
		return err
	}
	matchHeader := r.headers.match
	if isOneRoster(r.table.Header) {
		if r.oneRoster, err = loadOneRoster(source, open, r.zones); err != nil {
			return errors.Join(err, r.table.Close())
		}
		matchHeader = r.headers.matchOneRoster
	}
	r.layout = newLayout(r.table.Header, matchHeader)
	for _, sheet := range r.table.OtherSheets {
		r.layout.report("", fmt.Sprintf("the sheet %q is not read, only %q: "+
			"move any people in it there, or import it as its own file", excerpt(sheet), excerpt(r.table.Sheet)))
	}
	return nil
}

// Next returns the next entry, or io.EOF after the last. A bad cell is a Problem
// in its entry. Any other error means that the file as a whole cannot be
// trusted, and that none of it should be applied.
func (r *Roster) Next() (Entry, error) {
	if r.err != nil {
		return Entry{}, r.err
	}
	entry, err := r.next()
	r.err = err
	return entry, err
}

func (r *Roster) next() (Entry, error) {
	row, err := r.table.Next()
	for err == nil && r.layout.isRepeatedHeader(row) {
		row, err = r.table.Next()
	}
	if err != nil {
		return Entry{}, err
	}
	p := rowParser{Entry: Entry{Row: row.Number}, row: row, region: r.region, zones: r.zones}
	p.read(r.layout.columns)
	if err := r.checkNotHeader(&p); err != nil {
		return Entry{}, err
	}
	p.checkOverflow(len(r.layout.header.Cells))
	p.readID(r.layout.id)
	if r.oneRoster != nil && !p.Skipped {
		r.oneRoster.read(&p)
	}
	p.Person.Language = cmp.Or(p.Person.Language, defaultLanguage)
	if !p.Skipped {
		if err := cmp.Or(r.checkQuotes(row), r.checkLength(&p), r.seen.record(&p, r.layout.id)); err != nil {
			return Entry{}, err
		}
	}
	if r.layout.problems != nil {
		p.Problems = append(r.layout.problems, p.Problems...)
		r.layout.problems = nil
	}
	return p.Entry, nil
}

// checkNotHeader catches a second table, whose cells would be read under the wrong headers.
func (r *Roster) checkNotHeader(p *rowParser) error {
	const minHeaderScore = 3
	if p.reachable() || len(p.Problems) == 0 || r.headers.score(p.row.Cells) < minHeaderScore {
		return nil
	}
	return fmt.Errorf("row %d is a second header, unlike the one in row %d: keep one table in the file", p.Row,
		r.layout.header.Number)
}

// checkLength catches a file that was cut off in the middle of its last row.
// Other short rows are from exporters that leave out empty cells at the end.
func (r *Roster) checkLength(p *rowParser) error {
	if len(p.row.Cells) >= len(r.layout.header.Cells) {
		r.sawFull = true
		return nil
	}
	if p.row.Unterminated && r.sawFull && !r.sawShort {
		return fmt.Errorf("row %d stops part of the way through, so the file looks cut off: "+
			"export it again or, if it is whole, end the last line", p.Row)
	}
	r.sawShort = true
	return nil
}

// checkQuotes catches two stray quotes that turn all the rows between them into one cell.
func (r *Roster) checkQuotes(row spreadsheet.Row) error {
	for _, c := range r.layout.columns {
		cell := row.Cell(c.index)
		if c.field.mask()&(nameBit|languageBit) == 0 || !strings.ContainsAny(cell, "\r\n") {
			continue
		}
		for _, separator := range []string{",", ";", "\t", "|"} {
			if strings.Count(cell, separator) >= max(2, len(r.layout.header.Cells)-1) {
				return fmt.Errorf("row %d, column %q: the cell holds other rows, so a quote is out of place: remove it",
					row.Number, c.header)
			}
		}
	}
	return nil
}

// Partial reports whether the file says that it lists only changes, as a
// OneRoster delta does. Nobody should be removed for being absent from it.
func (r *Roster) Partial() bool {
	return r.oneRoster != nil && r.oneRoster.delta
}

// Progress returns the share of the roster that has been read, from 0 to 1.
func (r *Roster) Progress() float64 {
	return r.table.Progress()
}

// Close releases the roster. It does not close the file.
func (r *Roster) Close() error {
	r.err = cmp.Or(r.err, errors.New("the roster is closed"))
	return r.table.Close()
}
