package pa

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

func TestThePageThatRunsFirstSendsWhatIsDueAndNothingEarly(t *testing.T) {
	now := time.Unix(1000, 0)
	var r packetScheduler
	var sent []string
	refused := errors.New("refused")
	waiting := func(name string, due time.Time, outcome error) *scheduledPacket {
		send := func() error {
			sent = append(sent, name)
			return outcome
		}
		other := &scheduledPacket{due: due, send: send, sent: make(chan error, 1)}
		r.add(other)
		return other
	}
	early := waiting("early", now.Add(time.Millisecond), nil)
	failing := waiting("due", now, refused)
	waiting("overdue", now.Add(-time.Millisecond), nil)

	err := r.sendAt(t.Context(), clock.NewFake(now), now, func() error {
		sent = append(sent, "own")
		return nil
	})
	if err != nil || !slices.Equal(sent, []string{"own", "overdue", "due"}) {
		t.Fatalf("sent %q, with %v", sent, err)
	}
	if err := <-failing.sent; !errors.Is(err, refused) {
		t.Errorf("the page whose packet was refused was told %v", err)
	}
	if !slices.Equal(r.packets, []*scheduledPacket{early}) {
		t.Errorf("%d turns are left, want the early one", len(r.packets))
	}
}

func TestACanceledPageLeavesNoPacketBehind(t *testing.T) {
	now := time.Unix(1000, 0)
	ctx, cut := context.WithCancel(t.Context())
	cut()
	var r packetScheduler
	err := r.sendAt(ctx, clock.NewFake(now), now, func() error { return errors.New("it was sent") })
	if !errors.Is(err, context.Canceled) || len(r.packets) != 0 {
		t.Errorf("got %v, with %d turns left", err, len(r.packets))
	}
}
