package webhook

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

const (
	// The example that Standard Webhooks publishes.
	exampleSecret = keyPrefix + "MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"
	token         = "T0KEN-IN-THE-URL"
)

func newChannel(t *testing.T, now notify.Clock, hooks ...Hook) *Channel {
	t.Helper()
	channel, err := New(Config{Hooks: hooks, Clock: now})
	if err != nil {
		t.Fatal(err)
	}
	return channel
}

// channelWithHandler returns a channel with one hook, named "hook".
func channelWithHandler(t *testing.T, now notify.Clock, handler http.HandlerFunc) *Channel {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return newChannel(t, now, Hook{Name: "hook", URL: server.URL + "/" + token, Format: JSON, Secret: exampleSecret})
}

// A receiver keeps the last body for each hook, and can be made to fail or hang.
type receiver struct {
	mu     sync.Mutex
	bodies map[string]string
	broken bool
	stall  chan struct{}
}

func (rc *receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	name := r.URL.Query().Get("hook")
	rc.mu.Lock()
	stall, broken := rc.stall, rc.broken
	rc.stall, rc.bodies[name] = nil, string(body)
	rc.mu.Unlock()
	switch {
	case stall != nil:
		close(stall)
		<-r.Context().Done()
	case broken:
		http.Error(w, r.URL.String()+exampleSecret, http.StatusBadGateway)
	case name == "gone":
		http.Error(w, r.URL.String(), http.StatusGone)
	}
}

func (rc *receiver) locked(change func()) {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	change()
}

func TestConformance(t *testing.T) {
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		rc := &receiver{bodies: make(map[string]string)}
		server := httptest.NewServer(rc)
		t.Cleanup(server.Close)
		url := server.URL + "/" + token + "?hook="
		return channeltest.Fixture{
			Channel: newChannel(t, nil,
				Hook{Name: "signs", URL: url + "signs", Format: JSON, Secret: exampleSecret},
				Hook{Name: "slack", URL: url + "slack", Format: Slack},
				Hook{Name: "gone", URL: url + "gone", Format: Teams}),
			Addresses: []string{"signs", "slack"},
			Refused:   "gone",
			Secrets:   []string{token, exampleSecret},
			Received: func(_ *testing.T, to string) (body string) {
				rc.locked(func() { body = rc.bodies[to] })
				return body
			},
			Break: func() func() {
				rc.locked(func() { rc.broken = true })
				return func() { rc.locked(func() { rc.broken = false }) }
			},
			Stall: func() <-chan struct{} {
				hanging := make(chan struct{})
				rc.locked(func() { rc.stall = hanging })
				return hanging
			},
		}
	})
}

func TestSignatureMatchesThePublishedExample(t *testing.T) {
	key, err := parseSigningKey(exampleSecret)
	if err != nil {
		t.Fatal(err)
	}
	header := make(http.Header)
	key.sign(header, "msg_p5jXN8AQM9LWM0D4loKWxJek", time.Unix(1614265330, 0), `{"test": 2432232314}`)
	if got := header.Get("webhook-signature"); got != "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=" {
		t.Errorf("the signature is %s", got)
	}
}

func TestARetryKeepsItsIDAndIsSignedAgain(t *testing.T) {
	now, headers := clock.NewFake(time.Unix(1800000000, 0)), make(chan http.Header, 1)
	channel := channelWithHandler(t, now, func(_ http.ResponseWriter, r *http.Request) { headers <- r.Header })
	send := func(text string) http.Header {
		if _, err := channel.Send(t.Context(), channeltest.Message("hook", text)); err != nil {
			t.Fatal(err)
		}
		now.Advance(time.Hour)
		return <-headers
	}
	first, retry, other := send("{}"), send("{}"), send("[]")
	if first.Get("webhook-id") != retry.Get("webhook-id") || retry.Get("webhook-timestamp") != "1800003600" {
		t.Errorf("the first attempt had %v and the retry %v", first, retry)
	}
	if other.Get("webhook-id") == first.Get("webhook-id") {
		t.Error("another message under a delivery id that was reused would be dropped as a repeat")
	}
}

func TestStatusesMapOntoCauses(t *testing.T) {
	cases := []struct {
		name   string
		status int
		want   notify.Cause
	}{
		{"Teams accepts with 202", http.StatusAccepted, ""},
		{"a redirect is neither followed nor success", http.StatusTemporaryRedirect, notify.Deferred},
		{"a bad secret can be put right", http.StatusUnauthorized, notify.Deferred},
		{"throttling pauses no other hook", http.StatusTooManyRequests, notify.Deferred},
		{"an outage pauses no other hook", http.StatusServiceUnavailable, notify.Deferred},
		{"a deleted hook is given up", http.StatusNotFound, notify.BadAddress},
		{"a refused body is given up", http.StatusBadRequest, notify.Rejected},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			channel := channelWithHandler(t, nil, func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Path != "/elsewhere" {
					w.Header().Set("Location", "/elsewhere")
					w.WriteHeader(c.status)
				}
			})
			_, err := channel.Send(t.Context(), channeltest.Message("hook", "{}"))
			if (err != nil || c.want != "") && channeltest.Cause(t, err) != c.want {
				t.Errorf("Send returned %v, want %q", err, c.want)
			}
		})
	}
}

func TestNetworkErrorsAreExplainedWithoutTheURL(t *testing.T) {
	hanging := channelWithHandler(t, nil, func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	})
	hanging.timeout = time.Millisecond
	untrusted := httptest.NewUnstartedServer(http.NotFoundHandler())
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	defer untrusted.Close()
	closed := httptest.NewServer(http.NotFoundHandler())
	closed.Close()

	for want, channel := range map[string]*Channel{
		"no answer within":  hanging,
		"not trusted":       newChannel(t, nil, Hook{Name: "hook", URL: untrusted.URL + "/" + token, Format: Slack}),
		"cannot be reached": newChannel(t, nil, Hook{Name: "hook", URL: closed.URL + "/" + token, Format: Slack}),
		"hung up":           channelWithHandler(t, nil, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }),
	} {
		_, err := channel.Send(t.Context(), channeltest.Message("hook", "{}"))
		cause := channeltest.Cause(t, err)
		if cause != notify.Deferred || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), token) {
			t.Errorf("Send returned %q, want it deferred with %q", err, want)
		}
	}
}

func TestBadSettings(t *testing.T) {
	const url = "https://example.edu/" + token
	good := Hook{Name: "a", URL: url, Format: Slack}
	cases := []struct {
		name  string
		hooks []Hook
		want  string
	}{
		{"a URL in place of the name", []Hook{{Name: url, URL: url, Format: Slack}}, "needs a name"},
		{"one name twice", []Hook{good, good}, "two webhooks"},
		{"too many", make([]Hook, maxHooks+1), "from 1 to 32"},
		{"no scheme", []Hook{{Name: "a", URL: "example.edu/" + token, Format: Slack}}, "not a web address"},
		{"an unknown format", []Hook{{Name: "a", URL: url, Format: "xml"}}, "use json, slack or teams"},
		{"JSON is never unsigned", []Hook{{Name: "a", URL: url, Format: JSON}}, "echo whsec_$(openssl rand -base64 32)"},
		{"a short secret", []Hook{{Name: "a", URL: url, Format: JSON, Secret: "whsec_AAAA"}}, "24 to 64 bytes"},
		{"a secret that would do nothing", []Hook{{Name: "a", URL: url, Format: Teams, Secret: token}}, "remove the secret"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			_, err := New(Config{Hooks: c.hooks})
			if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), token) {
				t.Errorf("New returned %v, want %q and no secret", err, c.want)
			}
		})
	}
}
