package alerts

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// A StateAfterBackup returns the state that an alert reached after a backup was made, or "" if that is unknown.
type StateAfterBackup func(ID) (State, error)

// AfterRestore silently ends the alerts in a backup that are known to have ended since. When
// the later state is unknown, it ends drills, and actions whose last message is older than the
// message lifetime. Otherwise the public pages would show last week's Lockdown as in force.
func (s *Service) AfterRestore(tx *db.Tx, by auth.Actor, later StateAfterBackup) (ended []Alert, err error) {
	active, err := loadAll(tx, `WHERE state = ? ORDER BY id`, Active)
	if err != nil {
		return nil, err
	}
	d := s.begin(tx, by)
	for _, alert := range slices.Backward(active) {
		state, err := d.stateAfterRestore(alert, later)
		if err != nil {
			return nil, err
		}
		if state == Active {
			continue
		}
		if err := d.endSilently(alert, state); err != nil {
			return nil, err
		}
		ended = append(ended, alert)
	}
	return ended, nil
}

func (d *decision) stateAfterRestore(alert Alert, later StateAfterBackup) (State, error) {
	state, err := later(alert.ID)
	switch {
	case err != nil || state == Active || state == Retracted:
		return state, err
	case alert.Advisory(): // it leaves the public pages by itself
		return Active, nil
	case state != "" || alert.Drill:
		return Released, nil // not Superseded, since what replaced it is not in the backup
	}
	lastMessageAt, err := db.One[time.Time](d.tx, `SELECT MAX(sent_at) FROM alert_messages WHERE alert_id = ?`, alert.ID)
	if d.now.Sub(lastMessageAt) > d.Site.Lifetime {
		return Released, err
	}
	return Active, err
}

func (d *decision) endSilently(alert Alert, state State) error {
	if err := d.stopMessages(alert.ID, outbox.Restored, false); err != nil {
		return err
	}
	// As a release in any case, since what it replaced may have ended after the backup too.
	if err := d.end(alert, Released); err != nil {
		return err
	}
	if err := d.markEnded(alert.ID, state, 0); err != nil {
		return err
	}
	type facts struct {
		Text string `json:"text"`
	}
	ended := d.act("alert.ended_by_restore", alert.ID)
	return journal.Append(d.tx, ended, facts{"Ended by a restore from backup. Nothing was sent."})
}
