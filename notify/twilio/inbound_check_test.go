package twilio_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/notify/twilio"
)

func TestCheckInboundFollowsAReplyAndGivesTheFix(t *testing.T) {
	const (
		public    = "https://alerts.example.edu"
		texts     = public + "/twilio/sms"
		calls     = public + "/twilio/voice"
		shortCode = "55512"
	)
	type hooks = twiliosim.Webhooks
	good, pool := hooks{TextURL: texts, CallURL: calls}, []string{collegeNumber, shortCode}
	var largePool []string
	for n := range 45 {
		largePool = append(largePool, fmt.Sprintf("+1202555%04d", n))
	}
	cases := []struct {
		rule, from  string
		own         hooks
		service     *twiliosim.Service
		fault, note string
	}{
		{rule: "a number that posts to us passes", own: good},
		{rule: "a fragment, a query and the default port pass",
			own: hooks{TextURL: public + ":443/twilio/sms?a=b#rc=3", CallURL: calls}},
		{rule: "no webhook", own: hooks{CallURL: calls}, fault: "The number " + collegeNumber + " sends incoming texts nowhere"},
		{rule: "another system's", own: hooks{TextURL: "https://me:hunter2@old.example.com/hunter2", CallURL: calls},
			fault: "to old.example.com,"},
		{rule: "the wrong path", own: hooks{TextURL: public + "/sms", CallURL: calls}, fault: "wrong address"},
		{rule: "the wrong scheme", own: hooks{TextURL: "http://alerts.example.edu/twilio/sms", CallURL: calls},
			fault: "wrong address"},
		{rule: "the wrong method", own: hooks{TextURL: texts, CallURL: calls, Method: "GET"},
			fault: "by HTTP GET", note: "by HTTP GET"},
		{rule: "a TwiML App that posts to us passes", own: hooks{TextURL: texts, CallURL: calls, ViaApp: true}},
		{rule: "a TwiML App that does not", own: hooks{CallURL: calls, ViaApp: true}, fault: "nowhere"},
		{rule: "calls that go nowhere are a note", own: hooks{TextURL: texts}, note: "set its URL to " + calls},
		{rule: "a short code passes", from: shortCode, own: good},
		{rule: "a short code with no webhook", from: shortCode, fault: "Short codes > " + shortCode},

		{rule: "a service drops the replies to a good number", own: good, service: &twiliosim.Service{Senders: pool},
			fault: "Services > " + service + " > Integration"},
		{rule: "and to a good short code", from: shortCode, own: good, service: &twiliosim.Service{Senders: pool}, fault: service},
		{rule: "and to a number on a later page", own: good, service: &twiliosim.Service{Senders: append(largePool, pool...)},
			fault: service},
		{rule: "a service saves a number with no webhook", own: hooks{CallURL: calls},
			service: &twiliosim.Service{Senders: pool, InboundURL: texts}},
		{rule: "a service that defers changes nothing", own: good, service: &twiliosim.Service{Senders: pool, DefersToSenders: true}},
		{rule: "nor does one without the number", own: good, service: &twiliosim.Service{Senders: largePool}},

		{rule: "our service passes", from: service, service: &twiliosim.Service{Senders: pool, InboundURL: texts}},
		{rule: "our service with no webhook", from: service, own: good, service: &twiliosim.Service{Senders: pool},
			fault: "The Messaging Service " + service + " sends incoming texts nowhere"},
		{rule: "our service defers to good senders", from: service, own: good,
			service: &twiliosim.Service{Senders: pool, DefersToSenders: true}},
		{rule: "our service defers to senders with none", from: service,
			service: &twiliosim.Service{Senders: pool, InboundURL: texts, DefersToSenders: true},
			fault:   "Active numbers > " + collegeNumber},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			simulator := startAccount(t, keyedAccount())
			simulator.SetWebhooks(collegeNumber, c.own)
			simulator.SetWebhooks(shortCode, c.own)
			if c.service != nil {
				c.service.SID = service
				simulator.AddService(*c.service)
			}
			settings := configFor(simulator.URL())
			settings.From, settings.PublicURL = cmp.Or(c.from, collegeNumber), public
			sms, err := twilio.NewSMS(settings)
			check(t, err)
			report, err := sms.CheckInbound(t.Context())
			check(t, err)

			faults, notes := strings.Join(report.Faults, "\n"), strings.Join(report.Notes, "\n")
			for _, pair := range [][2]string{{faults, c.fault}, {notes, c.note}} {
				if got, want := pair[0], pair[1]; (got == "") != (want == "") || !strings.Contains(got, want) {
					t.Errorf("got %q, want %q", got, want)
				}
			}
			if faults != "" && !strings.Contains(faults, texts+"#rc=3&rp=all") || strings.Contains(faults, "hunter2") {
				t.Errorf("%q lacks the address to set, or reveals a secret", faults)
			}
		})
	}
}

func TestCheckInboundDoesNotPassWhatItCouldNotSee(t *testing.T) {
	simulator := startAccount(t, keyedAccount())
	settings := configFor(simulator.URL())
	settings.PublicURL = "https://alerts.example.edu"
	sms, err := twilio.NewSMS(settings)
	check(t, err)
	simulator.Outage()
	if _, err := sms.CheckInbound(t.Context()); err == nil || strings.Contains(err.Error(), authToken) {
		t.Errorf("got %v, want an error with no secret", err)
	}
}
