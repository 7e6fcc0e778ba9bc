package db

import (
	"context"
	"errors"
	"sync"
	"time"
)

var (
	errDeposed = errors.New("another node has taken over sending")
	errLapsed  = errors.New("this node lost touch with PostgreSQL for so long that another may have taken over sending")
)

// A LeaderTerm is one node's spell as the sender.
type LeaderTerm struct {
	number int64
	length time.Duration

	// ctx ends when nothing more may be started, and lease when what was started must be broken off.
	ctx      context.Context
	stop     context.CancelCauseFunc
	lease    context.Context
	endLease context.CancelFunc

	mu     sync.Mutex
	until  time.Time
	expiry *time.Timer
}

// termKey carries a term from the daemon, through services that know nothing of it, to each write.
type termKey struct{}

func termOf(ctx context.Context) *LeaderTerm {
	term, _ := ctx.Value(termKey{}).(*LeaderTerm)
	return term
}

func newTerm(ctx context.Context, since time.Time, length time.Duration) *LeaderTerm {
	t := &LeaderTerm{length: length, until: since.Add(length)}
	t.ctx, t.stop = context.WithCancelCause(ctx)
	t.lease, t.endLease = context.WithCancel(context.Background())
	t.expiry = time.AfterFunc(time.Until(t.until), t.lapse)
	return t
}

// renew extends the lease from a moment at which the lock was surely held.
func (t *LeaderTerm) renew(since time.Time) {
	_ = t.check() // first, so that a late answer cannot hide a lapse
	t.mu.Lock()
	defer t.mu.Unlock()
	t.until = since.Add(t.length)
	t.expiry.Reset(time.Until(t.until))
}

// check returns why nothing more may be started, or nil. It reads the clocks itself: in
// a process that has just been thawed, any goroutine may run before the timer does.
func (t *LeaderTerm) check() error {
	t.mu.Lock()
	until := t.until
	t.mu.Unlock()
	// Round drops the monotonic reading. That clock stands still while a machine is suspended, and the other can be set back.
	if now := time.Now(); !now.Before(until) || !now.Round(0).Before(until) {
		t.lapse()
	}
	return context.Cause(t.ctx)
}

func (t *LeaderTerm) lapse() {
	t.stop(errLapsed)
	t.endLease()
}

// end stops the term's work, and returns why.
func (t *LeaderTerm) end(why error) error {
	t.stop(why)
	return why
}

// Sending reports whether this node is the sender of a Shared database.
func (d *DB) Sending() bool {
	term := d.server.term.Load()
	return term != nil && term.check() == nil
}

// AsSender calls act only if this node is the sender of a Shared database at this very moment,
// and ends act's context before any other can be. It reports whether it called act.
func (d *DB) AsSender(ctx context.Context, act func(context.Context)) bool {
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
