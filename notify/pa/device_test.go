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

func TestAMoreUrgentPageCutsInAtOnce(t *testing.T) {
	s := parrotSite(t, "gym", "court=gym")
	drill := s.begin("gym", "Drill.", notify.Routine)
	s.started("gym", 1)
	live := s.begin("court", "Lockdown!", notify.Urgent)

	mustContain(t, drill.ends(t, notify.Interrupted), "more urgent")
	s.started("gym", 2) // though the clock has not moved
	s.fake.Advance(time.Minute)
	live.ends(t, delivered)
	s.heard("gym", 2, "Lockdown!")
}

func TestPagesWaitByUrgencyAndThenByArrival(t *testing.T) {
	s := parrotSite(t, "gym")
	sendings := []sending{
		s.begin("gym", "first", notify.Urgent),
		s.begin("gym", "fifth", notify.Routine),
		s.begin("gym", "third", notify.FollowUp),
		s.begin("gym", "fourth", notify.FollowUp),
		s.begin("gym", "second", notify.Urgent),
	}
	hurry(t, s.fake)
	for i, words := range []string{"first", "second", "third", "fourth", "fifth"} {
		sendings[i].ends(t, delivered)
		s.heard("gym", i+1, words)
	}
}

func TestOneDevicePlaysTheSameAnnouncementOnceForEveryone(t *testing.T) {
	s := parrotSite(t, "gym", "court=gym", "pool=gym")
	first := s.begin("gym", "Hold!", notify.Urgent)
	second := s.begin("court", "Hold!", notify.Urgent)
	third := s.begin("pool", "Hold!", notify.Urgent)
	next := s.begin("pool", "Secure!", notify.Urgent)

	first.cancel() // the page goes on for the others
	first.ends(t, notify.Interrupted)
	hurry(t, s.fake)
	for _, other := range []sending{second, third, next} {
		other.ends(t, delivered)
	}
	s.heard("gym", 1, "Hold!")
	s.heard("gym", 2, "Secure!")
}

func TestAWithdrawnPageStopsOrNeverStarts(t *testing.T) {
	s := parrotSite(t, "gym")
	playing := s.begin("gym", "Lockdown!", notify.Urgent)
	waiting := s.begin("gym", "Evacuate!", notify.Urgent)
	s.started("gym", 1)
	for _, withdrawn := range []sending{waiting, playing} {
		withdrawn.cancel()
		withdrawn.ends(t, notify.Interrupted)
	}
	if page := s.page("gym", 1); page.Packets != 2 {
		t.Errorf("the page has %d packets, want its first and the closing one", page.Packets)
	}

	hurry(t, s.fake)
	s.begin("gym", "False alarm.", notify.Urgent).ends(t, delivered)
	s.heard("gym", 2, "False alarm.")
}

func TestAStalePageIsNotPlayed(t *testing.T) {
	s := parrotSite(t, "gym")
	playing := s.begin("gym", "Drill.", notify.Routine)
	s.started("gym", 1)

	stale := message("gym", "Stale.", notify.Urgent)
	stale.Expires = morning
	begin(t, s.Channel, stale).ends(t, notify.Expired) // and it cuts nothing

	stale.Priority, stale.Expires = notify.Routine, morning.Add(time.Second)
	goesStale := begin(t, s.Channel, stale)
	s.fake.Advance(time.Minute)
	playing.ends(t, delivered)
	goesStale.ends(t, notify.Expired)
}

func TestASharedPageLastsAsLongAsItsFreshestMessage(t *testing.T) {
	s := parrotSite(t, "gym")
	s.begin("gym", "Secure!", notify.Urgent)
	s.started("gym", 1)
	early := message("gym", "Hold!", notify.Urgent)
	early.Expires = morning.Add(time.Second)
	begin(t, s.Channel, early)
	fresh := s.begin("gym", "Hold!", notify.Urgent)
	hurry(t, s.fake)
	fresh.ends(t, delivered)
}

func TestABusySpeakerCannotUseUpTheChannel(t *testing.T) {
	s := parrotSite(t, "gym", "library")
	held := []sending{s.begin("gym", "Shelter!", notify.Urgent)}
	for i := 1; i < s.Limits().Concurrency; i++ {
		drill := s.begin("gym", fmt.Sprint("Drill ", i), notify.Routine)
		if i < sendsPerSpeaker {
			held = append(held, drill)
		} else {
			drill.ends(t, notify.Deferred)
		}
	}

	s.begin("library", "Hold!", notify.Routine)
	s.started("library", 1)

	urgent := s.begin("gym", "Evacuate!", notify.Urgent)
	held[len(held)-1].ends(t, notify.Deferred) // to make room
	hurry(t, s.fake)
	urgent.ends(t, delivered)
	s.heard("gym", 2, "Evacuate!")
}

func TestCloseInterruptsEverything(t *testing.T) {
	s := parrotSite(t, "gym")
	playing, waiting := s.begin("gym", "Hold!", notify.Urgent), s.begin("gym", "Secure!", notify.Urgent)
	s.Close()
	for _, page := range []sending{playing, waiting, s.begin("gym", "Hold!", notify.Urgent)} {
		mustContain(t, page.ends(t, notify.Interrupted), "shut down")
	}
}

type outputFunc func(context.Context, notify.Message) *notify.Failure

func (outputFunc) address() string { return "" }

func (f outputFunc) play(ctx context.Context, m notify.Message) *notify.Failure { return f(ctx, m) }

func TestPagesNeverOverlapAndOnlyFinishedOnesAreDelivered(t *testing.T) {
	var playing atomic.Int32
	var finished sync.Map
	d := &device{clock: clock.System{}, room: sendsPerSpeaker}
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
	d := &device{clock: clock.System{}, room: 1}
	d.output = outputFunc(func(context.Context, notify.Message) *notify.Failure { panic("bug") })
	for range 2 {
		if failure := d.send(t.Context(), message("gym", "Hold!", notify.Urgent)); failure.Cause != notify.Deferred {
			t.Errorf("got %v", failure)
		}
	}
}
