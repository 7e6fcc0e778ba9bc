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
)

// lookupAges are the ages at which a text's status is looked up: when its callback is overdue, when its usual validity
// ends, and one last time. Some networks never report a status, so the lookups must end.
var lookupAges = []time.Duration{2 * time.Minute, 15 * time.Minute, 2 * time.Hour}

const (
	// lookbackPeriod is how long after its message expires a text is still looked up following a restart.
	lookbackPeriod = 24 * time.Hour
	maxMessages    = 1000
	// maxLostReceipts bounds the lookups after a restart. The texts sent last are those whose callbacks were still to come.
	maxLostReceipts = 500
	// A round makes at most maxLookupsPerRound requests, one at a time.
	maxLookupsPerRound = 100
	busyInterval       = 5 * time.Second
	// idleInterval is the time between rounds when the last had nothing left over, or failed.
	idleInterval = time.Minute
	// batchSize is how many rows are read at once.
	batchSize = 1000
	// maxFailures in a row end a round. Fewer do not, since only one of several accounts may be down.
	maxFailures = 3
)

// errYield ends a round that has reached its lookup limit, or that must yield to a send.
var errYield = errors.New("the rest can wait")

// A Reconciler looks up the status of texts whose delivery callbacks never arrived. It keeps its position only in
// memory, so after a restart it looks up each unreported text once more.
type Reconciler struct {
	DB     *db.DB
	Clock  clock.Clock
	Log    *slog.Logger
	Outbox *outbox.Outbox
	// LookUp returns a text's status, or notify.ErrUnknownText.
	LookUp func(ctx context.Context, providerID string) (notify.Report, error)

	scans map[outbox.MessageID]*messageScan
	// lookups counts this round's requests, and failures counts its consecutive failed requests.
	lookups, failures int
}

// A messageScan walks a message's rows, looking up each text that reached one of the lookupAges between from and to.
type messageScan struct {
	from, to time.Time
	row      int
	last     outbox.DeliveryID
	// next is when the next scan is due, or zero if none is needed.
	next     time.Time
	finished bool
}

// Run reconciles until ctx ends.
func (r *Reconciler) Run(ctx context.Context) {
	r.scans = nil
	started := r.Clock.Now()
	next := started.Add(idleInterval)
	unreported, err := r.Outbox.LatestUnreported(notify.SMS, started, 1)
	// Some of their callbacks may still be on the way.
	if len(unreported) > 0 && clock.SleepUntil(ctx, r.Clock, started.Add(busyInterval)) == nil {
		err = r.recoverLostReceipts(ctx, started)
	}
	if err != nil && ctx.Err() == nil {
		r.Log.Warn("cannot find out what became of the texts that were sent before the restart", "error", err)
	}
	for clock.SleepUntil(ctx, r.Clock, next) == nil {
		changed, wait := r.DB.Changed(), idleInterval
		switch err := r.runRound(ctx); {
		case errors.Is(err, errYield):
			wait = busyInterval
		case err != nil && ctx.Err() == nil:
			r.Log.Warn("cannot find out what became of some texts", "error", err)
		case !r.hasScheduledScan():
			select {
			case <-changed:
			case <-ctx.Done():
			}
		}
		next = r.Clock.Now().Add(wait)
	}
}

// recoverLostReceipts looks up the texts whose callbacks may have come while no daemon was listening. It does not yield
// to sends, since a text that failed should go again in its turn, and not after the whole roster.
func (r *Reconciler) recoverLostReceipts(ctx context.Context, started time.Time) error {
	texts, err := r.Outbox.LatestUnreported(notify.SMS, started, maxLostReceipts)
	r.failures = 0
	for round := range slices.Chunk(texts, maxLookupsPerRound) {
		for _, text := range round {
			if err == nil {
				err = r.reconcile(ctx, text, &messageScan{})
			}
		}
		if err != nil || len(round) < maxLookupsPerRound {
			break
		}
		err = clock.SleepUntil(ctx, r.Clock, r.Clock.Now().Add(busyInterval))
	}
	return err
}

