package pa

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/netip"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
)

// breakSocket makes the only outage that a one-way sender can see.
func (o *rtpOutput) breakSocket() (restore func()) {
	o.open = func(ctx context.Context) (*net.UDPConn, netip.AddrPort, error) {
		conn, to, err := o.route.open(ctx)
		conn.Close()
		return conn, to, err
	}
	return func() { o.open = o.route.open }
}

func TestRTPConforms(t *testing.T) {
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		s := newEchoSite(t, "gym", "library")
		stopClock := fastForward(t, s.fake)
		pages := map[string]*int{"gym": new(0), "library": new(0)}
		return channeltest.Fixture{
			Channel:   s.Channel,
			Addresses: []string{"gym", "library"},
			Refused:   "moon",
			Received: func(t *testing.T, to string) string {
				*pages[to]++
				return pageText(t, s.page(to, *pages[to]))
			},
			Break: s.devices["gym"].output.(*rtpOutput).breakSocket,
			Stall: func() <-chan struct{} {
				stopClock()
				hanging := make(chan struct{})
				go func() {
					s.waitStarted("gym", 1)
					close(hanging)
					s.page("gym", 1)
					fastForward(t, s.fake)
				}()
				return hanging
			},
		}
	})
}

func TestHTTPConforms(t *testing.T) {
	const secret, password, key = "signing-secret", "url-password", "query-key"
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		var broken, stalled atomic.Bool
		hanging := make(chan struct{})
		controllers := make(map[string]*pasim.Controller)
		var config Config
		for _, name := range []string{"gym", "library"} {
			controllers[name] = must(pasim.StartController(secret))
			t.Cleanup(controllers[name].Close)
			target := must(url.Parse(controllers[name].URL()))
			relay := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: target.Scheme, Host: target.Host})
			front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				switch {
				case broken.Load():
					http.Error(w, secret+password+key, http.StatusServiceUnavailable)
				case stalled.Swap(false):
					_, _ = io.Copy(io.Discard, r.Body)
					close(hanging)
					<-r.Context().Done()
				default:
					relay.ServeHTTP(w, r)
				}
			}))
			t.Cleanup(front.Close)
			address := "http://pager:" + password + "@" + front.Listener.Addr().String() + target.Path + "?key=" + key
			config.Speakers = append(config.Speakers, Speaker{Name: name, Kind: HTTP, Address: address, Secret: secret})
		}
		channel := must(New(config))
		t.Cleanup(channel.Close)
		return channeltest.Fixture{
			Channel:   channel,
			Addresses: []string{"gym", "library"},
			Refused:   "moon",
			Secrets:   []string{secret, password, key},
			Received:  func(t *testing.T, to string) string { return must(controllers[to].Wait(t.Context(), 1)).Text },
			Break: func() func() {
				broken.Store(true)
				return func() { broken.Store(false) }
			},
			Stall: func() <-chan struct{} {
				stalled.Store(true)
				return hanging
			},
		}
	})
}
