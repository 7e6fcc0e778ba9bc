package pa

import (
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

const password = "hunter2"

// newTestChannel returns a channel whose speakers are named gym and library.
func newTestChannel(t *testing.T, fake *clock.Fake, speakers ...Speaker) *Channel {
	for i := range speakers {
		speakers[i].Name = []string{"gym", "library"}[i]
	}
	channel := must(New(Config{Speakers: speakers, Speech: Speech{Command: echoSynthesizer(t, "")}, Clock: fake}))
	t.Cleanup(channel.Close)
	return channel
}

// pageCounter numbers what each speaker has been sent.
type pageCounter map[string]*int

func newPageCounter() pageCounter { return pageCounter{"gym": new(0), "library": new(0)} }

func (c pageCounter) next(name string) int {
	*c[name]++
	return *c[name]
}

// A faultProxy sits in front of a web device, and can fail or hang in its place.
type faultProxy struct {
	broken, stalled atomic.Bool
	hanging         chan struct{}
}

func (f *faultProxy) serve(t *testing.T, device http.Handler) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case f.broken.Load():
			http.Error(w, password, http.StatusServiceUnavailable)
		case f.stalled.Swap(false):
			_, _ = io.Copy(io.Discard, r.Body)
			close(f.hanging)
			<-r.Context().Done()
		default:
			device.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func (f *faultProxy) harness(channel notify.Channel, received func(*testing.T, string) string) channeltest.Fixture {
	return channeltest.Fixture{
		Channel: channel, Addresses: []string{"gym", "library"}, Refused: "moon", Secrets: []string{password}, Received: received,
		Break: func() func() {
			f.broken.Store(true)
			return func() { f.broken.Store(false) }
		},
		Stall: func() <-chan struct{} {
			f.hanging = make(chan struct{})
			f.stalled.Store(true)
			return f.hanging
		},
	}
}

func TestSpeakersShareADeviceOnlyAtTheSameAddress(t *testing.T) {
	polycom := func(group int) Speaker { return Speaker{Kind: Polycom, Address: "127.0.0.1:5001", Group: group} }
	cases := []struct {
		name   string
		a, b   Speaker
		shared bool
	}{
		{"one Polycom group", polycom(1), polycom(1), true},
		{"two Polycom groups", polycom(1), polycom(2), false},
		{"one extension", Speaker{Kind: SIP, Address: "sip:1@127.0.0.1"}, Speaker{Kind: SIP, Address: "sip:1@127.0.0.1:5060"}, true},
		{"two extensions", Speaker{Kind: SIP, Address: "sip:1@127.0.0.1"}, Speaker{Kind: SIP, Address: "sip:2@127.0.0.1"}, false},
		{"one Axis", Speaker{Kind: Axis, Address: "http://127.0.0.1/"}, Speaker{Kind: Axis, Address: "http://127.0.0.1:80"}, true},
	}
	for _, c := range cases {
		if got := newTestChannel(t, clock.NewFake(morning), c.a, c.b).Device("library") == "gym"; got != c.shared {
			t.Errorf("%s: shared is %t", c.name, got)
		}
	}
}
