package pa

import (
	"testing"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

func startPhone(t *testing.T, group int) (*pasim.Phone, Speaker) {
	phone := must(pasim.StartPhone(group))
	t.Cleanup(phone.Close)
	return phone, Speaker{Kind: Polycom, Address: phone.Address(), Group: group}
}

func TestPolycomConforms(t *testing.T) {
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		gym, gymSettings := startPhone(t, 1)
		library, librarySettings := startPhone(t, 25)
		phones, pages := map[string]*pasim.Phone{"gym": gym, "library": library}, newPageCounter()
		fake := clock.NewFake(morning)
		channel := newTestChannel(t, fake, gymSettings, librarySettings)
		stopClock := fastForward(t, fake)
		return channeltest.Fixture{
			Channel: channel, Addresses: []string{"gym", "library"}, Refused: "moon",
			Received: func(t *testing.T, to string) string {
				page := must(phones[to].WaitPage(t.Context(), pages.next(to)))
				if page.Alerts != 31 || page.Faults > 0 || page.CallerID != "Tocsin" {
					t.Errorf("the page had %d alerts and %d faults, from %q", page.Alerts, page.Faults, page.CallerID)
				}
				return pageText(t, page.Page)
			},
			Break: channel.devices["gym"].output.(*polycomOutput).breakSocket,
			Stall: func() <-chan struct{} {
				stopClock()
				hanging := make(chan struct{})
				go func() {
					_ = gym.WaitStart(t.Context(), 1)
					close(hanging)
					_, _ = gym.WaitPage(t.Context(), 1)
					fastForward(t, fake)
				}()
				return hanging
			},
		}
	})
}

func TestAPreemptedPolycomPageEndsBeforeTheNextBegins(t *testing.T) {
	phone, settings := startPhone(t, 3)
	fake := clock.NewFake(morning)
	channel := newTestChannel(t, fake, settings)
	drill := message("gym", "Drill.", notify.Routine)
	drill.Drill = true
	first := startSend(t, channel, drill)
	_ = phone.WaitStart(t.Context(), 1)
	second := startSend(t, channel, message("gym", "Lockdown!", notify.Urgent))
	first.wantCause(t, notify.Interrupted)
	fastForward(t, fake)
	second.wantCause(t, delivered)
	if cut := must(phone.WaitPage(t.Context(), 1)); cut.CallerID != "DRILL OR TEST" || cut.Packets > 0 {
		t.Errorf("the drill came from %q, with %d packets of audio", cut.CallerID, cut.Packets)
	}
	mustContain(t, pageText(t, must(phone.WaitPage(t.Context(), 2)).Page), "Lockdown!|Lockdown!")
}
