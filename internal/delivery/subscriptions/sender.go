package subscriptions

import (
	"context"
	"errors"
	"iter"
	"log/slog"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/push"
)

const (
	registered db.Signal = "subscriptions.registered"
	// dropBatchSize keeps each write to a few milliseconds.
	dropBatchSize = 8
	preparePage   = 500
	// Between passes, PrepareKeys rests for restFactor times as long as it spent reading, so that a day of enrollments
	// at a large site does not keep it reading. This is real time.
	restFactor = 10
	minRest    = time.Second
)

// A Sender is the push channel with the stored subscriptions behind it. It drops those that are gone.
type Sender struct {
	*push.Channel
	service *Service
	log     *slog.Logger
	gone    batcher[string]
	// keysNeeded is notified when a subscription may have no key ready.
	keysNeeded clock.Wakeup
}

// NewSender returns a sender. The leader must run DropGone and PrepareKeys.
func NewSender(service *Service, channel *push.Channel, log *slog.Logger) *Sender {
	return &Sender{
		Channel: channel, service: service, log: log, keysNeeded: service.DB.Wakeup(registered),
		gone: batcher[string]{
			db: service.DB, log: log, what: "that devices are gone", size: dropBatchSize, write: service.drop, wakeup: clock.NewWakeup(),
		},
	}
}

// Send implements notify.Channel, for a message that has passed the Gate.
func (s *Sender) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	receipt, err := s.Channel.Send(ctx, m)
	if err == nil {
		s.keysNeeded.Notify()
	} else if isGone(err) {
		s.gone.add(m.To) // if there is no room, the next push finds out again
	}
	return receipt, err
}

func isGone(err error) bool {
	failure, ok := errors.AsType[*notify.Failure](err)
	return ok && failure.Cause == notify.BadAddress
}

// DropGone removes the subscriptions that push services have said are gone, until ctx ends.
func (s *Sender) DropGone(ctx context.Context) { s.gone.run(ctx) }

func (s *Service) drop(tx *db.Tx, ids []string) error {
	for _, id := range ids {
		device, found, err := Find(tx, id)
		if err == nil && found {
			err = s.remove(tx, device, journal.Tocsin, "its push service no longer has it")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// PrepareKeys keeps a key ready for each subscription's next push, until ctx ends.
func (s *Sender) PrepareKeys(ctx context.Context) {
	for ctx.Err() == nil {
		var reading time.Duration
		s.Prepare(ctx, s.allKeys(&reading))
		s.keysNeeded.Wait(ctx, clock.System{}, time.Time{})
		sleep(ctx, max(restFactor*reading, minRest))
	}
}

// allKeys reads a page at a time, so that it holds no connection while keys are prepared. It adds up the time that it takes.
func (s *Sender) allKeys(reading *time.Duration) iter.Seq[push.SubscriptionKeys] {
	type row struct{ Address, P256DH, Auth string }
	return func(yield func(push.SubscriptionKeys) bool) {
		for after := ""; ; {
			began := time.Now()
			page, err := db.All[row](s.service.DB,
				`SELECT address, p256dh, auth FROM push_subscriptions WHERE address > ? ORDER BY address LIMIT ?`, after, preparePage)
			if *reading += time.Since(began); err != nil {
				s.log.Warn("cannot prepare keys, so the next pushes will be slower", "error", err)
			}
			for _, r := range page {
				if after = r.Address; !yield(push.SubscriptionKeys{P256DH: r.P256DH, Auth: r.Auth}) {
					return
				}
			}
			if len(page) < preparePage {
				return
			}
		}
	}
}

// Direct returns the channel for a message that does not come through the outbox, such as a test.
func (s *Sender) Direct() notify.Channel { return directSender{s} }

type directSender struct{ *Sender }

func (s directSender) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	row, _, err := db.Find[secretRow](s.service.DB, selectSecrets+`WHERE address = ?`, m.To)
	if err != nil {
		return notify.Receipt{}, &notify.Failure{Cause: notify.Unavailable, Detail: "the subscription cannot be read: " + err.Error()}
	}
	row.addTo(&m.Device)
	receipt, err := s.Channel.Send(ctx, m)
	if isGone(err) {
		// If this fails, the next push finds out again.
		_ = s.service.DB.Write(ctx, db.Durable, func(tx *db.Tx) error { return s.service.drop(tx, []string{m.To}) })
	}
	return receipt, err
}

// A ServiceUse is a push service that some devices use.
type ServiceUse struct {
	Name    string
	Devices int
	// endpoint is one of theirs.
	endpoint string
}

// InUse returns the push services that devices use, by name.
func (s *Sender) InUse() (all []ServiceUse, err error) {
	type row struct {
		Name     string
		Devices  int
		Endpoint string
	}
	keep := func(r row) error {
		all = append(all, ServiceUse{r.Name, r.Devices, r.Endpoint})
		return nil
	}
	// The newest stands for the rest. The least or greatest endpoint would be one that a user had made up.
	err = db.Each(s.service.DB, keep, `
		SELECT service, devices, (
		    SELECT endpoint FROM push_subscriptions own WHERE own.service = used.service ORDER BY added_at DESC LIMIT 1)
		FROM (SELECT service, COUNT(*) AS devices FROM push_subscriptions GROUP BY service) AS used ORDER BY service`)
	return all, err
}

// CheckService contacts a push service, and sends nothing. The error says how to fix what is wrong.
func (s *Sender) CheckService(ctx context.Context, use ServiceUse) error {
	return s.Check(ctx, use.endpoint)
}
