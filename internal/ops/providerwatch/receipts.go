package providerwatch

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/twilio"
)

// ages are when a text is asked about: once its callback is overdue, once its usual
// validity has run out, and once more. Some networks never report, so the asking must end.
var ages = []time.Duration{2 * time.Minute, 15 * time.Minute, 2 * time.Hour}

const (
	// horizon is how long after its message expires a text is still worth asking about, following a restart.
	horizon     = 24 * time.Hour
	maxMessages = 1000
	// A round makes at most perRound requests, one at a time.
	perRound   = 100
	roundEvery = 5 * time.Second
	// idleEvery is the time between rounds when the last had nothing left over, or failed.
	idleEvery = time.Minute
	// window is how many rows are read at once.
	window = 1000
	// maxFailures in a row end a round. Fewer do not, since only one of several accounts may be down.
	maxFailures = 3
)

// errLater ends a round that has had its share, or that must give way to a send.
var errLater = errors.New("the rest can wait")

// A Reconciler keeps its place only in memory: after a restart it asks once more about whatever is still unreported.
type Reconciler struct {
	DB     *db.DB
	Clock  clock.Clock
	Log    *slog.Logger
	Outbox *outbox.Outbox
	// LookUp is twilio.Logs.LookUp.
	LookUp func(ctx context.Context, providerID string) (notify.Report, error)

	passes map[outbox.MessageID]*pass
	// Of this round's requests, asked counts all, and failures the latest in a row that failed.
	asked, failures int
}

// A pass goes through a message's rows, asking about the texts that reached one of the ages between from and to.
type pass struct {
	from, to time.Time
	row      int
	last     outbox.DeliveryID
	// next is when a later pass will have something to do, or zero for never.
	next     time.Time
	finished bool
}

// Run reconciles until ctx ends.
func (r *Reconciler) Run(ctx context.Context) {
	r.passes = nil
	for wait := idleEvery; clock.SleepUntil(ctx, r.Clock, r.Clock.Now().Add(wait)) == nil; {
		changed := r.DB.Changed()
		wait = idleEvery
		switch err := r.round(ctx); {
		case errors.Is(err, errLater):
			wait = roundEvery
		case err != nil && ctx.Err() == nil:
			r.Log.Warn("cannot find out what became of some texts", "error", err)
		case !r.expecting():
			select {
			case <-changed:
			case <-ctx.Done():
			}
		}
	}
}

// expecting reports whether time alone will bring more to do.
func (r *Reconciler) expecting() bool {
	for _, p := range r.passes {
		if !p.next.IsZero() {
			return true
		}
	}
	return false
}

func (r *Reconciler) round(ctx context.Context) error {
	if err := r.giveWay(); err != nil {
		return err
	}
	now := r.Clock.Now()
	recent, err := outbox.RecentMessages(r.DB, now.Add(-horizon), maxMessages)
	if err != nil {
		return err
	}
	kept := make(map[outbox.MessageID]*pass, len(recent))
	for _, m := range recent {
		kept[m.ID] = r.passes[m.ID].following(now)
	}
	r.passes, r.asked, r.failures = kept, 0, 0
	for _, m := range recent {
		if err := r.resume(ctx, m, r.passes[m.ID]); err != nil {
			return err
		}
	}
	return nil
}

// following returns p, or a new pass if there is none yet or the next is due.
func (p *pass) following(now time.Time) *pass {
	switch {
	case p == nil:
		return &pass{to: now}
	case p.finished && !p.next.IsZero() && !p.next.After(now):
		return &pass{from: p.to, to: now}
	default:
		return p
	}
}

func (p *pass) comeBack(at time.Time) {
	if p.next.IsZero() || at.Before(p.next) {
		p.next = at
	}
}

func (r *Reconciler) resume(ctx context.Context, m outbox.Recent, p *pass) error {
	if m.Open {
		p.comeBack(r.Clock.Now().Add(ages[0])) // for what it has yet to send
	}
	for ; !p.finished && p.row < m.Rows; p.row += window {
		texts, err := outbox.UnreportedIn(r.DB, m.ID, notify.SMS, p.row, window)
		if err != nil {
			return err
		}
		for _, text := range texts {
			if text.ID <= p.last {
				continue
			}
			if err := r.consider(ctx, text, p); err != nil {
				return err
			}
			p.last = text.ID
		}
	}
	p.finished = true
	return nil
}

func (r *Reconciler) consider(ctx context.Context, text outbox.Unreported, p *pass) error {
	if i := slices.IndexFunc(ages, func(age time.Duration) bool { return text.SentAt.Add(age).After(p.to) }); i >= 0 {
		p.comeBack(text.SentAt.Add(ages[i]))
	}
	due := slices.ContainsFunc(ages, func(age time.Duration) bool {
		at := text.SentAt.Add(age)
		return at.After(p.from) && !at.After(p.to)
	})
	if !due {
		return nil
	}
	if r.asked++; r.asked > perRound {
		return errLater
	}
	if err := r.giveWay(); err != nil {
		return err
	}
	return r.ask(ctx, text, p)
}

// giveWay keeps these requests from using any of the account's allowance while a text needs it.
func (r *Reconciler) giveWay() error {
	busy, err := outbox.Busy(r.DB, notify.SMS, r.Clock.Now())
	if err == nil && busy {
		return errLater
	}
	return err
}

func (r *Reconciler) ask(ctx context.Context, text outbox.Unreported, p *pass) error {
	report, err := r.LookUp(ctx, text.ProviderID)
	if err != nil && !errors.Is(err, twilio.ErrUnknownText) {
		p.last = text.ID // it waits for its next age
		if r.failures++; r.failures < maxFailures {
			return nil
		}
		return err
	}
	r.failures = 0
	if !report.Delivered && report.Failure == nil {
		return nil
	}
	if report.Failure != nil && report.Failure.Cause.Temporary() {
		p.comeBack(r.Clock.Now().Add(ages[0])) // it will be sent again
	}
	report.MessageID = text.ID.String()
	return r.Outbox.Report(ctx, report)
}
