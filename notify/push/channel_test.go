package push_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/pushsim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/push"
)

// A fixture is a channel with two push services. It gives each message its device, as the outbox does.
type fixture struct {
	*push.Channel
	t              *testing.T
	time           *clock.Fake
	service, other *pushsim.Service
	config         push.Config
	devices        map[string]*pushsim.Device
}

func newFixture(t *testing.T, config push.Config, moreOrigins ...string) *fixture {
	t.Parallel()
	f := &fixture{t: t, time: clock.NewFake(time.Date(2027, time.March, 2, 18, 0, 0, 0, time.UTC))}
	f.devices = make(map[string]*pushsim.Device)
	var err error
	for _, service := range []**pushsim.Service{&f.service, &f.other} {
		*service, err = pushsim.Start(pushsim.Options{Clock: f.time})
		f.must(err)
		t.Cleanup((*service).Close)
	}
	secret, err := push.GenerateSecret()
	f.must(err)
	config.Key, err = push.ParseKey(secret)
	f.must(err)
	config.Allowlist, err = push.NewAllowlist(append(moreOrigins, f.service.URL(), f.other.URL()))
	f.must(err)
	config.Contact, config.Clock = "mailto:police@example.edu", f.time
	f.Channel, err = push.New(config)
	f.must(err)
	f.config = config
	t.Cleanup(f.Close)
	for i := range 20 {
		f.subscribe(f.service, fmt.Sprint(i))
	}
	f.subscribe(f.other, "other")
	return f
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) subscribe(service *pushsim.Service, name string) {
	device, err := service.Subscribe(f.config.Key.Public())
	f.must(err)
	f.devices[name] = device
}

func (f *fixture) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	s := f.devices[m.To].Subscription
	m.Device.Endpoint, m.Device.PublicKey, m.Device.Secret = s.Endpoint, s.Keys.P256DH, s.Keys.Auth
	return f.Channel.Send(ctx, m)
}

// try returns the zero Failure for a success.
func (f *fixture) try(to string) notify.Failure {
	_, err := f.Send(f.t.Context(), channeltest.Message(to, "Hold!"))
	if failure, failed := errors.AsType[*notify.Failure](err); failed {
		return *failure
	}
	return notify.Failure{}
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestConformance(t *testing.T) {
	channeltest.Run(t, func(t *testing.T) channeltest.Fixture {
		f := newFixture(t, push.Config{})
		f.devices["9"].Unsubscribe()
		return channeltest.Fixture{
			Channel: f, Addresses: []string{"0", "1", "2", "other"}, Refused: "9",
			Secrets: []string{"/push/", "vapid t=", f.devices["0"].Subscription.Keys.Auth},
			Received: func(_ *testing.T, to string) string {
				all := f.devices[to].Pushes()
				return all[len(all)-1].Body
			},
			Break: func() func() {
				f.service.SetFault(pushsim.Fault{Status: http.StatusServiceUnavailable})
				return func() { f.service.SetFault(pushsim.Fault{}) }
			},
			Stall: func() <-chan struct{} {
				hanging := make(chan struct{})
				f.service.SetFault(pushsim.Fault{Hang: true})
				f.devices["1"] = f.devices["other"] // the suite sends to it while the first service still hangs
				go func() {
					_ = f.service.WaitRequests(t.Context(), 1)
					close(hanging)
				}()
				return hanging
			},
		}
	})
}

func TestWhatEachStatusMeans(t *testing.T) {
	for status, want := range map[int]notify.Cause{
		200: "", 201: "", 202: "", 404: notify.BadAddress, 410: notify.BadAddress, 400: notify.Rejected, 413: notify.Rejected,
		301: notify.Rejected, 307: notify.Rejected, 401: notify.Misconfigured, 403: notify.Misconfigured,
		429: notify.Throttled, 500: notify.Unavailable, 503: notify.Unavailable, 504: notify.Unconfirmed,
	} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			f := newFixture(t, push.Config{})
			f.try("1")
			f.service.SetFault(pushsim.Fault{Status: status, Header: http.Header{"Location": {f.devices["other"].Subscription.Endpoint}}})
			expect(t, "the cause", f.try("0").Cause, want)
			expect(t, "redirects followed", f.other.Requests(), 0)
		})
	}
}

