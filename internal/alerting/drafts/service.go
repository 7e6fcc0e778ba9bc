// Package drafts holds messages that are not yet sent: those that wait for a
// director, and those that wait for their time. What goes out is exactly what was cleared.
package drafts

import (
	"context"
	"log/slog"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/approvers"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
)

// Service is the one way to submit and decide a draft, and where permission is checked.
type Service struct {
	DB        *db.DB
	Clock     clock.Clock
	Log       *slog.Logger
	Alerts    *alerts.Service
	Alarms    *alarms.Service
	Approvers approvers.Panel
	// LapseAfter is how long a message that would go at once may wait for a director.
	LapseAfter time.Duration
	// Grace is how late a scheduled message may still go.
	Grace time.Duration
}

// dueChanged is raised when a draft's due time changes.
const dueChanged db.Signal = "drafts"

// A receipt is what a repeated request is given again.
type receipt struct {
	Draft    ID       `json:"draft"`
	Warnings []string `json:"warnings,omitempty"`
}

// decide runs work once for the caller's key, and returns the draft as it then stands.
func (s *Service) decide(ctx context.Context, by auth.Caller, fingerprint string, work func(*step) error) (Draft, error) {
	// A caller who hangs up has still asked.
	done, err := db.Result(context.WithoutCancel(ctx), s.DB, db.Decision, func(tx *db.Tx) (receipt, error) {
		st := s.begin(tx, by.Actor)
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: fingerprint, At: st.now}
		return idempotency.Do(tx, request, func() (receipt, error) {
			err := work(st)
			return receipt{st.draft.ID, st.warnings}, err
		})
	})
	if err != nil {
		return Draft{}, err
	}
	draft, err := s.Get(done.Draft)
	if err != nil {
		// It is done, so an error here would tell the caller to do it again.
		s.Log.Error("cannot read a draft back", "draft", done.Draft, "error", err)
		draft.ID = done.Draft
	}
	draft.Warnings = append(done.Warnings, draft.Warnings...)
	return draft, nil
}

// counted counts a stored draft's audience ahead of the transaction that may send
// it. If that is refused, so is the review inside, where the refusal is dealt with.
func (s *Service) counted(id ID) (alerts.Request, error) {
	record, err := load(s.DB, id)
	if err != nil {
		return alerts.Request{}, err
	}
	if request, err := s.Alerts.Counted(record.Request); err == nil {
		return request, nil
	}
	return record.Request, nil
}
