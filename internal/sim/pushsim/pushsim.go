// Package pushsim is a simulated Web Push service, with the devices behind it. It refuses what a real service would,
// checks each VAPID token, holds pushes for a device that is offline, and decrypts as a browser does. It shares no
// encryption code with package push.
package pushsim

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"regexp"
	"strconv"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

const maxBody = 4096

// Options configures a service. The zero value is usable.
type Options struct {
	// Address is on loopback. The default is any free port.
	Address string
	Clock   clock.Clock
	// OnShown, if set, is called when a device gets a push. It must not block.
	OnShown func(*Device, Push)
}

// A Service is a running push service.
type Service struct {
	options Options
	url     string
	server  *http.Server
	client  *http.Client

	mu      sync.Mutex
	devices map[string]*Device
	fault   Fault
	// requests counts the posts, whatever became of them.
	requests int
	// changed is closed and replaced after each change.
	changed chan struct{}
}

// A Fault is a way for the whole service to fail. The zero value is none.
type Fault struct {
	// Status is the answer to every request, and Header goes with it.
	Status int
	Header http.Header
	// Hang makes each push wait, until the fault is changed or its sender gives up.
	Hang bool
}

// Start runs a service until Close.
func Start(options Options) (*Service, error) {
	if options.Address == "" {
		options.Address = "127.0.0.1:0"
	}
	options.Clock = clock.OrSystem(options.Clock)
	listener, err := net.Listen("tcp", options.Address)
	if err != nil {
		return nil, err
	}
	s := &Service{
		options: options, url: "http://" + listener.Addr().String(), devices: make(map[string]*Device), changed: make(chan struct{}),
		client: &http.Client{Transport: &http.Transport{MaxConnsPerHost: 16, MaxIdleConnsPerHost: 16}},
	}
	s.server = &http.Server{Handler: http.HandlerFunc(s.serve), ReadHeaderTimeout: time.Minute}
	go func() { _ = s.server.Serve(listener) }() // it returns when the service is closed
	return s, nil
}

// URL returns the service's origin.
func (s *Service) URL() string { return s.url }

// Close stops the service.
func (s *Service) Close() {
	s.server.Close()
	s.client.CloseIdleConnections()
}

// SetFault replaces the service's fault.
func (s *Service) SetFault(fault Fault) { s.change(func() { s.fault = fault }) }

// Requests returns how many pushes have been posted, whether or not they were accepted.
func (s *Service) Requests() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.requests
}

// WaitRequests waits until Requests is at least n.
func (s *Service) WaitRequests(ctx context.Context, n int) error {
	return s.wait(ctx, func() bool { return s.requests >= n })
}

func (s *Service) change(edit func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	edit()
	close(s.changed)
	s.changed = make(chan struct{})
}

// wait calls done with the lock held.
func (s *Service) wait(ctx context.Context, done func() bool) error {
	for {
		s.mu.Lock()
		finished, changed := done(), s.changed
		s.mu.Unlock()
		if finished {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (s *Service) serve(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(io.LimitReader(r.Body, maxBody+1))
	var fault Fault
	var device *Device
	s.change(func() {
		if fault, device = s.fault, s.devices[r.URL.Path]; r.Method == http.MethodPost {
			s.requests++
		}
	})
	if fault.Hang && r.Method == http.MethodPost {
		err = s.wait(r.Context(), func() bool { return !s.fault.Hang })
	}
	switch {
	case err != nil:
		http.Error(w, err.Error(), http.StatusBadRequest)
	case fault.Status != 0:
		for name, values := range fault.Header {
			w.Header()[name] = values
		}
		// A real service may repeat the request in its error, which must not reach a log.
		http.Error(w, s.url+r.URL.Path+" "+r.Header.Get("Authorization"), fault.Status)
	case device == nil || r.Method != http.MethodPost:
		http.NotFound(w, r)
	default:
		if status, err := s.accept(device, r.Header, body); err != nil {
			http.Error(w, err.Error(), status)
		} else {
			w.WriteHeader(status)
		}
	}
}

var (
	validTopic   = regexp.MustCompile(`^[\w-]{0,32}$`)
	validUrgency = regexp.MustCompile(`^(|very-low|low|normal|high)$`)
)

func (s *Service) accept(device *Device, header http.Header, body []byte) (status int, err error) {
	now := s.options.Clock.Now()
	if err := checkVAPID(header.Get("Authorization"), device.serverKey, s.url, now); err != nil {
		return http.StatusForbidden, err
	}
	seconds, err := strconv.Atoi(header.Get("TTL"))
	switch {
	case err != nil || seconds < 1:
		return http.StatusBadRequest, errors.New("the TTL is not a positive number")
	case !validTopic.MatchString(header.Get("Topic")), !validUrgency.MatchString(header.Get("Urgency")):
		return http.StatusBadRequest, errors.New("the Topic or the Urgency is not valid")
	case header.Get("Content-Encoding") != "aes128gcm":
		return http.StatusUnsupportedMediaType, errors.New("the encoding is not aes128gcm")
	case len(body) > maxBody:
		return http.StatusRequestEntityTooLarge, errors.New("the body is too long")
	}
	// A real service cannot read the push, and its device would drop this one in silence. Refusing it shows the fault.
	received, err := device.decrypt(body)
	if err != nil {
		return http.StatusBadRequest, err
	}
	received.At, received.TTL = now, time.Duration(seconds)*time.Second
	received.Topic, received.Urgency = header.Get("Topic"), header.Get("Urgency")
	return device.receive(received)
}
