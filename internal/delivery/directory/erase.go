package directory

import (
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A PersonVersion is a person as the roster had them from one time on.
type PersonVersion struct {
	contacts.Person
	// Since is when that generation was applied. It is zero for a visitor.
	Since time.Time
}

// History returns every version of a person that has been applied, oldest first.
func History(r db.Reader, id string) ([]PersonVersion, error) {
	versions, err := versionsOf(r, id)
	var spells []PersonVersion
	for _, v := range versions {
		since, _, err := db.Find[time.Time](r, `SELECT applied_at FROM rosters WHERE generation = ?`, v.Since)
		switch {
		case err != nil:
			return nil, err
		case v.Kind == visitor:
			spells = append(spells, PersonVersion{Person: v.filed()})
		case !since.IsZero():
			spells = append(spells, PersonVersion{v.filed(), since})
		}
	}
	return spells, err
}

// An Identity is what marks a row in any table as being about one person.
type Identity struct {
	ContactID string
	// Own are the numbers and emails that they have ever had, but for those that somebody else has now.
	Own []string
}

// Identify returns a person's identity. also holds addresses of theirs that the directory may not know.
func Identify(r db.Reader, id string, also []string) (Identity, error) {
	who := Identity{ContactID: id}
	current, err := Current(r)
	if err != nil {
		return who, err
	}
	versions, err := versionsOf(r, id)
	if err != nil {
		return who, err
	}
	addresses := slices.Clone(also)
	for _, v := range versions {
		addresses = append(addresses, Held(v.person())...)
	}
	slices.Sort(addresses)
	for _, address := range slices.Compact(addresses) {
		holders, err := current.WithAddress(r, address)
		if err != nil {
			return who, err
		}
		if !slices.ContainsFunc(holders, func(p contacts.Person) bool { return p.ID != id }) {
			who.Own = append(who.Own, address)
		}
	}
	return who, nil
}

// An Erasure is an identity, and the id that takes its place wherever a row must stay to be counted.
type Erasure struct {
	Identity
	Alias string
}

// Erase makes a generation without a person, and leaves a nameless stand-in in the older ones, so
// that their alerts still add up. elsewhere erases the other tables, in the same transaction.
func Erase(ctx context.Context, database *db.DB, c clock.Clock, who Identity, elsewhere func(*db.Tx, Erasure) error) error {
	s, err := stage(ctx, database, c)
	if err != nil {
		return err
	}
	erasure := Erasure{who, madeUpID(erased)}
	err = s.apply(ctx, func(tx *db.Tx) error {
		if err := elsewhere(tx, erasure); err != nil {
			return err
		}
		return s.erase(tx, erasure)
	})
	if err != nil {
		return s.discard(ctx, err)
	}
	return nil
}

func (s *staging) erase(tx *db.Tx, e Erasure) error {
	versions, err := versionsOf(tx, e.ContactID)
	if err != nil {
		return err
	}
	for _, v := range versions {
		if v.in(s.new) {
			s.shift.remove(v)
		}
		if err := v.unindex(tx); err != nil {
			return err
		}
		err := tx.Exec(`
			UPDATE people
			SET until = ?, kind = ?, contact_id = ?, name = 'Erased person', plain_name = '', phones = 'null', emails = 'null',
			    prefers_voice = 0
			WHERE id = ?`, min(v.Until, s.new), erased, e.Alias, v.ID)
		if err != nil {
			return err
		}
	}
	for _, number := range e.Own {
		if err := tx.Exec(`UPDATE consents SET number = ? WHERE number = ?`, veiled(number), number); err != nil {
			return err
		}
	}
	if err := tx.Exec(`DELETE FROM choices WHERE contact_id = ?`, e.ContactID); err != nil {
		return err
	}
	return s.shift.spend(tx, s.new)
}
