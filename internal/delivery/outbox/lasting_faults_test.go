package outbox_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
)

var healthy = always(fault{})

// lastingFaults holds each way in which a provider can refuse a message for certain. An unknown code is Rejected.
func lastingFaults() (all []fault) {
	for _, cause := range []notify.Cause{
		notify.Rejected, notify.Filtered, notify.Misconfigured, notify.Throttled, notify.Unavailable, notify.Deferred,
		notify.BadAddress, notify.Unreachable,
	} {
		all = append(all, fault{cause: cause}, fault{cause: cause, reported: true})
	}
	return all
}

func (f fault) String() string {
	if f.reported {
		return string(f.cause) + " by report"
	}
	return string(f.cause)
}

func eachLastingFault(t *testing.T, test func(*testing.T, fault)) {
	for _, f := range lastingFaults() {
		t.Run(f.String(), func(t *testing.T) {
			if f != (fault{cause: notify.Rejected, reported: true}) && f != (fault{cause: notify.Misconfigured}) {
				testenv.Slow(t, "sends a whole alert for each of many faults")
			}
			test(t, f)
		})
	}
}

func TestLastingFaultsOfOneSenderLeaveTheOtherToReachEverybody(t *testing.T) {
	eachLastingFault(t, func(t *testing.T, f fault) {
		plan := faultPlan{members: 12, people: 100, rate: 10, rules: []faultRule{always(f), healthy}}
		runFaultSite(t, plan, time.Minute, func(s *faultSite) {
			s.expectWithinAllowance(s.lastReached(0, 100), 100, plan.rate)
			if !s.members[0].Status().Failing || s.members[1].Status().Failures > 0 {
				s.t.Errorf("the senders stand at %+v and %+v", s.members[0].Status(), s.members[1].Status())
			}
			if progress := s.progress(); progress.Tallies[notify.SMS] != (outbox.Tally{Delivered: 100}) {
				s.t.Errorf("the board shows %+v", progress)
			}
		})
	})
}

func TestLastingFaultsOfTheBuildingsNumbersDoNotStarveTheRest(t *testing.T) {
	eachLastingFault(t, func(t *testing.T, f fault) {
		for senders := 1; senders <= 2; senders++ {
			dead := forPeople(0, 12, f)
			plan := faultPlan{members: 12, people: 140, rate: 3, rules: []faultRule{dead, dead}[:senders]}
			runFaultSite(t, plan, 2*time.Minute, func(s *faultSite) {
				took := s.lastReached(12, 140)
				s.expectWithinAllowance(took, 128, plan.rate*float64(senders))
				if all, failed := s.countRequests(took); senders == 1 && failed > all/4 {
					s.t.Error("the dead numbers took over a quarter of the allowance")
				}
				for _, member := range s.members {
					if status := member.Status(); status.Implicated {
						s.t.Errorf("%s is blamed: %+v", member.Name(), status)
					}
				}
			})
		}
	})
}

func TestLastingFaultsOfALongBlockDoNotPauseTheChannel(t *testing.T) {
	testenv.Slow(t, "sends thousands of messages")
	for _, f := range []fault{{cause: notify.Unavailable}, {cause: notify.Rejected, reported: true}} {
		plan := faultPlan{people: 1500, rate: 100, rules: []faultRule{forPeople(100, 300, f)}}
		runFaultSite(t, plan, 30*time.Second, func(s *faultSite) {
			s.expectWithinAllowance(max(s.lastReached(0, 100), s.lastReached(300, 1500)), 1300, plan.rate)
		})
	}
}

func TestLastingFaultsInRandomPlaces(t *testing.T) {
	testenv.Slow(t, "sends a whole alert for each seed")
	faults := lastingFaults()
	for seed := range uint64(10) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			const people, block = 200, 12
			first, ofSender, ofBlock := random.IntN(people-block), faults[random.IntN(len(faults))], faults[random.IntN(len(faults))]
			dead, breaksAt := forPeople(first, first+block, ofBlock), time.Duration(random.IntN(3000))*time.Millisecond
			broken := func(person int, elapsed time.Duration) fault {
				if elapsed >= breaksAt {
					return ofSender
				}
				return dead(person, elapsed)
			}
			t.Logf("a sender has %v from %s, and the block at %d has %v", ofSender, breaksAt, first, ofBlock)
			plan := faultPlan{members: 20, people: people, rate: []float64{3, 10, 25}[random.IntN(3)], rules: []faultRule{broken, dead}}
			runFaultSite(t, plan, 2*time.Minute, func(s *faultSite) {
				s.expectWithinAllowance(max(s.lastReached(0, first), s.lastReached(first+block, people)), people-block, plan.rate)
			})
		})
	}
}

