package pa

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

func TestAMoreUrgentPagePreemptsAtOnce(t *testing.T) {
	s := newEchoSite(t, "gym", "court=gym")
	drill := s.startSend("gym", "Drill.", notify.Routine)
	s.waitStarted("gym", 1)
	live := s.startSend("court", "Lockdown!", notify.Urgent)

	mustContain(t, drill.wantCause(t, notify.Interrupted), "more urgent")
	s.waitStarted("gym", 2) // though the clock has not moved
	s.fake.Advance(time.Minute)
	live.wantCause(t, delivered)
	s.wantPage("gym", 2, "Lockdown!")
}

func TestPagesWaitByUrgencyAndThenByArrival(t *testing.T) {
	s := newEchoSite(t, "gym")
	sends := []pendingSend{
		s.startSend("gym", "first", notify.Urgent),
		s.startSend("gym", "fifth", notify.Routine),
		s.startSend("gym", "third", notify.FollowUp),
		s.startSend("gym", "fourth", notify.FollowUp),
		s.startSend("gym", "second", notify.Urgent),
	}
	fastForward(t, s.fake)
	for i, words := range []string{"first", "second", "third", "fourth", "fifth"} {
		sends[i].wantCause(t, delivered)
		s.wantPage("gym", i+1, words)
	}
}

func TestOneDevicePlaysTheSameAnnouncementOnceForEveryone(t *testing.T) {
	s := newEchoSite(t, "gym", "court=gym", "pool=gym")
	first := s.startSend("gym", "Hold!", notify.Urgent)
	second := s.startSend("court", "Hold!", notify.Urgent)
	third := s.startSend("pool", "Hold!", notify.Urgent)
	next := s.startSend("pool", "Secure!", notify.Urgent)

	first.cancel() // the page goes on for the others
	first.wantCause(t, notify.Interrupted)
	fastForward(t, s.fake)
	for _, other := range []pendingSend{second, third, next} {
		other.wantCause(t, delivered)
	}
	s.wantPage("gym", 1, "Hold!")
	s.wantPage("gym", 2, "Secure!")
}

func TestAWithdrawnPageStopsOrNeverStarts(t *testing.T) {
	s := newEchoSite(t, "gym")
	playing := s.startSend("gym", "Lockdown!", notify.Urgent)
	waiting := s.startSend("gym", "Evacuate!", notify.Urgent)
	s.waitStarted("gym", 1)
	for _, withdrawn := range []pendingSend{waiting, playing} {
		withdrawn.cancel()
		withdrawn.wantCause(t, notify.Interrupted)
	}
	if page := s.page("gym", 1); page.Packets != 2 {
		t.Errorf("the page has %d packets, want its first and the closing one", page.Packets)
	}

	fastForward(t, s.fake)
	s.startSend("gym", "False alarm.", notify.Urgent).wantCause(t, delivered)
	s.wantPage("gym", 2, "False alarm.")
}

func TestAStalePageIsNotPlayed(t *testing.T) {
	s := newEchoSite(t, "gym")
	playing := s.startSend("gym", "Drill.", notify.Routine)
	s.waitStarted("gym", 1)

	stale := message("gym", "Stale.", notify.Urgent)
	stale.Expires = morning
	startSend(t, s.Channel, stale).wantCause(t, notify.Expired) // and it preempts nothing

	stale.Priority, stale.Expires = notify.Routine, morning.Add(time.Second)
	goesStale := startSend(t, s.Channel, stale)
	s.fake.Advance(time.Minute)
	playing.wantCause(t, delivered)
	goesStale.wantCause(t, notify.Expired)
}

func TestASharedPageLastsAsLongAsItsFreshestMessage(t *testing.T) {
	s := newEchoSite(t, "gym")
	s.startSend("gym", "Secure!", notify.Urgent)
	s.waitStarted("gym", 1)
	early := message("gym", "Hold!", notify.Urgent)
	early.Expires = morning.Add(time.Second)
	startSend(t, s.Channel, early)
	fresh := s.startSend("gym", "Hold!", notify.Urgent)
	fastForward(t, s.fake)
	fresh.wantCause(t, delivered)
}

func TestABusySpeakerCannotUseUpTheChannel(t *testing.T) {
	s := newEchoSite(t, "gym", "library")
	held := []pendingSend{s.startSend("gym", "Shelter!", notify.Urgent)}
	for i := 1; i < s.Limits().Concurrency; i++ {
		drill := s.startSend("gym", fmt.Sprint("Drill ", i), notify.Routine)
		if i < sendsPerSpeaker {
			held = append(held, drill)
		} else {
			drill.wantCause(t, notify.Deferred)
		}
	}

	s.startSend("library", "Hold!", notify.Routine)
	s.waitStarted("library", 1)

	urgent := s.startSend("gym", "Evacuate!", notify.Urgent)
	held[len(held)-1].wantCause(t, notify.Deferred) // to make room
	fastForward(t, s.fake)
	urgent.wantCause(t, delivered)
	s.wantPage("gym", 2, "Evacuate!")
}

func TestCloseInterruptsEverything(t *testing.T) {
	s := newEchoSite(t, "gym")
	playing, waiting := s.startSend("gym", "Hold!", notify.Urgent), s.startSend("gym", "Secure!", notify.Urgent)
	s.Close()
	for _, page := range []pendingSend{playing, waiting, s.startSend("gym", "Hold!", notify.Urgent)} {
		mustContain(t, page.wantCause(t, notify.Interrupted), "shut down")
	}
}

type outputFunc func(context.Context, notify.Message) *notify.Failure

func (outputFunc) address() string { return "" }

func (f outputFunc) play(ctx context.Context, m notify.Message) *notify.Failure { return f(ctx, m) }

func TestPagesNeverOverlapAndOnlyFinishedOnesAreDelivered(t *testing.T) {
	var playing atomic.Int32
	var finished sync.Map
	d := &device{clock: clock.System{}, capacity: sendsPerSpeaker}
	d.output = outputFunc(func(ctx context.Context, m notify.Message) *notify.Failure {
		defer playing.Add(-1)
		if playing.Add(1) > 1 {
			t.Error("two pages are playing")
		}
		if runtime.Gosched(); ctx.Err() != nil {
			return fail(notify.Deferred, "cut")
		}
		finished.Store(m.Text, true)
		return nil
	})

	random := rand.New(rand.NewPCG(1, 2))
	var senders sync.WaitGroup
	for i := range 3000 {
		m := message("gym", fmt.Sprint(i/3), notify.Priority(random.IntN(3)))
		ctx, cancel := context.WithCancel(t.Context())
		if random.IntN(3) == 0 {
			go cancel()
		}
		senders.Go(func() {
			defer cancel()
			failure := d.send(ctx, m)
			if _, played := finished.Load(m.Text); failure == nil && !played {
				t.Errorf("%s was delivered but never played to its end", m.Text)
			}
		})
		if i%30 == 0 {
			senders.Wait()
		}
	}
	senders.Wait()
	d.mu.Lock()
	defer d.mu.Unlock()
	if left := d.pages(); len(left) > 0 {
		t.Errorf("%d pages are left with nobody waiting for them", len(left))
	}
}

func TestAPanicFailsOnlyItsPage(t *testing.T) {
	d := &device{clock: clock.System{}, capacity: 1}
	d.output = outputFunc(func(context.Context, notify.Message) *notify.Failure { panic("bug") })
	for range 2 {
		if failure := d.send(t.Context(), message("gym", "Hold!", notify.Urgent)); failure.Cause != notify.Deferred {
			t.Errorf("got %v", failure)
		}
	}
}
