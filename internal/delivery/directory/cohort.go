package directory

import (
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A cohort is the people who share a set of zones and a language. Audiences are counted from their sizes.
type cohort struct {
	zones    zoneSet
	language string
}

type cohortSize struct {
	people, texts, emails, calls int
	devices                      deviceCounts
}

// A cohortDelta is a change in cohort sizes. Cohorts are never recounted: every write adds its delta. Since
// addition commutes, an import can hold its delta until the end while people keep changing their choices.
type cohortDelta map[cohort]cohortSize

func (s cohortDelta) add(v version)    { s.adjust(v, 1) }
func (s cohortDelta) remove(v version) { s.adjust(v, -1) }

func (s cohortDelta) adjust(v version, by int) {
	person := v.recipient()
	key := cohort{v.Zones, person.Language}
	sum := s[key]
	sum.people += by
	sum.texts += by * len(channels.Mobiles.OnRoster(person))
	sum.emails += by * len(person.Emails)
	sum.calls += by * len(channels.NumbersToCall.OnRoster(person))
	sum.devices.addPerson(person.Devices, by)
	s[key] = sum
}

// flush adds up to chunkSize entries of the delta to a generation, and removes them from the delta.
func (s cohortDelta) flush(tx *db.Tx, g Generation) error {
	written := 0
	for key, by := range s {
		err := tx.Exec(`
			INSERT INTO cohorts (generation, zones, language, people, texts, emails, calls) VALUES (?, ?, ?, ?, ?, ?, ?)
			ON CONFLICT (generation, zones, language) DO UPDATE
			SET people = cohorts.people + excluded.people, texts = cohorts.texts + excluded.texts,
			    emails = cohorts.emails + excluded.emails, calls = cohorts.calls + excluded.calls`,
			g, key.zones, key.language, by.people, by.texts, by.emails, by.calls)
		if err != nil {
			return err
		}
		if err := by.devices.flush(tx, g, key); err != nil {
			return err
		}
		delete(s, key)
		if written++; written == chunkSize {
			break
		}
	}
	return nil
}

// updateCohorts adjusts cohort sizes when one version changes outside an import, in the
// current generation and in any that is being staged. The zero version means no person.
func updateCohorts(tx *db.Tx, current Generation, before, after version) error {
	staged, err := db.All[Generation](tx, `SELECT generation FROM rosters WHERE generation > ?`, current)
	if err != nil {
		return err
	}
	for _, g := range append(staged, current) {
		change := cohortDelta{}
		if before.in(g) {
			change.remove(before)
		}
		if after.in(g) {
			change.add(after)
		}
		if err := change.flush(tx, g); err != nil {
			return err
		}
	}
	return nil
}
