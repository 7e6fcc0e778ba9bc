package backup

import (
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

// Since is what the replaced database had that the backup has not. It is journalled.
type Since struct {
	// Head is where the replaced journal ended, which explains a printed head that no longer holds.
	Head string `json:"replaced_head"`
	// Lost counts its later journal entries.
	Lost []Tally `json:"lost,omitempty"`
	// InForce is its actions that the backup has never heard of.
	InForce []Alert `json:"alerts_lost,omitempty"`
	// Erased holds the ids of the people whom the backup brings back.
	Erased []string `json:"erased,omitempty"`

	// These are carried over, since losing them would do harm that nobody would notice.
	Consents int `json:"consents_carried,omitempty"`
	Tokens   int `json:"revocations_carried,omitempty"`
	Accounts int `json:"disablings_carried,omitempty"`

	// Complete is set if the replaced database went on from the backup. One that was made afresh
	// on a new server did not, and says nothing of what was lost.
	Complete bool `json:"complete"`
}

// A Tally is how many journal entries there are of one event.
type Tally struct {
	Event journal.Event `json:"event"`
	Count int           `json:"count"`
}

// lookBack must come before anything is journalled. A replaced database that it cannot follow is treated as missing.
func (a *adoption) lookBack(tx *db.Tx) error {
	if a.before == nil {
		return nil
	}
	ours, err := journal.CurrentHead(tx)
	if err != nil {
		return err
	}
	if since, err := compare(tx, ours, a.before); err == nil {
		a.since = since
	}
	return nil
}

func compare(backup db.Reader, ours journal.Head, before db.Reader) (*Since, error) {
	theirs, err := journal.CurrentHead(before)
	if err != nil {
		return nil, err
	}
	shared, err := journal.SharedUpTo(backup, before)
	if err != nil {
		return nil, err
	}
	s := &Since{Head: theirs.String(), Complete: shared == ours.Seq && shared > 0}
	s.Lost, err = db.All[Tally](before, `SELECT event, COUNT(*) FROM journal WHERE seq > ? GROUP BY event ORDER BY event`, shared)
	if err != nil {
		return nil, err
	}
	erased := func(subject string) error {
		s.Erased = append(s.Erased, strings.TrimPrefix(subject, string(directory.Subject(""))))
		return nil
	}
	if err := db.Each(before, erased, `SELECT subject FROM journal WHERE seq > ? AND event = 'person.erased'`, shared); err != nil {
		return nil, err
	}
	standing, err := db.All[Alert](before, `SELECT id, text FROM alerts WHERE state = ? AND advisory = 0 ORDER BY id`, alerts.Active)
	if err != nil {
		return nil, err
	}
	known, err := alerts.InForce(backup)
	s.InForce = slices.DeleteFunc(standing, func(alert Alert) bool { return slices.Contains(named(known), alert) })
	return s, err
}

// hindsight trusts the replaced database only if it went on from the backup.
func (a *adoption) hindsight(id alerts.ID) (alerts.State, error) {
	if a.since == nil || !a.since.Complete {
		return "", nil
	}
	state, _, err := db.Find[alerts.State](a.before, `SELECT state FROM alerts WHERE id = ?`, id)
	return state, err
}

// carryOver gives up as a whole on a replaced database that it cannot read, so that the operator is told the worst.
func (a *adoption) carryOver(tx *db.Tx, made time.Time) error {
	if a.since == nil {
		return nil
	}
	failed, err := tx.Try(func(tx *db.Tx) (err error) {
		// A consent is timed a little before it is stored.
		if a.since.Consents, err = directory.CarryConsents(tx, a.before, made.Add(-time.Minute)); err != nil {
			return err
		}
		if a.since.Tokens, err = auth.CarryRevocations(tx, a.before); err != nil || !a.since.Complete {
			return err
		}
		a.since.Accounts, err = accounts.CarryDisabled(tx, a.before)
		return err
	})
	if failed != nil {
		a.since = nil
	}
	return err
}
