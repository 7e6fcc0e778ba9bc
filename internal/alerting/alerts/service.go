// Package alerts issues alerts and follows them up. Each decision, its journal
// entry and the messages that follow from it are one transaction.
package alerts

import (
	"context"
	"log/slog"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// Site holds the settings that affect alerts.
type Site struct {
	Name      string
	Zones     *contacts.Zones
	Speakers  []Speaker
	Paging    Paging
	Templates TemplateStore
	Location  *time.Location
	Quiet     protocols.QuietHours
	// Lifetime is how long an advisory or a drill may wait in the queue before it expires.
	Lifetime time.Duration
	// FollowUp is how long a live action may go without an update.
	FollowUp time.Duration
	// AcceptsReplies is set when replies and links can reach us.
	AcceptsReplies bool
	// StatusPage is the address of the public status page, if there is one.
	StatusPage string
	// Speaks reports whether calls have a voice for a language. If it is nil, they all do.
	Speaks func(language string) bool
}

// TemplateStore provides the site's templates, which may be edited while the daemon runs.
type TemplateStore interface {
	Library(db.Reader) (*templates.Library, error)
	// Approved refuses a template that has been edited since it was last approved.
	Approved(r db.Reader, template string) error
}

// Service is the only way to send an alert. It checks permissions itself.
type Service struct {
	DB       *db.DB
	Clock    clock.Clock
	Log      *slog.Logger
	Outbox   *outbox.Outbox
	Alarms   *alarms.Service
	Site     Site
	Watchers []Watcher
	// EndCheck is optional.
	EndCheck EndCheck
}

// A Watcher is called for each message about an alert, in the transaction that queues it.
type Watcher func(*db.Tx, Alert, MessageRecord) error

// Sent is the result of a request that sends a message. It is stored as JSON and returned again for a duplicate request.
type Sent struct {
	Alert    ID       `json:"alert"`
	Text     string   `json:"text"`
	Warnings []string `json:"warnings,omitempty"`
}

// A decision is the transaction that carries out one request.
type decision struct {
	*Service
	tx          *db.Tx
	by          auth.Actor
	now         time.Time
	fingerprint string
	// change is what a release or retraction has done.
	change inforce.Change
	// guardianText is what guardians were last told.
	guardianText string
}

func (s *Service) beginAsTocsin(tx *db.Tx) *decision {
	return s.begin(tx, auth.Actor{Name: journal.Tocsin})
}

func (s *Service) begin(tx *db.Tx, by auth.Actor) *decision {
	return &decision{Service: s, tx: tx, by: by, now: s.Clock.Now()}
}

// decide runs work ahead of every other write, and only once for the caller's idempotency key.
func (s *Service) decide(
	ctx context.Context,
	by auth.Caller,
	fingerprint string,
	work func(*decision) (Sent, error),
) (Sent, error) {
	// The alert goes out even if the caller disconnects.
	return db.Result(context.WithoutCancel(ctx), s.DB, db.Decision, func(tx *db.Tx) (Sent, error) {
		d := s.begin(tx, by.Actor)
		d.fingerprint = fingerprint
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: fingerprint, At: d.now}
		return idempotency.Do(tx, request, func() (Sent, error) {
			if first, repeat, err := d.findDuplicate(); repeat || err != nil {
				return first, err
			}
			return work(d)
		})
	})
}

// notifyWatchers calls each watcher with a message. A watcher's failure does not stop the message.
func (d *decision) notifyWatchers(record MessageRecord) error {
	alert, err := Load(d.tx, record.Alert)
	if err != nil {
		return err
	}
	for _, watch := range d.Watchers {
		failed, err := d.tx.Try(func(tx *db.Tx) error { return watch(tx, alert, record) })
		if err != nil {
			return err
		}
		if failed != nil {
			d.Log.Error("the alert was sent, but something that should follow from it failed", "alert", alert.ID, "error", failed)
		}
	}
	return nil
}

// findDuplicate finds the same request made moments ago, as by a double click. It counts only if nothing has since
// ended or replaced that alert, so that Secure, Lockdown and Secure again is three alerts however fast they come.
func (d *decision) findDuplicate() (first Sent, repeat bool, err error) {
	type earlier struct {
		Alert ID
		Kind  Kind
		Text  string
	}
	found, repeat, err := db.Find[earlier](d.tx, `
		SELECT alert_id, kind, text FROM alert_messages
		WHERE fingerprint = ? AND sent_at > ? ORDER BY message_id DESC LIMIT 1`,
		d.fingerprint, d.now.Add(-idempotency.DoubleClick))
	if err != nil || !repeat {
		return Sent{}, false, err
	}
	first = Sent{Alert: found.Alert, Text: found.Text}
	first.Warnings = []string{"This was already sent moments ago, so it went only once."}
	if found.Kind.ends() {
		return first, true, nil
	}
	alert, err := Load(d.tx, found.Alert)
	return first, err == nil && alert.State == Active && (found.Kind != Original || alert.HasLostNoZone()), err
}
