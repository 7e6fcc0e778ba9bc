package directory

import (
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A PersonVersion is a person's roster entry from a given time on.
type PersonVersion struct {
	contacts.Person
	// Since is when that generation was applied. It is zero for a visitor.
	Since time.Time
}

// History returns every version of a person that has been applied, oldest first.
func History(r db.Reader, id string) ([]PersonVersion, error) {
	versions, err := versionsOf(r, id)
	var history []PersonVersion
	for _, v := range versions {
		since, _, err := db.Find[time.Time](r, `SELECT applied_at FROM rosters WHERE generation = ?`, v.Since)
		switch {
		case err != nil:
			return nil, err
		case v.Kind == visitor:
			history = append(history, PersonVersion{Person: v.imported()})
		case !since.IsZero():
			history = append(history, PersonVersion{v.imported(), since})
		}
	}
	return history, err
}

// An Identity holds the values that identify one person's rows in any table.
type Identity struct {
	ContactID string
	// OwnAddresses lists every number and email that they have had, except those that somebody else has now.
	OwnAddresses []string
}

// Identify returns a person's identity. extra holds addresses of theirs that the directory may not know.
func Identify(r db.Reader, id string, extra []string) (Identity, error) {
	who := Identity{ContactID: id}
	current, err := Current(r)
	if err != nil {
		return who, err
	}
	versions, err := versionsOf(r, id)
	if err != nil {
		return who, err
	}
	addresses := slices.Clone(extra)
	for _, v := range versions {
		addresses = append(addresses, AllAddresses(v.person())...)
	}
	slices.Sort(addresses)
	for _, address := range slices.Compact(addresses) {
		holders, err := current.WithAddress(r, address)
		if err != nil {
			return who, err
		}
		if !slices.ContainsFunc(holders, func(p contacts.Person) bool { return p.ID != id }) {
			who.OwnAddresses = append(who.OwnAddresses, address)
		}
	}
	return who, nil
}

// An Erasure is an identity, and the alias that replaces it in rows that are kept for counting.
type Erasure struct {
	Identity
	Alias string
}

// Erase makes a generation without a person, and anonymizes them in the older ones, so that
// past alerts keep their counts. eraseOtherTables runs in the same transaction.
func Erase(
	ctx context.Context, database *db.DB, c clock.Clock, who Identity, eraseOtherTables func(*db.Tx, Erasure) error,
) error {
	teacherTerms, classIDs, err := namesAsTeacher(database, who.ContactID)
	if err != nil {
		return err
	}
	s, err := stage(ctx, database, c)
	if err != nil {
		return err
	}
	s.erasing = who.ContactID
	erasure := Erasure{who, randomID(erased)}
	err = s.apply(ctx, func(tx *db.Tx) error {
		if err := eraseOtherTables(tx, erasure); err != nil {
			return err
		}
		if err := eraseLinksTo(tx, who.ContactID); err != nil {
			return err
		}
		if err := eraseTeacher(tx, teacherTerms, classIDs); err != nil {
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
			s.delta.remove(v)
		}
		if err := v.unindex(tx); err != nil {
			return err
		}
		err := tx.Exec(`
			UPDATE people
			SET until = ?, kind = ?, contact_id = ?, name = 'Erased person', plain_name = '', phones = 'null', emails = 'null',
			    prefers_voice = 0, links = 'null', classes = 'null'
			WHERE id = ?`, min(v.Until, s.new), erased, e.Alias, v.ID)
		if err != nil {
			return err
		}
	}
	for _, number := range e.OwnAddresses {
		if err := tx.Exec(`UPDATE consents SET number = ? WHERE number = ?`, hashedNumber(number), number); err != nil {
			return err
		}
	}
	if err := tx.Exec(`DELETE FROM choices WHERE contact_id = ?`, e.ContactID); err != nil {
		return err
	}
	return s.delta.flush(tx, s.new)
}
