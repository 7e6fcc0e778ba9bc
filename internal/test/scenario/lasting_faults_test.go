package scenario

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

// These tests check who is reached and what dispatch is told. Those of the same name in package outbox check how soon.

const (
	textLockdown  = `{"action": "lockdown", "zones": ["science"], "channels": ["sms"]}`
	emailLockdown = `{"action": "lockdown", "zones": ["science"], "channels": ["email"]}`
	inBuilding    = 12
	// secondNumber is another sender on the site's own account.
	secondNumber = "\n[[twilio.senders]]\nname = \"spare\"\nfrom = \"" + spareNumber + "\"\nsegments_per_second = 1000000\n"
)

// campus returns a roster whose first people are in the Science Building.
func campus(size int) []contacts.Person {
	people := manyPeople(size)
	for i := range inBuilding {
		people[i].Zones = []string{"science"}
	}
	return people
}

// passTime moves the clock in steps that are longer than any pause of a channel.
func passTime(s *sitetest.Site, d time.Duration) {
	s.T.Helper()
	for end := s.Time.Now().Add(d); s.Time.Now().Before(end); {
		s.Advance(6 * time.Second)
	}
}

func copiesTo(s *sitetest.Site, id string) (copies int) {
	for _, text := range s.Carrier.TextsTo(s.Phone(id)) {
		if text.ErrorCode == 0 {
			copies++
		}
	}
	return copies
}

func TestLastingFaultsOfASender(t *testing.T) {
	for name, c := range map[string]struct {
		fault twiliosim.LastingFault
		says  string
	}{
		"the daily cap":                {twiliosim.LastingFault{Code: 30023}, "add a sender or ask Twilio to raise the cap"},
		"filtering":                    {twiliosim.LastingFault{Code: 30007}, "review the sender's registration"},
		"a made-up code in receipts":   {twiliosim.LastingFault{Code: 39871}, "error 39871"},
		"every phone said to be off":   {twiliosim.LastingFault{Code: 30003}, "error 30003"},
		"a bad Messaging Service":      {twiliosim.LastingFault{Status: 400, Code: 21705}, "correct the Messaging Service SID"},
		"a made-up code in the answer": {twiliosim.LastingFault{Status: 400, Code: 29871}, "error 29871"},
	} {
		t.Run(name, func(t *testing.T) {
			s, client := start(t, sitetest.Options{People: campus(100), Sections: secondNumber})
			s.Carrier.SetLastingFault(sitetest.Number, c.fault)
			alert := client.Issue(textLockdown)
			advanceUntil(s, "there is an alarm", func() bool { return len(activeAlarms(s)) > 0 })

			status := client.Status(alert)
			expect(t, "texts", status.Deliveries.SMS, api.Tally{Delivered: 100})
			expect(t, "troubles", len(status.Troubles), 0)
			for i := range 100 {
				expect(t, "copies", copiesTo(s, fmt.Sprint("p", i)), 1)
			}
			expect(t, "alarms", len(activeAlarms(s)), 1)
			s.Contains(activeAlarms(s)[0].Text, `Provider "twilio"`, "Other providers are taking over", c.says)
			s.NotContains(activeAlarms(s)[0].Text, "the phone is off")
		})
	}
}

func TestLastingFaultsOfTheOnlySenderAreNotBlamedOnPhones(t *testing.T) {
	for _, code := range []int{30007, 39871} {
		t.Run(fmt.Sprint(code), func(t *testing.T) {
			s, client := start(t, sitetest.Options{People: campus(20)})
			s.Carrier.SetLastingFault(sitetest.Number, twiliosim.LastingFault{Code: code})
			alert := client.Issue(textLockdown)
			advanceUntil(s, "there is an alarm", func() bool { return len(activeAlarms(s)) > 0 })
			s.Contains(activeAlarms(s)[0].Text, "NO texts are going out")
			s.WaitUntil("the board blames the provider", func() bool {
				troubles := client.Status(alert).Troubles
				return len(troubles) == 1 && troubles[0].Count == 20 && troubles[0].Retrying && troubles[0].Cause == "provider_failing"
			})

			s.Carrier.SetLastingFault(sitetest.Number, twiliosim.LastingFault{})
			advanceUntil(s, "everybody is reached", func() bool { return client.Status(alert).Deliveries.SMS.Delivered == 20 })
			advanceUntil(s, "the alarm clears", func() bool { return len(activeAlarms(s)) == 0 })
		})
	}
}

