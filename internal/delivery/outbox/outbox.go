// Package outbox keeps a durable row for every recipient and channel of every
// message, and decides which goes next. It is the dispatcher's queue.
package outbox

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

const (
	moreToSend        db.Signal = "outbox.more"
	orderChanged      db.Signal = "outbox.order"
	maintenanceDue    db.Signal = "outbox.chores"
	pagedMessageAdded db.Signal = "outbox.long" // a message with more pages to list was added
	reportForwarded   db.Signal = "outbox.report"
	// Failures is signaled when a delivery has ended unsent.
	Failures db.Signal = "outbox.failures"
)

// Config holds an Outbox's dependencies.
type Config struct {
	DB       *db.DB
	Clock    clock.Clock
	Log      *slog.Logger
	Channels map[notify.Kind]notify.Channel
	// Suspended holds the channels that the settings ask for, but that could not be set up.
	Suspended []notify.Kind
	// Pagers must hold every pager that a stored message can name.
	Pagers Pagers
	// SentLog is the path prefix of two files that speed up the recording of sent deliveries. It
	// must be empty if another machine may take over, since that machine could not read them.
	SentLog string
	// Observe is called with the outcomes of each batch of sends.
	Observe func(notify.Kind, []notify.Outcome)
	// Link returns a delivery's own link, for messages that carry one.
	Link func(DeliveryID) string
	// Gate is nil only in tests of the queue itself.
	Gate Gate
}

// Outbox is the queue, with the dispatcher that works through it.
type Outbox struct {
	Config
	dispatcher        *notify.Dispatcher
	sentLog           sentLog
	maintenanceWakeup clock.Wakeup
	failures          clock.Wakeup
	// delayListing is set when a message with more pages to list has just been added.
	delayListing  atomic.Bool
	channelStates map[notify.Kind]*channelState
	// providers holds the health of each channel's providers.
	providers map[notify.Kind]notify.Providers
	// reportsWaiting is set when another node may have forwarded reports.
	reportsWaiting atomic.Bool
	// lastTurns holds when the last untried delivery is due. Only write transactions touch it.
	lastTurns map[turnKey]time.Time
}

// A RecipientPager returns the page of a message's recipients that starts at a cursor.
type RecipientPager func(r db.Reader, id MessageID, cursor string, limit int) (Page, error)

// A PagerName is stored with a message to identify its RecipientPager.
type PagerName string

// Pagers holds RecipientPagers by name.
type Pagers map[PagerName]RecipientPager

// New returns an outbox. It accepts messages at once, and sends them while Run is running.
func New(config Config) *Outbox {
	o := &Outbox{Config: config, lastTurns: make(map[turnKey]time.Time)}
	o.channelStates = make(map[notify.Kind]*channelState)
	o.providers = make(map[notify.Kind]notify.Providers)
	for kind, channel := range config.Channels {
		o.providers[kind] = channel.Limits().Providers
	}
	o.maintenanceWakeup, o.failures, o.sentLog.wakeup = o.DB.Wakeup(maintenanceDue), o.DB.Wakeup(Failures), clock.NewWakeup()
	o.dispatcher = notify.NewDispatcher(notify.DispatcherConfig{
		Queue:    o,
		Channels: config.Channels,
		Clock:    config.Clock,
		Log:      config.Log,
		Observe:  config.Observe,
	})
	o.DB.OnSignal(moreToSend, o.dispatcher.Wake)
	o.DB.OnSignal(reportForwarded, func() {
		o.reportsWaiting.Store(true)
		o.dispatcher.Wake()
	})
	o.DB.OnSignal(orderChanged, o.dispatcher.Interrupt)
	o.DB.OnSignal(pagedMessageAdded, func() { o.delayListing.Store(true) })
	return o
}

// HasChannel reports whether a channel is on.
func (o *Outbox) HasChannel(channel notify.Kind) bool {
	return o.Channels[channel] != nil
}

// CanQueue reports whether a channel is on or suspended. Deliveries on a suspended channel wait until it is fixed.
func (o *Outbox) CanQueue(channel notify.Kind) bool {
	return o.HasChannel(channel) || slices.Contains(o.Suspended, channel)
}

// BatchesRecipients reports whether a channel sends one message to many, which a personal link would prevent.
func (o *Outbox) BatchesRecipients(channel notify.Kind) bool {
	return o.HasChannel(channel) && o.Channels[channel].Limits().Recipients > 1
}

// Failures returns the wakeup for the Failures signal. Only one service may wait on it.
func (o *Outbox) Failures() clock.Wakeup {
	return o.failures
}

// Recover requeues the deliveries that the last run had claimed when it died. Some may have
// been sent, but a duplicate is better than a loss. Call it before each Run.
func (o *Outbox) Recover(ctx context.Context) (err error) {
	var sent []success
	if o.SentLog != "" {
		if sent, err = readSentLog(o.SentLog); err != nil {
			o.Log.Error("cannot read the sent log, so the messages in it will be sent again", "error", err)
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
	// The sent log stops after the dispatcher, so that it can record the last outcomes.
	sending, sent := context.WithCancel(context.WithoutCancel(ctx))
	if o.SentLog != "" {
		if err := o.sentLog.open(o.SentLog); err != nil {
			o.Log.Warn("sending will be slower", "error", err)
		} else {
			workers.Go(func() { o.flushSentLog(sending) })
		}
	}
	workers.Go(func() { o.runMaintenance(ctx) })
	o.dispatcher.Run(ctx)
	sent()
	workers.Wait()
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastNoteTimeout)
	defer cancel()
	_ = o.noteRunning(last) // without it, the downtime is overstated by up to runningInterval
}

// signalOrderChanged tells the dispatcher and maintenance, once tx commits, that the order of sending has changed.
func (o *Outbox) signalOrderChanged(tx *db.Tx) {
	tx.Signal(orderChanged)
	tx.Signal(maintenanceDue)
}
