package alerts

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/notify"
)

// stopCauses says why the queued messages of an alert that has ended are not sent.
var stopCauses = map[State]notify.Cause{Superseded: outbox.Replaced, Released: outbox.Released, Retracted: outbox.Retracted}

// apply stores and journals a change to what is in force. subject is the alert that was issued or ended.
func (d *decision) apply(change inforce.Change, subject ID) error {
	for _, after := range change.Changed() {
		before, existed := change.Before.Action(after.ID)
		if err := d.saveCoverage(before, after); err != nil {
			return err
		}
		if !existed {
			continue
		}
		if err := d.saveState(change, before, after); err != nil {
			return err
		}
		if ID(after.ID) != subject {
			if err := d.noteSideEffect(before, after, subject); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *decision) saveCoverage(before, after inforce.Action) error {
	changed := slices.DeleteFunc(slices.Clone(after.Coverage), func(c inforce.Coverage) bool {
		return slices.Contains(before.Coverage, c)
	})
	for _, c := range changed {
		err := d.tx.Exec(`
			INSERT INTO alert_zones (alert_id, zone_id, replaced_by, released, ended_at) VALUES (?, ?, ?, ?, ?)
			ON CONFLICT (alert_id, zone_id) DO UPDATE
			SET replaced_by = excluded.replaced_by, released = excluded.released, ended_at = excluded.ended_at`,
			after.ID, c.Zone, c.ReplacedBy, c.Released, c.EndedAt)
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *decision) saveState(change inforce.Change, before, after inforce.Action) error {
	id := ID(after.ID)
	if after.State == before.State {
		return d.tx.Exec(`UPDATE alerts SET replaced_by = ? WHERE id = ?`, after.ReplacedBy, id)
	}
	if after.State == Active {
		return d.tx.Exec(`UPDATE alerts SET state = ?, ended_by = '', ended_at = ?, replaced_by = 0 WHERE id = ?`,
			Active, time.Time{}, id)
	}
	// News of an action is still news when the same action is issued again.
	keepUpdates := change.After.Continues(after.ID)
	if err := d.stopMessages(id, stopCauses[after.State], keepUpdates); err != nil {
		return err
	}
	return d.markEnded(id, after.State, ID(after.ReplacedBy))
}

func (d *decision) markEnded(id ID, state State, replacedBy ID) error {
	return d.tx.Exec(`UPDATE alerts SET state = ?, ended_by = ?, ended_at = ?, replaced_by = ? WHERE id = ?`,
		state, d.by.Name, d.now, replacedBy, id)
}

// stopMessages cancels what an alert still has queued. An earlier release of some of its zones is still owed.
func (d *decision) stopMessages(id ID, cause notify.Cause, keepUpdates bool) error {
	messages, err := AllMessages(d.tx, id)
	if err != nil {
		return err
	}
	toGuardians, err := GuardianMessages(d.tx, id)
	if err != nil {
		return err
	}
	for _, message := range append(messages, toGuardians...) {
		if message.Kind == PartialRelease || message.Kind == Update && keepUpdates {
			continue
		}
		if err := d.Outbox.Stop(d.tx, message.ID, cause); err != nil {
			return err
		}
	}
	return nil
}

// noteSideEffect journals what a decision about one alert did to another, and moves open requests for help along with it.
func (d *decision) noteSideEffect(before, after inforce.Action, subject ID) error {
	id := ID(after.ID)
	var had []string
	if before.State == Active {
		had = before.Held()
	}
	lost := slices.DeleteFunc(slices.Clone(had), func(zone string) bool { return slices.Contains(after.Held(), zone) })
	switch {
	case len(lost) > 0:
		if after.State == Superseded {
			if err := replies.CarryOver(d.tx, int64(id), int64(subject)); err != nil {
				return err
			}
		}
		type facts struct {
			By    ID       `json:"by"`
			Zones []string `json:"zones"`
		}
		return journal.Append(d.tx, d.act("alert.replaced", id), facts{subject, lost})
	case after.State == Active && len(after.Held()) > len(had):
		if err := replies.CarryOver(d.tx, int64(subject), int64(id)); err != nil {
			return err
		}
		type facts struct {
			After ID       `json:"after"`
			Zones []string `json:"zones"`
		}
		return journal.Append(d.tx, d.act("alert.reinstated", id), facts{subject, after.Held()})
	default:
		return nil
	}
}

// coverNewZones extends each action in force to the zones that the settings have since added inside it.
func (s *Service) coverNewZones(tx *db.Tx) error {
	situation, err := Situation(tx, s.Site.Zones, s.Clock.Now())
	if err != nil {
		return err
	}
	return s.beginAsTocsin(tx).apply(situation.Extend(), 0)
}
