package twilio_test

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/twilio"
)

const (
	accountSID    = "ACabcdefabcdefabcdefabcdefabcdefab"
	authToken     = "fedcbafedcbafedcbafedcbafedcbafe"
	collegeNumber = "+18055550100"
	phone         = "+18055550101"
)

var noon = time.Date(2026, time.March, 2, 12, 0, 0, 0, time.UTC)

func configFor(baseURL string) twilio.Config {
	return twilio.Config{
		AccountSID: accountSID,
		AuthToken:  authToken,
		From:       collegeNumber,
		BaseURL:    baseURL,
		Clock:      clock.NewFake(noon),
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newSMS(t testing.TB, c twilio.Config) notify.Channel {
	t.Helper()
	sms, err := twilio.NewSMS(c)
	check(t, err)
	t.Cleanup(func() { check(t, sms.Close()) })
	return sms
}

func newVoice(t testing.TB, c twilio.Config) notify.Channel {
	t.Helper()
	voice, err := twilio.NewVoice(c)
	check(t, err)
	t.Cleanup(func() { check(t, voice.Close()) })
	return voice
}

func serve(t testing.TB, handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server
}

// causeOf sends m, which must fail.
func causeOf(t *testing.T, channel notify.Channel, m notify.Message) notify.Cause {
	t.Helper()
	_, err := channel.Send(t.Context(), m)
	return channeltest.Cause(t, err)
}

// A harness is the simulator with our webhooks behind it.
type harness struct {
	*twiliosim.Carrier
	config   twilio.Config
	listener *recordingListener
}

func newHarness(t testing.TB) harness {
	t.Helper()
	simulator, err := twiliosim.Start(twiliosim.Options{AccountSID: accountSID, AuthToken: authToken})
	check(t, err)
	r := harness{Carrier: simulator, config: configFor(simulator.URL()), listener: &recordingListener{}}

	// Stripping a prefix stands for a reverse proxy.
	server := httptest.NewUnstartedServer(nil)
	r.config.PublicURL = "http://" + server.Listener.Addr().String() + "/alerts/"
	webhooks := twilio.NewWebhooks([]twilio.Config{r.config}, r.listener, slog.New(slog.DiscardHandler))
	server.Config.Handler = http.StripPrefix("/alerts", webhooks)
	server.Start()
	t.Cleanup(server.Close)
	t.Cleanup(simulator.Close)
	simulator.SetInboundURL(r.config.PublicURL + "twilio/sms")
	return r
}

// A recordingListener records reports and replies, and gives every reply the same answer.
type recordingListener struct {
	mu      sync.Mutex
	answer  string
	err     error
	reports []notify.Report
	replies []notify.Reply
}

func (l *recordingListener) Report(_ context.Context, r notify.Report) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.reports = append(l.reports, r)
	return l.err
}

func (l *recordingListener) Reply(_ context.Context, r notify.Reply) (string, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.replies = append(l.replies, r)
	return l.answer, l.err
}

func (l *recordingListener) respond(answer string, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.answer, l.err = answer, err
}

func (l *recordingListener) receivedReplies() []notify.Reply {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.replies)
}

// reportSummaries returns each report as "MESSAGE-ID OUTCOME".
func (l *recordingListener) reportSummaries() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	var reportSummaries []string
	for _, r := range l.reports {
		outcome := "on its way"
		switch {
		case r.Delivered:
			outcome = "delivered"
		case r.Failure != nil:
			outcome = string(r.Failure.Cause)
		}
		reportSummaries = append(reportSummaries, r.MessageID+" "+outcome)
	}
	return reportSummaries
}

func (l *recordingListener) wantReports(t *testing.T, want ...string) {
	t.Helper()
	if got := l.reportSummaries(); !slices.Equal(got, want) {
		t.Errorf("reports are %q, want %q", got, want)
	}
}

func TestConformance(t *testing.T) {
	t.Run("sms", func(t *testing.T) {
		channeltest.Run(t, conformanceHarness(newSMS, func(ctx context.Context, r harness, to string) (string, error) {
			text, err := r.WaitText(ctx, to, 1)
			return text.Body, err
		}))
	})
	t.Run("voice", func(t *testing.T) {
		channeltest.Run(t, conformanceHarness(newVoice, func(ctx context.Context, r harness, to string) (string, error) {
			call, err := r.WaitCall(ctx, to, 1)
			return call.Spoken, err
		}))
	})
}

func conformanceHarness(
	open func(testing.TB, twilio.Config) notify.Channel,
	received func(ctx context.Context, r harness, to string) (string, error),
) func(*testing.T) channeltest.Fixture {
	return func(t *testing.T) channeltest.Fixture {
		const refused = "+18055550199"
		r := newHarness(t)
		r.SetFault(refused, twiliosim.Invalid)
		return channeltest.Fixture{
			Channel:   open(t, r.config),
			Addresses: []string{phone, "+18055550102", "+18055550103", "+442079460000"},
			Refused:   refused,
			Secrets:   []string{accountSID, authToken},
			Break:     r.Outage,
			Received: func(t *testing.T, to string) string {
				words, err := received(t.Context(), r, to)
				if err != nil {
					t.Error(err)
				}
				return words
			},
			Stall: func() <-chan struct{} {
				hold, hanging := r.HoldNext(1, twiliosim.BeforeAccepting), make(chan struct{})
				go func() {
					if hold.Wait(t.Context(), 1) == nil {
						close(hanging)
					}
				}()
				return hanging
			},
		}
	}
}
