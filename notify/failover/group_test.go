package failover_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/failover"
)

func TestRatesAddUpAndPeopleKeepTheirSender(t *testing.T) {
	cases := []struct {
		rates []float64
		text  string
	}{
		{[]float64{3, 3}, "x"},
		{[]float64{3, 3}, "xx"},
		{[]float64{100, 3}, "x"},
		{[]float64{25, 25, 25, 25}, "x"},
		{[]float64{100, 50, 0.5}, "xx"},
	}
	for _, c := range cases {
		t.Run(fmt.Sprint(c.rates, " at a cost of ", len(c.text)), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var providers []*fakeProvider
				for i, rate := range c.rates {
					providers = append(providers, newFakeProvider(fmt.Sprint("sender ", i), rate, 32))
				}
				channel, people := join(providers...), peopleUpTo(1500)
				first, took := dispatch(t, channel, people, c.text)
				used := float64(len(people)*len(c.text)) / took.Seconds() / channel.Limits().PerSecond

				// Another order shows that the sender follows the person, and not their place in the queue.
				time.Sleep(time.Minute)
				rand.New(rand.NewPCG(1, 2)).Shuffle(len(people), func(i, j int) { people[i], people[j] = people[j], people[i] })
				second, _ := dispatch(t, channel, people, c.text)
				same := 0
				for to, name := range first {
					if second[to] == name {
						same++
					}
				}
				kept := float64(same) / float64(len(people))
				t.Logf("%.1f%% of the allowance was used, and %.0f%% kept their sender", 100*used, 100*kept)
				if used < 0.96 || kept < 0.8 {
					t.Fail()
				}
				for _, p := range providers {
					p.checkLimits(t)
				}
			})
		})
	}
}

func TestWithSpareCapacityAPersonKeepsTheSameSenderAcrossRestarts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		before := join(newFakeProvider("a", 30, 4), newFakeProvider("b", 10, 4))
		after := join(newFakeProvider("b", 10, 4), newFakeProvider("a", 30, 4))
		share := map[string]int{}
		for n := range 400 {
			name := sendTo(t, before, n)
			share[name]++
			if again := sendTo(t, after, n); again != name {
				t.Fatalf("person %d heard from %s, then %s", n, name, again)
			}
		}
		if share["a"] < 270 || share["a"] > 330 {
			t.Errorf("the shares are %v, want about three to one", share)
		}
	})
}

func TestTheRestTakeOverAtTheirOwnFullRate(t *testing.T) {
	for _, fault := range []notify.Cause{notify.Unavailable, notify.Misconfigured, notify.Throttled, notify.Unconfirmed} {
		for _, rate := range []float64{3, 50} {
			t.Run(fmt.Sprint(fault, " at ", rate), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					down, up := newFakeProvider("down", 100, 32), newFakeProvider("up", rate, 32)
					down.setFault(fault)
					people := peopleUpTo(int(rate) * 60)
					sentBy, took := dispatch(t, join(down, up), people, "x")
					t.Logf("took %s, with %d tries at the one that is down", took, down.tries)
					limit := 62 * time.Second
					if fault == notify.Unconfirmed {
						limit += hang // nobody can tell before then
					}
					if len(sentBy) != len(people) || len(up.took) != len(people) || took > limit || down.tries > 45 {
						t.Errorf("%d were sent to %d people, want one each within %s", len(up.took), len(people), limit)
					}
					up.checkLimits(t)
					down.checkLimits(t)
				})
			})
		}
	}
}

func TestASlowRelayTakesOverFromOneWithNoLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		campus, hosted := newFakeProvider("campus", 0, 8), newFakeProvider("hosted", 0.5, 3)
		channel := join(campus, hosted)
		if _, took := dispatch(t, channel, peopleUpTo(2000), "x"); took > 2000*latency/8+time.Second {
			t.Errorf("the slow relay held the alert up, to %s", took)
		}
		campus.setFault(notify.Unavailable)
		if _, took := dispatch(t, channel, peopleUpTo(30), "x"); took > 65*time.Second {
			t.Errorf("30 at half a message a second took %s", took)
		}
		campus.checkLimits(t)
		hosted.checkLimits(t)
	})
}

func TestRandomFaultsLoseNothingAndBreakNoLimit(t *testing.T) {
	faults := []notify.Cause{"", "", notify.Unavailable, notify.Throttled, notify.Misconfigured}
	for seed := range uint64(20) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, 0))
				providers := make([]*fakeProvider, 2+random.IntN(3))
				for i := range providers {
					providers[i] = newFakeProvider(fmt.Sprint(i), []float64{0, 1, 3, 20, 100}[random.IntN(5)], 1+random.IntN(8))
				}
				text := strings.Repeat("x", 1+random.IntN(3))
				ctx, stop := context.WithCancel(t.Context())
				var faultInjector sync.WaitGroup
				faultInjector.Go(func() {
					for ctx.Err() == nil {
						providers[random.IntN(len(providers))].setFault(faults[random.IntN(len(faults))])
						time.Sleep(time.Duration(random.IntN(1000)) * time.Millisecond)
					}
				})
				dispatch(t, join(providers...), peopleUpTo(300), text)
				stop()
				faultInjector.Wait()
				took := 0
				for _, p := range providers {
					p.checkLimits(t)
					took += len(p.took)
				}
				if took != 300 {
					t.Errorf("%d messages went to 300 people", took)
				}
			})
		})
	}
}

