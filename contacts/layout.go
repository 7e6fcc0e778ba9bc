package contacts

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

// A column is a roster column that maps to a field.
type column struct {
	index  int
	header string
	headerMatch
	// details are the columns that complete a column of phones.
	details []column
}

// A layout says which column holds which field, as read from the roster's header.
type layout struct {
	header spreadsheet.Row
	// id has the index -1 if there is no such column.
	id column
	// columns holds the others, from the left.
	columns  []column
	problems []Problem
}

func newLayout(header spreadsheet.Row, matchHeader func(header string) headerMatch) *layout {
	l := &layout{header: header, id: column{index: -1}}
	var known []column
	best := map[Field]matchRank{}
	for index, cell := range header.Cells {
		c := column{index: index, header: excerpt(normalize(cell)), headerMatch: matchHeader(normalize(cell))}
		key := headerKey(cell)
		if c.field == "" && contactHeader.MatchString(key) && !unrelatedHeader.MatchString(key) {
			l.report(c.header, `this column is not read: map it to a field in [roster.columns], or to "ignore"`)
		}
		known = append(known, c)
		best[c.field] = max(best[c.field], c.rank)
	}
	for _, c := range known {
		// Mapping one more column of phones or groups does not displace the usual one.
		isList := c.field.mask()&(phonesBit|emailsBit|zonesBit|groupsBit) != 0
		switch {
		case c.rank < best[c.field] && (c.rank == rankFallback || !isList):
		case c.field == FieldID:
			l.setID(c)
		case c.field.mask() != 0:
			l.columns = append(l.columns, c)
		}
	}
	for _, field := range []Field{FieldCountryCode, FieldAreaCode, FieldExtension, FieldPhoneType} {
		l.attachPhoneDetails(slices.DeleteFunc(slices.Clone(known), func(c column) bool { return c.field != field }))
	}
	if l.id.index < 0 {
		l.report("", "there is no id column, so each id is made from an email or phone, and changes with it: "+
			`add a column "id", or map one in [roster.columns]`)
	}
	return l
}

func (l *layout) setID(c column) {
	if l.id.index < 0 {
		l.id = c
		return
	}
	l.report(c.header, fmt.Sprintf(`this looks like an id too, but column %s, %q, is used: `+
		`map the right one to "id" in [roster.columns]`, spreadsheet.ColumnLetters(l.id.index), l.id.header))
}

// attachPhoneDetails assigns detail columns of one kind, such as extensions, to their phone columns.
func (l *layout) attachPhoneDetails(details []column) {
	var phones []*column
	for i := range l.columns {
		if l.columns[i].field.mask() == phonesBit {
			phones = append(phones, &l.columns[i])
		}
	}
	if len(phones) == 0 {
		return
	}
	for i, detail := range details {
		owner := slices.IndexFunc(phones, func(phone *column) bool { return phone.index > detail.index })
		switch {
		case len(details) == len(phones):
			owner = i
		case owner < 0:
			owner = len(phones) - 1
		case detail.field == FieldExtension || detail.field == FieldPhoneType:
			owner = max(0, owner-1) // these follow their number, where codes come before it
		}
		phones[owner].details = append(phones[owner].details, detail)
	}
}

func (l *layout) report(header, cause string) {
	l.problems = append(l.problems, Problem{Row: l.header.Number, Column: header, Cause: cause})
}

// isRepeatedHeader reports whether a row is the header again, as at the top of each page of a report.
func (l *layout) isRepeatedHeader(row spreadsheet.Row) bool {
	for i, header := range l.header.Cells {
		if !strings.EqualFold(normalize(row.Cell(i)), normalize(header)) {
			return false
		}
	}
	return true
}
