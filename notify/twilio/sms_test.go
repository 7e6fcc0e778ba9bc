package twilio_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/twilio/twilio-go/client"
	api "github.com/twilio/twilio-go/rest/api/v2010"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/twilio"
)

func (r harness) text(t *testing.T, m notify.Message) twiliosim.Text {
	t.Helper()
	receipt, err := newSMS(t, r.config).Send(t.Context(), m)
	check(t, err)
	texts := r.Texts()
	text := texts[len(texts)-1]
	if receipt.ProviderID != text.SID {
		t.Errorf("receipt is %q, want %q", receipt.ProviderID, text.SID)
	}
	return text
}

func TestValidity(t *testing.T) {
	tests := []struct {
		name          string
		setting, want time.Duration
		expires       time.Time
	}{
		{"is ten minutes by default", 0, 10 * time.Minute, noon.Add(time.Hour)},
		{"follows the setting", time.Minute, time.Minute, noon.Add(time.Hour)},
		{"ends when the message expires", 0, 90 * time.Second, noon.Add(90500 * time.Millisecond)},
		{"is at least a second", 0, time.Second, noon.Add(time.Millisecond)},
		{"is at most ten hours", 48 * time.Hour, 10 * time.Hour, noon.Add(72 * time.Hour)},
		{"is the setting when nothing expires", 0, 10 * time.Minute, time.Time{}},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			r, m := newHarness(t), hold
			r.config.Validity, m.Expires = test.setting, test.expires
			if got := r.text(t, m).Validity; got != test.want {
				t.Errorf("validity is %s, want %s", got, test.want)
			}
		})
	}
}

func TestUndeliverableMessagesMakeNoRequest(t *testing.T) {
	r := newHarness(t)
	sms, voice := newSMS(t, r.config), newVoice(t, r.config)
	expired := hold
	expired.Expires = noon
	to := func(address string) notify.Message { return channeltest.Message(address, "Hold!") }
	tests := []struct {
		name    string
		channel notify.Channel
		m       notify.Message
		want    notify.Cause
	}{
		{"an expired text", sms, expired, notify.Expired},
		{"an expired call", voice, expired, notify.Expired},
		{"a text to an extension", sms, to(phone + ";ext=12"), notify.NotMobile},
		{"a text to something other than a phone", sms, to("whatsapp:" + phone), notify.BadAddress},
		{"a call to something other than a phone", voice, to("client:pat"), notify.BadAddress},
		{"an extension that is not digits", voice, to(phone + ";ext=9w#"), notify.BadAddress},
		{"a call with nothing to say", voice, channeltest.Message(phone, " "), notify.Rejected},
		{"a call too long for TwiML", voice, channeltest.Message(phone, strings.Repeat("&", 800)), notify.Rejected},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			if got := causeOf(t, test.channel, test.m); got != test.want || r.Requests() != 0 {
				t.Errorf("cause is %s after %d requests, want %s", got, r.Requests(), test.want)
			}
		})
	}
}

func TestLimitsFollowTheSettings(t *testing.T) {
	config := newHarness(t).config
	config.SegmentsPerSecond, config.CallsPerSecond, config.Concurrency = 100, 2, 5
	if got := newSMS(t, config).Limits(); got.PerSecond != 100 || got.Concurrency != 5 {
		t.Errorf("text limits are %+v", got)
	}
	if got := newVoice(t, config).Limits(); got.PerSecond != 2 || got.Concurrency != 5 || got.Cost != nil {
		t.Errorf("call limits are %+v", got)
	}
}

func TestCostIsTheSegmentsThatAreSent(t *testing.T) {
	r := newHarness(t)
	cost := newSMS(t, r.config).Limits().Cost
	for words, want := range map[string]int{
		"Don’t open — " + strings.Repeat("a", 140): 1,
		strings.Repeat("a", 161):                   2,
		strings.Repeat("避", 140):                   3,
	} {
		m := channeltest.Message(phone, words)
		if sent := r.text(t, m).Segments; sent != want || cost(m) != want {
			t.Errorf("%q costs %d and takes %d segments, want %d", words, cost(m), sent, want)
		}
	}
}

func TestTextsGoFromANumberAShortCodeOrAService(t *testing.T) {
	r := newHarness(t)
	for _, from := range []string{collegeNumber, "55501", "MG" + strings.Repeat("a", 32)} {
		r.config.From = from
		if got := r.text(t, hold).From; got != from {
			t.Errorf("sent from %q, want %q", got, from)
		}
	}
}

