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
	parts []*part
	// people holds the parts that list people. The one at current is being read, through rows.
	people  []*part
	current int
	rows    *spreadsheet.Table
	context rowContext

	seen seenIDs
	// relations is nil unless files or rows refer to each other, and adults unless rows describe guardians.
	relations *relations
	adults    *adultIndex
	delta     bool

	// waiting holds the entries of the last row that have not been returned, from the position taken.
	waiting   []Entry
	taken     int
	rowAdults []adult
	// problems are about the files as a whole, and go with the next entry.
	problems []Problem

	rowsRead, found, leftOut int
	// sawFull and sawShort record whether rows have had as many cells as the header.
	sawFull, sawShort bool
	// err ends the roster, and is returned from then on.
	err error
}

// OpenRoster starts reading delimited text, an .xlsx workbook, or a zip of text files such as a OneRoster bundle. It finds
// the format, encoding, separator, header and the system that wrote the file by content.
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
		context: rowContext{
			region: region, zones: newZoneIndex(opts.Zones), orgs: map[string]*org{}, reportedPlaces: map[string]bool{},
		},
		seen: seenIDs{seed: maphash.MakeSeed(), ids: map[uint64]seenID{}},
	}
	if r.parts, err = findParts(source, size, newHeaderMap(opts.Columns)); err == nil {
		err = r.prepare()
	}
	if err == nil {
		err = r.startPart()
	}
	if err != nil {
		return nil, errors.Join(explainNoHeader(err, r.parts), r.Close())
	}
	return r, nil
}

func (r *Roster) startPart() (err error) {
	p := r.people[r.current]
	if r.rows, err = p.rows(); err != nil {
		return p.wrap(err)
	}
	for _, sheet := range r.rows.OtherSheets {
		p.layout.report("", fmt.Sprintf("the sheet %q is not read, only %q: "+
			"move any people in it there, or import it as its own file", excerpt(sheet), excerpt(r.rows.Sheet)))
	}
	r.context.layout, r.sawFull, r.sawShort = p.layout, false, false
	r.problems = append(r.problems, p.layout.problems...)
	r.seen.startFile()
	return nil
}

// Next returns the next entry, or io.EOF after the last. A row gives one entry for its person, followed by one for each
// guardian or emergency contact that it describes. A bad cell is a Problem in the row's first entry. Any other error means
// that the file as a whole cannot be trusted, and that none of it should be applied.
func (r *Roster) Next() (Entry, error) {
	for r.err == nil && r.taken == len(r.waiting) {
		r.waiting, r.taken = r.waiting[:0], 0
		r.err = r.readRow()
	}
	if r.err != nil {
		return Entry{}, r.err
	}
	entry := r.waiting[r.taken]
	r.taken++
	if !entry.Skipped {
		r.found++
	}
	if r.problems != nil {
		entry.Problems, r.problems = append(r.problems, entry.Problems...), nil
	}
	return entry, nil
}

func (r *Roster) readRow() error {
	p := r.people[r.current]
	row, err := p.nextRow(r.rows)
	if errors.Is(err, io.EOF) {
		return r.endPart()
	}
	if err == nil {
		r.rowsRead++
		err = r.parseRow(row)
	}
	return p.wrap(err)
}

func (r *Roster) endPart() error {
	if r.current+1 < len(r.people) {
		if err := r.rows.Close(); err != nil {
			return err
		}
		r.current++
		return r.startPart()
	}
	switch {
	case r.found > 0 || r.rowsRead == 0 || r.delta && r.leftOut > 0:
		return io.EOF
	case r.leftOut == r.rowsRead:
		return errors.New("everybody in the file has left or is not active, so it holds nobody: check how it was exported")
	default:
		return errors.New("the file has rows, but none of them gives a person's id, phone or email, so it holds nobody: " +
			"check which column is read as what, and map the right ones")
	}
}

// parseRow adds a row's entries to those that are waiting.
func (r *Roster) parseRow(row spreadsheet.Row) error {
	p := rowParser{Entry: Entry{Row: row.Number}, row: row, rowContext: &r.context}
	p.read(p.layout.columns)
	if err := r.checkNotHeader(&p); err != nil {
		return err
	}
	if p.hasLeft() {
		p.readID(false)
		p.leaveOut(r.leftOut)
		r.leftOut++
		r.waiting = append(r.waiting, p.Entry)
		return nil
	}
	p.sampleUnread()
	r.rowAdults = p.readAdults(r.rowAdults[:0])
	p.checkOverflow(len(p.layout.header.Cells))
	if !p.layout.adultsOnly {
		p.readID(len(r.rowAdults) > 0)
	}
	r.waiting = append(r.waiting, Entry{})
	if err := r.addAdults(&p); err != nil {
		return err
	}
	if !p.Skipped {
		if err := cmp.Or(r.checkQuotes(row), r.checkLength(&p), r.finishPerson(&p)); err != nil {
			return err
		}
	}
	p.Person.Language = cmp.Or(p.Person.Language, defaultLanguage)
	r.waiting[0] = p.Entry
	if p.layout.adultsOnly {
		r.problems, r.taken = append(r.problems, p.Problems...), 1
	}
	return nil
}

