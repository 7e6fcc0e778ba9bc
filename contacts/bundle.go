package contacts

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

// MaxRosterFiles is the most files that one roster can be made of.
const MaxRosterFiles = 100

// A part is one file of a roster: the only one, or a member of a zip.
type part struct {
	// name is empty for a roster of one file.
	name   string
	size   int64
	open   func(spreadsheet.HeaderScorer) (*spreadsheet.Table, error)
	mapped headerMap

	header  spreadsheet.Row
	headers headerSet
	// unused is the table that was opened to find the header, until something reads it.
	unused *spreadsheet.Table
	// err is why the part has no header.
	err error

	// table is nil for a part that is not read, and system for one of no known system.
	system *system
	table  *table
	// order is the table's position in its system.
	order  int
	layout *layout
}

// findParts returns a roster's files in the order that they are read, each with its table.
func findParts(source *spreadsheet.File, size int64, mapped headerMap) ([]*part, error) {
	members := source.Members()
	if len(members) == 0 {
		only := &part{size: size, open: source.Table, mapped: mapped}
		only.findHeader()
		return []*part{only}, only.recognizeAlone()
	}
	if len(members) > MaxRosterFiles {
		return nil, fmt.Errorf("the roster is made of %d files, and the limit is %d: leave out those that list no people",
			len(members), MaxRosterFiles)
	}
	var parts []*part
	for _, member := range members {
		p := &part{name: excerpt(normalize(member.Name)), size: member.Size, open: member.Table, mapped: mapped}
		if slices.ContainsFunc(parts, func(other *part) bool { return strings.EqualFold(other.name, p.name) }) {
			return parts, fmt.Errorf("there are two files named %s: import one export at a time", p.name)
		}
		p.findHeader()
		parts = append(parts, p)
	}
	if s := systemOfBundle(parts); s != nil {
		return parts, s.assignTables(parts)
	}
	return parts, recognizeEach(parts)
}

func (p *part) findHeader() {
	if p.unused, p.err = p.open(p.score); p.err == nil {
		p.header, p.headers = p.unused.Header, newHeaderSet(p.name, p.unused.Header.Cells)
	}
}

// score puts a system's header above any row that has common headers by accident.
func (p *part) score(cells []string) int {
	const systemScore = 100
	headers := newHeaderSet(p.name, cells)
	for i := range systems {
		if systems[i].tableFor(headers) >= 0 {
			return systemScore + p.mapped.score(cells)
		}
	}
	return p.mapped.score(cells)
}

// recognizeAlone finds the table of a file that has no related files with it.
func (p *part) recognizeAlone() error {
	if p.err != nil {
		return p.err
	}
	switch s, like := recognize(p.headers); {
	case s != nil && like.kind == peopleTable:
		p.system, p.table = s, like
	case s != nil && !p.mapped.hasOwnAddress(p.header.Cells):
		return fmt.Errorf("the file lists %s, not people: import it together with the other files of its export", like.kind)
	default:
		p.table = &table{}
	}
	return nil
}

// systemOfBundle returns the system of a set of files that refer to each other, or nil.
func systemOfBundle(parts []*part) *system {
	for _, p := range parts {
		if s, like := recognize(p.headers); s != nil && like.kind == peopleTable && s.essential != "" {
			return s
		}
	}
	return nil
}

func (s *system) assignTables(parts []*part) error {
	for _, p := range parts {
		switch p.order = s.tableFor(p.headers); {
		case p.order >= 0:
			p.system, p.table = s, &s.tables[p.order]
		case hasWord(s.essential, p.baseName()):
			return p.wrap(cmp.Or(p.err, fmt.Errorf("the header is not that of %s: export the file again", s.name)))
		case p.err == nil && !s.tables[0].onlyListed && p.mapped.hasOwnAddress(p.header.Cells):
			p.table, p.order = &table{}, len(s.tables) // a list of the site's own, sent with the export
		}
	}
	slices.SortStableFunc(parts, func(a, b *part) int { return a.order - b.order })
	return nil
}

// recognizeEach reads every file that has a header as a list of people, unless one of them is users.csv.
func recognizeEach(parts []*part) error {
	hasUsers := slices.ContainsFunc(parts, func(p *part) bool { return strings.EqualFold(p.name, "users.csv") })
	for _, p := range parts {
		if hasUsers && !strings.EqualFold(p.name, "users.csv") {
			continue
		}
		err := p.recognizeAlone()
		if isNote := errors.Is(err, spreadsheet.ErrNoHeader) && p.baseName() == "readme"; err != nil && !isNote {
			return p.wrap(err)
		}
	}
	if !slices.ContainsFunc(parts, (*part).listsPeople) {
		return errors.New("none of the files lists people: add the file of students or staff")
	}
	return nil
}

func (p *part) baseName() string {
	return strings.ToLower(strings.TrimSuffix(p.name, path.Ext(p.name)))
}

func (p *part) listsPeople() bool { return p.table != nil && p.table.kind.listsPeople() }

// wrap puts the file's name before an error, if it has one.
func (p *part) wrap(err error) error {
	if err == nil || p.name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", p.name, err)
}

// rows starts reading the part from its top.
func (p *part) rows() (*spreadsheet.Table, error) {
	if rows := p.unused; rows != nil {
		p.unused = nil
		return rows, nil
	}
	return p.open(p.score)
}

func (p *part) close() {
	if p.unused != nil {
		p.unused.Close()
		p.unused = nil
	}
}

// eachRow visits the part's rows.
func (p *part) eachRow(visit func(spreadsheet.Row) error) error {
	rows, err := p.rows()
	if err != nil {
		return p.wrap(err)
	}
	defer rows.Close()
	for {
		row, err := p.nextRow(rows)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(row)
		}
		if err != nil {
			return p.wrap(err)
		}
	}
}

// nextRow passes over the header where it is repeated, as at the top of each page of a report.
func (p *part) nextRow(rows *spreadsheet.Table) (spreadsheet.Row, error) {
	row, err := rows.Next()
	for err == nil && p.isRepeatedHeader(row) {
		row, err = rows.Next()
	}
	return row, err
}

func (p *part) isRepeatedHeader(row spreadsheet.Row) bool {
	for i, header := range p.header.Cells {
		if !strings.EqualFold(normalize(row.Cell(i)), normalize(header)) {
			return false
		}
	}
	return true
}

// columnsOf returns the columns that the part's table lists for a field, in the table's order.
func (p *part) columnsOf(field Field) []int {
	var columns []int
	for listed := range strings.FieldsSeq(p.table.columns[field]) {
		for i, header := range p.header.Cells {
			if withoutDigits(headerKey(header)) == listed {
				columns = append(columns, i)
			}
		}
	}
	return columns
}

// textOf returns a function that gives a row's first value for a field, or "".
func (p *part) textOf(field Field) func(spreadsheet.Row) string {
	columns := p.columnsOf(field)
	return func(row spreadsheet.Row) string {
		for _, i := range columns {
			if text := keyText(row.Cell(i)); text != "" {
				return text
			}
		}
		return ""
	}
}

// keyText reads a cell that refers to a row of another file, undoing what a spreadsheet did to it.
func keyText(cell string) string {
	text, literal := unescapeCell(normalize(unwrapTextFormula(strings.TrimSpace(cell))))
	if literal {
		return text
	}
	if isPlaceholder(text) {
		return ""
	}
	if digits, exact := restoreDigits(text); exact {
		return digits
	}
	return text
}
