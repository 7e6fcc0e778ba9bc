package notify

import (
	"slices"
	"time"
)

// The retry policy. It judges by behavior first and by a failure's Cause second, because providers add error codes and
// change them. A failure counts the same whether it came in answer to the request or in a later Report.
//
//	Evidence                                  Conclusion      Response
//	One address fails while others succeed    the address     try the other providers, and back off that message alone
//	Several new addresses fail in a row       the provider?   probe with addresses from elsewhere in the queue
//	The probes fail too                       the provider    use the others, or pause if there are none, and requeue
//	                                                          what it failed without counting those attempts
//	Many fail, spread among successes         the provider?   requeue what it refused, and blame it if those get through
//	A throttled message gets through later    too fast        lower the rate, and then raise it gradually
//	No answer, 502 or 504                     may be sent     four attempts; more only while nothing else gets through
//
// This file has the rules for one message, retry_provider.go and retry_partial.go those for a provider, and
// retry_rate.go those for its rate. The dispatcher, package failover and the queue carry them out, and have no
// rules of their own.

const (
	minRetryDelay = 250 * time.Millisecond
	maxRetryDelay = 30 * time.Second
	// A message that was accepted and then dropped has been paid for, and may have added to a congested queue.
	minResendDelay = 5 * time.Second
	maxResendDelay = 2 * time.Minute
	// maxUnexplainedDrops limits the attempts at a message that is dropped for a reason that may or may not last.
	maxUnexplainedDrops = 3

	// maxUnconfirmed limits the copies that one person can get from a provider that works but does not confirm.
	maxUnconfirmed = 4
	// lastAttemptDelay gives a provider time to show whether it works, before a message's last unconfirmed attempt.
	lastAttemptDelay = 30 * time.Second
	// Attempts beyond maxUnconfirmed, which are made only while a provider takes nothing, are this far apart.
	minExtraAttemptDelay = time.Minute
	maxExtraAttemptDelay = 5 * time.Minute
)

// A PastFailure is an earlier failure of a message at one provider.
type PastFailure struct {
	Provider string
	Cause    Cause
	// Reported is set if the provider accepted the message, and reported the failure later.
	Reported bool
	// Excused is set if the failure was put down to the provider.
	Excused bool
}

// A History holds a message's latest failure at each provider that has failed it, oldest first.
type History []PastFailure

// With returns the history with one more failure.
func (h History) With(failure PastFailure) History {
	sameProvider := func(past PastFailure) bool { return past.Provider == failure.Provider }
	return append(slices.DeleteFunc(slices.Clone(h), sameProvider), failure)
}

// index returns -1 if the provider has not failed the message.
func (h History) index(provider string) int {
	return slices.IndexFunc(h, func(past PastFailure) bool { return past.Provider == provider })
}

// implicatesAddress reports whether the message has failed in a way that makes another failure at this provider no news.
func (h History) implicatesAddress(provider string) bool {
	return slices.ContainsFunc(h, func(past PastFailure) bool { return !past.Excused || past.Provider == provider })
}

// Providers is the health of every provider of one channel.
type Providers []*ProviderHealth

// Named returns one provider, or nil if there is none of that name. A lone provider answers to the empty name too.
func (all Providers) Named(name string) *ProviderHealth {
	for _, p := range all {
		if p.name == name || name == "" && len(all) == 1 {
			return p
		}
	}
	return nil
}

// A FailedAttempt is what RetryAt decides from.
type FailedAttempt struct {
	// Attempts, Doubts and History are as in Job. They leave this attempt out.
	Attempts, Doubts int
	History          History
	Failure          *Failure
	// StartedAt is when the attempt started, if that is known.
	StartedAt time.Time
	// Reported is set if the failure came in a Report.
	Reported bool
	// OptedIn is set if the recipient's latest word to any provider was to opt in. Only then is an opt-out taken to
	// apply to one provider alone.
	OptedIn bool
}

// RetryAt returns when to try a message again, or zero for never. If the provider later turns out to have been at fault,
// ProviderHealth.TakeReview says so, and the queue may reverse this decision.
func (all Providers) RetryAt(now time.Time, a FailedAttempt) time.Time {
	history := a.History
	for _, failure := range a.Failure.Sequence() {
		history = history.With(PastFailure{Provider: failure.Provider, Cause: failure.Cause})
	}
	cause := a.Failure.Cause
	delay := exponentialDelay(minRetryDelay, a.Attempts, maxRetryDelay)
	if a.Reported {
		delay = exponentialDelay(minResendDelay, a.Attempts, maxResendDelay)
	}
	untried := a.Failure.Provider != "" && slices.ContainsFunc(all, func(p *ProviderHealth) bool {
		return history.index(p.name) < 0
	})

	switch {
	case cause == Unconfirmed:
		return all.Named(a.Failure.Provider).retryUnconfirmed(now, a, delay)
	case !cause.Temporary() && !cause.dependsOnProvider(), cause == OptedOut && !a.OptedIn:
		return time.Time{}
	case untried && (a.Reported || !cause.Temporary()):
		return now
	case cause.Temporary(), all.mayStillTake(history, cause):
		return now.Add(delay)
	case cause == Rejected && a.Reported && a.Attempts+1 < maxUnexplainedDrops:
		return now.Add(delay)
	default:
		return time.Time{}
	}
}

