// Package twiliosim simulates Twilio, and the phones beyond it, on the loopback
// interface. It follows Twilio's published API and shares no code with the
// Twilio channels, so that a mistake in one shows up against the other.
package twiliosim

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// Options configures a Carrier. Only the credentials are required.
type Options struct {
	AccountSID, AuthToken string
	// APIKey and APISecret, if set, are taken in place of the token.
	APIKey, APISecret string
	// Senders are the account's numbers, short codes and Messaging Services. Nil means that any is.
	// CallerIDs are other numbers that it has verified. These and Trial show only in lookups.
	Senders, CallerIDs []string
	Trial              bool
	Clock              clock.Clock
	// InboundURL is where texts from phones are posted.
	InboundURL string
	// OnText and OnCall are called as each is accepted, before its request is
	// answered. They are called concurrently, and may use the Carrier.
	OnText func(Text)
	OnCall func(Call)
	// NoHistory keeps no history, for benchmarks and long demos. WaitTexts still counts.
	NoHistory bool
}

// ErrClosed is returned by a wait that Close cut short.
var ErrClosed = errors.New("the carrier is closed")

// A Carrier is a running simulator. Its methods are safe for concurrent use.
type Carrier struct {
	options   Options
	url       string
	server    *http.Server
	transport *http.Transport // for webhooks
	lifetime  context.Context // ends at Close
	cancel    context.CancelFunc
	workers   sync.WaitGroup
	sidPrefix uint64 // keeps SIDs apart from those of an earlier run

	mu             sync.Mutex
	changed        chan struct{} // closed at the next change; nil while nobody waits
	sids           uint64
	inboundURL     string
	webhooks       map[string]Webhooks
	services       []Service
	texts          history[Text]
	textsBySID     map[string]int // the index in texts.all
	calls          history[Call]
	liveCalls      map[string]*liveCall
	optedOut       map[conversation]bool
	faultInjection faultInjection
	callbackQueue  callbackQueue
}

// Start listens on a free loopback port.
func Start(options Options) (*Carrier, error) {
	if options.AccountSID == "" || options.AuthToken == "" {
		return nil, errors.New("carrier: set AccountSID and AuthToken")
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("carrier: %w", err)
	}
	options.Clock = clock.OrSystem(options.Clock)
	c := &Carrier{
		options:        options,
		url:            "http://" + listener.Addr().String(),
		transport:      &http.Transport{DialContext: dialLoopback, MaxIdleConnsPerHost: callbackWorkers},
		sidPrefix:      rand.Uint64(),
		inboundURL:     options.InboundURL,
		webhooks:       map[string]Webhooks{},
		texts:          newHistory[Text](options.NoHistory),
		calls:          newHistory[Call](options.NoHistory),
		textsBySID:     map[string]int{},
		liveCalls:      map[string]*liveCall{},
		optedOut:       map[conversation]bool{},
		faultInjection: faultInjection{faults: map[string]Fault{}, lasting: map[string]LastingFault{}},
	}
	c.lifetime, c.cancel = context.WithCancel(context.Background())
	c.server = &http.Server{Handler: c.routes(), ReadHeaderTimeout: time.Minute}
	c.workers.Go(func() { _ = c.server.Serve(listener) }) // until Close
	for range callbackWorkers {
		c.workers.Go(c.runCallbackWorker)
	}
	return c, nil
}

// URL is the base URL of the API.
func (c *Carrier) URL() string { return c.url }

// SetInboundURL changes where texts from phones are posted.
func (c *Carrier) SetInboundURL(address string) {
	c.update(func() { c.inboundURL = address })
}

// Close drops every connection, held request and pending callback.
func (c *Carrier) Close() {
	c.cancel()
	_ = c.server.Close()
	c.workers.Wait()
	c.transport.CloseIdleConnections()
}

// update runs edit under the lock and wakes whoever waits.
func (c *Carrier) update(edit func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	edit()
	if c.changed != nil {
		close(c.changed)
		c.changed = nil
	}
}

// waitUntil returns once ready, which runs under the lock, reports true.
func (c *Carrier) waitUntil(ctx context.Context, ready func() bool) error {
	for {
		c.mu.Lock()
		if ready() {
			c.mu.Unlock()
			return nil
		}
		if c.changed == nil {
			c.changed = make(chan struct{})
		}
		changed := c.changed
		c.mu.Unlock()

		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		case <-c.lifetime.Done():
			return ErrClosed
		}
	}
}

// newSID must be called with the lock held.
func (c *Carrier) newSID(kind string) string {
	c.sids++
	return fmt.Sprintf("%s%016x%016x", kind, c.sidPrefix, c.sids)
}
