package ldapsync

import (
	"context"
	"fmt"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const alarmTopic alarms.Topic = "roster.ldap"

// LDAPStatus is the state of directory sync.
type LDAPStatus struct {
	URL         string    `json:"url"`
	Schedule    string    `json:"schedule"`
	Off         string    `json:"off,omitempty" doc:"Why no sync can run"`
	NextAt      time.Time `json:"next_at,omitzero"`
	RanAt       time.Time `json:"ran_at,omitzero"`
	RanBy       string    `json:"ran_by,omitempty"`
	Outcome     string    `json:"outcome,omitempty" doc:"What the last sync did, or why it did nothing"`
	Failed      bool      `json:"failed"`
	SucceededAt time.Time `json:"succeeded_at,omitzero"`
	People      int       `json:"people" doc:"How many people on the roster the directory lists"`
	AlsoInFile  int       `json:"also_in_file" doc:"How many of them a file lists too"`
}

// history is the row of ldap_sync. It holds no names or addresses, so erasure and retention need not visit it.
type history struct {
	ScheduledAt, RanAt time.Time
	RanBy, Outcome     string
	Failed             bool
	SucceededAt        time.Time
}

func loadHistory(r db.Reader) (history, error) {
	h, _, err := db.Find[history](r, `SELECT scheduled_at, ran_at, ran_by, outcome, failed, succeeded_at FROM ldap_sync`)
	return h, err
}

func updateHistory(tx *db.Tx, assignments string, args ...any) error {
	if err := tx.Exec(`INSERT INTO ldap_sync (id) VALUES (1) ON CONFLICT DO NOTHING`); err != nil {
		return err
	}
	return tx.Exec(`UPDATE ldap_sync SET `+assignments, args...)
}

// Status returns the last sync's outcome and the next one's time.
func (s *Service) Status(by auth.Actor) (LDAPStatus, error) {
	if err := by.May(auth.LookUpPeople); err != nil {
		return LDAPStatus{}, err
	}
	settings := s.Settings.Roster.LDAP
	if settings == nil {
		return LDAPStatus{}, errNotSetUp
	}
	h, err := loadHistory(s.DB)
	if err != nil {
		return LDAPStatus{}, err
	}
	counts, err := directory.CountLDAP(s.DB)
	status := LDAPStatus{
		URL: settings.URL, Schedule: settings.Schedule, NextAt: s.nextAt(h), People: counts.People, AlsoInFile: counts.AlsoInFile,
		RanAt: h.RanAt, RanBy: h.RanBy, Outcome: h.Outcome, Failed: h.Failed, SucceededAt: h.SucceededAt,
	}
	if s.server == nil {
		status.Off = s.unusable.Error()
	}
	return status, err
}

// record stores a sync's outcome, and raises or clears the alarm.
func (s *Service) record(ctx context.Context, by auth.Actor, result LDAPResult, failure error) error {
	now, outcome := s.Clock.Now(), s.describeOutcome(result, failure)
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		err := updateHistory(tx, `ran_at = ?, ran_by = ?, outcome = ?, failed = ?`, now, by.Name, outcome, failure != nil)
		switch {
		case err != nil:
			return err
		case failure == nil:
			if err := updateHistory(tx, `succeeded_at = ?`, now); err != nil {
				return err
			}
			return (&alarms.Service{DB: s.DB, Clock: s.Clock}).Clear(tx, alarmTopic)
		case s.Alarms == nil:
			return nil
		default:
			return s.Alarms.Raise(tx, alarmTopic, "The roster was not updated from the directory. Alerts still go to the people "+
				"it has. Tell IT: "+outcome, false)
		}
	})
}

// describeOutcome leaves out an error that may quote an entry, because alarms are journaled.
func (s *Service) describeOutcome(result LDAPResult, failure error) string {
	switch usererr.ReasonOf(failure) {
	case usererr.Conflict, usererr.DiskFull:
		return failure.Error() + "."
	case usererr.Invalid:
		return "an entry cannot be imported, so nothing was changed: preview the sync to see which."
	default:
	}
	if failure != nil {
		s.Log.Error("the directory sync failed", "error", failure)
		return "Tocsin failed: try again; its log has the cause."
	}
	outcome := fmt.Sprintf("%s. Disabled accounts left out: %d.", result.Report(), result.Disabled)
	if result.Problems.Count > 0 {
		outcome += fmt.Sprintf(" Problems: %d. To list them, preview the sync.", result.Problems.Count)
	}
	return outcome
}

// Check signs in and searches until it finds one person. Its error holds no personal data.
func (s *Service) Check(ctx context.Context) error {
	if s.server == nil {
		return s.unusable
	}
	found := newSnapshot(s.server.settings, s.Clock.Now())
	err := s.server.search(ctx, found.attributes(), func(page *ldap.SearchResult) (bool, error) {
		_, err := found.addPage(page)
		return len(found.dns) == 0, err
	})
	switch {
	case err != nil && ctx.Err() != nil:
		return fmt.Errorf("%s did not answer in time: check the server, and any firewall on the way", s.server.settings.Address)
	case err != nil:
		return err
	default:
		return found.checkFoundPeople()
	}
}