func TestASenderThatOneCarrierHasCappedKeepsItsOtherNumbers(t *testing.T) {
	capped := func(person int, _ time.Duration) fault {
		if person%3 == 0 {
			return fault{cause: notify.Misconfigured, reported: true}
		}
		return fault{}
	}
	plan := faultPlan{people: 150, rate: 10, rules: []faultRule{capped, healthy}}
	runFaultSite(t, plan, time.Minute, func(s *faultSite) {
		s.expectWithinAllowance(s.lastReached(0, 150), 150, 2*plan.rate)
		if status := s.members[0].Status(); !status.Partial {
			s.t.Errorf("the sender stands at %+v", status)
		}
	})
}

func TestLastingFaultsOfALoneSenderThatDeliversSome(t *testing.T) {
	eachLastingFault(t, func(t *testing.T, f fault) {
		shares := []int{2}
		if f.cause == notify.Rejected && !testing.Short() {
			shares = []int{2, 4, 10}
		}
		for _, outOf := range shares {
			random := rand.New(rand.NewPCG(1, uint64(outOf)))
			oneWorks := func(int, time.Duration) fault {
				if random.IntN(outOf) == 0 {
					return fault{}
				}
				return f
			}
			plan := faultPlan{members: 12, people: 130, rate: 10, rules: []faultRule{oneWorks}}
			runFaultSite(t, plan, 30*time.Second, func(s *faultSite) { s.expectPartialFaultOvercome(f.cause, outOf) })
		}
	})
}

// expectPartialFaultOvercome checks a site 30 seconds after its alert, whose sender has worked once in outOf attempts.
func (s *faultSite) expectPartialFaultOvercome(cause notify.Cause, outOf int) {
	s.t.Helper()
	sendersFault := cause != notify.BadAddress && cause != notify.Unreachable && cause != notify.Throttled
	if status := s.members[0].Status(); sendersFault && !status.Partial && !status.Down || !sendersFault && status.Partial {
		s.t.Errorf("with 1 in %d working, the sender stands at %+v", outOf, status)
	}
	if !sendersFault || cause == notify.Deferred { // a provider that asks for time is given it
		return
	}
	// At best, the allowance reaches everybody in 13 seconds for each attempt that a person needs.
	s.pass(time.Duration(outOf)*20*time.Second - 30*time.Second)
	if reached := len(s.reachedAt); reached < 120 || s.mostCopies() > 1 {
		s.t.Errorf("with 1 in %d working, %d were reached, and somebody got %d copies", outOf, reached, s.mostCopies())
	}
	if s.pass(10 * time.Minute); len(s.reachedAt) < 130-outOf/4 {
		s.t.Errorf("with 1 in %d working, only %d were ever reached", outOf, len(s.reachedAt))
	}
}

func TestABlockOfDeadNumbersWhoseReceiptsComeLateIsNotTheSendersFault(t *testing.T) {
	dead := func(person int, _ time.Duration) fault {
		if 40 <= person && person < 60 {
			return fault{cause: notify.Filtered, reported: true, delay: time.Duration(person%7) * 300 * time.Millisecond}
		}
		return fault{}
	}
	runFaultSite(t, faultPlan{people: 130, rate: 20, rules: []faultRule{dead}}, 2*time.Minute, func(s *faultSite) {
		tally := s.progress().Tallies[notify.SMS]
		if status := s.members[0].Status(); status.Partial || tally != (outbox.Tally{Delivered: 110, Failed: 20}) {
			s.t.Errorf("the board shows %+v, and the sender stands at %+v", tally, status)
		}
	})
}

func TestScatteredRefusalsAreNotRetriedForever(t *testing.T) {
	for every, wantPartial := range map[int]bool{2: true, 8: false} {
		refused := func(person int, _ time.Duration) fault {
			if person%every == 0 {
				return fault{cause: notify.Filtered}
			}
			return fault{}
		}
		runFaultSite(t, faultPlan{people: 80, rate: 10, rules: []faultRule{refused}}, 15*time.Second, func(s *faultSite) {
			if status := s.members[0].Status(); status.Partial != wantPartial || len(s.reachedAt) != 80-80/every {
				s.t.Errorf("with 1 in %d refused, %d were reached and the sender stands at %+v", every, len(s.reachedAt), status)
			}
			s.pass(time.Hour)
			if tally := s.progress().Tallies[notify.SMS]; tally.Failed != 80/every {
				s.t.Errorf("with 1 in %d refused, the board shows %+v", every, tally)
			}
		})
	}
}

func TestWhenOneOfTwoFailedSendersRecoversTheLockdownGoesFirst(t *testing.T) {
	testenv.Slow(t, "sends two alerts for each pair of faults")
	const outage = 90 * time.Second
	refusal, receipt := fault{cause: notify.Rejected}, fault{cause: notify.Rejected, reported: true}
	for _, pair := range [][2]fault{{refusal, refusal}, {refusal, receipt}, {receipt, refusal}, {receipt, receipt}} {
		plan := faultPlan{members: 12, people: 30, rate: 3, rules: []faultRule{always(pair[1]), until(outage, pair[0])}}
		runFaultSite(t, plan, outage-5*time.Second, func(s *faultSite) {
			s.add(outbox.RankSecure, 1000, 0, 1200)
			s.pass(3 * time.Minute)
			took, before := s.lastReached(0, 30), 0
			for person, at := range s.reachedAt {
				if person >= 1000 && at < took {
					before++
				}
			}
			if s.lastReached(1000, 1200); before > 15 {
				s.t.Errorf("with %v, %d had the Secure before the Lockdown ended, %s after the outage", pair, before, took-outage)
			}
		})
	}
}

