package db

import (
	"maps"
	"slices"
	"sync"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// A Signal names an event that a commit can raise, such as a timer being set. It reaches
// every node, since the node that took a request may not be the leader. It may be raised
// spuriously, as all signals are after a lost connection. Its name must not contain a comma.
type Signal string

// A signalBus notifies this process's subscribers of commits and their signals.
type signalBus struct {
	mu          sync.Mutex
	changed     chan struct{}
	subscribers map[Signal]*subscribers
}

type subscribers struct {
	wakeup    clock.Wakeup
	callbacks []func()
}

// Changed returns a channel that is closed after the next write: any node's
// on PostgreSQL, this process's on SQLite. Take it before reading, and no change can be missed.
func (d *DB) Changed() <-chan struct{} {
	d.signals.mu.Lock()
	defer d.signals.mu.Unlock()
	if d.signals.changed == nil {
		d.signals.changed = make(chan struct{})
	}
	return d.signals.changed
}

// Wakeup returns the wakeup that s notifies. Only one worker may wait on it.
func (d *DB) Wakeup(s Signal) clock.Wakeup {
	d.signals.mu.Lock()
	defer d.signals.mu.Unlock()
	return d.signals.subscribersOf(s).wakeup
}

// OnSignal calls callback whenever s is raised. It must neither block nor use the database.
func (d *DB) OnSignal(s Signal, callback func()) {
	d.signals.mu.Lock()
	defer d.signals.mu.Unlock()
	subs := d.signals.subscribersOf(s)
	subs.callbacks = append(subs.callbacks, callback)
}

func (b *signalBus) subscribersOf(s Signal) *subscribers {
	if b.subscribers == nil {
		b.subscribers = make(map[Signal]*subscribers)
	}
	if b.subscribers[s] == nil {
		b.subscribers[s] = &subscribers{wakeup: clock.NewWakeup()}
		b.subscribers[s].wakeup.Notify() // an earlier raiseAll did not include this signal
	}
	return b.subscribers[s]
}

func (b *signalBus) raise(signals []Signal) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, s := range signals {
		subs := b.subscribersOf(s)
		for _, call := range subs.callbacks {
			call()
		}
		subs.wakeup.Notify()
	}
}

// raiseAll raises every signal, in case any was missed while disconnected.
func (b *signalBus) raiseAll() {
	b.mu.Lock()
	all := slices.Collect(maps.Keys(b.subscribers))
	b.mu.Unlock()
	b.raise(all)
	b.notifyChanged()
}

func (b *signalBus) notifyChanged() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.changed != nil {
		close(b.changed)
		b.changed = nil
	}
}
