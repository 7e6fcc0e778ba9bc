package contacts

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"hash/crc32"
	"hash/maphash"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxIDLength = 255
	// maxRepeats bounds the rows with one id, and so the size of a person.
	maxRepeats = 1_000
)

// reportLine matches the start of a line that a report adds below or between its rows.
var reportLine = regexp.MustCompile(`(?i)^(#|\(?\d+ (rows?|records?)\b|` +
	`((grand|sub) ?)?(totals?|count|sum|end of|page|` +
	`printed|generated|exported|report|source|notes?|confidential)(:| |$))`)

// readID gives the person an id, or skips the row if it holds nobody. A student can be told by their name and adults.
func (p *rowParser) readID(hasAdults bool) {
	c := p.layout.id
	cell := normalize(p.cell(c))
	id, problem := parseID(cell)
	switch {
	case !p.reachable() && !hasAdults && p.isReportLine(id), p.isTotal():
		p.Skipped = true
		p.Problems = nil
		p.report(column{}, p.texts()[0], "looks like a title or a total, so the row is skipped: remove it")
	case problem == "":
		p.Person.ID = p.layout.idPrefix() + id
	case !p.reachable() && (!hasAdults || p.Person.Name == ""):
		p.Skipped = true
		p.report(c, cell, problem+", and the row has no phone or email, so it is skipped: give it an id")
	default:
		p.Person.ID = p.layout.idPrefix() + p.derivedID()
		// A missing column is reported once, with the header.
		if c.index >= 0 && (cell != "" || !p.layout.table.optionalID) {
			p.report(c, cell, fmt.Sprintf("%s, so the person is kept as %s: give them an id, as text", problem,
				p.Person.ID))
		}
	}
}

// derivedID makes an id for somebody with an address, or for a student with a name and an adult.
func (p *rowParser) derivedID() string {
	if p.reachable() {
		return derivedID(p.Person)
	}
	quiet := rowParser{row: p.row, rowContext: p.rowContext}
	first := quiet.readAdults(nil)[0].person
	adult := cmp.Or(first.ID, matchKey(first.Name), joinList(first.Phones, Phone.String)+strings.Join(first.Emails, ";"))
	return fmt.Sprintf("auto-%016x", stableHash(matchKey(p.Person.Name), adult))
}

func (p *rowParser) reachable() bool {
	return len(p.Person.Phones)+len(p.Person.Emails) > 0
}

// parseID returns an id, or what is wrong with the cell.
func parseID(cell string) (id, problem string) {
	id, literal := unescapeCell(cell)
	switch {
	case id == "":
		return "", "there is no id"
	case utf8.RuneCountInString(id) > maxIDLength:
		return "", fmt.Sprintf("is over the limit of %d characters for an id", maxIDLength)
	case literal:
		return id, ""
	case isPlaceholder(id) || isSpreadsheetError(id):
		return "", "is not an id"
	}
	id, exact := restoreDigits(id)
	if !exact {
		return "", "was rounded by a spreadsheet"
	}
	return id, ""
}

// isReportLine reports whether a row with no phone or email is a report's title, total or divider.
func (p *rowParser) isReportLine(id string) bool {
	if p.Person.Language != "" || len(p.Person.Zones) > 0 {
		return false
	}
	texts := p.texts()
	if len(texts) == 0 {
		return false
	}
	isDivider := matchKey(strings.Join(texts, "")) == ""
	return isDivider || reportLine.MatchString(texts[0]) || len(texts) == 1 && strings.Contains(id, " ")
}

// isTotal reports whether the row is a spreadsheet's total, in which a sum of phones can look like one.
func (p *rowParser) isTotal() bool {
	if first := strings.TrimSpace(p.row.Cell(0)); !strings.EqualFold(first, "total") && !strings.EqualFold(first, "grand total") {
		return false
	}
	return !slices.ContainsFunc(p.texts()[1:], func(text string) bool { return strings.ContainsFunc(text, unicode.IsLetter) })
}

