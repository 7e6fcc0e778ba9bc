package twilio_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

var hold = channeltest.Message(phone, "Hold! In your room or area. Clear the halls.")

func respondWith(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func respondWithError(status, code int) http.HandlerFunc {
	return respondWith(status, fmt.Sprintf(`{"code": %d, "message": "No.", "status": %d}`, code, status))
}

func TestResponsesMapOntoCauses(t *testing.T) {
	tests := []struct {
		name    string
		handler http.HandlerFunc
		want    notify.Cause
	}{
		{"too many requests slows the channel", respondWithError(429, 20429), notify.Throttled},
		{"a 429 needs no error code", respondWith(429, "<html>"), notify.Throttled},
		{"a full text queue slows the channel", respondWithError(400, 21611), notify.Throttled},
		{"a full call queue slows the channel", respondWithError(400, 22005), notify.Throttled},
		{"a server error is an outage", respondWithError(500, 20500), notify.Unavailable},
		{"a server error is no verdict on the number", respondWithError(500, 21211), notify.Unavailable},
		{"a gateway's page leaves it unknown", respondWith(502, "<html>Bad Gateway</html>"), notify.Unconfirmed},
		{"a proxy's 400 is no verdict on the number", respondWith(400, "<html>"), notify.Unavailable},
		{"nor is its JSON", respondWith(400, `{"error": "no"}`), notify.Unavailable},
		{"a wrong token loses no message", respondWithError(401, 20003), notify.Misconfigured},
		{"nor does a forbidden account", respondWithError(403, 20403), notify.Misconfigured},
		{"nor a wrong base URL", respondWith(404, "not found"), notify.Misconfigured},
		{"nor a malformed sender", respondWithError(400, 21212), notify.Misconfigured},
		{"nor another account's sender", respondWithError(400, 21660), notify.Misconfigured},
		{"nor an unusable callback URL", respondWithError(400, 21609), notify.Misconfigured},
		{"an invalid number is permanent", respondWithError(400, 21211), notify.BadAddress},
		{"a landline is permanent", respondWithError(400, 21614), notify.NotMobile},
		{"an opt-out is permanent", respondWithError(400, 21610), notify.OptedOut},
		{"any other Twilio refusal is permanent", respondWithError(400, 21408), notify.Rejected},
		{"a success that is not JSON may have been sent", respondWith(200, "<html>"), notify.Unconfirmed},
		{"so may one with no sid", respondWith(201, "{}"), notify.Unconfirmed},
		{"so may an oversized one", respondWith(201, `{"sid": "SM1"}`+strings.Repeat(" ", 64<<10)), notify.Unconfirmed},
		{"so may one cut short", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "500")
			_, _ = io.WriteString(w, `{"sid": "SM1"`)
		}, notify.Unconfirmed},
		{"so may a request that is dropped unanswered", func(http.ResponseWriter, *http.Request) {
			panic(http.ErrAbortHandler)
		}, notify.Unconfirmed},
		{"a redirect is neither followed nor a success", func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Location", "/elsewhere")
			respondWith(307, `{"sid": "SM1"}`)(w, r)
		}, notify.Misconfigured},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			var requests atomic.Int32
			config := configFor(serve(t, func(w http.ResponseWriter, r *http.Request) {
				requests.Add(1)
				test.handler(w, r)
			}).URL)
			for _, channel := range []notify.Channel{newSMS(t, config), newVoice(t, config)} {
				if got := causeOf(t, channel, hold); got != test.want {
					t.Errorf("%T: cause is %s, want %s", channel, got, test.want)
				}
			}
			if n := requests.Load(); n != 2 {
				t.Errorf("two sends made %d requests", n)
			}
		})
	}
}

func TestFailingToConnectIsAnOutage(t *testing.T) {
	untrusted := httptest.NewUnstartedServer(respondWith(201, `{"sid": "SM1"}`))
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	defer untrusted.Close()
	if got := causeOf(t, newSMS(t, configFor(untrusted.URL)), hold); got != notify.Unavailable {
		t.Errorf("cause is %s, want %s", got, notify.Unavailable)
	}
}

func TestTimeoutAfterWritingIsUnconfirmed(t *testing.T) {
	t.Parallel()
	r := newHarness(t)
	r.config.Timeout = time.Second
	r.Hold(twiliosim.AfterAccepting)
	if got := causeOf(t, newSMS(t, r.config), hold); got != notify.Unconfirmed {
		t.Errorf("cause is %s, want %s", got, notify.Unconfirmed)
	}
	check(t, r.WaitTexts(t.Context(), 1))
}

func TestEndedContextSendsNothing(t *testing.T) {
	r := newHarness(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := newSMS(t, r.config).Send(ctx, hold)
	if got := channeltest.Cause(t, err); got != notify.Interrupted || r.Requests() != 0 {
		t.Errorf("cause is %s after %d requests", got, r.Requests())
	}
}

func TestBurstsReuseConnections(t *testing.T) {
	const width = 12
	bursts := []http.HandlerFunc{
		respondWith(201, `{"sid": "SM1"}`+"\n"),
		respondWithError(429, 20429),
		respondWith(502, strings.Repeat("<p>Bad Gateway</p>", 1000)),
		respondWithError(400, 21211),
		respondWith(201, `{"sid": "SM1"}`),
	}
	// No request is answered until its whole burst has arrived, so each burst needs every connection.
	var requests, connections atomic.Int32
	arrived := make([]sync.WaitGroup, len(bursts))
	for i := range arrived {
		arrived[i].Add(width)
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		burst := (requests.Add(1) - 1) / width
		arrived[burst].Done()
		arrived[burst].Wait()
		bursts[burst](w, r)
	}))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}
	server.Start()
	defer server.Close()

	config := configFor(server.URL)
	config.Concurrency = width
	sms := newSMS(t, config)
	for range bursts {
		var senders sync.WaitGroup
		for range width {
			senders.Go(func() { _, _ = sms.Send(t.Context(), hold) })
		}
		senders.Wait()
	}
	if n := connections.Load(); n != width {
		t.Errorf("%d bursts of %d opened %d connections", len(bursts), width, n)
	}
}

func TestDetailKeepsTheCodeAndHidesTheRest(t *testing.T) {
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		message := fmt.Sprintf("%s or (805) 555-0101 or %%2B18055550101\nof pat@example.edu, by %s:%s, %s",
			phone, accountSID, authToken, r.Header.Get("Authorization"))
		respondWith(400, fmt.Sprintf(`{"code": 21211, "message": %q}`, message))(w, r)
	})
	_, err := newSMS(t, configFor(server.URL)).Send(t.Context(), hold)
	const want = "HTTP 400, error 21211: [phone] or [phone] or [phone] of [email] " +
		"by [hidden]:[hidden], Basic [hidden]"
	if err == nil || !strings.HasSuffix(err.Error(), want) {
		t.Errorf("error is %q, want it to end %q", err, want)
	}
}