func TestAServiceThatIsNoLongerAllowedIsNotContacted(t *testing.T) {
	f := newFixture(t, push.Config{})
	f.config.Allowlist = push.Allowlist{}
	var err error
	f.Channel, err = push.New(f.config)
	f.must(err)
	expect(t, "the cause", f.try("0").Cause, notify.Rejected)
	expect(t, "the check fails", f.Check(t.Context(), f.devices["0"].Subscription.Endpoint) != nil, true)
	expect(t, "requests", f.service.Requests(), 0)
}

func TestACertificateIsChecked(t *testing.T) {
	server := httptest.NewTLSServer(http.NotFoundHandler())
	t.Cleanup(server.Close)
	f := newFixture(t, push.Config{}, server.URL)
	f.devices["0"].Subscription.Endpoint = server.URL + "/push/1"
	failure := f.try("0")
	expect(t, "the cause", failure.Cause, notify.Unavailable)
	expect(t, failure.Detail, strings.Contains(failure.Detail, "certificate"), true)
}

func TestATokenIsRenewedAndTheOrderRisesWhateverTheClockDoes(t *testing.T) {
	f := newFixture(t, push.Config{})
	for _, step := range []time.Duration{0, 0, 13 * time.Hour, -30 * time.Hour, time.Second} {
		f.time.Advance(step)
		expect(t, fmt.Sprint("the failure after ", step), f.try("0"), notify.Failure{})
	}
	var last int64
	for _, got := range f.devices["0"].Pushes() {
		expect(t, "the order is higher, and exact in JavaScript", last < got.Data.Order && got.Data.Order < 1<<53, true)
		last = got.Data.Order
	}
}

func TestAServiceThatIsDownGetsOnlyTrials(t *testing.T) {
	f := newFixture(t, push.Config{})
	f.service.SetFault(pushsim.Fault{Status: http.StatusInternalServerError})
	for i := range 20 {
		f.time.Advance(time.Millisecond)
		f.try(fmt.Sprint(i))
	}
	expect(t, "the last is held back", f.try("19").Untried && f.service.Requests() < 15, true)
	expect(t, "the other service's failure", f.try("other"), notify.Failure{})
	expect(t, "the whole channel is failing", f.Limits().Providers[0].Status().Failing, false)

	f.service.SetFault(pushsim.Fault{})
	f.time.Advance(time.Second)
	expect(t, "the trial's failure", f.try("18"), notify.Failure{})
	expect(t, "the next failure", f.try("19"), notify.Failure{})
}

func TestRetryAfterPausesOneDeviceOrElseItsService(t *testing.T) {
	f := newFixture(t, push.Config{})
	f.service.SetFault(pushsim.Fault{Status: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"86400"}}})
	expect(t, "the wait", f.try("0").NotBefore.Sub(f.time.Now()), time.Minute)
	for i := 1; i < 4; i++ {
		expect(t, "held back before several are refused", f.try(fmt.Sprint(i)).Untried, false)
	}
	f.service.SetFault(pushsim.Fault{})
	expect(t, "held back after", f.try("4").Untried, true)
	expect(t, "the other service's failure", f.try("other"), notify.Failure{})
	f.time.Advance(time.Minute)
	expect(t, "the failure after the pause", f.try("4"), notify.Failure{})
}

func TestAServiceThatHangsHoldsOnlyItsOwnSlots(t *testing.T) {
	f := newFixture(t, push.Config{Concurrency: 2})
	f.try("other")
	f.service.SetFault(pushsim.Fault{Hang: true})
	var hanging sync.WaitGroup
	for _, to := range []string{"0", "1"} {
		hanging.Go(func() { expect(t, "the slow push's failure", f.try(to), notify.Failure{}) })
	}
	f.must(f.service.WaitRequests(t.Context(), 2))
	expect(t, "the third is held back", f.try("2").Untried, true)
	expect(t, "the other service's failure", f.try("other"), notify.Failure{})
	f.service.SetFault(pushsim.Fault{})
	hanging.Wait()
}