// texts returns the row's cells that are not empty.
func (p *rowParser) texts() []string {
	var texts []string
	for _, cell := range p.row.Cells {
		if text := normalize(cell); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

// derivedID is the same at every import. It is a hash because ids appear in
// logs, where addresses must not.
func derivedID(person Person) string {
	var address string
	if len(person.Emails) > 0 {
		address = person.Emails[0]
	} else {
		address = person.Phones[0].Number + person.Phones[0].Extension
	}
	sum := sha256.Sum256([]byte(address))
	return fmt.Sprintf("auto-%x", sum[:8])
}

// seenIDs remembers the ids of a roster by their hashes, in 16 bytes each. The
// chance that any two of a million collide is 1 in 37 million.
type seenIDs struct {
	seed maphash.Seed
	ids  map[uint64]seenID
	// Rows are numbered through all the files: rowsBefore is the last number of the files before this one.
	rowsBefore, lastRow uint32
	// reportedShared is set once an id that an earlier file has too has been reported.
	reportedShared bool
}

func (s *seenIDs) startFile() {
	s.rowsBefore, s.reportedShared = s.lastRow, false
}

// separate changes the id of somebody who shares it with another person in an earlier file, in a system that numbers its
// students and teachers apart. It reports whether it did.
func (s *seenIDs) separate(p *rowParser) bool {
	if s.rowsBefore == 0 || p.layout.table.idSpace == "" {
		return false
	}
	seen, ok := s.ids[maphash.String(s.seed, p.Person.ID)]
	if !ok || seen.firstRow > s.rowsBefore || p.layout.table.idSpace == "teacher" && seen.name == nameHash(p.Person.Name) {
		return false
	}
	shared, prefix := p.Person.ID, p.layout.table.idSpace
	if prefix == "teacher" {
		prefix = "staff" // teachers are read first
	}
	if p.Person.ID = prefix + "-" + shared; !s.reportedShared {
		s.reportedShared = true
		p.report(p.layout.id, shared, fmt.Sprintf("is also somebody's id in another file, so this person is kept as %s, "+
			"and others like them in the same way: use ids that differ between the files", p.Person.ID))
	}
	return true
}

type seenID struct {
	firstRow uint32
	rows     uint16
	// name is a hash, and zero until a row gives a name.
	name uint16
}

// record remembers the row's id, and marks the row as a Repeat if the id has been seen before.
func (s *seenIDs) record(p *rowParser) error {
	s.lastRow = s.rowsBefore + uint32(p.Row)
	key, name := maphash.String(s.seed, p.Person.ID), nameHash(p.Person.Name)
	seen, repeat := s.ids[key]
	p.Repeat = repeat
	switch {
	case !repeat:
		seen = seenID{firstRow: s.lastRow, name: name}
	case seen.rows == maxRepeats:
		return fmt.Errorf("row %d: more than %d rows have the id %q, which is the limit: check the id column",
			p.Row, maxRepeats, excerpt(p.Person.ID))
	case seen.name == 0:
		seen.name = name
	case name != 0 && name != seen.name:
		where := "another file"
		if seen.firstRow > s.rowsBefore {
			where = fmt.Sprint("row ", seen.firstRow-s.rowsBefore)
		}
		p.report(p.layout.id, p.Person.ID, "is also the id in "+where+", under another name, so both are kept "+
			"as one person: give each their own id")
	}
	seen.rows++
	s.ids[key] = seen
	return nil
}

// nameHash ignores case, accents, punctuation and the order of the words.
func nameHash(name string) uint16 {
	if name == "" {
		return 0
	}
	words := strings.Fields(name)
	for i, word := range words {
		words[i] = matchKey(word)
	}
	slices.Sort(words)
	return max(1, uint16(crc32.ChecksumIEEE([]byte(strings.Join(words, "")))))
}
