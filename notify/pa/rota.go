package pa

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// A rota holds the next packet of every page that goes by UDP. During a mass send a goroutine that wakes may wait
// milliseconds for a processor, so whichever page runs first sends all the packets that are due.
// A write that blocks holds up only its own page and the one that was helping.
type rota struct {
	mu    sync.Mutex
	turns []*turn // the earliest first
}

type turn struct {
	due  time.Time
	send func() error
	sent chan error
}

// sendAt has send called once, by this goroutine or another, unless ctx ends first. It never returns during that call.
func (r *rota) sendAt(ctx context.Context, c clock.Clock, due time.Time, send func() error) error {
	own := &turn{due: due, send: send, sent: make(chan error, 1)}
	r.add(own)
	if err := clock.SleepUntil(ctx, c, due); err != nil && r.remove(own) {
		return err
	}
	if r.remove(own) {
		own.sent <- send()
	}
	now := c.Now()
	for other := r.takeDue(now); other != nil; other = r.takeDue(now) {
		other.sent <- other.send()
	}
	return <-own.sent
}

func (r *rota) add(t *turn) {
	r.mu.Lock()
	defer r.mu.Unlock()
	at, _ := slices.BinarySearchFunc(r.turns, t.due, func(other *turn, due time.Time) int { return other.due.Compare(due) })
	r.turns = slices.Insert(r.turns, at, t)
}

// remove reports false if another page has taken the turn already.
func (r *rota) remove(t *turn) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	at := slices.Index(r.turns, t)
	if at >= 0 {
		r.turns = slices.Delete(r.turns, at, at+1)
	}
	return at >= 0
}

func (r *rota) takeDue(now time.Time) *turn {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.turns) == 0 || r.turns[0].due.After(now) {
		return nil
	}
	first := r.turns[0]
	r.turns = slices.Delete(r.turns, 0, 1)
	return first
}