// hasScheduledScan reports whether any message has a future scan scheduled.
func (r *Reconciler) hasScheduledScan() bool {
	for _, p := range r.scans {
		if !p.next.IsZero() {
			return true
		}
	}
	return false
}

func (r *Reconciler) runRound(ctx context.Context) error {
	if err := r.yieldToSends(); err != nil {
		return err
	}
	now := r.Clock.Now()
	recent, err := outbox.RecentMessages(r.DB, now.Add(-lookbackPeriod), maxMessages)
	if err != nil {
		return err
	}
	kept := make(map[outbox.MessageID]*messageScan, len(recent))
	for _, m := range recent {
		kept[m.ID] = r.scans[m.ID].currentOrNext(now)
	}
	r.scans, r.lookups, r.failures = kept, 0, 0
	for _, m := range recent {
		if err := r.continueScan(ctx, m, r.scans[m.ID]); err != nil {
			return err
		}
	}
	return nil
}

// currentOrNext returns p, or a new scan if there is none yet or the next one is due.
func (p *messageScan) currentOrNext(now time.Time) *messageScan {
	switch {
	case p == nil:
		return &messageScan{to: now}
	case p.finished && !p.next.IsZero() && !p.next.After(now):
		return &messageScan{from: p.to, to: now}
	default:
		return p
	}
}

func (p *messageScan) scheduleNext(at time.Time) {
	if p.next.IsZero() || at.Before(p.next) {
		p.next = at
	}
}

func (r *Reconciler) continueScan(ctx context.Context, m outbox.RecentMessage, p *messageScan) error {
	if m.Open {
		p.scheduleNext(r.Clock.Now().Add(lookupAges[0])) // for what it has yet to send
	}
	for ; !p.finished && p.row < m.Rows; p.row += batchSize {
		texts, err := outbox.UnreportedIn(r.DB, m.ID, notify.SMS, p.row, batchSize)
		if err != nil {
			return err
		}
		for _, text := range texts {
			if text.ID <= p.last {
				continue
			}
			if err := r.reconcileIfDue(ctx, text, p); err != nil {
				return err
			}
			p.last = text.ID
		}
	}
	p.finished = true
	return nil
}

func (r *Reconciler) reconcileIfDue(ctx context.Context, text outbox.Unreported, p *messageScan) error {
	if i := slices.IndexFunc(lookupAges, func(age time.Duration) bool { return text.SentAt.Add(age).After(p.to) }); i >= 0 {
		p.scheduleNext(text.SentAt.Add(lookupAges[i]))
	}
	due := slices.ContainsFunc(lookupAges, func(age time.Duration) bool {
		at := text.SentAt.Add(age)
		return at.After(p.from) && !at.After(p.to)
	})
	if !due {
		return nil
	}
	if r.lookups++; r.lookups > maxLookupsPerRound {
		return errYield
	}
	if err := r.yieldToSends(); err != nil {
		return err
	}
	return r.reconcile(ctx, text, p)
}

// yieldToSends returns errYield while texts are being sent, so that lookups never use up the account's rate limit.
func (r *Reconciler) yieldToSends() error {
	busy, err := outbox.Busy(r.DB, notify.SMS, r.Clock.Now())
	if err == nil && busy {
		return errYield
	}
	return err
}

func (r *Reconciler) reconcile(ctx context.Context, text outbox.Unreported, p *messageScan) error {
	report, err := r.LookUp(ctx, text.ProviderID)
	if err != nil && !errors.Is(err, notify.ErrUnknownText) {
		p.last = text.ID // it is retried at its next lookup age
		if r.failures++; r.failures < maxFailures {
			return nil
		}
		return err
	}
	r.failures = 0
	if !report.Delivered && report.Failure == nil {
		return nil
	}
	if report.Failure != nil {
		p.scheduleNext(r.Clock.Now().Add(lookupAges[0])) // it may be sent again
	}
	report.MessageID = text.ID.String()
	return r.Outbox.Report(ctx, report)
}
