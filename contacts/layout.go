package contacts

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

// A column is a roster column that maps to a field.
type column struct {
	index  int
	header string
	// key is the header in the form that matchKey returns, without a system's decoration.
	key string
	headerMatch
	// details are the columns that complete a column of phones.
	details []column
	// certainty is how sure it is that a column of countries is about the phone that has it as a detail.
	certainty certainty
}

var noColumn = column{index: -1}

// A layout says which column holds which field, as read from a file's header.
type layout struct {
	file   string
	header spreadsheet.Row
	table  *table
	// known is set for the layout of a recognized system.
	known bool

	// id, status and agents have the index -1 if there is no such column, and key is -1 too.
	id, status, agents column
	key                int
	// columns holds the person's other columns, from the left.
	columns []column
	adults  []*adultColumns
	class   classColumns
	// links is nil unless the file is an export with links.
	links *column
	// adultsOnly is set if the rows describe adults by id, and no student.
	adultsOnly bool
	// listsTeachers is set if the homeroom in a row is one that the person teaches.
	listsTeachers bool

	// all has every column of the header, and used marks those that are read.
	all      []column
	used     []bool
	samples  []columnSample
	problems []Problem
}

// newLayout reads the header of a file of people. withOthers is set if the roster has more such files.
func newLayout(p *part, withOthers bool) *layout {
	l := &layout{
		file: p.name, header: p.header, table: p.table, known: p.system != nil,
		id: noColumn, status: noColumn, agents: noColumn, key: -1, used: make([]bool, len(p.header.Cells)),
	}
	for index, cell := range p.header.Cells {
		header := normalize(cell)
		c := column{index: index, header: excerpt(header), headerMatch: p.mapped.lookUp(header)}
		if l.known {
			header = undecorated(header)
		}
		c.key = headerKey(header)
		// A role is a group too, so a site that mapped it to groups loses nothing.
		if builtIn := p.table.match(header); c.rank != rankMapped || c.field == FieldGroups && builtIn.field == FieldRole {
			c.headerMatch = builtIn
		}
		if l.key < 0 && c.key != "" && c.key == p.table.key {
			l.key = index
		}
		l.all = append(l.all, c)
	}
	l.settleSchoolIDs()
	l.settleTeachers()
	l.settleAdults(withOthers)
	l.setOwnColumns()
	l.setAdultColumns(withOthers)
	l.checkColumns()
	return l
}

// hasOwn reports whether the person has a column for one of these fields, other than a fallback.
func (l *layout) hasOwn(fields ...Field) bool {
	return slices.ContainsFunc(l.all, func(c column) bool {
		return c.adult == adultSlot{} && c.rank > rankFallback && slices.Contains(fields, c.field)
	})
}

// settleSchoolIDs reads "School ID" as the school if something else identifies the person.
func (l *layout) settleSchoolIDs() {
	identified := l.hasOwn(FieldID) || slices.ContainsFunc(l.all, func(c column) bool { return c.teacherPart == FieldID })
	for i, c := range l.all {
		if identified && c.field == FieldID && c.rank == rankFallback && strings.HasPrefix(c.key, "school") {
			l.all[i].headerMatch = schoolMatch
		}
	}
}

func (l *layout) setOwnColumns() {
	for _, c := range l.choose(adultSlot{}) {
		switch c.field {
		case FieldID:
			l.setID(c)
			continue
		case fieldStatus:
			l.status = c
		case fieldLinks:
			l.links = &c
		case fieldAgents:
			l.agents = c
		case FieldHomeroom, FieldClass, FieldTeacher:
			l.class.add(c)
		default:
			if c.field.mask() == 0 {
				continue
			}
			l.columns = append(l.columns, c)
		}
		l.used[c.index] = true
	}
	l.attachPhoneDetails(adultSlot{}, l.columns)
}

// choose returns the columns of the person, or of one of their adults, that no better column displaces.
func (l *layout) choose(whose adultSlot) []column {
	best := map[Field]matchRank{}
	var candidates []column
	for _, c := range l.all {
		if c.adult == whose && c.field != "" {
			candidates = append(candidates, c)
			best[c.field.primary()] = max(best[c.field.primary()], c.rank)
		}
	}
	return slices.DeleteFunc(candidates, func(c column) bool {
		// Mapping one more column of phones or groups does not displace the usual one.
		isList := c.field.mask()&(phonesBit|emailsBit|zonesBit|groupsBit) != 0
		return c.rank < best[c.field.primary()] && (c.rank == rankFallback || !isList)
	})
}

func (l *layout) setID(c column) {
	if l.id.index < 0 {
		l.id, l.used[c.index] = c, true
		return
	}
	l.report(c.header, fmt.Sprintf(`this looks like an id too, but column %s, %q, is used: `+
		`map the right one to "id" in [roster.columns]`, spreadsheet.ColumnLetters(l.id.index), l.id.header))
}

// An unknown header that matches contactHeader but not unrelatedHeader is reported, even if its cells are empty.
var (
	contactHeader   = regexp.MustCompile(`phone|mobile|cell($|n|p)|email`)
	unrelatedHeader = regexp.MustCompile(`emergency|spouse|kin|advis|supervis|manager|doctor|fax|` +
		`type|carrier|provider|opt|consent|verified|date|status|flag`)
)

func (l *layout) checkColumns() {
	for _, c := range l.all {
		if !l.known && c.field == "" && contactHeader.MatchString(c.key) && !unrelatedHeader.MatchString(c.key) {
			l.report(c.header, `this column is not read: map it to a field in [roster.columns], or to "ignore"`)
		}
		if !l.used[c.index] {
			l.samples = append(l.samples, columnSample{index: c.index})
		}
	}
	if l.id.index < 0 && !l.table.optionalID && !l.adultsOnly {
		l.report("", "there is no id column, so each id is made from an email or phone, and changes with it: "+
			`add a column "id", or map one in [roster.columns]`)
	}
}

func (l *layout) report(header, cause string) {
	l.problems = append(l.problems, Problem{File: l.file, Row: l.header.Number, Column: header, Cause: cause})
}

// given returns the fields of a person that the file has columns for.
func (l *layout) given() fieldMask {
	var mask fieldMask
	for _, c := range l.columns {
		mask |= c.field.mask()
	}
	if l.class.exists() {
		mask |= classesBit
	}
	return mask
}
