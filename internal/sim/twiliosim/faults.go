package twiliosim

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"net/http"
	"sync"
)

// faultInjection holds the faults that a test has configured, and the request counts.
type faultInjection struct {
	requests  int
	lookups   int
	faults    map[string]Fault
	lasting   map[string]LastingFault
	failures  []Failure // for the next requests, in order
	outages   int
	hold      *Hold
	callbacks Callbacks
}

// A Fault is something wrong with one number. Its value is Twilio's error code for a text.
type Fault int

// The faults. Calls go through unless it says otherwise.
const (
	NoFault     Fault = 0
	NoReceipts  Fault = 1     // texts stay at "sent" for good, which is no error
	Invalid     Fault = 21211 // texts and calls are refused
	NotMobile   Fault = 21614 // texts are refused
	Unreachable Fault = 30003 // texts are accepted, then undelivered; calls fail
	Unknown     Fault = 30005 // texts are accepted, then undelivered; calls fail
	Landline    Fault = 30006 // texts are accepted, then undelivered
	Filtered    Fault = 30007 // texts are accepted, then undelivered
	// Unregistered is for a sender, not a phone: its texts are accepted, then undelivered.
	Unregistered Fault = 30034
)

// SetFault applies to every later text and call to number. NoFault clears it.
func (c *Carrier) SetFault(number string, fault Fault) {
	c.update(func() { c.faultInjection.faults[number] = fault })
}

// A LastingFault fails every text to a phone, or from a sender, with any error code. The zero value is no fault.
type LastingFault struct {
	// Status is the HTTP status of the answer. With none, the text is accepted and later reported as undelivered.
	Status int
	Code   int
	// Delivered sends the text although the answer is an error, as when a gateway times out.
	Delivered bool
}

// SetLastingFault applies to every later text to or from number. A sender's fault comes before a phone's.
func (c *Carrier) SetLastingFault(number string, fault LastingFault) {
	c.update(func() { c.faultInjection.lasting[number] = fault })
}

// answer returns nil if the request is to succeed.
func (f LastingFault) answer() *apiError {
	if f.Status == 0 {
		return nil
	}
	return newAPIError(f.Status, cmp.Or(f.Code, 20000+f.Status), "The request failed")
}

// A Failure rejects a request without processing it. Its value is the HTTP status.
type Failure int

// The failures.
const (
	TooManyRequests Failure = http.StatusTooManyRequests
	ServerError     Failure = http.StatusInternalServerError
	BadGateway      Failure = http.StatusBadGateway // an HTML page

	noFailure Failure = 0
	outage    Failure = http.StatusServiceUnavailable
)

func (f Failure) write(w http.ResponseWriter, r *http.Request) {
	status := int(f)
	message := http.StatusText(status)
	switch f {
	case BadGateway:
		w.Header().Set("Content-Type", "text/html")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, "<html><body><h1>502 Bad Gateway</h1></body></html>\n")
		return
	case outage:
		// Echo the credentials and number, to catch a client that logs error responses.
		sid, token, _ := r.BasicAuth()
		message = fmt.Sprintf("%s for %s:%s, sending to %s", message, sid, token, r.PostForm.Get("To"))
	default:
	}
	writeJSON(w, status, newAPIError(status, 20000+status, message))
}

// FailNext rejects n more requests, after any that are already due to fail.
func (c *Carrier) FailNext(n int, failure Failure) {
	c.update(func() {
		for range n {
			c.faultInjection.failures = append(c.faultInjection.failures, failure)
		}
	})
}

// Outage answers every request with 503 until restore is called.
func (c *Carrier) Outage() (restore func()) {
	c.update(func() { c.faultInjection.outages++ })
	return sync.OnceFunc(func() { c.update(func() { c.faultInjection.outages-- }) })
}

// Requests counts the requests for texts and calls so far, whatever came of them.
func (c *Carrier) Requests() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.faultInjection.requests
}

// Callbacks is how status callbacks are posted.
type Callbacks int

// The ways to post status callbacks.
const (
	CallbacksInOrder   Callbacks = iota
	CallbacksOff                 // as if every one were lost
	CallbacksScrambled           // last first, then all of them again
)

// SetCallbacks applies to texts accepted, and calls ended, from now on.
func (c *Carrier) SetCallbacks(mode Callbacks) {
	c.update(func() { c.faultInjection.callbacks = mode })
}

// nextInjection counts a request and returns the failure or hold to apply to it. The hold may be nil.
func (c *Carrier) nextInjection() (Failure, *Hold) {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := &c.faultInjection
	s.requests++
	switch {
	case s.outages > 0:
		return outage, nil
	case len(s.failures) > 0:
		failure := s.failures[0]
		s.failures = s.failures[1:]
		return failure, nil
	case s.hold != nil && s.hold.remaining > 0:
		s.hold.remaining--
		return noFailure, s.hold
	default:
		return noFailure, nil
	}
}

// A Stage is where a request is held.
type Stage int

// The stages.
const (
	// BeforeAccepting loses the request if its client gives up.
	BeforeAccepting Stage = iota
	// AfterAccepting sends the text or places the call, and keeps back only the response.
	AfterAccepting
)

// A Hold keeps requests waiting. The carrier's lock guards its fields.
type Hold struct {
	carrier   *Carrier
	stage     Stage
	remaining int // how many more requests it takes
	holding   int
	released  bool
}

// Hold keeps every later request waiting until Release. It takes over from any
// earlier Hold, which keeps only the requests that it has.
func (c *Carrier) Hold(stage Stage) *Hold { return c.HoldNext(math.MaxInt, stage) }

// HoldNext is like Hold, but lets requests pass after the first n.
func (c *Carrier) HoldNext(n int, stage Stage) *Hold {
	hold := &Hold{carrier: c, stage: stage, remaining: n}
	c.update(func() { c.faultInjection.hold = hold })
	return hold
}

// Wait returns once at least n requests are being held.
func (h *Hold) Wait(ctx context.Context, n int) error {
	return h.waitFor(ctx, func(holding int) bool { return holding >= n })
}

// WaitEmpty returns once no request is being held. After killing a client,
// call it before Release to be sure that the carrier has seen the client go.
func (h *Hold) WaitEmpty(ctx context.Context) error {
	return h.waitFor(ctx, func(holding int) bool { return holding == 0 })
}

func (h *Hold) waitFor(ctx context.Context, done func(holding int) bool) error {
	seen := 0
	err := h.carrier.waitUntil(ctx, func() bool {
		seen = h.holding
		return done(seen)
	})
	if err != nil {
		return fmt.Errorf("carrier: holding %d requests: %w", seen, err)
	}
	return nil
}

// Release lets the held requests go on, and holds no more.
func (h *Hold) Release() {
	h.carrier.update(func() { h.released, h.remaining = true, 0 })
}

// block waits if h holds requests at stage. It ends the request if the client gives up first.
func (h *Hold) block(ctx context.Context, stage Stage) {
	if h == nil || h.stage != stage {
		return
	}
	h.carrier.update(func() { h.holding++ })
	err := h.carrier.waitUntil(ctx, func() bool { return h.released })
	h.carrier.update(func() { h.holding-- })
	if err != nil {
		panic(http.ErrAbortHandler) // net/http's way to drop a connection unanswered
	}
}
