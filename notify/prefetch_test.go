package notify

import (
	"context"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"
)

func TestASlowClaimDoesNotLowerTheSendRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := &fakeBackend{limits: Limits{Concurrency: 8, PerSecond: 1000}, claimTime: 20 * time.Millisecond}
		startDispatcher(t, b, 10_000)
		b.advanceAndCheck(t, 10200*time.Millisecond, 10_000, 10_000)
	})
}

func TestASlowChannelClaimsOnlyALittleAhead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := &fakeBackend{limits: Limits{Concurrency: 1}, send: func(context.Context, Message) error {
			<-time.After(time.Second)
			return nil
		}}
		startDispatcher(t, b, 1000)
		b.advanceAndCheck(t, 100*time.Second+time.Millisecond, 101, 100)
		b.locked(func() {
			if ahead := len(b.claimed) - len(b.starts); ahead > 2*minClaim {
				t.Errorf("%d are claimed ahead of a lane that sends one a second", ahead)
			}
		})
	})
}

func TestOnlyIdenticalContentSharesAMessage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		refused := []Refusal{{To: "3", Failure: &Failure{Cause: BadAddress}}}
		b := &fakeBackend{limits: Limits{Concurrency: 1, Recipients: 3}, refused: refused}
		hold, invitation := Content{Text: "Hold!"}, Content{Text: "Hold!", Calendar: "BEGIN:VCALENDAR"}
		expires := time.Now().Add(time.Hour)
		for i, content := range []Content{hold, {Text: "¡Espere!"}, invitation, hold, invitation, hold, hold} {
			message := Message{ID: strconv.Itoa(i), To: strconv.Itoa(i), Content: content, Expires: expires}
			b.waiting = append(b.waiting, Job{Message: message})
		}
		startDispatcher(t, b, 0)
		b.advanceAndCheck(t, time.Second, 5, 7)
		if first := b.starts[0]; first.To != "0" || !slices.Equal(first.Also, []string{"3", "5"}) {
			t.Errorf("the first message is to %s and %v", first.To, first.Also)
		}
		for _, outcome := range b.ended {
			if (outcome.Failure != nil) != (outcome.ID == "3") {
				t.Errorf("job %s ended with %v", outcome.ID, outcome.Failure)
			}
		}
	})
}
