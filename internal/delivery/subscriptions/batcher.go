package subscriptions

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	// maxPending bounds a batcher's memory while the database cannot keep up.
	maxPending = 500_000
	// These are real time. The pause lets a burst share commits, and leaves the database to sending in between.
	batchPause      = 10 * time.Millisecond
	writeRetryDelay = time.Second
	// stopGrace is how long a stopping daemon goes on writing what is pending.
	stopGrace = 3 * time.Second
)

// A batcher writes items in the background, a small transaction at a time. It is for what a crash may lose without harm.
type batcher[Item any] struct {
	db    *db.DB
	log   *slog.Logger
	what  string
	size  int
	write func(*db.Tx, []Item) error

	wakeup  clock.Wakeup
	mu      sync.Mutex
	pending []Item
}

// add never blocks. It reports false if too much is pending.
func (b *batcher[Item]) add(item Item) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.pending) >= maxPending {
		return false
	}
	b.pending = append(b.pending, item)
	b.wakeup.Notify()
	return true
}

// run writes until ctx ends and nothing is pending.
func (b *batcher[Item]) run(ctx context.Context) {
	for ctx.Err() == nil {
		switch written, err := b.writeNext(ctx); {
		case err != nil && ctx.Err() == nil:
			b.log.Error("cannot record "+b.what+", and will try again", "error", err)
			sleep(ctx, writeRetryDelay)
		case written == 0:
			b.wakeup.Wait(ctx, clock.System{}, time.Time{})
		case written < b.size:
			sleep(ctx, batchPause)
		}
	}
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopGrace)
	defer cancel()
	for {
		if written, err := b.writeNext(last); err != nil || written == 0 {
			return
		}
	}
}

func (b *batcher[Item]) writeNext(ctx context.Context) (int, error) {
	b.mu.Lock()
	batch := slices.Clone(b.pending[:min(len(b.pending), b.size)])
	b.mu.Unlock()
	if len(batch) == 0 {
		return 0, nil
	}
	if err := b.db.Write(ctx, db.Bulk, func(tx *db.Tx) error { return b.write(tx, batch) }); err != nil {
		return 0, err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.pending = b.pending[len(batch):]; len(b.pending) == 0 {
		b.pending = nil
	}
	return len(batch), nil
}

// sleep waits in real time, or until ctx ends.
func sleep(ctx context.Context, d time.Duration) {
	_ = clock.SleepUntil(ctx, clock.System{}, time.Now().Add(d)) // callers look at ctx
}
