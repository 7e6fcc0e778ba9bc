// Package outbox keeps a durable row for every recipient and channel of every
// message, and decides which goes next. It is the dispatcher's queue.
package outbox

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

const (
	moreToSend   db.Signal = "outbox.more"
	orderChanged db.Signal = "outbox.order"
	choresDue    db.Signal = "outbox.chores"
	longMessage  db.Signal = "outbox.long" // one with more to list has been added
	// Failures is signalled when a delivery has ended unsent.
	Failures db.Signal = "outbox.failures"
)

// Config is what an Outbox works with.
type Config struct {
	DB       *db.DB
	Clock    clock.Clock
	Log      *slog.Logger
	Channels map[notify.Kind]notify.Channel
	// SentLog starts the names of two files that make recording quicker. It must be empty if
	// another machine may take over, since that could not read them.
	SentLog string
	// Observe is as for notify.DispatcherConfig.
	Observe func(notify.Kind, []notify.Outcome)
	// Link returns a delivery's own link, for messages that carry one.
	Link func(DeliveryID) string
	// Suppress returns, for each recipient, why they must not be sent anything just now, or "".
	// It is asked at the last moment, since somebody may opt out while queued.
	Suppress func(db.Reader, notify.Kind, []Recipient) ([]notify.Cause, error)
}

// Outbox is the queue, with the dispatcher that works through it.
type Outbox struct {
	Config
	dispatcher *notify.Dispatcher
	slate      slate
	chores     clock.Wakeup
	failures   clock.Wakeup
	// fresh is set when a message with more to list has just been added.
	fresh   atomic.Bool
	listers map[PagerName]RecipientPager
}

// A RecipientPager returns a message's recipients after a bookmark.
type RecipientPager func(r db.Reader, id MessageID, bookmark string, most int) (Page, error)

// PagerName is how a stored message finds its Lister again.
type PagerName string

// New returns an outbox that takes messages at once and sends them when Run.
func New(config Config) *Outbox {
	o := &Outbox{Config: config, listers: make(map[PagerName]RecipientPager)}
	o.chores, o.failures, o.slate.bell = o.DB.Wakeup(choresDue), o.DB.Wakeup(Failures), clock.NewWakeup()
	o.dispatcher = notify.NewDispatcher(notify.DispatcherConfig{
		Queue:    o,
		Channels: config.Channels,
		Clock:    config.Clock,
		Log:      config.Log,
		Observe:  config.Observe,
	})
	o.DB.OnSignal(moreToSend, o.dispatcher.Wake)
	o.DB.OnSignal(orderChanged, o.dispatcher.Interrupt)
	o.DB.OnSignal(longMessage, func() { o.fresh.Store(true) })
	return o
}

// Register names a lister. Call it before Run.
func (o *Outbox) Register(name PagerName, lister RecipientPager) {
	o.listers[name] = lister
}

// Has reports whether a channel is on.
func (o *Outbox) Has(channel notify.Kind) bool {
	return o.Channels[channel] != nil
}

// Shares reports whether a channel sends one message to many, which a personal link would prevent.
func (o *Outbox) Shares(channel notify.Kind) bool {
	return o.Has(channel) && o.Channels[channel].Limits().Recipients > 1
}

// Failures rings at the signal of that name, for the one service that acts on it.
func (o *Outbox) Failures() clock.Wakeup {
	return o.failures
}

// Recover takes back what the last run had claimed when it died. Some of it may
// have gone out; we prefer a duplicate to a loss. Call it before each Run.
func (o *Outbox) Recover(ctx context.Context) (err error) {
	var sent []success
	if o.SentLog != "" {
		if sent, err = readSlate(o.SentLog); err != nil {
			return err
		}
	}
	return o.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		if err := markSent(tx, sent); err != nil {
			return err
		}
		claimed, err := db.All[DeliveryID](tx, `SELECT id FROM deliveries WHERE state = 'sending'`)
		if err != nil {
			return err
		}
		for _, id := range claimed {
			if err := o.requeue(tx, id, retry{}); err != nil {
				return err
			}
		}
		return nil
	})
}

// Run lists and sends until ctx ends.
func (o *Outbox) Run(ctx context.Context) {
	var workers sync.WaitGroup
	// The slate outlasts the dispatcher, whose last outcomes it takes.
	sending, sent := context.WithCancel(context.WithoutCancel(ctx))
	if o.SentLog != "" {
		if err := o.slate.open(o.SentLog); err != nil {
			o.Log.Warn("sending will be slower", "error", err)
		} else {
			workers.Go(func() { o.copySlate(sending) })
		}
	}
	workers.Go(func() { o.doChores(ctx) })
	o.dispatcher.Run(ctx)
	sent()
	workers.Wait()
}

// changed tells both workers, once tx commits, that what should go next is different.
func (o *Outbox) changed(tx *db.Tx) {
	tx.Signal(orderChanged)
	tx.Signal(choresDue)
}
