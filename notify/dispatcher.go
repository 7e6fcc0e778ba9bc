package notify

import (
	"context"
	"log/slog"
	"sync"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// A Dispatcher feeds channels from a queue, within each one's limits, and
// retries what may yet succeed. Every channel has a lane of its own, so a dead
// mail relay delays no text. It never polls: tell it when the queue changes.
type Dispatcher struct {
	lanes []*lane
}

// DispatcherConfig is what a Dispatcher works with.
type DispatcherConfig struct {
	Queue    Queue
	Channels map[Kind]Channel
	Clock    Clock
	// Observe, if set, is shown the outcomes of attempts once they are recorded. It must not block or keep them.
	Observe func(Kind, []Outcome)
	// Log hears of trouble. Nil means slog's default.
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
		lane := newLane(kind, channel, config.Queue, clock.OrSystem(config.Clock), log.With("channel", kind))
		lane.observe = config.Observe
		dispatcher.lanes = append(dispatcher.lanes, lane)
	}
	return dispatcher
}

// Run sends until ctx ends. It then gives the requests in flight a few seconds
// to finish and records them, so that a clean stop repeats nothing. It may then be called again.
func (d *Dispatcher) Run(ctx context.Context) {
	var lanes sync.WaitGroup
	for _, lane := range d.lanes {
		lanes.Go(func() { lane.run(ctx) })
	}
	lanes.Wait()
}

// Wake says that the queue has more of the same. It never blocks.
func (d *Dispatcher) Wake() {
	for _, lane := range d.lanes {
		lane.wake()
	}
}

// Interrupt says that the queue's order has changed or that messages were
// withdrawn. Jobs claimed but not yet started go back. It never blocks.
func (d *Dispatcher) Interrupt() {
	for _, lane := range d.lanes {
		lane.interrupted.Store(true)
		lane.bell.Notify()
	}
}