func TestTextsGoWithoutAPublicURL(t *testing.T) {
	r := newHarness(t)
	r.config.PublicURL = ""
	if got := r.text(t, hold); got.Body != hold.Text || got.StatusCallback != "" {
		t.Errorf("sent %+v", got)
	}
}

func TestTextThatFailsAtOnceIsNoSuccess(t *testing.T) {
	server := serve(t, respondWith(201, `{"sid": "SM1", "status": "failed", "error_code": 30007}`))
	if got := causeOf(t, newSMS(t, configFor(server.URL)), hold); got != notify.Filtered {
		t.Errorf("cause is %s, want %s", got, notify.Filtered)
	}
}

func TestTextOutcomesAreReported(t *testing.T) {
	for fault, want := range map[twiliosim.Fault]string{
		twiliosim.NoFault:     "delivered",
		twiliosim.Unreachable: "unreachable",
		twiliosim.Unknown:     "bad_address",
		twiliosim.Landline:    "not_mobile",
		twiliosim.Filtered:    "filtered",
	} {
		t.Run(want, func(t *testing.T) {
			r := newHarness(t)
			r.SetFault(phone, fault)
			r.text(t, hold)
			check(t, r.WaitCallbacks(t.Context()))
			r.listener.wantReports(t, "1-1 on its way", "1-1 "+want)
		})
	}
}

func TestCallbackThatBeatsTheResponseNamesItsMessage(t *testing.T) {
	r := newHarness(t)
	sms, held := newSMS(t, r.config), r.Hold(twiliosim.AfterAccepting)
	sent := make(chan error, 1)
	go func() {
		_, err := sms.Send(t.Context(), hold)
		sent <- err
	}()
	check(t, held.Wait(t.Context(), 1))
	check(t, r.WaitCallbacks(t.Context()))
	r.listener.wantReports(t, "1-1 on its way", "1-1 delivered")
	held.Release()
	check(t, <-sent)
}

func TestStopBlocksTextsUntilStart(t *testing.T) {
	r := newHarness(t)
	_, err := r.Reply(t.Context(), phone, collegeNumber, "Unsubscribe")
	check(t, err)
	if got := causeOf(t, newSMS(t, r.config), hold); got != notify.OptedOut {
		t.Errorf("cause is %s, want %s", got, notify.OptedOut)
	}
	_, err = r.Reply(t.Context(), phone, collegeNumber, "start")
	check(t, err)
	r.text(t, hold)
	if got := r.listener.receivedReplies(); len(got) != 2 || !got[0].OptOut || got[0].OptIn || !got[1].OptIn || got[1].OptOut {
		t.Errorf("replies are %+v", got)
	}
}

// toSimulator points the SDK's own client at the simulator.
type toSimulator struct {
	base *url.URL
	next http.RoundTripper
}

func (s toSimulator) RoundTrip(r *http.Request) (*http.Response, error) {
	r.URL.Scheme, r.URL.Host = s.base.Scheme, s.base.Host
	return s.next.RoundTrip(r)
}

// BenchmarkSend compares the channel with the least that twilio-go can do. Both include the simulator's work.
func BenchmarkSend(b *testing.B) {
	const senders = 16 // for each CPU
	simulator, err := twiliosim.Start(twiliosim.Options{AccountSID: accountSID, AuthToken: authToken, NoHistory: true})
	check(b, err)
	defer simulator.Close()
	simulator.SetCallbacks(twiliosim.CallbacksOff)
	run := func(name string, send func() error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			b.SetParallelism(senders)
			b.RunParallel(func(pb *testing.PB) {
				for pb.Next() {
					if err := send(); err != nil {
						b.Error(err)
					}
				}
			})
		})
	}

	base, err := url.Parse(simulator.URL())
	check(b, err)
	bare := &client.Client{
		Credentials: client.NewCredentials(accountSID, authToken),
		HTTPClient:  &http.Client{Transport: toSimulator{base, &http.Transport{MaxIdleConnsPerHost: 1024}}},
	}
	bare.SetAccountSid(accountSID)
	service := api.NewApiServiceWithClient(bare)
	run("bare twilio-go", func() error {
		_, err := service.CreateMessage(new(api.CreateMessageParams).SetTo(phone).SetFrom(collegeNumber).SetBody(hold.Text))
		return err
	})

	config := twilio.Config{AccountSID: accountSID, AuthToken: authToken, From: collegeNumber, Concurrency: 1024}
	config.BaseURL, config.PublicURL = simulator.URL(), simulator.URL()
	sms := newSMS(b, config)
	cost := sms.Limits().Cost
	run("channel", func() error {
		cost(hold)
		_, err := sms.Send(b.Context(), hold)
		return err
	})
}
