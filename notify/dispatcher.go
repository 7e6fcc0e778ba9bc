package notify

import (
	"context"
	"log/slog"
	"sync"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// A Dispatcher sends queued messages through channels, within each one's limits, and retries temporary failures. Each
// channel has its own worker, so a dead mail relay delays no text. It never polls: call Wake or Interrupt when the
// queue changes.
type Dispatcher struct {
	workers []*channelWorker
}

// DispatcherConfig holds a Dispatcher's dependencies. Queue and Channels are required.
type DispatcherConfig struct {
	Queue    Queue
	Channels map[Kind]Channel
	Clock    Clock
	// Observe, if set, is called with outcomes after they are recorded. It must not block or keep the slice.
	Observe func(Kind, []Outcome)
	// Log receives warnings and errors. Nil means slog's default logger.
	Log *slog.Logger
}

// NewDispatcher returns a dispatcher that is ready to Run.
func NewDispatcher(config DispatcherConfig) *Dispatcher {
	log := config.Log
	if log == nil {
		log = slog.Default()
	}
	dispatcher := &Dispatcher{}
	for kind, channel := range config.Channels {
		worker := newChannelWorker(kind, channel, config.Queue, clock.OrSystem(config.Clock), log.With("channel", kind))
		worker.observe = config.Observe
		dispatcher.workers = append(dispatcher.workers, worker)
	}
	return dispatcher
}

// Run sends until ctx ends. It then gives the requests in flight a few seconds
// to finish and records them, so that a clean stop repeats nothing. It may then be called again.
func (d *Dispatcher) Run(ctx context.Context) {
	var running sync.WaitGroup
	for _, worker := range d.workers {
		running.Go(func() { worker.run(ctx) })
	}
	running.Wait()
}

// Wake reports that messages were added that need not go ahead of those already claimed. It never blocks.
func (d *Dispatcher) Wake() {
	for _, worker := range d.workers {
		worker.wake()
	}
}

// Interrupt reports that the queue's order has changed or that messages were withdrawn. Jobs that were claimed but not
// yet started return to the queue. It never blocks.
func (d *Dispatcher) Interrupt() {
	for _, worker := range d.workers {
		worker.interrupted.Store(true)
		worker.wakeup.Notify()
	}
}
