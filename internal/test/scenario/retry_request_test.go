package scenario

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify"
)

// whileRefused has the carrier refuse some people's numbers until what send queued has failed.
func whileRefused(s *sitetest.Site, send func(), ids ...string) {
	for _, id := range ids {
		s.Carrier.SetFault(s.Phone(id), twiliosim.Invalid)
	}
	send()
	s.WaitIdle()
	for _, id := range ids {
		s.Carrier.SetFault(s.Phone(id), twiliosim.NoFault)
	}
}

func issueRefused(s *sitetest.Site, client sitetest.Client, request string, ids ...string) (alert string) {
	whileRefused(s, func() { alert = client.Issue(request) }, ids...)
	return alert
}

func retryFailed(client sitetest.Client, alert string) int {
	return sitetest.Read[api.Retried](client.Post(alert+"/retry", `{}`).Expect(http.StatusOK)).Retried
}

func TestRetrySendsALockdownAgainOnlyWhereItFailed(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	s.Relay.Refuse("dee@example.edu")
	s.Carrier.SetFault(s.Phone("cy"), twiliosim.Unreachable) // this one fails by receipt
	alert := issueRefused(s, client, lockdownScience, "ana")
	s.Relay.Allow("dee@example.edu")
	s.Carrier.SetFault(s.Phone("cy"), twiliosim.NoFault)

	expect(t, "retried", retryFailed(client, alert), 3)
	s.ExpectTexts("ana", "Lockdown!")
	s.ExpectTexts("cy", "Lockdown!", "Lockdown!")
	s.ExpectTexts("dee", "Lockdown!")
	deliveries := client.Status(alert).Deliveries
	expect(t, "failed", deliveries.On(notify.SMS).Failed+deliveries.On(notify.Email).Failed, 0)
	expect(t, "emails", s.Relay.Accepted(), 5)
	expect(t, "retried a second time", retryFailed(client, alert), 0)
	client.Get("/journal?subject=alert/1").Expect(http.StatusOK, "alert.retried", `"deliveries":3`)
}

func TestRetryNeverTextsSomebodyWhoOptedOut(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	s.Reply("cy", "STOP")
	alert := issueRefused(s, client, lockdownScience, "ana")
	s.Reply("ana", "Stop.") // which only Tocsin understands, so the carrier would not block a text
	expect(t, "retried", retryFailed(client, alert), 1)
	s.ExpectTexts("ana")
	s.ExpectTexts("cy")
	expect(t, "retried again", retryFailed(client, alert), 0)
}

func TestRetryNeverSendsAnInstructionThatIsNoLongerTrue(t *testing.T) {
	const secureMain = `{"action": "secure", "zones": ["main"]}`
	for name, c := range map[string]struct{ first, path, body, last string }{
		"released":             {lockdownScience, "/alerts/1/release", `{}`, "released"},
		"replaced":             {evacuateScience, "/alerts", lockdownScience, "Lockdown!"},
		"replaced in her zone": {secureMain, "/alerts", lockdownScience, "Lockdown!"},
		"released in her zone": {secureMain, "/alerts/1/release", `{"zones": ["science"]}`, "released"},
	} {
		t.Run(name, func(t *testing.T) {
			s, client := start(t, sitetest.Options{})
			alert := issueRefused(s, client, c.first, "ana")
			client.Post(c.path, c.body)
			s.ExpectTexts("ana", c.last)
			retryFailed(client, alert)
			s.ExpectTexts("ana", c.last)
		})
	}
}

func TestRetrySendsAMissedAllClearUnlessTheActionIsBack(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	alert := client.Issue(lockdownScience)
	s.WaitIdle()
	whileRefused(s, func() { client.Post(alert+"/release", `{}`).Expect(http.StatusOK) }, "ana", "cy")
	whileRefused(s, func() { expect(t, "retried", retryFailed(client, alert), 2) }, "ana")
	s.ExpectTexts("cy", "Lockdown!", "released")

	client.Issue(lockdownScience)
	s.WaitIdle()
	retryFailed(client, alert)
	s.ExpectTexts("ana", "Lockdown!", "Lockdown!")
}

func TestRetryRingsNoPhoneUnderALockdown(t *testing.T) {
	people := sitetest.DefaultRoster()
	people[1].Phones[0].Landline = true // cy
	s, client := start(t, sitetest.Options{People: people})
	const fire = `{"action": "evacuate", "zones": ["library"], "channels": ["voice"]}`
	alert := issueRefused(s, client, fire, "cy")
	whileRefused(s, func() { expect(t, "calls retried before the Lockdown", retryFailed(client, alert), 1) }, "cy")
	client.Issue(lockdownScience)
	s.WaitIdle()
	placed := len(s.Carrier.Calls())

	retryFailed(client, alert)
	s.WaitIdle()
	expect(t, "calls", len(s.Carrier.Calls()), placed)
	expect(t, "calls withheld", client.Status(alert).Deliveries.On(notify.Voice).Cancelled, 1)
}

