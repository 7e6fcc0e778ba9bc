package twiliosim_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/twilio/twilio-go/client"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
)

// A receiver keeps the forms that are posted to it.
type receiver struct {
	url   string
	mu    sync.Mutex
	forms []url.Values
}

func receive(t *testing.T, answer http.HandlerFunc) *receiver {
	r := &receiver{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if err := request.ParseForm(); err != nil {
			t.Error(err)
		}
		r.mu.Lock()
		r.forms = append(r.forms, request.PostForm)
		r.mu.Unlock()
		answer(w, request)
	}))
	t.Cleanup(server.Close)
	r.url = server.URL + "/hook"
	return r
}

// receiveSigned checks each signature with Twilio's own validator, and answers with status.
func receiveSigned(t *testing.T, status int) *receiver {
	validator := client.NewRequestValidator(authToken)
	return receive(t, func(w http.ResponseWriter, r *http.Request) {
		address := "http://" + r.Host + r.RequestURI
		if !validator.ValidateBody(address, []byte(r.PostForm.Encode()), r.Header.Get("X-Twilio-Signature")) {
			t.Errorf("bad signature on %s", address)
		}
		w.WriteHeader(status)
	})
}

func (r *receiver) all() []url.Values {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.forms)
}

// want checks one field of every form so far, joined by commas.
func (r *receiver) want(t *testing.T, field, want string) {
	t.Helper()
	var values []string
	for _, form := range r.all() {
		values = append(values, form.Get(field))
	}
	if got := strings.Join(values, ","); got != want {
		t.Errorf("%s is %q, want %q", field, got, want)
	}
}

func TestStatusCallbacks(t *testing.T) {
	tests := []struct {
		name     string
		mode     twiliosim.Callbacks
		fragment string
		status   int
		want     string
	}{
		{"come in order", twiliosim.CallbacksInOrder, "#rc=3&rp=all", 204, "sent,delivered"},
		{"can be off", twiliosim.CallbacksOff, "", 200, ""},
		{"can be reordered and repeated", twiliosim.CallbacksScrambled, "", 200, "delivered,sent,delivered,sent"},
		{"are not retried after an error by default", twiliosim.CallbacksInOrder, "", 500, "sent,delivered"},
		{"are retried when asked", twiliosim.CallbacksInOrder, "#rc=1&rp=5xx", 500, "sent,sent,delivered,delivered"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			r, c := receiveSigned(t, test.status), start(t, twiliosim.Options{})
			c.SetCallbacks(test.mode)
			post(t, c, messages, form("StatusCallback", r.url+"/status?id=1"+test.fragment), created)
			if err := c.WaitCallbacks(t.Context()); (err != nil) != (test.status == 500) {
				t.Errorf("Settle returned %v", err)
			}
			r.want(t, "MessageStatus", test.want)
			must(t, c.WaitCallbacks(t.Context())) // a failure is told once
		})
	}
}

func TestSlowReceiverDelaysNoTextAndGetsAFewCallbacksAtOnce(t *testing.T) {
	const texts, pool = 30, 8
	arrived, gate := make(chan struct{}, 2*texts), make(chan struct{})
	r := receive(t, func(http.ResponseWriter, *http.Request) {
		arrived <- struct{}{}
		<-gate
	})
	c := start(t, twiliosim.Options{})
	for range texts {
		post(t, c, messages, form("StatusCallback", r.url), created)
	}
	for range pool {
		<-arrived
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if err := c.WaitCallbacks(ended); !errors.Is(err, context.Canceled) || len(r.all()) != pool {
		t.Errorf("Settle returned %v with %d callbacks unanswered", err, len(r.all()))
	}
	close(gate)
	must(t, c.WaitCallbacks(t.Context()))
	if got := len(r.all()); got != 2*texts {
		t.Errorf("settled after %d callbacks, want %d", got, 2*texts)
	}
}

func TestWebhooksGoOnlyToLoopback(t *testing.T) {
	// 0.0.0.0 is not loopback, yet without the guard it would reach only this test's own server.
	r := receiveSigned(t, 200)
	elsewhere := strings.Replace(r.url, "127.0.0.1", "0.0.0.0", 1)
	c := start(t, twiliosim.Options{InboundURL: elsewhere})
	post(t, c, messages, form("StatusCallback", elsewhere), created)
	_, replyErr := c.Reply(t.Context(), phone, college, "refused")
	for _, err := range []error{c.WaitCallbacks(t.Context()), replyErr} {
		if !errors.Is(err, twiliosim.ErrNotLoopback) {
			t.Errorf("error is %v", err)
		}
	}
	c.SetInboundURL(strings.Replace(r.url, "127.0.0.1", "localhost", 1))
	_, err := c.Reply(t.Context(), phone, college, "allowed")
	must(t, err)
	r.want(t, "Body", "allowed")
}

func TestKeywordsTakeEffectAndAreStillPosted(t *testing.T) {
	r := receiveSigned(t, 200)
	c := start(t, twiliosim.Options{InboundURL: r.url})
	for _, step := range []struct{ reply, nextText string }{
		{"please stop", created},
		{" Cancel ", "400 21610"},
		{"HELP", "400 21610"},
		{"yes", created},
	} {
		_, err := c.Reply(t.Context(), phone, college, step.reply)
		must(t, err)
		post(t, c, messages, form(), step.nextText)
		post(t, c, messages, form("From", "55501"), created) // another sender
		post(t, c, calls, form(), created)
	}
	r.want(t, "OptOutType", ",STOP,HELP,START")
}
