package notify

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"
)

var policyStart = time.Date(2030, time.March, 4, 12, 0, 0, 0, time.UTC)

func newProviders(names ...string) (all Providers) {
	for _, name := range names {
		all = append(all, NewProviderHealth(name, 100, nil))
	}
	return all
}

func TestWhenAMessageIsTriedAgain(t *testing.T) {
	const never = -1
	one, two := newProviders("a"), newProviders("a", "b")
	atB := func(cause Cause) History { return History{{Provider: "b", Cause: cause}} }
	for _, c := range []struct {
		name      string
		providers Providers
		cause     Cause
		attempt   FailedAttempt
		want      time.Duration
	}{
		{"a bad address is final", two, BadAddress, FailedAttempt{}, never},
		{"filtering goes to the other provider", two, Filtered, FailedAttempt{}, 0},
		{"filtering by both is final", two, Filtered, FailedAttempt{History: atB(Filtered)}, never},
		{"filtering waits for a provider that was only busy", two, Filtered, FailedAttempt{History: atB(Throttled)}, minRetryDelay},
		{"an opt-out is final", two, OptedOut, FailedAttempt{}, never},
		{"an opt-out before an opt-in goes to the other provider", two, OptedOut, FailedAttempt{OptedIn: true}, 0},
		{"an opt-out at the only provider is final", one, OptedOut, FailedAttempt{OptedIn: true}, never},
		{"the delay doubles", one, Unavailable, FailedAttempt{Attempts: 2}, time.Second},
		{"the delay has a cap", one, Unavailable, FailedAttempt{Attempts: 99}, maxRetryDelay},
		{"a dropped message goes to the other provider", two, Misconfigured, FailedAttempt{Reported: true}, 0},
		{"a dropped message waits longer for the same provider", one, Throttled, FailedAttempt{Reported: true}, minResendDelay},
		{"an unexplained drop is retried", one, Rejected, FailedAttempt{Reported: true}, minResendDelay},
		{"a third unexplained drop is final", one, Rejected, FailedAttempt{Reported: true, Attempts: 2}, never},
		{"a fourth unconfirmed attempt is final", two, Unconfirmed, FailedAttempt{Attempts: 3, Doubts: 3}, never},
	} {
		t.Run(c.name, func(t *testing.T) {
			c.attempt.Failure = &Failure{Cause: c.cause, Provider: "a"}
			at := c.providers.RetryAt(policyStart, c.attempt)
			if at.IsZero() != (c.want == never) || !at.IsZero() && at.Sub(policyStart) != c.want {
				t.Errorf("it is tried again at %v, want after %v", at, c.want)
			}
		})
	}
}

func TestNoHistoryLeavesAMessageWithoutAProvider(t *testing.T) {
	causes := []Cause{Filtered, Rejected, OptedOut, Misconfigured, Unavailable, Unconfirmed, Deferred}
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 0))
		all := newProviders("a", "b", "c")
		var history History
		for range random.IntN(6) {
			name := []string{"a", "b", "c", "removed"}[random.IntN(4)]
			history = history.With(PastFailure{Provider: name, Cause: causes[random.IntN(len(causes))], Excused: random.IntN(4) == 0})
		}
		untried := slices.IndexFunc(all, func(p *ProviderHealth) bool { return history.index(p.name) < 0 })
		if chosen := all.Choose(history); len(chosen) == 0 || untried >= 0 && chosen[0] != all[untried] {
			t.Fatalf("seed %d: after %v, %d were chosen, and not the untried one first", seed, history, len(chosen))
		}
	}
}

// A resultScript feeds results to one provider, each a millisecond after the last.
type resultScript struct {
	*ProviderHealth
	now       time.Time
	addresses int
}

// add observes some results. Each has a new address and starts now, unless the template says otherwise.
func (s *resultScript) add(count int, template Result) {
	for range count {
		s.now, s.addresses = s.now.Add(time.Millisecond), s.addresses+1
		r := template
		if r.To == "" {
			r.To = strconv.Itoa(s.addresses)
		}
		if r.StartedAt.IsZero() {
			r.StartedAt = s.now
		}
		s.Observe(s.now, r)
	}
}

