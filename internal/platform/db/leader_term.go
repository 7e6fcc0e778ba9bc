package db

import (
	"context"
	"errors"
	"sync"
	"time"
)

var (
	errNotLeader    = errors.New("another node has taken over sending")
	errLeaseExpired = errors.New("this node lost touch with PostgreSQL for so long that another may have taken over sending")
)

// A LeaderTerm is one period during which this node is the leader.
type LeaderTerm struct {
	number int64
	length time.Duration

	// ctx ends when no new work may start, and lease ends when work in progress must be aborted.
	ctx      context.Context
	stop     context.CancelCauseFunc
	lease    context.Context
	endLease context.CancelFunc

	mu     sync.Mutex
	until  time.Time
	expiry *time.Timer
}

// termKey is the context key that carries a term from the daemon, through the services, to each write.
type termKey struct{}

func termOf(ctx context.Context) *LeaderTerm {
	term, _ := ctx.Value(termKey{}).(*LeaderTerm)
	return term
}

func newTerm(ctx context.Context, since time.Time, length time.Duration) *LeaderTerm {
	t := &LeaderTerm{length: length, until: since.Add(length)}
	t.ctx, t.stop = context.WithCancelCause(ctx)
	t.lease, t.endLease = context.WithCancel(context.Background())
	t.expiry = time.AfterFunc(time.Until(t.until), t.expire)
	return t
}

// renew extends the lease from a moment at which the lock was surely held.
func (t *LeaderTerm) renew(since time.Time) {
	_ = t.check() // first, so that a late ping response cannot revive an expired lease
	t.mu.Lock()
	defer t.mu.Unlock()
	t.until = since.Add(t.length)
	t.expiry.Reset(time.Until(t.until))
}

// check returns why no new work may start, or nil. It reads the clocks itself, because in a
// process that has just resumed from a freeze, any goroutine may run before the timer does.
func (t *LeaderTerm) check() error {
	t.mu.Lock()
	until := t.until
	t.mu.Unlock()
	// Round drops the monotonic reading. That clock stands still while a machine is suspended, and the other can be set back.
	if now := time.Now(); !now.Before(until) || !now.Round(0).Before(until) {
		t.expire()
	}
	return context.Cause(t.ctx)
}

func (t *LeaderTerm) expire() {
	t.stop(errLeaseExpired)
	t.endLease()
}

// end stops the term's work, and returns why.
func (t *LeaderTerm) end(cause error) error {
	t.stop(cause)
	return cause
}

// IsLeader reports whether this node is the leader of a Shared database.
func (d *DB) IsLeader() bool {
	term := d.server.term.Load()
	return term != nil && term.check() == nil
}

// AsLeader calls act only if this node is the leader of a Shared database right now, and cancels
// act's context before another node can become leader. It reports whether it called act.
func (d *DB) AsLeader(ctx context.Context, act func(context.Context)) bool {
	term := d.server.term.Load()
	if term == nil {
		return false
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(term.lease, cancel)()
	if term.check() != nil {
		return false
	}
	act(ctx)
	return true
}
