package directory

import (
	"fmt"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const maxExamples = 20

// A Report is what an import changed, or would.
type Report struct {
	// Base is the generation that the file was compared with.
	Base                    Generation
	Added, Changed, Removed Change
	Unchanged               int
	// Problems counts the cells that could not be used, and Skipped the rows that made no person.
	Problems, Skipped int
	// GuardWarning is why the import needs confirmation, or "".
	GuardWarning string
	// Columns is set by RunFile and RunBytes, even when they fail after reading the header.
	Columns contacts.ColumnReport
	Gaps    RosterGaps
}

// A Change counts the people who were added, changed or removed.
type Change struct {
	Count int
	// Examples are the first few, as "id name", and for those who changed "id name (phone, zones)".
	Examples []string
}

// Changes returns how many people were added, changed or removed.
func (r Report) Changes() int {
	return r.Added.Count + r.Changed.Count + r.Removed.Count
}

func (r Report) String() string {
	return fmt.Sprintf("%d added, %d changed, %d removed, %d unchanged",
		r.Added.Count, r.Changed.Count, r.Removed.Count, r.Unchanged)
}

// compare reads the difference between the generations from the rows themselves.
func (s *staging) compare(removed []int64, source Source) (Report, error) {
	type sums struct{ Before, Staged, Retired int }
	sum, err := db.One[sums](s.db, `
		SELECT COUNT(*) FILTER (WHERE since < ?), COUNT(*) FILTER (WHERE since = ?), COUNT(*) FILTER (WHERE until = ?)
		FROM people WHERE until > ? AND kind = '' AND (shared = 1 OR `+ofSource("people")+`)`,
		s.new, s.new, s.new, s.old, source, s.new, source)
	if err != nil {
		return Report{}, err
	}
	report := Report{Base: s.old, Unchanged: sum.Before - sum.Retired}
	report.Removed.Count = len(removed)
	report.Changed.Count = sum.Retired - len(removed)
	report.Added.Count = sum.Staged - report.Changed.Count

	for _, id := range removed[:min(len(removed), maxExamples)] {
		v, err := db.One[version](s.db, selectPeople+`WHERE id = ?`, id)
		if err != nil {
			return report, err
		}
		report.Removed.Examples = append(report.Removed.Examples, v.ContactID+" "+v.Name)
	}
	if report.Added.Examples, err = s.examples(report.Added.Count, false); err != nil {
		return report, err
	}
	report.Changed.Examples, err = s.examples(report.Changed.Count, true)
	return report, err
}

// examples describes the first staged versions that replace an old one, or that do not.
func (s *staging) examples(count int, replacing bool) ([]string, error) {
	versions, err := db.All[version](s.db, selectPeople+`
		WHERE id > ? AND since = ?
		  AND EXISTS (SELECT 1 FROM people other WHERE other.contact_id = people.contact_id AND other.until = ?) = (? = 1)
		ORDER BY id LIMIT ?`, s.lastOldID, s.new, s.new, replacing, min(count, maxExamples))
	var examples []string
	for _, v := range versions {
		before, found, err := s.old.version(s.db, v.ContactID)
		if err != nil {
			return nil, err
		}
		example := v.ContactID + " " + v.Name
		if found {
			example += " (" + strings.Join(changedFields(before.imported(), v.imported()), ", ") + ")"
		}
		examples = append(examples, example)
	}
	return examples, err
}
