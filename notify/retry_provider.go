package notify

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// A provider is failing once this many addresses have failed in a row, or more if it blames the addresses.
	failingAfter             = 4
	failingAfterBadAddresses = 16
	// It is down once this many more have failed that were tried after that, when probes were mixed in.
	downAfter = 6
	// recentSuccess is how long a success speaks for a provider against a failure or two.
	recentSuccess = time.Minute
	// clockTolerance allows for results that are observed a little out of order.
	clockTolerance = time.Second
	// reportsExpireAfter is how long failed reports count against a provider that goes on accepting messages.
	reportsExpireAfter = 5 * time.Minute

	// A provider that is down gets a trial message this often while others take over.
	minTrialInterval = time.Second
	maxTrialInterval = 30 * time.Second
	// With no others, the channel pauses this long after each failure.
	minPause = 100 * time.Millisecond
	maxPause = 5 * time.Second
	// One that has been failing only some messages may just have had a bad run.
	maxPauseIfPartial = 500 * time.Millisecond
	// Messages that may already have been sent several times take turns, this far apart, to find out whether it is back.
	minTurnInterval = 5 * time.Second
	maxTurnInterval = 15 * time.Second
)

// A ProviderHealth decides from the results of attempts whether one provider is at fault. It is safe for concurrent
// use, and takes no lock while the provider works.
type ProviderHealth struct {
	name      string
	allowed   float64
	onFailure func()
	// troubled is set while a success could change anything below the lock.
	troubled atomic.Bool
	// reviewDue is set while TakeReview may have something to say.
	reviewDue atomic.Bool
	// A provider can accept every message and deliver none, so requests and reports are judged apart.
	requests, reports stage

	mu          sync.Mutex
	last        Failure
	lastAt      time.Time
	recoveredAt time.Time
	partial     partialFault
	rate        rateLimit
	review      Review
	// unproven is set from when it is failing until it takes a message that it had failed, which proves the fault its own.
	unproven bool
}

// A stage is the results of requests, or those of reports.
type stage struct {
	// newestSuccess is when the newest successful attempt started, in Unix nanoseconds.
	newestSuccess atomic.Int64
	run           failureRun
	recent        recentResults
}

// A failureRun is the failures since the last success.
type failureRun struct {
	failures int
	// firstStart is when the first failed attempt started, and since is when it failed.
	firstStart, since time.Time
	// acceptedAt is when the provider first accepted a message after the latest failed report.
	acceptedAt time.Time
	// afterSuccess is set if the provider had just been working.
	afterSuccess bool
	addresses    []string
	weight       int
	// failingAt is when it came to be failing, and confirmations counts the new addresses that have failed since.
	failingAt     time.Time
	confirmations int

	pauses, trials                 int
	pausedUntil, trialAt, lastTurn time.Time
}

func (r *failureRun) failing() bool    { return !r.failingAt.IsZero() }
func (r *failureRun) implicates() bool { return r.failing() || r.failures > 0 && !r.afterSuccess }
func (r *failureRun) down() bool       { return r.confirmations >= downAfter }

// NewProviderHealth starts the record of a provider that works. perSecond is its rate limit, or zero for none.
// onFailure, which may be nil, is called after each failure that may be the provider's, and must not block.
func NewProviderHealth(name string, perSecond float64, onFailure func()) *ProviderHealth {
	return &ProviderHealth{name: name, allowed: perSecond, onFailure: onFailure, rate: rateLimit{allowed: perSecond}}
}

// Name returns the provider's name.
func (p *ProviderHealth) Name() string { return p.name }

// A Result is what became of one attempt at one address.
type Result struct {
	// To is empty if the address is not known. A failed report is then taken at its word.
	To        string
	History   History
	StartedAt time.Time
	// Failure is nil if the message was accepted or, for a report, delivered.
	Failure  *Failure
	Reported bool
	// Unobserved counts the successes just before this result that were not passed to Observe.
	Unobserved int
}

