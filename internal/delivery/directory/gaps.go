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
