package outbox

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// addNamed queues a message whose addresses are its name in capitals for members, and in lower case for the rest.
func (h fixture) addNamed(name string, rank Rank, members, others int) {
	var page Page
	for i := range members + others {
		to := Recipient{Channel: notify.SMS, Address: fmt.Sprint(strings.ToUpper(name), i)}
		if i >= members {
			to.Address, to.Wave = fmt.Sprint(name, i), SecondWave
		}
		page.Recipients = append(page.Recipients, to)
	}
	h.add(Message{Rank: rank, Series: Series(name)}, page)
}

// send claims and completes some deliveries, and returns the first letter of each address.
func (h fixture) send(total, perClaim int, fails func(address string) bool) string {
	var order string
	for len(order) < total {
		jobs := h.claim(perClaim)
		if len(jobs) == 0 {
			break
		}
		for _, job := range jobs {
			outcome := notify.Outcome{ID: job.ID, Attempted: true}
			if fails != nil && fails(job.To) {
				outcome.Failure, outcome.RetryAt = &notify.Failure{Cause: notify.Deferred}, h.time.Now()
			}
			h.record(outcome)
			order += job.To[:1]
		}
		h.time.Advance(time.Second)
	}
	return order
}

func TestTheOrderOfSending(t *testing.T) {
	h := newFixture(t)
	h.addNamed("a", Rank(notify.Advisory), 1, 1)
	h.addNamed("r", RankRelease, 1, 1)
	h.addNamed("s", RankSecure, 1, 1)
	h.addNamed("e", RankEvacuateOrShelter, 1, 1)
	h.addNamed("l", RankLockdown, 1, 1)
	h.addNamed("h", RankHold, 1, 1)
	h.addNamed("c", Rank(notify.Callout), 1, 0)
	if got, want := h.send(100, 1, nil), "CLEleSsHhRrAa"; got != want {
		t.Fatalf("the order is %s, want %s", got, want)
	}
}

func TestAlertsOfEqualRankShareTheAllowance(t *testing.T) {
	for _, perClaim := range []int{1, 2, 5, 30} {
		t.Run(fmt.Sprint(perClaim, " to a claim"), func(t *testing.T) {
			h := newFixture(t)
			for _, name := range []string{"x", "y", "z"} {
				h.addNamed(name, RankLockdown, 100, 0)
			}
			order := h.send(90, perClaim, nil)
			for _, name := range []string{"X", "Y", "Z"} {
				if got := strings.Count(order, name); got < 28 || got > 32 {
					t.Fatalf("%s got %d of 90: %s", name, got, order)
				}
			}
		})
	}
}

func TestRetriesUseAQuarterOfTheAllowanceWhileFirstAttemptsWait(t *testing.T) {
	for _, perClaim := range []int{1, 2, 8, 20} {
		t.Run(fmt.Sprint(perClaim, " to a claim"), func(t *testing.T) {
			h := newFixture(t)
			const members, others = 12, 120
			h.addNamed("l", RankLockdown, members, others)
			order := h.send(300, perClaim, func(address string) bool { return address[0] == 'L' })
			untilLast := order[:strings.LastIndex(order, "l")+1]
			retries := strings.Count(untilLast, "L") - members
			if strings.Count(order, "l") != others || retries < len(untilLast)/8 || retries > len(untilLast)/4 {
				t.Fatalf("%d of %d were retries, want up to a quarter and everybody else reached: %s", retries, len(untilLast), order)
			}
			if len(order) < 300 {
				t.Fatalf("retries stopped once the first attempts were done: %s", order)
			}
		})
	}
}