// Observe takes a result into account.
func (p *ProviderHealth) Observe(now time.Time, r Result) {
	s := &p.requests
	if r.Reported {
		s = &p.reports
	}
	if s.newestSuccess.Load() > now.Add(clockTolerance).UnixNano() { // the clock was set back
		s.newestSuccess.Store(now.UnixNano() - 1)
	}
	switch {
	case r.Failure == nil || r.Failure.Cause == NoAnswer: // the phone rang
		if started := r.StartedAt.UnixNano(); started > s.newestSuccess.Load() {
			s.newestSuccess.Store(started)
		}
		if p.troubled.Load() || len(r.History) > 0 {
			p.update(now, func() { p.observeSuccess(now, s, r) })
		}
	case r.Failure.Cause.mayBeProviders():
		counted := false
		p.update(now, func() { counted = p.observeFailure(now, s, r) })
		if counted && p.onFailure != nil {
			p.onFailure()
		}
	}
}

func (p *ProviderHealth) update(now time.Time, edit func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expirePartial(now)
	edit()
	failures := p.requests.run.failures + p.reports.run.failures + p.partial.refusals
	p.troubled.Store(failures > 0 || p.requests.recent|p.reports.recent != 0 || p.rate.active(now))
}

func (p *ProviderHealth) observeSuccess(now time.Time, s *stage, r Result) {
	if !r.Reported {
		p.rate.countRequest()
		p.expireReports(now)
	}
	if len(r.History) == 0 {
		s.recent.addSuccesses(1 + r.Unobserved)
	}
	// Results come out of order, and the success of an earlier attempt says nothing about later ones.
	if s.run.failures > 0 && (!r.StartedAt.Before(s.run.firstStart) || s.run.firstStart.After(now)) {
		p.endRun(now, s)
	}
	i := r.History.index(p.name)
	if i < 0 || r.History[i].Reported != r.Reported {
		return
	}
	if r.History[i].Cause == Throttled {
		p.rate.lower(now)
	} else {
		p.observeTaken(now)
	}
	if r.History[i].Excused && p.unproven {
		p.unproven, p.review.Proven = false, true
		p.reviewDue.Store(true)
	}
}

// expireReports ends a run of failed reports at a provider that has stopped reporting at all.
func (p *ProviderHealth) expireReports(now time.Time) {
	switch run := &p.reports.run; {
	case run.failures == 0:
	case run.acceptedAt.IsZero():
		run.acceptedAt = now
	case now.Sub(run.acceptedAt) > reportsExpireAfter:
		p.endRun(now, &p.reports)
	}
}

func (p *ProviderHealth) endRun(now time.Time, s *stage) {
	if s.run.implicates() {
		p.recoveredAt = now
	}
	if s.run.failing() {
		p.excuse(s.run.since)
	}
	if s.run.failing() || p.last.Cause == Unconfirmed {
		p.review.Working = true
		p.reviewDue.Store(true)
	}
	s.run = failureRun{}
}

// observeFailure reports whether the failure counts against the provider.
func (p *ProviderHealth) observeFailure(now time.Time, s *stage, r Result) (counted bool) {
	isNew := !r.History.implicatesAddress(p.name)
	if !r.Reported {
		p.rate.countRequest()
	}
	if r.Failure.Cause == Throttled {
		p.rate.countThrottled(now, isNew)
	}
	counted = p.observePartial(now, s, r, isNew)

	run, newestSuccess := &s.run, time.Unix(0, s.newestSuccess.Load())
	if r.StartedAt.Before(newestSuccess) || run.failures == 0 && !isNew {
		return counted // another address has succeeded since this one was first tried
	}
	if run.failures == 0 {
		*run = failureRun{firstStart: r.StartedAt, since: now, afterSuccess: r.StartedAt.Sub(newestSuccess) < recentSuccess}
	}
	run.failures++
	run.acceptedAt = time.Time{}
	p.last, p.lastAt = *r.Failure, now
	if isNew {
		run.addEvidence(now, r)
	}
	if run.failing() {
		p.unproven = true
		p.excuse(run.since)
	}
	// Requests that were already in flight when a pause began do not lengthen it. Unconfirmed messages may be arriving.
	if run.down() && r.Failure.Cause != Unconfirmed && !now.Before(run.pausedUntil) && !p.partial.intermittent(now) {
		longest := maxPause
		if p.partial.suspected {
			longest = maxPauseIfPartial
		}
		run.pausedUntil = now.Add(exponentialDelay(minPause, run.pauses, longest))
		run.pauses++
	}
	return true
}

