// Package drafts holds unsent messages that are waiting for a director's approval or for
// their scheduled time. What is sent is exactly what was approved.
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

// Service submits and decides drafts, and checks permissions.
type Service struct {
	DB        *db.DB
	Clock     clock.Clock
	Log       *slog.Logger
	Alerts    *alerts.Service
	Alarms    *alarms.Service
	Approvers approvers.Notifier
	// LapseAfter is how long an unscheduled message may wait for a director.
	LapseAfter time.Duration
	// Grace is how late a scheduled message may still be sent.
	Grace time.Duration
}

// dueChanged is raised when a draft's due time changes.
const dueChanged db.Signal = "drafts"

// A storedResult is the response that a repeated request gets.
type storedResult struct {
	Draft    ID       `json:"draft"`
	Warnings []string `json:"warnings,omitempty"`
}

// decide runs work once per idempotency key, and returns the draft's resulting state.
func (s *Service) decide(ctx context.Context, by auth.Caller, fingerprint string, work func(*transition) error) (Draft, error) {
	// Finish even if the caller disconnects.
	done, err := db.Result(context.WithoutCancel(ctx), s.DB, db.Decision, func(tx *db.Tx) (storedResult, error) {
		tr := s.newTransition(tx, by.Actor)
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: fingerprint, At: tr.now}
		return idempotency.Do(tx, request, func() (storedResult, error) {
			err := work(tr)
			return storedResult{tr.draft.ID, tr.warnings}, err
		})
	})
	if err != nil {
		return Draft{}, err
	}
	draft, err := s.Get(done.Draft)
	if err != nil {
		// The work is committed, so returning an error would make the caller repeat it.
		s.Log.Error("cannot read a draft back", "draft", done.Draft, "error", err)
		draft.ID = done.Draft
	}
	draft.Warnings = append(done.Warnings, draft.Warnings...)
	return draft, nil
}

// countAudience counts a stored draft's audience before the transaction that may send it. If counting
// fails, the review inside that transaction fails too and handles the error.
func (s *Service) countAudience(id ID) (alerts.Request, error) {
	record, err := load(s.DB, id)
	if err != nil {
		return alerts.Request{}, err
	}
	if request, err := s.Alerts.Precount(record.Request); err == nil {
		return request, nil
	}
	return record.Request, nil
}
