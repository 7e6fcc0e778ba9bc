package directory

import (
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A cohort is the people who share a set of zones and a language. Audiences are counted from their sizes.
type cohort struct {
	zones    zoneSet
	language string
}

type size struct{ people, texts, emails, calls int }

// A shift is a change in the sizes of cohorts. Nobody is ever recounted: every
// write adds its shift, and since sums can be taken in any order, an import may
// keep its own until the end while people go on changing their choices.
type shift map[cohort]size

func (s shift) add(v version)    { s.move(v, 1) }
func (s shift) remove(v version) { s.move(v, -1) }

func (s shift) move(v version, by int) {
	person := v.person()
	key := cohort{v.Zones, person.Language}
	sum := s[key]
	sum.people += by
	sum.texts += by * len(Addresses(person, notify.SMS))
	sum.emails += by * len(person.Emails)
	sum.calls += by * len(Addresses(person, notify.Voice))
	s[key] = sum
}

// spend adds up to a slice of the shift to a generation, and forgets that part.
func (s shift) spend(tx *db.Tx, g Generation) error {
	spent := 0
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
		delete(s, key)
		if spent++; spent == slice {
			break
		}
	}
	return nil
}

// recount keeps the cohorts true when one version changes outside an import: those of the
// current generation, and of the next if it is being staged. The zero version is nobody.
func recount(tx *db.Tx, current Generation, before, after version) error {
	staged, err := db.All[Generation](tx, `SELECT generation FROM rosters WHERE generation > ?`, current)
	if err != nil {
		return err
	}
	for _, g := range append(staged, current) {
		change := shift{}
		if before.in(g) {
			change.remove(before)
		}
		if after.in(g) {
			change.add(after)
		}
		if err := change.spend(tx, g); err != nil {
			return err
		}
	}
	return nil
}