func (r *failureRun) addEvidence(now time.Time, result Result) {
	cause := result.Failure.Cause
	switch {
	case result.Reported && result.To == "":
		r.failingAt, r.confirmations, r.trialAt = now, downAfter, now.Add(maxTrialInterval)
	case r.down() || slices.Contains(r.addresses, result.To):
	case !r.failing():
		r.addresses = append(r.addresses, result.To)
		if r.weight++; !cause.namesAddress() {
			r.weight += failingAfterBadAddresses/failingAfter - 1
		}
		if r.weight >= failingAfterBadAddresses {
			r.failingAt = now
		}
	case result.StartedAt.After(r.failingAt), cause == Unconfirmed: // waiting for probes to time out would take too long
		r.addresses = append(r.addresses, result.To)
		r.confirmations++
	}
}

// A ProviderStatus is the conclusion about a provider.
type ProviderStatus struct {
	// Failures counts the failures since its last success that may be its own. Since is when the first of them happened.
	Failures int
	Since    time.Time
	// Last is the latest failure that counted, and LastAt is its time. Both are kept after a recovery.
	Last   Failure
	LastAt time.Time
	// AcceptedSince is set if it has accepted a message since Last, even if it may still drop that message.
	AcceptedSince bool
	// Implicated is set if it is Failing, or if it has Failures and no recent success speaks for it.
	Implicated bool
	// RecoveredAt is when it last ceased to be Implicated.
	RecoveredAt time.Time
	// Failing is set if several addresses have failed in a row, and Down if probes have confirmed that.
	Failing, Down bool
	// Uncertain is set if it is Failing but not Down, and had just been working. The end of a roster may simply be dead.
	Uncertain bool
	// Dropping is set if the failures are of messages that it had accepted.
	Dropping bool
	// Partial is set if it delivers some messages, and fails others too often for their addresses to be the reason.
	Partial bool
	// DeliveredSince is set if a message that it was given after the first of these failures is reported as delivered.
	DeliveredSince bool
}

// Status returns the conclusion so far.
func (p *ProviderHealth) Status() ProviderStatus {
	p.mu.Lock()
	defer p.mu.Unlock()
	run := p.worstRun()
	status := ProviderStatus{
		Failures: run.failures, Since: run.since, Last: p.last, LastAt: p.lastAt,
		Implicated: run.implicates(),
		Failing:    run.failing(), Down: run.down(), Dropping: run == &p.reports.run,
		Uncertain: run.failing() && !run.down() && run.afterSuccess,
	}
	switch fault := p.partial; {
	case !fault.concluded() || run.down() && !fault.intermittent(p.lastAt):
	case run.failing() && fault.blamed: // only until its next success
		status.Since, status.Partial = fault.since, true
	case !run.failing():
		status = ProviderStatus{
			Failures: max(fault.refusals, failingAfter), Since: fault.since, Last: fault.last, LastAt: fault.lastAt,
			Dropping: p.reports.recent != 0 || fault.refusals > 0, Partial: true,
		}
	}
	status.DeliveredSince = status.Failures > 0 && time.Unix(0, p.reports.newestSuccess.Load()).After(status.Since)
	status.RecoveredAt = p.recoveredAt
	accepted := p.requests.newestSuccess.Load()
	status.AcceptedSince = accepted != 0 && (status.Failures == 0 || time.Unix(0, accepted).After(status.LastAt))
	return status
}

func (p *ProviderHealth) worstRun() *failureRun {
	requests, reports := &p.requests.run, &p.reports.run
	switch {
	case requests.down(), requests.failing() && !reports.down():
		return requests
	case reports.failing(), requests.failures == 0 && reports.failures > 0:
		return reports
	default:
		return requests
	}
}

