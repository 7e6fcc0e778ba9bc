package scenario

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	spareNumber    = "+12025550199"
	notifyDee      = "[alarms]\nnotify = [\"dee\"]\n"
	lockdownOfMain = `{"action": "lockdown", "zones": ["main"], "channels": ["sms", "email"]}`
	spareProviders = `
[[twilio.senders]]
name = "spare"
account_sid = "AC2"
auth_token = "second"
from = %q
base_url = %q
segments_per_second = 1000000
calls_per_second = 0

[[smtp.relays]]
address = %q
tls = "none"
connections = 2
`
)

// withBackupProviders starts a site that has a second Twilio account and a second relay.
func withBackupProviders(t *testing.T) (*sitetest.Site, *twiliosim.Carrier, *smtpsim.Relay) {
	phones, err := twiliosim.Start(twiliosim.Options{AccountSID: "AC2", AuthToken: "second"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(phones.Close)
	mail, err := smtpsim.Start(smtpsim.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(mail.Close)
	options := sitetest.Options{Sections: notifyDee + fmt.Sprintf(spareProviders, spareNumber, phones.URL(), mail.Address())}
	options.People = append(options.People, sitetest.Person("dee", 104, "valley"))
	for n := range 20 {
		options.People = append(options.People, sitetest.Person(fmt.Sprint("p", n), n, "main"))
	}
	s := sitetest.Start(t, options)
	phones.SetInboundURL(s.URL() + "/twilio/sms")
	return s, phones, mail
}

// advanceUntil moves the clock from one of the daemon's timers to the next while the site is idle.
func advanceUntil(s *sitetest.Site, what string, done func() bool) {
	s.T.Helper()
	for s.Context().Err() == nil {
		changed := s.DB.Changed()
		if s.WaitIdle(); done() {
			return
		}
		unchanged, cancel := context.WithCancel(s.Context())
		go func() {
			defer cancel()
			select {
			case <-changed:
			case <-unchanged.Done():
			}
		}()
		_ = s.Time.Step(unchanged, 5*time.Minute) // with no timer near, a write is what it waits for
		cancel()
	}
	s.T.Fatalf("gave up waiting until %s", what)
}

func activeAlarms(s *sitetest.Site) []alarms.Alarm {
	all, err := s.Alarms.Active()
	s.Must(err)
	return all
}

func TestTwoAccountsShareAnAlertAndEachIsAnswered(t *testing.T) {
	t.Parallel()
	s, spare, spareRelay := withBackupProviders(t)
	dispatch := s.As(auth.Dispatch)
	alert := dispatch.Issue(`{"action": "hold", "zones": ["main"]}`)
	s.WaitUntil("all are delivered", func() bool {
		status := dispatch.Status(alert).Deliveries
		return status.SMS.Delivered == 20 && status.Email.Sent == 20
	})
	if first, second := len(s.Carrier.Texts()), len(spare.Texts()); first+second != 20 || first*second == 0 {
		t.Fatalf("the accounts sent %d and %d texts", first, second)
	}
	if first, second := s.Relay.Accepted(), spareRelay.Accepted(); first+second != 20 || first*second == 0 {
		t.Fatalf("the relays took %d and %d mails", first, second)
	}

	answer, err := spare.Reply(s.Context(), spare.Texts()[0].To, spareNumber, "NEED")
	s.Must(err)
	if answer == "" || dispatch.Status(alert).NeedsHelp != 1 {
		t.Errorf("a call for help to the second number was answered %q", answer)
	}
}

func TestBackupProvidersTakeOverAndDispatchIsTold(t *testing.T) {
	for name, fail := range map[string]func(*sitetest.Site){
		"an outage":              func(s *sitetest.Site) { s.Carrier.Outage() },
		"an unregistered number": func(s *sitetest.Site) { s.Carrier.SetFault(sitetest.Number, twiliosim.Unregistered) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, spare, spareRelay := withBackupProviders(t)
			fail(s)
			s.Relay.Close()
			s.As(auth.Dispatch).Issue(lockdownOfMain)
			advanceUntil(s, "both have an alarm", func() bool { return len(activeAlarms(s)) == 2 })
			for _, alarm := range activeAlarms(s) {
				s.Contains(alarm.Text, "Other providers are taking over")
			}
			advanceUntil(s, "everybody has heard", func() bool { return len(spare.Texts()) >= 22 && spareRelay.Accepted() >= 22 })
			if received := spare.TextsTo(s.Phone("dee")); len(received) != 2 {
				t.Errorf("dee was texted %v, want both alarms", received)
			}
		})
	}
}

func TestWhenTextsAreDownDispatchIsToldByOtherChannelsOnly(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{Sections: notifyDee})
	s.Carrier.SetFault(sitetest.Number, twiliosim.Unregistered)
	s.As(auth.Dispatch).Issue(`{"action": "hold", "zones": ["valley"]}`)
	advanceUntil(s, "there is an alarm", func() bool { return len(activeAlarms(s)) > 0 })
	mail, err := s.Relay.WaitMail(s.Context(), "dee@example.edu", 1)
	s.Must(err)
	s.Contains(mail.Text, "ALARM", "NO texts are going out", "since 10:0")
	call, err := s.Carrier.WaitCall(s.Context(), s.Phone("dee"), 1)
	s.Must(err)
	s.Contains(call.Spoken, "NO texts are going out")

	s.Carrier.SetFault(sitetest.Number, twiliosim.NoFault)
	advanceUntil(s, "the alarm clears", func() bool { return len(activeAlarms(s)) == 0 })
	s.ExpectTexts("dee")
	if !slices.ContainsFunc(s.Carrier.TextsTo(s.Phone("val")), func(text twiliosim.Text) bool { return text.ErrorCode == 0 }) {
		t.Error("val never got the alert")
	}
}

func TestLostCallbacksAreMadeUpForByAsking(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{})
	s.Carrier.SetCallbacks(twiliosim.CallbacksOff)
	s.Carrier.SetFault(s.Phone("ben"), twiliosim.Landline)
	dispatch := s.As(auth.Dispatch)
	alert := dispatch.Issue(lockdownOfMain)
	advanceUntil(s, "every text is accounted for", func() bool { return dispatch.Status(alert).Deliveries.SMS.Sent == 0 })
	if texts := dispatch.Status(alert).Deliveries.SMS; texts.Failed != 1 || texts.Delivered != len(s.Carrier.Texts())-1 {
		t.Errorf("the texts stand at %+v", texts)
	}
}
