package directory

import (
	"fmt"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// RosterGaps counts the people on the roster, after an import, whom alerts would miss or could not place.
type RosterGaps struct {
	NoAddress int `json:"no_address" doc:"How many people are left with no phone or email, not counting emergency contacts"`
	NoZone    int `json:"no_zone" doc:"How many people on site are left with no zone, and so get every site's alerts"`
}

// Warnings returns a sentence for each count that is not zero.
func (g RosterGaps) Warnings() []string {
	var warnings []string
	add := func(count int, lack string) {
		switch {
		case count == 1:
			warnings = append(warnings, "1 person has "+lack+".")
		case count > 1:
			warnings = append(warnings, fmt.Sprintf("%d people have %s.", count, lack))
		}
	}
	add(g.NoAddress, "no phone or email")
	add(g.NoZone, "no zone, and will get every site's alerts")
	return warnings
}

func (s *staging) gaps() (RosterGaps, error) {
	return db.One[RosterGaps](s.db, `
		SELECT COUNT(*) FILTER (WHERE text_count + email_count + call_count = 0 AND role <> ?), COUNT(*) FILTER (WHERE zones = '')
		FROM people WHERE until > ? AND kind = ''`, contacts.EmergencyContact, s.new)
}

// reportUnknownStudents reports the ids that are known only from a list of guardians, such as those of students who have left.
func (r *importRun) reportUnknownStudents() error {
	report := func(id string) error {
		r.reportProblem(contacts.Problem{Value: id, Cause: "has a guardian or contact, but no name, address or zone, so their " +
			"guardians will get every site's alerts: import the student too, or remove the row"})
		return nil
	}
	return db.Each(r.db, report, `
		SELECT contact_id FROM people
		WHERE id > ? AND since = ? AND links <> 'null' AND name = '' AND zones = '' AND text_count + email_count + call_count = 0
		ORDER BY id LIMIT ?`, r.lastOldID, r.new, maxExamples)
}