// inspect calls read with the provider's worst run of failures, unless it has none.
func (p *ProviderHealth) inspect(read func(*failureRun)) {
	if p.troubled.Load() {
		p.mu.Lock()
		defer p.mu.Unlock()
		read(p.worstRun())
	}
}

// Down reports whether the provider is down and, if so, when it may be given a trial message while others take over.
func (p *ProviderHealth) Down() (down bool, trialAt time.Time) {
	p.inspect(func(run *failureRun) { down, trialAt = run.down(), run.trialAt })
	return down, trialAt
}

// StartTrial records that a provider that is down is being given a trial message.
func (p *ProviderHealth) StartTrial(now time.Time) {
	p.inspect(func(run *failureRun) {
		run.trialAt = now.Add(exponentialDelay(minTrialInterval, run.trials, maxTrialInterval))
		run.trials++
	})
}

// nextTurn spaces out attempts that may be duplicates. One that succeeds releases the rest, through TakeReview.
func (p *ProviderHealth) nextTurn(now, earliest time.Time) (turn time.Time) {
	turn = earliest
	p.inspect(func(run *failureRun) {
		after := later(run.lastTurn, now)
		turn = later(earliest, after.Add(min(max(after.Sub(run.since)/2, minTurnInterval), maxTurnInterval)))
		if limit := now.Add(maxExtraAttemptDelay); turn.After(limit) {
			turn = limit
		}
		run.lastTurn = turn
	})
	return turn
}

// pausedUntil returns when a channel may send again. It pauses only while every provider is down.
func (all Providers) pausedUntil() (until time.Time) {
	for i, p := range all {
		var own time.Time
		if p.inspect(func(run *failureRun) { own = run.pausedUntil }); i == 0 || own.Before(until) {
			until = own
		}
	}
	return until
}

// Suspicion reports whether the channel needs probes: messages from elsewhere in the queue, which tell a provider's fault
// from a block of dead addresses. It returns when the latest need arose, or zero for none, and whether every provider is down.
func (all Providers) Suspicion() (since time.Time, allDown bool) {
	var unconfirmed, confirmed time.Time
	down := 0
	for _, p := range all {
		p.inspect(func(run *failureRun) {
			if run.down() {
				down, confirmed = down+1, later(confirmed, run.failingAt)
			} else {
				unconfirmed = later(unconfirmed, run.failingAt)
			}
		})
	}
	if down > 0 && down == len(all) {
		return confirmed, true
	}
	return unconfirmed, false
}

// A Review tells a queue to reconsider the messages that a provider has failed.
type Review struct {
	// ExcuseSince, if set, means that its failures since then were probably its own. See Providers.Excuse.
	ExcuseSince time.Time
	// Refusals is the same for a provider that fails only some messages.
	Refusals Refusals
	// Intermittent means that such a provider takes messages on a later try, so those that it refused should go again now.
	Intermittent bool
	// Working means that it has taken a message again, so those that it failed need wait no longer.
	Working bool
	// Proven means that it has taken a message that it had failed, so the excused attempts should not count at all.
	// A block of dead addresses never gets this far, which keeps it from returning to the head of the queue.
	Proven bool
}

func (p *ProviderHealth) excuse(since time.Time) {
	if p.review.ExcuseSince.IsZero() || since.Before(p.review.ExcuseSince) {
		p.review.ExcuseSince = since
	}
	p.reviewDue.Store(true)
}

// TakeReview returns what a queue has to act on since the last call, if anything.
func (p *ProviderHealth) TakeReview() (review Review, due bool) {
	if !p.reviewDue.Load() {
		return review, false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	review, p.review = p.review, Review{}
	p.reviewDue.Store(false)
	for _, s := range []*stage{&p.requests, &p.reports} {
		if s.run.failing() { // the queue may not have recorded the latest failures yet
			p.excuse(s.run.since)
		}
	}
	p.excuseRefusals()
	return review, true
}