func TestLastingFaultsOfTheBuildingsNumbers(t *testing.T) {
	for name, fault := range map[string]twiliosim.LastingFault{
		"21659":          {Status: 400, Code: 21659},
		"HTTP 500":       {Status: 500},
		"30022 receipts": {Code: 30022},
		"a made-up code": {Status: 400, Code: 29871},
	} {
		t.Run(name, func(t *testing.T) {
			s, client := start(t, sitetest.Options{People: campus(140)})
			for i := range inBuilding {
				s.Carrier.SetLastingFault(s.Phone(fmt.Sprint("p", i)), fault)
			}
			alert := client.Issue(textLockdown)
			s.WaitIdle()
			expect(t, "texts delivered with no time passing", client.Status(alert).Deliveries.SMS.Delivered, 128)
			passTime(s, time.Minute)
			expect(t, "alarms", len(activeAlarms(s)), 0)
		})
	}
}

func TestWithNobodyLeftToProbeWithTheAlarmItselfIsTheProbe(t *testing.T) {
	options := sitetest.Options{People: manyPeople(40), Sections: notifyDee}
	options.People = append(options.People, sitetest.Person("dee", 104, "valley"))
	s, client := start(t, options)
	client.Issue(`{"action": "secure", "zones": ["main"], "channels": ["sms"]}`)
	s.Advance(time.Second)
	for i := range 40 {
		s.Carrier.SetLastingFault(s.Phone(fmt.Sprint("p", i)), twiliosim.LastingFault{Status: 400, Code: 21659})
	}
	client.Issue(lockdownOfMain)
	advanceUntil(s, "there is an alarm", func() bool { return len(activeAlarms(s)) > 0 })
	s.ExpectText("dee", 1, "ALARM", "Either the provider or those addresses are at fault")
	advanceUntil(s, "the alarm clears", func() bool { return len(activeAlarms(s)) == 0 })
}

func TestACapAtOneCarrierRaisesAnAlarmThoughOtherTextsArrive(t *testing.T) {
	s, client := start(t, sitetest.Options{People: campus(60)})
	for i := 0; i < 60; i += 10 {
		s.Carrier.SetLastingFault(s.Phone(fmt.Sprint("p", i)), twiliosim.LastingFault{Code: 30023})
	}
	client.Issue(textLockdown)
	advanceUntil(s, "there is an alarm", func() bool { return len(activeAlarms(s)) > 0 })
	s.Contains(activeAlarms(s)[0].Text, "some texts", "daily cap")
}

func TestLastingFaultsOfARelay(t *testing.T) {
	for name, reject := range map[string]func(*smtpsim.Relay){
		"a made-up refusal": func(r *smtpsim.Relay) { r.Reject(smtpsim.Everybody, 554, [3]int{5, 9, 87}, "Not today") },
		"a policy":          func(r *smtpsim.Relay) { r.Reject(smtpsim.Everybody, 550, [3]int{5, 7, 1}, "Blocked") },
		"unknown users":     func(r *smtpsim.Relay) { r.Reject(smtpsim.Everybody, 550, [3]int{5, 1, 1}, "User unknown") },
		"try later":         func(r *smtpsim.Relay) { r.Reject(smtpsim.Everybody, 451, [3]int{4, 9, 87}, "Later") },
	} {
		t.Run(name, func(t *testing.T) {
			spare, err := smtpsim.Start(smtpsim.Options{})
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(spare.Close)
			relay := fmt.Sprintf("[[smtp.relays]]\naddress = %q\ntls = \"none\"\nconnections = 2\n", spare.Address())
			s, client := start(t, sitetest.Options{People: campus(100), Sections: relay})
			reject(s.Relay)
			alert := client.Issue(emailLockdown)
			advanceUntil(s, "there is an alarm", func() bool { return len(activeAlarms(s)) > 0 })
			expect(t, "emails", client.Status(alert).Deliveries.Email, api.Tally{Sent: 100})
			expect(t, "emails at the other relay", spare.Accepted(), 100)
			s.Contains(activeAlarms(s)[0].Text, `Provider "smtp"`, "Other providers are taking over", "RCPT TO")
		})
	}
}