func TestWhatCountsAgainstAProvider(t *testing.T) {
	rejected, off := &Failure{Cause: Rejected}, &Failure{Cause: Unreachable}
	for _, c := range []struct {
		name          string
		play          func(*resultScript)
		failing, down bool
	}{
		{"three addresses are too few", func(s *resultScript) { s.add(3, Result{Failure: rejected}) }, false, false},
		{"four make it suspect", func(s *resultScript) { s.add(4, Result{Failure: rejected}) }, true, false},
		{"six more confirm it", func(s *resultScript) { s.add(10, Result{Failure: rejected}) }, true, true},
		{"those already sent confirm nothing", func(s *resultScript) {
			s.add(50, Result{Failure: rejected, StartedAt: policyStart})
		}, true, false},
		{"one address counts once", func(s *resultScript) { s.add(50, Result{To: "x", Failure: rejected}) }, false, false},
		{"retries do not count", func(s *resultScript) {
			s.add(50, Result{Failure: rejected, History: History{{Provider: "b", Cause: Rejected}}})
		}, false, false},
		{"fifteen phones may be off", func(s *resultScript) { s.add(15, Result{Failure: off}) }, false, false},
		{"sixteen in a row are suspect", func(s *resultScript) { s.add(16, Result{Failure: off}) }, true, false},
		{"opt-outs never count", func(s *resultScript) { s.add(50, Result{Failure: &Failure{Cause: OptedOut}}) }, false, false},
		{"accepting messages does not excuse dropping them", func(s *resultScript) {
			s.add(10, Result{Failure: rejected, Reported: true})
			s.add(10, Result{})
		}, true, true},
		{"a later delivery does", func(s *resultScript) {
			s.add(10, Result{Failure: rejected, Reported: true})
			s.add(1, Result{Reported: true})
		}, false, false},
		{"a late receipt for an earlier delivery does not", func(s *resultScript) {
			s.add(10, Result{Failure: rejected, Reported: true})
			s.add(1, Result{Reported: true, StartedAt: policyStart})
		}, true, true},
		{"setting the clock back hides nothing", func(s *resultScript) {
			s.add(1, Result{})
			s.now = s.now.Add(-time.Hour)
			s.add(10, Result{Failure: rejected})
		}, true, true},
		{"setting the clock back does not prolong an outage", func(s *resultScript) {
			s.add(10, Result{Failure: rejected})
			s.now = s.now.Add(-time.Hour)
			s.add(1, Result{})
		}, false, false},
		{"late failures of earlier texts do not count", func(s *resultScript) {
			s.add(1, Result{Reported: true})
			s.add(50, Result{Failure: rejected, Reported: true, StartedAt: policyStart})
		}, false, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := &resultScript{ProviderHealth: NewProviderHealth("a", 0, nil), now: policyStart}
			c.play(s)
			if status := s.Status(); status.Failing != c.failing || status.Down != c.down {
				t.Errorf("the provider stands at %+v", status)
			}
		})
	}
}

func TestOnlyAThrottledMessageThatGetsThroughLowersTheRate(t *testing.T) {
	s := &resultScript{ProviderHealth: NewProviderHealth("a", 100, nil), now: policyStart}
	expectRate := func(when string, after time.Duration, want float64) {
		t.Helper()
		if got := s.Rate(s.now.Add(after)); got != want {
			t.Errorf("%s the rate is %v, want %v", when, got, want)
		}
	}
	s.add(12, Result{Failure: &Failure{Cause: Throttled}})
	s.add(1, Result{})
	expectRate("while it may be the addresses", 0, 100)
	s.add(1, Result{History: History{{Provider: "a", Cause: Throttled}}})
	expectRate("once one gets through", 0, 50)
	expectRate("later", 2*doublingTime, 100)
}
