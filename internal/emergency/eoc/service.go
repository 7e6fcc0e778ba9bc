// Package eoc runs the Emergency Operations Center (EOC). It calls staff down each position's line of succession,
// then tracks check-ins, transfers of command, operational periods and mutual aid until the EOC closes.
package eoc

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

const (
	// maxMessageLength limits text that is sent by SMS, and maxLogLength limits text that is only recorded.
	maxMessageLength = 400
	maxLogLength     = 4000
	maxNameLength    = 80
)

// Service runs the EOC. Every change goes through it, and it checks permissions.
type Service struct {
	DB      *db.DB
	Clock   clock.Clock
	Log     *slog.Logger
	Outbox  *outbox.Outbox
	Notices *notices.Sender
	Alarms  *alarms.Service
	Config  *config.Config
}

// An Order is a change to an open callout. Each order's struct is also its API request body. Do not rename an
// order type: its name is part of stored idempotency fingerprints.
type Order interface {
	// authorize refuses an actor who may not give the order.
	authorize(by auth.Actor, c *Callout) error
	apply(r *runner) error
}

// A storedResult is kept under an idempotency key, to answer a retried request.
type storedResult struct {
	Callout ID `json:"callout"`
}

// Do applies an order at most once per idempotency key, and returns the updated board.
func (s *Service) Do(ctx context.Context, by auth.Caller, id ID, order Order) (Board, error) {
	// The EOC serves every site. This also covers the orders that people may give about themselves, whatever their role.
	if err := by.May(auth.Read); err != nil {
		return Board{}, err
	}
	type request struct {
		Callout ID
		Order   Order
	}
	return s.writeOnce(ctx, by, idempotency.Fingerprint(fmt.Sprintf("%T", order), request{id, order}), func(tx *db.Tx) (ID, error) {
		callout, err := load(tx, id)
		if err != nil {
			return 0, err
		}
		if err := order.authorize(by.Actor, callout); err != nil {
			return 0, err
		}
		if _, isLogEntry := order.(LogEntry); !callout.Open() && !isLogEntry {
			return 0, usererr.Conflict.Errorf("callout %d was closed by %s: start a new one if the EOC is needed", id, callout.ClosedBy)
		}
		r := s.newRunner(tx, callout, by.Name)
		if err := order.apply(r); err != nil {
			return 0, err
		}
		return id, r.finish()
	})
}

func (s *Service) writeOnce(
	ctx context.Context, by auth.Caller, fingerprint string, work func(*db.Tx) (ID, error),
) (Board, error) {
	// The order takes effect even if the client disconnects.
	done, err := db.Result(context.WithoutCancel(ctx), s.DB, db.Decision, func(tx *db.Tx) (storedResult, error) {
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: fingerprint, At: s.Clock.Now()}
		return idempotency.Do(tx, request, func() (storedResult, error) {
			id, err := work(tx)
			return storedResult{id}, err
		})
	})
	if err != nil {
		return Board{}, err
	}
	return s.Board(by.Actor, done.Callout)
}

// WithDirectorAuthority gives an actor the director's authority while they hold that post in
// a live callout, or are its designee. A drill confers nothing outside itself.
func (s *Service) WithDirectorAuthority(actor auth.Actor) (auth.Actor, error) {
	if actor.ContactID == "" {
		return actor, nil
	}
	callout, err := openCallout(s.DB)
	actor.InCommand = callout != nil && !callout.Drill && callout.hasDirectorAuthority(actor)
	return actor, err
}

func (c *Callout) hasDirectorAuthority(actor auth.Actor) bool {
	return actor.ContactID != "" && (actor.ContactID == c.post(DirectorPost).Holder() || actor.ContactID == c.Designee)
}

// checkPermission checks a permission within a callout, where its Director has authority even in a drill.
func (c *Callout) checkPermission(by auth.Actor, permission auth.Permission) error {
	by.InCommand = c.hasDirectorAuthority(by)
	return by.May(permission)
}

// An order embeds staffOrder or commandOrder to require the StaffEOC or CommandEOC permission.
type (
	staffOrder   struct{}
	commandOrder struct{}
)

func (staffOrder) authorize(by auth.Actor, c *Callout) error {
	return c.checkPermission(by, auth.StaffEOC)
}
func (commandOrder) authorize(by auth.Actor, c *Callout) error {
	return c.checkPermission(by, auth.CommandEOC)
}

// optionalText cleans free text, and refuses a leftover placeholder.
func optionalText(field, text string, limit int) (string, error) {
	text, err := templates.Check(field, text, limit)
	return text, usererr.Invalid.Wrap(err)
}

// requiredText is like optionalText, but rejects empty text. The error includes why as a hint.
func requiredText(field, text string, limit int, why string) (string, error) {
	text, err := optionalText(field, text, limit)
	if err == nil && text == "" {
		err = usererr.Invalid.Errorf("the %s is empty: %s", field, why)
	}
	return text, err
}

// logText validates required text that is only recorded. It allows placeholders, since "ETA TBD" can be a real log entry.
func logText(field, text, why string) (string, error) {
	text, err := templates.Clean(field, text, maxLogLength)
	if err == nil && text == "" {
		err = fmt.Errorf("the %s is empty: %s", field, why)
	}
	return text, usererr.Invalid.Wrap(err)
}

// parseETA turns a number of minutes from a request into an ETA.
func parseETA(count int) (time.Duration, error) {
	const maxETAMinutes = 14 * 24 * 60
	if count < 0 || count > maxETAMinutes {
		return 0, usererr.Invalid.Errorf("an ETA of %d minutes is out of range: give 1 to %d, or none", count, maxETAMinutes)
	}
	return time.Duration(count) * time.Minute, nil
}
