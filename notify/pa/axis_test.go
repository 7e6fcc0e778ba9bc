package pa

import (
	"crypto/sha256"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

// axisPageText joins the two requests of the nth page.
func axisPageText(t *testing.T, device *pasim.Axis, n int) string {
	tone, speech := must(device.Wait(t.Context(), 2*n-1)), must(device.Wait(t.Context(), 2*n))
	if !tone.Complete || !speech.Complete {
		t.Error("a request ended before its Content-Length")
	}
	return pageText(t, pasim.Page{Audio: slices.Concat(tone.Audio, speech.Audio)})
}

func TestAxisConforms(t *testing.T) {
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		var f faultProxy
		devices := map[string]*pasim.Axis{"gym": pasim.NewAxis("pager", password), "library": pasim.NewAxis("pager", password)}
		at := func(name string) Speaker {
			return Speaker{Kind: Axis, Address: f.serve(t, devices[name]), Username: "pager", Password: password}
		}
		fake, pages := clock.NewFake(morning), newPageCounter()
		fastForward(t, fake)
		return f.harness(newTestChannel(t, fake, at("gym"), at("library")), func(t *testing.T, to string) string {
			return axisPageText(t, devices[to], pages.next(to))
		})
	})
}

func TestAxisLogins(t *testing.T) {
	basicOnly := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			t.Error("the password was sent in the clear")
		}
		w.Header().Set("WWW-Authenticate", `Basic realm="x"`)
		w.WriteHeader(http.StatusUnauthorized)
	})
	hangsUp := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			_, _ = io.Copy(io.Discard, r.Body)
			panic(http.ErrAbortHandler)
		}
	})
	cases := []struct {
		name          string
		device        http.Handler
		https, pinned bool
		fingerprint   string
		want          notify.Cause
		why           string
	}{
		{"a pinned certificate may carry Basic", pasim.NewAxis("pager", password), true, true, "", delivered, ""},
		{"an unknown certificate is refused", basicOnly, true, false, "", notify.Deferred, "set its fingerprint"},
		{"so is another than the pinned", basicOnly, true, false, strings.Repeat("ab", 32), notify.Deferred, "not trusted"},
		{"Basic never goes in the clear", basicOnly, false, false, "", notify.Deferred, "use https"},
		{"a wrong password waits to be corrected", pasim.NewAxis("pager", "other"), false, false, "", notify.Deferred, "password"},
		{"audio that is not confirmed was not played", hangsUp, false, false, "", notify.Deferred, "cannot play"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			server := httptest.NewUnstartedServer(c.device)
			if server.Config.ErrorLog = log.New(io.Discard, "", 0); c.https {
				server.StartTLS()
			} else {
				server.Start()
			}
			t.Cleanup(server.Close)
			if c.pinned {
				c.fingerprint = fmt.Sprintf("%X", sha256.Sum256(server.Certificate().Raw))
			}
			fake := clock.NewFake(morning)
			fastForward(t, fake)
			settings := Speaker{Kind: Axis, Address: server.URL, Username: "pager", Password: password, Fingerprint: c.fingerprint}
			send := startSend(t, newTestChannel(t, fake, settings), message("gym", "Hold!", notify.Urgent))
			mustContain(t, send.wantCause(t, c.want), c.why)
		})
	}
}

func TestAxisAudioIsPacedSoThatItCanBePreempted(t *testing.T) {
	device, fake := pasim.NewAxis("pager", password), clock.NewFake(morning)
	address := new(faultProxy).serve(t, device)
	channel := newTestChannel(t, fake, Speaker{Kind: Axis, Address: address, Username: "pager", Password: password})
	first := startSend(t, channel, message("gym", "Drill.", notify.Routine))
	_ = device.WaitStart(t.Context(), 1)
	second := startSend(t, channel, message("gym", "Lockdown!", notify.Urgent))
	first.wantCause(t, notify.Interrupted)
	if cut := must(device.Wait(t.Context(), 1)); cut.Complete || len(cut.Audio) > frameSize {
		t.Errorf("%d bytes were sent while the clock stood still", len(cut.Audio))
	}
	fastForward(t, fake)
	second.wantCause(t, delivered)
	mustContain(t, string(must(device.Wait(t.Context(), 3)).Audio), "Lockdown!")
}
