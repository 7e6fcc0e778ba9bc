// Package eoc calls out the Emergency Operations Center down its lines of
// succession, and runs it until it closes.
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
	// maxWords bounds text that is sent by SMS, and maxEntry text that is only recorded.
	maxWords = 400
	maxEntry = 4000
	maxName  = 80
)

// Service is the one way to run the EOC, and where permission is checked.
type Service struct {
	DB      *db.DB
	Clock   clock.Clock
	Log     *slog.Logger
	Outbox  *outbox.Outbox
	Notices *notices.Sender
	Alarms  *alarms.Service
	Config  *config.Config
}

// An Order is something to do to an open callout. Each is a struct that is also its API body.
type Order interface {
	// permit refuses an actor who may not give the order.
	permit(by auth.Actor, c *Callout) error
	carryOut(r *run) error
}

// A receipt is what a repeated request is given again.
type receipt struct {
	Callout ID `json:"callout"`
}

// Do carries out an order, once for each key, and returns the board as it then stands.
func (s *Service) Do(ctx context.Context, by auth.Caller, id ID, order Order) (Board, error) {
	// The EOC serves every site. This also covers the orders that people may give about themselves, whatever their role.
	if err := by.May(auth.Read); err != nil {
		return Board{}, err
	}
	type request struct {
		Callout ID
		Order   Order
	}
	return s.decide(ctx, by, idempotency.Fingerprint(fmt.Sprintf("%T", order), request{id, order}), func(tx *db.Tx) (ID, error) {
		callout, err := load(tx, id)
		if err != nil {
			return 0, err
		}
		if err := order.permit(by.Actor, callout); err != nil {
			return 0, err
		}
		if _, afterwards := order.(LogEntry); !callout.Open() && !afterwards {
			return 0, usererr.Conflict.Errorf("callout %d was closed by %s: start a new one if the EOC is needed", id, callout.ClosedBy)
		}
		r := s.begin(tx, callout, by.Name)
		if err := order.carryOut(r); err != nil {
			return 0, err
		}
		return id, r.finish()
	})
}

func (s *Service) decide(ctx context.Context, by auth.Caller, fingerprint string, work func(*db.Tx) (ID, error)) (Board, error) {
	// A caller who hangs up has still given the order.
	done, err := db.Result(context.WithoutCancel(ctx), s.DB, db.Decision, func(tx *db.Tx) (receipt, error) {
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: fingerprint, At: s.Clock.Now()}
		return idempotency.Do(tx, request, func() (receipt, error) {
			id, err := work(tx)
			return receipt{id}, err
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
	callout, err := current(s.DB)
	actor.InCommand = callout != nil && !callout.Drill && callout.commandedBy(actor)
	return actor, err
}

func (c *Callout) commandedBy(actor auth.Actor) bool {
	return actor.ContactID != "" && (actor.ContactID == c.post(DirectorPost).Holder() || actor.ContactID == c.Designee)
}

// allow checks a permission within a callout, where its Director has authority even in a drill.
func (c *Callout) allow(by auth.Actor, permission auth.Permission) error {
	by.InCommand = c.commandedBy(by)
	return by.May(permission)
}

// staffOrder and commandOrder give an order that embeds them its permission.
type (
	staffOrder   struct{}
	commandOrder struct{}
)

func (staffOrder) permit(by auth.Actor, c *Callout) error   { return c.allow(by, auth.StaffEOC) }
func (commandOrder) permit(by auth.Actor, c *Callout) error { return c.allow(by, auth.CommandEOC) }

// optional cleans free text, and refuses a leftover placeholder.
func optional(field, text string, most int) (string, error) {
	text, err := templates.Check(field, text, most)
	return text, usererr.Invalid.Wrap(err)
}

// required is optional for text that must be there. why says what it is for.
func required(field, text string, most int, why string) (string, error) {
	text, err := optional(field, text, most)
	if err == nil && text == "" {
		err = usererr.Invalid.Errorf("the %s is empty: %s", field, why)
	}
	return text, err
}

// entry is required for text that is only recorded, where "ETA TBD" is a fact and not a placeholder.
func entry(field, text, why string) (string, error) {
	text, err := templates.Clean(field, text, maxEntry)
	if err == nil && text == "" {
		err = fmt.Errorf("the %s is empty: %s", field, why)
	}
	return text, usererr.Invalid.Wrap(err)
}

// minutes turns a number of minutes from a request into an ETA.
func minutes(count int) (time.Duration, error) {
	const fortnight = 14 * 24 * 60
	if count < 0 || count > fortnight {
		return 0, usererr.Invalid.Errorf("an ETA of %d minutes is out of range: give 1 to %d, or none", count, fortnight)
	}
	return time.Duration(count) * time.Minute, nil
}