func TestOnlyAMessageThatWasCertainlyNotTakenIsPassedOn(t *testing.T) {
	for cause, passedOn := range map[notify.Cause]bool{
		notify.Unavailable: true, notify.Throttled: true, notify.Misconfigured: true, notify.Rejected: true, notify.Filtered: true,
		notify.Unconfirmed: false, notify.OptedOut: false, notify.BadAddress: false, notify.Deferred: false,
	} {
		synctest.Test(t, func(t *testing.T) {
			a, b := newFakeProvider("a", 3, 2), newFakeProvider("b", 3, 2)
			channel := join(a, b)
			person := personPreferring(t, channel, "a")
			a.setFault(cause)
			receipt, err := channel.Send(t.Context(), channeltest.Message(number(person), "x"))
			if (receipt.ProviderID == "b") != passedOn || !passedOn && channeltest.Cause(t, err) != cause {
				t.Errorf("after %s got %v, %v", cause, receipt, err)
			}
			retry := channeltest.Message(number(person), "x")
			retry.History = notify.History{{Provider: "a", Cause: cause}}
			time.Sleep(time.Second)
			if receipt, _ := channel.Send(t.Context(), retry); receipt.ProviderID != "b" {
				t.Errorf("after %s the retry went back to the sender that failed it", cause)
			}
		})
	}
}

func TestASenderThatIsBackGetsItsPeopleBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newFakeProvider("a", 3, 2)
		channel := join(a, newFakeProvider("b", 3, 2))
		person := personPreferring(t, channel, "a")
		a.setFault(notify.Unavailable)
		dispatch(t, channel, peopleUpTo(300), "x")
		a.setFault("")
		time.Sleep(30 * time.Second)
		if name := sendTo(t, channel, person); name != "a" {
			t.Errorf("the text came from %s", name)
		}
	})
}

func TestASenderWhoseTextsAreDroppedIsSuspendedThoughItAcceptsThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := failover.NewMember("a", newFakeProvider("a", 3, 2), nil, nil)
		channel := failover.Join(a, failover.NewMember("b", newFakeProvider("b", 3, 2), nil, nil))
		person := personPreferring(t, channel, "a")
		a.Dropped(&notify.Failure{Cause: notify.Unreachable})
		if name := sendTo(t, channel, person); name != "a" {
			t.Errorf("one phone being off moved the text to %s", name)
		}
		a.Dropped(&notify.Failure{Cause: notify.Misconfigured})
		sendTo(t, a, person)
		if name := sendTo(t, channel, person); name != "b" || a.Health().Failures != 1 {
			t.Errorf("the text came from %s, and the health is %+v", name, a.Health())
		}
	})
}

func TestALockdownPassesTheAdvisoriesThatAreWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		channel := join(newFakeProvider("a", 3, 32), newFakeProvider("b", 3, 32))
		var advisories sync.WaitGroup
		for n := range 12 {
			m := channeltest.Message(number(n), "x")
			m.Priority = notify.Advisory
			advisories.Go(func() { _, _ = channel.Send(t.Context(), m) })
		}
		synctest.Wait()
		began := time.Now()
		sendTo(t, channel, 99)
		if took := time.Since(began); took > time.Second/3+2*latency {
			t.Errorf("it took %s, which is more than one turn", took)
		}
		advisories.Wait()
	})
}

func TestAWaitEndsWithItsContextOrSoonAnyway(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		channel := join(newFakeProvider("a", 0.01, 2), newFakeProvider("b", 0.01, 2))
		sendTo(t, channel, 1)
		sendTo(t, channel, 2)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		for _, c := range []struct {
			ctx  context.Context
			want notify.Cause
		}{{ctx, notify.Interrupted}, {t.Context(), notify.Throttled}} {
			began := time.Now()
			_, err := channel.Send(c.ctx, channeltest.Message(number(3), "x"))
			if cause := channeltest.Cause(t, err); cause != c.want || time.Since(began) > 2*time.Second {
				t.Errorf("got %s after %s, want %s", cause, time.Since(began), c.want)
			}
		}
	})
}

func TestAMailIsSharedByNoMoreThanEveryRelayAllows(t *testing.T) {
	a, b, c := newFakeProvider("a", 0, 1), newFakeProvider("b", 0, 1), newFakeProvider("c", 0, 1)
	a.limits.Recipients, b.limits.Recipients = 100, 50
	if both, all := join(a, b).Limits().Recipients, join(a, b, c).Limits().Recipients; both != 50 || all > 1 {
		t.Errorf("got %d and %d, want 50 and no sharing", both, all)
	}
}

type acceptingChannel struct{}

func (acceptingChannel) Limits() notify.Limits { return notify.Limits{Concurrency: 32} }

func (acceptingChannel) Send(context.Context, notify.Message) (notify.Receipt, error) {
	return notify.Receipt{}, nil
}

// BenchmarkSend measures what joining adds to a send.
func BenchmarkSend(b *testing.B) {
	for _, size := range []int{1, 2, 4} {
		b.Run(fmt.Sprint(size, " members"), func(b *testing.B) {
			var members []*failover.Member
			for i := range size {
				members = append(members, failover.NewMember(fmt.Sprint(i), acceptingChannel{}, nil, nil))
			}
			channel, m := failover.Join(members...), channeltest.Message(number(1), "x")
			b.ReportAllocs()
			for b.Loop() {
				_, _ = channel.Send(b.Context(), m)
			}
		})
	}
}