// mayStillTake reports whether a message that one provider has refused for good failed at another only for the time being.
// A provider that is still failing everything is waited for only by somebody who accepts no other.
func (all Providers) mayStillTake(history History, refusal Cause) bool {
	return slices.ContainsFunc(history, func(past PastFailure) bool {
		p := all.Named(past.Provider)
		return p != nil && !past.isFinal() && (refusal == OptedOut || !p.Status().Failing)
	})
}

func (past PastFailure) isFinal() bool { return !past.Excused && !past.Cause.Temporary() }

// retryUnconfirmed limits duplicates. p may be nil.
func (p *ProviderHealth) retryUnconfirmed(now time.Time, a FailedAttempt, delay time.Duration) time.Time {
	var status ProviderStatus
	if p != nil {
		status = p.Status()
	}
	switch doubts := a.Doubts + 1; {
	case !a.StartedAt.IsZero() && a.StartedAt.Before(status.RecoveredAt): // it hung until after the outage was over
		return now.Add(delay)
	case doubts >= maxUnconfirmed && !status.Implicated:
		return time.Time{}
	case doubts < maxUnconfirmed-1 || status.Failures == 0:
		return now.Add(delay)
	case !status.Implicated:
		return now.Add(lastAttemptDelay)
	case doubts < maxUnconfirmed:
		return p.nextTurn(now, now.Add(delay))
	default:
		wait := min(max(now.Sub(status.Since)/2, minExtraAttemptDelay), maxExtraAttemptDelay)
		return p.nextTurn(now, now.Add(wait))
	}
}

// Choose returns the providers that may be given a message with this history, best first. It keeps the order of all
// among equals, and never returns none.
func (all Providers) Choose(history History) Providers {
	if len(history) == 0 {
		return slices.Clone(all)
	}
	anyUntried := slices.ContainsFunc(all, func(p *ProviderHealth) bool { return history.index(p.name) < 0 })
	chosen := slices.DeleteFunc(slices.Clone(all), func(p *ProviderHealth) bool {
		i := history.index(p.name)
		if i < 0 {
			return false
		}
		past := history[i]
		return past.isFinal() || anyUntried && (past.Cause == Misconfigured && !past.Excused || p.Status().Failing)
	})
	// A provider that works may have refused it during an outage of its own, and so is better than one that is still failing.
	if !slices.ContainsFunc(chosen, func(p *ProviderHealth) bool { return !p.Status().Failing }) {
		for _, p := range all {
			i := history.index(p.name)
			if i >= 0 && history[i].Cause != OptedOut && !p.Status().Failing && !slices.Contains(chosen, p) {
				chosen = append(chosen, p)
			}
		}
	}
	if len(chosen) == 0 {
		chosen = slices.Clone(all)
	}
	slices.SortStableFunc(chosen, func(a, b *ProviderHealth) int { return history.index(a.name) - history.index(b.name) })
	return chosen
}

// CanTakeOver reports whether a provider that works has yet to try a message with this history.
func (all Providers) CanTakeOver(history History) bool {
	return slices.ContainsFunc(all, func(p *ProviderHealth) bool { return history.index(p.name) < 0 && !p.Status().Failing })
}

// FailsOverAtOnce reports whether a message should go straight to another provider after this failure. Only a first
// attempt does, so that a dead address does not use every provider's allowance each time that it is tried.
func (h History) FailsOverAtOnce(cause Cause) bool {
	return len(h) == 0 && slices.Contains([]Cause{Unavailable, Throttled, Misconfigured, Rejected, Filtered}, cause)
}

// dependsOnProvider reports whether another provider may succeed after this permanent failure.
func (c Cause) dependsOnProvider() bool { return c == Rejected || c == Filtered || c == OptedOut }

// namesAddress reports whether the provider says that the fault is in the address. It takes more evidence to doubt that.
func (c Cause) namesAddress() bool { return c == BadAddress || c == NotMobile || c == Unreachable }

// mayBeProviders reports whether this cause could be the provider's fault, if every message had it.
func (c Cause) mayBeProviders() bool {
	return c.namesAddress() || c == Rejected || c == Filtered || c.Temporary() && c != Interrupted
}

// Excuse returns the cause to show for a failure that turns out to be the provider's, and whether to requeue the message.
// It returns the empty cause for one that cannot be the provider's. If the provider keeps naming the address, that is
// doubted only until each provider has had a turn, since the end of a roster may really be all landlines.
func (all Providers) Excuse(cause Cause, attempts int) (shown Cause, requeue bool) {
	switch {
	case !cause.mayBeProviders():
		return "", false
	case cause.Temporary() && cause != Deferred:
		return cause, true
	default:
		return ProviderFailing, !cause.namesAddress() || attempts <= len(all)
	}
}

func exponentialDelay(initial time.Duration, doublings int, limit time.Duration) time.Duration {
	return min(initial<<min(doublings, 20), limit)
}