func (r *Roster) finishPerson(p *rowParser) error {
	if p.layout.adultsOnly {
		return nil
	}
	sharesID := r.seen.separate(p)
	// A teacher and a member of staff who share an id share a key too, and the classes are the teacher's.
	if r.relations != nil && (!sharesID || p.layout.table.idSpace != "teacher") {
		r.relations.apply(p, r.delta)
	}
	p.settleRole(r.delta)
	p.Person.Zones, p.Person.Groups = sortUnique(p.Person.Zones), sortUnique(p.Person.Groups)
	if p.layout.class.exists() {
		p.readClasses()
	}
	if c := p.layout.links; c != nil && c.index < len(p.row.Cells) {
		p.readLinksCell(*c, p.cell(*c))
	}
	return r.seen.record(p)
}

// addAdults links the row's adults to its student, and adds an entry for each that says something new.
func (r *Roster) addAdults(p *rowParser) error {
	if r.adults == nil {
		return nil
	}
	var links []Link
	homePhones := p.settleHomePhones(r.rowAdults)
	for i := range r.rowAdults {
		a := &r.rowAdults[i]
		person, content, err := r.adults.identify(a)
		if err != nil {
			return err
		}
		if a.shareHomePhones(homePhones) {
			content = r.adults.contentOf(a)
		}
		if !person.described && !p.Skipped {
			p.report(column{}, strings.TrimPrefix(a.person.ID, adultIDPrefix), errAdultHasNoRow.Error())
		}
		links = append(links, a.link)
		if a.person.Language == "" && p.missing&languageBit == 0 {
			// A student's language is that of their home.
			a.person.Language, a.given = p.Person.Language, a.given|languageBit
			a.unreadable |= p.unreadable & languageBit
			content = max(1, content+uint32(shortHash(a.person.Language)))
		}
		if p.Skipped || a.given&^languageBit == 0 || person.returned == content {
			continue
		}
		entry := adultEntry(p.Row, a.person, a.given)
		entry.unreadable, entry.Repeat, person.returned = a.unreadable, person.returned != 0, content
		r.waiting = append(r.waiting, entry)
	}
	if p.Skipped {
		return nil
	}
	if p.addLinks(links...); len(links) > MaxLinks {
		p.report(column{}, p.Person.ID, errTooManyLinks.Error())
	}
	return nil
}

// checkNotHeader catches a second table, whose cells would be read under the wrong headers.
func (r *Roster) checkNotHeader(p *rowParser) error {
	const minHeaderScore = 3
	if p.reachable() || len(p.Problems) == 0 || r.people[r.current].mapped.score(p.row.Cells) < minHeaderScore {
		return nil
	}
	return fmt.Errorf("row %d is a second header, unlike the one in row %d: keep one table in the file", p.Row,
		p.layout.header.Number)
}

// checkLength catches a file that was cut off in the middle of its last row.
// Other short rows are from exporters that leave out empty cells at the end.
func (r *Roster) checkLength(p *rowParser) error {
	if len(p.row.Cells) >= len(p.layout.header.Cells) {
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
	l := r.context.layout
	for _, c := range l.all {
		cell := row.Cell(c.index)
		if c.field.mask()&(nameBit|languageBit) == 0 || !strings.ContainsAny(cell, "\r\n") {
			continue
		}
		for _, separator := range []string{",", ";", "\t", "|"} {
			if strings.Count(cell, separator) >= max(2, len(l.header.Cells)-1) {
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
	return r.delta
}

// Progress returns the share of the roster that has been read, from 0 to 1.
func (r *Roster) Progress() float64 {
	var read, total float64
	for i, p := range r.people {
		size := float64(max(1, p.size))
		if total += size; i < r.current {
			read += size
		} else if i == r.current && r.rows != nil {
			read += size * r.rows.Progress()
		}
	}
	return read / total
}

// Close releases the roster. It does not close the file.
func (r *Roster) Close() error {
	r.err = cmp.Or(r.err, errors.New("the roster is closed"))
	for _, p := range r.parts {
		p.close()
	}
	if r.rows == nil {
		return nil
	}
	return r.rows.Close()
}
