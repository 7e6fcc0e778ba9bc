package push

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

// ProviderName stands for every push service in a message's history. None can take over from another.
const ProviderName = "web push"

const (
	defaultConcurrency = 256
	defaultTimeout     = 10 * time.Second
	idleTimeout        = time.Minute
	// maxConnections limits the memory that a service without HTTP/2 takes. With it, a few connections carry every request.
	maxConnections = 128
	// servicesAtOnce is how many services can each have their full concurrency. Browsers have four between them.
	servicesAtOnce = 4
)

// Config holds a Channel's settings. Key and Contact are required.
type Config struct {
	Key Key
	// Contact is a mailto: or https: address at which a push service's operator can reach the sender.
	Contact   string
	Allowlist Allowlist
	// Links, if set, returns a message's Notification.Navigate and Data.Receipt.
	Links func(notify.Message) (navigate, receipt string)
	// Concurrency limits the requests at once to each push service. The default is 256.
	Concurrency int
	// Timeout limits one request. The default is 10 seconds.
	Timeout time.Duration
	// RootCAs, if set, replaces the system's certificate authorities.
	RootCAs *x509.CertPool
	Clock   notify.Clock
	// OnFailure, if set, is called after each failure that may be a service's fault. It must not block.
	OnFailure func()
}

// A Channel sends pushes. It implements notify.Channel, for messages whose Device holds a subscription. Send fails with
// notify.BadAddress when the push service says that the subscription is gone for good.
type Channel struct {
	config    Config
	clock     clock.Clock
	transport *http.Transport
	tokens    tokenCache
	keys      keyStore
	services  services
	// health is never told of a failure, so that one service's outage does not pause the whole channel.
	health *notify.ProviderHealth

	lastOrder atomic.Int64
	// lastFirstAttempt is as elapsed gives it.
	lastFirstAttempt atomic.Int64
}

// New returns a channel. It makes no network connection.
func New(config Config) (*Channel, error) {
	if config.Key.private == nil {
		return nil, errors.New("push: there is no VAPID key: make one with GenerateSecret and ParseKey")
	}
	if err := CheckContact(config.Contact); err != nil {
		return nil, fmt.Errorf("push: contact: %w", err)
	}
	config.Concurrency = cmp.Or(max(config.Concurrency, 0), defaultConcurrency)
	config.Timeout = cmp.Or(max(config.Timeout, 0), defaultTimeout)
	c := &Channel{config: config, clock: clock.OrSystem(config.Clock), health: notify.NewProviderHealth(ProviderName, 0, nil)}
	c.keys.keys = make(map[keyID]storedKey)
	c.services.concurrency, c.services.onFailure = config.Concurrency, config.OnFailure
	if origins := config.Allowlist.origins; len(origins) == 1 {
		c.services.sole, _ = config.Allowlist.Service(origins[0]) // it is allowed
	}
	// Requests go straight to the transport, which follows no redirects.
	c.transport = &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		DialContext:            (&net.Dialer{Timeout: config.Timeout}).DialContext,
		TLSClientConfig:        &tls.Config{RootCAs: config.RootCAs, ClientSessionCache: tls.NewLRUClientSessionCache(0)},
		TLSHandshakeTimeout:    config.Timeout,
		ForceAttemptHTTP2:      true,
		HTTP2:                  &http.HTTP2Config{SendPingTimeout: config.Timeout, PingTimeout: config.Timeout / 2},
		MaxConnsPerHost:        min(config.Concurrency, maxConnections),
		MaxIdleConnsPerHost:    maxConnections,
		ReadBufferSize:         1 << 10,
		IdleConnTimeout:        idleTimeout,
		DisableCompression:     true,
		MaxResponseHeaderBytes: 16 << 10,
	}
	return c, nil
}

// Limits implements notify.Channel.
func (c *Channel) Limits() notify.Limits {
	return notify.Limits{Concurrency: servicesAtOnce * c.config.Concurrency, Providers: notify.Providers{c.health}}
}

// Close closes the idle connections.
func (c *Channel) Close() { c.transport.CloseIdleConnections() }

// Send implements notify.Channel. A nil error means that the push service has the push, and not that the device does.
func (c *Channel) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	if failure := c.send(ctx, m); failure != nil {
		failure.Provider = ProviderName
		return notify.Receipt{}, failure
	}
	return notify.Receipt{}, nil
}

func (c *Channel) send(ctx context.Context, m notify.Message) *notify.Failure {
	to, err := c.config.Allowlist.resolve(m.Device.Endpoint)
	if err != nil {
		return &notify.Failure{Cause: notify.Rejected, Detail: "the device's push service is not one that the settings allow"}
	}
	s := c.services.get(to.service)
	slowAfter := c.services.slowAfter(to.service)
	if !s.acquire(ctx, slowAfter) {
		if ctx.Err() != nil {
			return &notify.Failure{Cause: notify.Interrupted}
		}
		return s.untried(notify.Deferred, "is answering slowly", c.clock.Now().Add(postponeFor))
	}
	defer s.release(elapsed(), slowAfter)

	now := c.clock.Now()
	if failure := s.holdBack(now); failure != nil {
		return failure
	}
	ctx, done := s.awaitConnection(ctx)
	defer done()
	failure := c.post(ctx, to, m, now)
	if failure == nil && len(m.History) == 0 {
		c.lastFirstAttempt.Store(int64(elapsed()))
	}
	s.observe(c.clock.Now(), notify.Result{To: m.To, History: m.History, StartedAt: now, Failure: failure})
	return failure
}

// Check asks the push service of an endpoint for its front page, which sends nothing to the device. It cannot tell whether
// the service would accept the site's key. The error says how to fix what is wrong.
func (c *Channel) Check(ctx context.Context, endpoint string) error {
	to, err := c.config.Allowlist.resolve(endpoint)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, c.config.Timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, to.origin+"/", nil)
	if err != nil {
		return err
	}
	response, err := c.transport.RoundTrip(request)
	if err != nil {
		return fmt.Errorf("%s cannot be reached (%w): allow this server to connect to it", to.origin, err)
	}
	response.Body.Close()
	if response.StatusCode >= http.StatusInternalServerError && response.StatusCode != http.StatusNotImplemented {
		return fmt.Errorf("%s answers with HTTP %d: it may be down, so try again later", to.origin, response.StatusCode)
	}
	return nil
}