func TestAfterALoneSendersOutageTheBuildingStillComesFirst(t *testing.T) {
	const outage = time.Minute
	for name, f := range map[string]fault{
		"a hang":          {cause: notify.Unconfirmed, hangs: true},
		"502":             {cause: notify.Unconfirmed},
		"503":             {cause: notify.Unavailable},
		"an unknown code": {cause: notify.Rejected},
		"filtering":       {cause: notify.Filtered, reported: true},
	} {
		for _, people := range []int{12, 140} {
			t.Run(fmt.Sprint(name, " with ", people), func(t *testing.T) {
				if people > 12 {
					testenv.Slow(t, "sends a whole alert for each of many faults")
				}
				plan := faultPlan{members: 12, people: people, rate: 3, rules: []faultRule{until(outage, f)}}
				runFaultSite(t, plan, outage-time.Second, func(s *faultSite) {
					s.expectSenderBlamed()
					s.pass(2 * time.Minute)
					members, all := s.lastReached(0, 12)-outage, s.lastReached(0, people)-outage
					s.t.Logf("the building was reached %s after the outage, and everybody after %s", members, all)
					if members > 30*time.Second || s.mostCopies() > 1 {
						s.t.Errorf("that is too late, or somebody got %d copies", s.mostCopies())
					}
				})
			})
		}
	}
}

func (s *faultSite) expectSenderBlamed() {
	s.t.Helper()
	progress := s.progress()
	if progress.Tallies[notify.SMS].Failed > 0 || !s.members[0].Status().Failing {
		s.t.Errorf("the board shows %+v, and the sender stands at %+v", progress, s.members[0].Status())
	}
	for _, trouble := range progress.Troubles {
		if !trouble.Cause.Temporary() {
			s.t.Errorf("the board blames the messages: %+v", trouble)
		}
	}
}

func TestTextsThatArriveUnconfirmedAreSentFourTimes(t *testing.T) {
	timeout := fault{cause: notify.Unconfirmed, arrives: true}
	for name, c := range map[string]struct {
		rules []faultRule
		watch time.Duration
	}{
		"one number":                {[]faultRule{forPeople(5, 6, timeout)}, time.Hour},
		"a block":                   {[]faultRule{forPeople(0, 12, timeout)}, time.Hour},
		"a block, with two senders": {[]faultRule{forPeople(0, 12, timeout), forPeople(0, 12, timeout)}, time.Hour},
		// Nothing tells this from a provider that is down, so attempts go on, one person at a time.
		"everybody, for a minute": {[]faultRule{always(timeout)}, time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			runFaultSite(t, faultPlan{members: 12, people: 30, rate: 10, rules: c.rules}, c.watch, func(s *faultSite) {
				if s.lastReached(0, 30); s.mostCopies() > 4 {
					s.t.Errorf("somebody got %d copies", s.mostCopies())
				}
			})
		})
	}
}

func TestTheRateFallsToWhatTheProviderTakesAndRisesAgain(t *testing.T) {
	testenv.Slow(t, "sends over a thousand messages")
	const takes, limitedFor = 10, 30 * time.Second
	perSecond := map[time.Duration]int{}
	limited := func(_ int, elapsed time.Duration) fault {
		if perSecond[elapsed/time.Second]++; perSecond[elapsed/time.Second] > takes && elapsed < limitedFor {
			return fault{cause: notify.Throttled}
		}
		return fault{}
	}
	runFaultSite(t, faultPlan{people: 900, rate: 50, rules: []faultRule{limited}}, 2*time.Minute, func(s *faultSite) {
		all, throttled := s.countRequests(limitedFor)
		took := s.lastReached(0, 900)
		s.t.Logf("%d of %d requests were throttled, and everybody was reached in %s", throttled, all, took)
		if throttled > all*2/5 || all-throttled < takes*30*3/4 || took > 55*time.Second {
			s.t.Error("the rate did not follow the provider's")
		}
	})
}

func TestDeadNumbersInAStandingLockdownDoNotHoldUpLaterMessages(t *testing.T) {
	testenv.Slow(t, "retries hundreds of messages")
	plan := faultPlan{people: 200, rate: 3, rules: []faultRule{func(person int, _ time.Duration) fault {
		if person < 200 && person%4 != 0 {
			return fault{cause: notify.Unavailable}
		}
		return fault{}
	}}}
	runFaultSite(t, plan, 3*time.Minute, func(s *faultSite) {
		s.add(outbox.RankRelease, 1000, 0, 1060)
		s.pass(time.Minute)
		s.expectWithinAllowance(s.lastReached(1000, 1060)-3*time.Minute, 60, plan.rate)
	})
}
