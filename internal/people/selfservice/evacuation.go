package selfservice

import (
	"time"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A Need is a person's need for help when evacuating. Only responders and that
// person may see it, so callers must check auth.SeeSensitive.
type Need struct {
	Help bool
	Note string
}

// NeedOf returns a person's need.
func NeedOf(r db.Reader, contactID string) (Need, error) {
	note, found, err := db.Find[string](r, `SELECT note FROM evacuation_needs WHERE contact_id = ?`, contactID)
	return Need{Help: found, Note: note}, err
}

// PeopleNeedingHelp returns the ids of everybody who has said that they need help, in order.
func PeopleNeedingHelp(r db.Reader) ([]string, error) {
	return db.All[string](r, `SELECT contact_id FROM evacuation_needs ORDER BY contact_id`)
}

func (n Need) store(tx *db.Tx, contactID string) error {
	if err := tx.Exec(`DELETE FROM evacuation_needs WHERE contact_id = ?`, contactID); err != nil || !n.Help {
		return err
	}
	return tx.Exec(`INSERT INTO evacuation_needs (contact_id, note) VALUES (?, ?)`, contactID, n.Note)
}

// VisitEnds returns when somebody stops being a visitor, or zero if they are not one.
func VisitEnds(r db.Reader, contactID string) (time.Time, error) {
	ends, _, err := db.Find[time.Time](r, `SELECT ends_at FROM visits WHERE contact_id = ?`, contactID)
	return ends, err
}

// Erase deletes all that this package holds about a person. Their links and codes stop working.
func Erase(tx *db.Tx, who directory.Identity) error {
	for _, address := range who.OwnAddresses {
		if err := tx.Exec(`DELETE FROM errands WHERE address = ?`, address); err != nil {
			return err
		}
	}
	for _, table := range []string{"errands", "evacuation_needs", "visits"} {
		if err := tx.Exec(`DELETE FROM `+table+` WHERE contact_id = ?`, who.ContactID); err != nil {
			return err
		}
	}
	return nil
}