func TestRelayAccessDeniedForSomeAddressesDelaysNobodyElse(t *testing.T) {
	s, client := start(t, sitetest.Options{People: campus(140)})
	for i := range inBuilding {
		s.Relay.Reject(fmt.Sprintf("p%d@example.edu", i), 554, [3]int{5, 7, 1}, "Relay access denied")
	}
	alert := client.Issue(emailLockdown)
	s.WaitIdle()
	expect(t, "emails with no time passing", client.Status(alert).Deliveries.Email, api.Tally{Sent: 128, Queued: inBuilding})
	passTime(s, time.Minute)
	expect(t, "alarms", len(activeAlarms(s)), 0)
}

func TestATextThatExpiredAtTheCarrierIsSentAgain(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	s.Carrier.SetLastingFault(s.Phone("ana"), twiliosim.LastingFault{Code: 30036})
	client.Issue(textLockdown)
	s.WaitIdle()
	s.Carrier.SetLastingFault(s.Phone("ana"), twiliosim.LastingFault{})
	s.Advance(5 * time.Second)
	expect(t, "copies", copiesTo(s, "ana"), 1)
}

func TestAGatewayTimeoutGivesAtMostFourCopies(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	s.Carrier.SetCallbacks(twiliosim.CallbacksOff)
	s.Carrier.SetLastingFault(s.Phone("ana"), twiliosim.LastingFault{Status: http.StatusGatewayTimeout, Delivered: true})
	alert := client.Issue(textLockdown)
	passTime(s, 3*time.Minute)
	expect(t, "copies", copiesTo(s, "ana"), 4)
	expect(t, "the cause", client.Status(alert).Troubles[0].Cause, "unconfirmed")
}

func TestAnOptOutAtOneSenderIsPassedOnOnlyAfterStartToAnother(t *testing.T) {
	const people = 20
	s, client := start(t, sitetest.Options{People: campus(people), Sections: secondNumber})
	text := func(person int, to, word string) {
		_, err := s.Carrier.Reply(s.Context(), s.Phone(fmt.Sprint("p", person)), to, word)
		s.Must(err)
	}
	for person := range people / 2 {
		text(person, sitetest.Number, "STOP")
		text(person, spareNumber, "START")
	}
	s.Carrier.SetInboundURL("") // Tocsin never hears of the rest's STOP, which must hold all the same
	for person := people / 2; person < people; person++ {
		_, _ = s.Carrier.Reply(s.Context(), s.Phone(fmt.Sprint("p", person)), sitetest.Number, "STOP")
	}
	alert := s.As(auth.Dispatch).Issue(textLockdown)
	passTime(s, time.Minute)

	for person := range people / 2 {
		expect(t, "copies after START", copiesTo(s, fmt.Sprint("p", person)), 1)
	}
	status := client.Status(alert)
	refused := status.Deliveries.SMS.Failed
	if refused == 0 || status.Troubles[0].Cause != "opted_out" || s.Carrier.Requests() <= people {
		t.Errorf("after %d requests the board shows %+v", s.Carrier.Requests(), status.Troubles)
	}
	expect(t, "alarms", len(activeAlarms(s)), 0)
}