func TestRetryLeavesTheLatestUpdateAsTheLastWord(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	alert := issueRefused(s, client, lockdownScience, "ana", "cy")
	update := func() { client.Post(alert+"/updates", `{"detail": "Police are inside."}`).Expect(http.StatusCreated) }
	whileRefused(s, update, "cy")
	retryFailed(client, alert)
	s.ExpectTexts("ana", "Police are inside", "Locks, Lights", "Police are inside")
	s.ExpectTexts("cy", "Locks, Lights", "Police are inside")
}

func TestRetrySkipsSomebodyWhomAResendHasReached(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	alert := issueRefused(s, client, evacuateScience, "ana", "cy")
	whileRefused(s, func() { client.Post(alert+"/resend", `{}`).Expect(http.StatusOK) }, "cy")
	expect(t, "retried", retryFailed(client, alert), 1)
	s.ExpectTexts("ana", "Evacuate!")
	s.ExpectTexts("cy", "Evacuate!")
}

func TestRetryLeavesAnExpiredDrillAlone(t *testing.T) {
	s, client := start(t, sitetest.Options{})
	alert := issueRefused(s, client, `{"action": "secure", "zones": ["main"], "drill": true}`, "ana")
	s.Advance(24 * time.Hour)
	expect(t, "retried", retryFailed(s.As(auth.Dispatch), alert), 0)
	s.ExpectTexts("ana")
}

func TestRetryTakesMoreThanOneBatch(t *testing.T) {
	const count = 300
	var options sitetest.Options
	for n := range count {
		options.People = append(options.People, sitetest.Person(fmt.Sprint("p", n), n, "science"))
	}
	s, client := start(t, options)
	for _, person := range options.People {
		s.Relay.Refuse(person.Emails[0])
	}
	alert := client.Issue(`{"action": "lockdown", "zones": ["science"], "channels": ["email"]}`)
	s.Advance(time.Second) // a relay that refuses everybody is asked twice
	for _, person := range options.People {
		s.Relay.Allow(person.Emails[0])
	}
	expect(t, "retried", retryFailed(client, alert), count)
	s.WaitIdle()
	expect(t, "emails", s.Relay.Accepted(), count)
}

func TestRetryGivesEverySenderAnotherTurn(t *testing.T) {
	for _, fixed := range []string{"first", "spare"} {
		t.Run(fixed, func(t *testing.T) {
			s, spare, _ := withBackupProviders(t)
			carriers, client := map[string]*twiliosim.Carrier{"first": s.Carrier, "spare": spare}, s.As(auth.Dispatch)
			for _, carrier := range carriers {
				carrier.SetFault(s.Phone("p7"), twiliosim.Filtered)
			}
			alert := client.Issue(lockdownOfMain)
			settle := func() (failed int) {
				for range 4 {
					s.WaitIdle()
					s.Must(spare.WaitCallbacks(s.Context()))
					s.Advance(10 * time.Second)
				}
				texts := client.Status(alert).Deliveries.On(notify.SMS)
				return texts.Failed + texts.Queued
			}
			expect(t, "not reached", settle(), 1)
			carriers[fixed].SetFault(s.Phone("p7"), twiliosim.NoFault)
			expect(t, "retried", retryFailed(client, alert), 1)
			expect(t, "not reached after the retry", settle(), 0)
		})
	}
}

func TestRetryingDeadNumbersDoesNotBlameTheProvider(t *testing.T) {
	var options sitetest.Options
	for n := range 90 {
		options.People = append(options.People, sitetest.Person(fmt.Sprint("p", n), n, "science"))
	}
	s, client := start(t, options)
	for n := 1; n < len(options.People); n += 3 {
		s.Carrier.SetFault(options.People[n].Phones[0].Number, twiliosim.Invalid)
	}
	alert := client.Issue(`{"action": "lockdown", "zones": ["science"], "channels": ["sms"]}`)
	s.Advance(time.Minute)
	before := s.Carrier.Requests()
	expect(t, "retried", retryFailed(client, alert), 30)
	s.Advance(time.Minute)
	expect(t, "requests", s.Carrier.Requests()-before, 30)
	s.NotContains(client.Get("/alarms").Expect(http.StatusOK).Body, "twilio")
}
