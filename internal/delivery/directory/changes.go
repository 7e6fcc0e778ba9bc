package directory

import (
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Changed is signaled when somebody may have entered an audience. An import by
// another process on a SQLite file signals nobody, so a reader must also poll.
const Changed db.Signal = "directory.changed"

// An AudienceChange is some people on site who may have entered an audience: by an import, as a
// visitor, with a new number, or by opting back in. It is kept until FinishChange.
type AudienceChange struct {
	People []ChangedPerson
	// Generation is set if they come from the import that made it.
	Generation Generation
	// OptedIn is set to the number that has opted back in, if that is the change.
	OptedIn string

	id int64
	// resumeAfter is the last of People's versions, if the import may have more.
	resumeAfter int64
}

// A ChangedPerson is somebody as they are now.
type ChangedPerson struct {
	contacts.Person
	// Moved is set if an import has changed their zones from FormerZones.
	Moved       bool
	FormerZones []string
}

type changeRow struct {
	ID         int64
	ContactID  string
	ConsentID  int64
	Generation Generation
	DoneUpTo   int64
}

func noteChange(tx *db.Tx, c changeRow) error {
	id, err := tx.NextID("roster_changes")
	if err != nil {
		return err
	}
	tx.Signal(Changed)
	return tx.Exec(`INSERT INTO roster_changes (id, contact_id, consent_id, generation) VALUES (?, ?, ?, ?)`,
		id, c.ContactID, c.ConsentID, c.Generation)
}

// NextChange returns an unfinished change, with up to limit people. Single people go before an import, which may be long.
func NextChange(r db.Reader, limit int) (change AudienceChange, found bool, err error) {
	row, found, err := db.Find[changeRow](r, `
		SELECT id, contact_id, consent_id, generation, done_up_to FROM roster_changes ORDER BY generation, id LIMIT 1`)
	if err != nil || !found {
		return change, false, err
	}
	current, err := Current(r)
	if err != nil {
		return change, false, err
	}
	change = AudienceChange{id: row.ID, Generation: row.Generation}
	switch {
	case row.Generation != 0:
		err = change.loadImported(r, current, row.DoneUpTo, limit)
	case row.ConsentID != 0:
		err = change.loadOptedIn(r, current, row.ConsentID)
	default:
		var person contacts.Person
		if person, found, err = current.Find(r, row.ContactID); found {
			change.People = []ChangedPerson{{Person: person}}
		}
	}
	change.People = slices.DeleteFunc(change.People, func(p ChangedPerson) bool { return p.Role != contacts.OnSite })
	return change, true, err
}

func (c *AudienceChange) loadOptedIn(r db.Reader, current Generation, consent int64) (err error) {
	if c.OptedIn, _, err = db.Find[string](r, `SELECT number FROM consents WHERE id = ?`, consent); err != nil {
		return err
	}
	people, err := current.WithPhone(r, c.OptedIn)
	for _, person := range people {
		c.People = append(c.People, ChangedPerson{Person: person})
	}
	return err
}

func (c *AudienceChange) loadImported(r db.Reader, current Generation, after int64, limit int) error {
	versions, err := db.All[version](r, selectPeople+`WHERE id > ? AND since = ? AND role = '' AND until > ? ORDER BY id LIMIT ?`,
		after, c.Generation, current, limit)
	if err != nil {
		return err
	}
	for _, v := range versions {
		former, known, err := db.Find[zoneSet](r, `SELECT zones FROM people WHERE contact_id = ? AND until = ?`,
			v.ContactID, c.Generation)
		if err != nil {
			return err
		}
		c.People = append(c.People, ChangedPerson{Person: v.person(), Moved: known && former != v.Zones, FormerZones: former.ids()})
	}
	if len(versions) == limit {
		c.resumeAfter = versions[limit-1].ID
	}
	return nil
}

// FinishChange notes that a change's people have been dealt with.
func FinishChange(tx *db.Tx, c AudienceChange) error {
	if c.resumeAfter != 0 {
		return tx.Exec(`UPDATE roster_changes SET done_up_to = ? WHERE id = ?`, c.resumeAfter, c.id)
	}
	return SkipChange(tx, c)
}

// SkipChange forgets a change, with any more people that it has.
func SkipChange(tx *db.Tx, c AudienceChange) error {
	return tx.Exec(`DELETE FROM roster_changes WHERE id = ?`, c.id)
}
