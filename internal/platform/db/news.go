package db

import (
	"maps"
	"slices"
	"sync"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// A Signal names something that a commit can make true, such as that a timer has been
// set. It reaches every node, since the one that took a request may not be the one to act.
// It may be raised without cause, as all are after a lost connection. Its name has no comma.
type Signal string

// news tells a process what has been committed.
type news struct {
	mu      sync.Mutex
	changed chan struct{}
	hearers map[Signal]*hearers
}

type hearers struct {
	bell  clock.Wakeup
	calls []func()
}

// Changed returns a channel that is closed after the next write: any node's
// on PostgreSQL, this process's on SQLite. Take it before reading, and no change can be missed.
func (d *DB) Changed() <-chan struct{} {
	d.news.mu.Lock()
	defer d.news.mu.Unlock()
	if d.news.changed == nil {
		d.news.changed = make(chan struct{})
	}
	return d.news.changed
}

// Wakeup returns the bell that s rings, for the one worker that waits for it.
func (d *DB) Wakeup(s Signal) clock.Wakeup {
	d.news.mu.Lock()
	defer d.news.mu.Unlock()
	return d.news.hearersOf(s).bell
}

// OnSignal calls then whenever s is raised. It must neither block nor use the database.
func (d *DB) OnSignal(s Signal, then func()) {
	d.news.mu.Lock()
	defer d.news.mu.Unlock()
	h := d.news.hearersOf(s)
	h.calls = append(h.calls, then)
}

func (n *news) hearersOf(s Signal) *hearers {
	if n.hearers == nil {
		n.hearers = make(map[Signal]*hearers)
	}
	if n.hearers[s] == nil {
		n.hearers[s] = &hearers{bell: clock.NewWakeup()}
		n.hearers[s].bell.Notify() // raiseAll did not know of it
	}
	return n.hearers[s]
}

func (n *news) raise(signals []Signal) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, s := range signals {
		h := n.hearersOf(s)
		for _, call := range h.calls {
			call()
		}
		h.bell.Notify()
	}
}

// raiseAll makes up for whatever was not heard.
func (n *news) raiseAll() {
	n.mu.Lock()
	all := slices.Collect(maps.Keys(n.hearers))
	n.mu.Unlock()
	n.raise(all)
	n.change()
}

func (n *news) change() {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.changed != nil {
		close(n.changed)
		n.changed = nil
	}
}
