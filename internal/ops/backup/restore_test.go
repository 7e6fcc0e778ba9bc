package backup_test

import (
	"fmt"
	"net/http"
	"regexp"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/captest"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify"
)

const (
	day     = 24 * time.Hour
	withEOC = `
[eoc]
location = "Board Room"
positions = [{ id = "director", title = "Director", line = ["ana", "ben", "cy"] }]
`
	withCAP = `
[[cap.rules]]
event = "Tornado Warning"
action = "shelter"
hazard = "tornado"
auto = true
`
)

func TestABackupMadeMidAlertSendsNothingAgain(t *testing.T) {
	c := newFixture(t, sitetest.Options{Sections: "[paging]\nrepeat_every = \"1m\"\n[alarms]\nnotify = [\"dee\"]\n" + withEOC})
	hold := c.Carrier.Hold(twiliosim.BeforeAccepting)
	alert := c.client.Issue(lockdown)
	c.client.Post("/callouts", `{"level": "full", "reason": "An intruder."}`).Expect(http.StatusCreated)
	c.Must(hold.Wait(c.Context(), 1))
	backup := c.backUp()
	hold.Release()
	sent := c.traffic()

	done := c.restore(backup, 5*time.Minute, c.deleteDatabase)
	c.advance(30 * time.Minute)
	expect(t, "the traffic", c.traffic(), sent)
	if s := done.Stopped; s.Deliveries < 5 || s.Callout != 1 || len(s.InForce) != 1 {
		t.Fatalf("the restore reports %+v", done)
	}
	expect(t, "the alert", c.client.Status(alert).State, alerts.Active)
	c.client.Get("/alarms").Expect(http.StatusOK, "restored from a backup made 03/02/2027 10:00")

	// The backup has cy's text as unsent, but cy had it, and must hear that it was false.
	c.client.Post(alert+"/retract", `{}`).Expect(http.StatusOK)
	for _, id := range []string{"ana", "cy", "dee"} {
		c.LastText(id, "False alarm")
	}
}

func TestThoseNotYetListedAreOwedARetractionButNotTheAlert(t *testing.T) {
	var people = sitetest.DefaultRoster()
	for n := range 400 {
		people = append(people, sitetest.Person(fmt.Sprint("p", n), 1000+n, "science"))
	}
	c := newFixture(t, sitetest.Options{People: people})
	var backup string
	c.RestartWith(func() { // so that the listing has not begun
		database, err := db.Open(c.Context(), c.Config.Database)
		c.Must(err)
		defer database.Close()
		service := alerts.Service{DB: database, Clock: c.Time, Log: c.Log, Outbox: c.Outbox, Site: c.Alerts.Site}
		request := alerts.Request{Advisory: true, Zones: []string{"science"}, Channels: []string{"sms"}}
		request.Detail = "The pool is closed."
		_, err = service.Issue(c.Context(), auth.Caller{Actor: auth.Actor{Name: "director", Role: auth.Director}}, request)
		c.Must(err)
		backup = c.backUp()
	})
	sent := c.traffic()
	done := c.restore(backup, time.Minute, c.deleteDatabase)
	expect(t, "the deliveries stopped", done.Stopped.Deliveries, sent.texts)
	expect(t, "the traffic", c.traffic(), sent)
	c.client.Post("/alerts/1/retract", `{}`).Expect(http.StatusOK)
	expect(t, "the texts", c.traffic().texts, 2*sent.texts)
}

func TestWhatIsInForceAfterARestore(t *testing.T) {
	for name, test := range map[string]struct {
		then string
		down time.Duration
		lost bool
		want alerts.State
	}{
		"a recent action stands":                       {lost: true, down: time.Hour, want: alerts.Active},
		"a stale one is ended":                         {lost: true, down: 3 * time.Hour, want: alerts.Released},
		"unless the replaced database says it stands":  {down: 3 * time.Hour, want: alerts.Active},
		"one that was released since stays released":   {then: "/release", down: time.Minute, want: alerts.Released},
		"one that was retracted since stays retracted": {then: "/retract", down: time.Minute, want: alerts.Retracted},
	} {
		t.Run(name, func(t *testing.T) {
			c := newFixture(t, sitetest.Options{})
			alert := c.client.Issue(lockdown)
			c.waitIdle()
			backup := c.backUp()
			if test.then != "" {
				c.client.Post(alert+test.then, `{}`).Expect(http.StatusOK)
			}
			sent := c.traffic()
			if test.lost {
				c.restore(backup, test.down, c.deleteDatabase)
			} else {
				c.restore(backup, test.down)
			}
			expect(t, "the state", c.client.Status(alert).State, test.want)
			expect(t, "the traffic", c.traffic(), sent)
			if page := c.Fetch("/status", "").Expect(http.StatusOK).Body; test.want == alerts.Active {
				c.Contains(page, "Lockdown")
			} else {
				c.NotContains(page, "Lockdown")
			}
		})
	}
}

func TestNoDraftOrOfferFromABackupGoesByItself(t *testing.T) {
	c := newFixture(t, sitetest.Options{Sections: "[alarms]\nnotify = [\"dee\"]\n[[cap.rules]]\nevent = \"Tornado Warning\"\n" +
		"action = \"shelter\"\nhazard = \"tornado\"\n"})
	for _, at := range []string{"10:05", "12:00"} {
		draft := `{"advisory": true, "detail": "The pool is closed.", "zones": ["science"], "send_at": "2027-03-02 ` + at + `"}`
		c.client.Post("/drafts", draft).Expect(http.StatusCreated)
	}
	c.client.Post("/cap", captest.Message{ID: "t1", Sent: sitetest.StartTime}.XML()).Expect(http.StatusOK, "offered")
	c.waitIdle()
	backup := c.backUp()
	c.advance(5 * time.Minute)
	c.client.Post("/drafts/2/cancel", "").Expect(http.StatusOK)
	c.ExpectTexts("ana", "The pool is closed")
	sent := c.traffic()

	stopped := c.restore(backup, time.Minute).Stopped
	expect(t, "what was stopped", fmt.Sprint(stopped.DraftsEnded, stopped.DraftsHeld, stopped.Offers), "[1] [2] [1]")
	c.client.Post("/offers/1/accept", "{}").Expect(http.StatusConflict, "lapsed")
	c.advance(114 * time.Minute)
	expect(t, "the traffic", c.traffic(), sent)

	digest := sitetest.Read[api.Draft](c.client.Get("/drafts/2")).Review.Digest
	c.client.Post("/drafts/2/approve", `{"digest": "`+digest+`"}`).Expect(http.StatusOK)
	c.ExpectTexts("ana", "The pool is closed", "The pool is closed")
}

func TestOverdueDrillNoticesAreSkippedAndLaterOnesAreSent(t *testing.T) {
	c := newFixture(t, sitetest.Options{Sections: "[drills]\ncoordinators = [\"dee\"]\nreminders = [\"7d\", \"1d\"]\n"})
	c.client.Post("/drills", `{"kind": "lockdown", "zones": ["science"], "announced": true, "at": "2027-03-12 10:00"}`).
		Expect(http.StatusCreated)
	c.client.Post("/drills", `{"kind": "test", "zones": ["main"], "unattended": true, "at": "2027-03-05 10:30"}`).
		Expect(http.StatusCreated)
	c.waitIdle()
	backup := c.backUp()
	c.advance(3*day + 31*time.Minute)
	c.LastText("ana", "DRILL")
	sent := c.traffic()

	expect(t, "the drills", len(c.restore(backup, time.Minute).Stopped.Drills), 2)
	expect(t, "the traffic", c.traffic(), sent)
	before := len(c.Relay.MailsTo("ana@example.edu"))
	c.advance(6 * day)
	expect(t, "ana's mails by the day before", len(c.Relay.MailsTo("ana@example.edu")), before+1)
}

func TestADeadlineIsNotWarnedOfTwice(t *testing.T) {
	c := newFixture(t, sitetest.Options{Sections: "[drills]\ncoordinators = [\"dee\"]\n"})
	first := c.traffic()
	backup := c.backUp()
	c.advance(290 * day)
	sent := c.traffic()
	if sent == first {
		t.Fatal("no deadline was warned of")
	}
	c.restore(backup, time.Minute)
	expect(t, "the traffic", c.traffic(), sent)
}

func TestADrillThatWasRunningIsVoid(t *testing.T) {
	c := newFixture(t, sitetest.Options{Sections: withEOC})
	c.client.Issue(`{"action": "lockdown", "zones": ["science"], "drill": true}`)
	c.client.Post("/callouts", `{"level": "full", "reason": "Practice.", "drill": true}`).Expect(http.StatusCreated)
	sent := c.traffic()
	c.restore(c.backUp(), time.Minute, c.deleteDatabase)
	expect(t, "the traffic", c.traffic(), sent)
	for _, path := range []string{"/drills/1", "/drills/2"} {
		c.client.Get(path).Expect(http.StatusOK, `"state":"void"`, "restored from a backup")
	}
}

func TestAWarningFromBeforeARestoreIsOfferedAndALaterOneIsSent(t *testing.T) {
	c := newFixture(t, sitetest.Options{Sections: withCAP})
	backup := c.backUp()
	tornado := captest.Message{ID: "t1", Sent: sitetest.StartTime}
	c.client.Post("/cap", tornado.XML()).Expect(http.StatusOK, `"sent"`)
	sent := c.traffic()
	done := c.restore(backup, time.Minute)
	c.Contains(fmt.Sprint(done.Since.InForce), "Shelter")

	c.advance(time.Minute)
	update := tornado.Then("Update", "t2")
	update.Sent = c.Time.Now()
	c.client.Post("/cap", update.XML()).Expect(http.StatusOK, `"offered"`, "may have been sent already")
	c.client.Post("/cap", captest.Message{ID: "u0", Sent: sitetest.StartTime}.XML()).Expect(http.StatusOK, `"joined"`)
	wider := captest.Message{ID: "u1", Sent: sitetest.StartTime, Area: captest.OverBoth}
	c.client.Post("/cap", wider.XML()).Expect(http.StatusOK, `"offered"`)
	expect(t, "the traffic", c.traffic(), sent)
	c.client.Post("/cap", captest.Message{ID: "v1", Sent: c.Time.Now()}.XML()).Expect(http.StatusOK, `"outcome":"sent"`)
}

var link = regexp.MustCompile(`http://\S+/r/[\w-]+`)

func TestIDsAndLinksFromAfterTheBackupNeverMeanSomethingElse(t *testing.T) {
	c := newFixture(t, sitetest.Options{})
	backup := c.backUp()
	var alertPaths, links []string
	for range 3 { // the same backup each time, with nothing left to learn from
		for i := range alertPaths {
			c.client.Get(alertPaths[i]).Expect(http.StatusNotFound)
		}
		path := c.client.Issue(lockdown)
		c.waitIdle()
		for i := range alertPaths {
			c.client.Get(alertPaths[i]).Expect(http.StatusNotFound)
			c.Fetch(links[i], "").Expect(http.StatusNotFound)
		}
		mails := c.Relay.MailsTo("ana@example.edu")
		latest := link.FindString(mails[len(mails)-1].Text)
		c.Fetch(latest, "").Expect(http.StatusOK)
		alertPaths, links = append(alertPaths, path), append(links, latest)
		c.restore(backup, 2*time.Hour, c.deleteDatabase)
	}
}

func TestALateReportOfCongestionRevivesNothing(t *testing.T) {
	c := newFixture(t, sitetest.Options{})
	c.Carrier.SetCallbacks(twiliosim.CallbacksOff)
	c.client.Issue(lockdown)
	sent := c.traffic()
	c.restore(c.backUp(), time.Minute)
	text, _, err := outbox.DeliveryTo(c.DB, 1, notify.SMS, c.Phone("ana"))
	c.Must(err)
	dropped := &notify.Failure{Cause: notify.Throttled}
	c.Must(c.Outbox.Report(c.Context(), notify.Report{MessageID: text.ID.String(), ProviderID: text.ProviderID, Failure: dropped}))
	c.advance(time.Minute)
	expect(t, "the traffic", c.traffic(), sent)
}

func TestARestoreWaitsForTheDaemonAndCanBeUndone(t *testing.T) {
	c := newFixture(t, sitetest.Options{})
	backup := c.backUp()
	alert := c.client.Issue(lockdown)
	c.waitIdle()
	_, err := c.backupSite().Restore(c.Context(), auth.Operator("admin"), backup, false)
	c.expectError(err, "nothing was restored", "daemon is using")
	dryRun, err := c.backupSite().Restore(c.Context(), auth.Operator("admin"), backup, true)
	c.Must(err)
	c.Contains(fmt.Sprint(dryRun.Since.Lost), "alert.issued 1")
	c.client.Get(alert).Expect(http.StatusOK)

	kept := c.restore(backup, time.Minute).ReplacedPath
	c.client.Get(alert).Expect(http.StatusNotFound)
	c.restore(kept, time.Minute)
	c.client.Get(alert).Expect(http.StatusOK)
}

func TestOptOutsAndRevocationsAreCarriedOverAndTheRestIsReported(t *testing.T) {
	c := newFixture(t, sitetest.Options{})
	admin := auth.Operator("admin")
	formerStaff := c.AsActor(auth.Actor{Name: "leaver", Role: auth.Dispatch})
	c.Reply("cy", "STOP")
	backup := c.backUp()

	c.Reply("ana", "STOP")
	c.advance(time.Minute)
	c.Reply("cy", "START")
	_, err := c.Tokens.Revoke(c.Context(), admin, "leaver")
	c.Must(err)
	_, err = c.People.Erase(c.Context(), admin, "val")
	c.Must(err)

	since := c.restore(backup, time.Hour).Since
	expect(t, "what was carried", fmt.Sprint(since.Consents, since.Tokens, since.Erased), "2 1 [val]")
	c.Contains(fmt.Sprint(since.Lost), "person.erased 1", "token.revoked 1")
	for id, want := range map[string]bool{"ana": true, "cy": false} {
		out, err := directory.OptedOut(c.DB, c.Phone(id))
		c.Must(err)
		expect(t, id+"'s opt-out", out, want)
	}
	formerStaff.Get("/alarms").Expect(http.StatusUnauthorized)
	entry, err := db.One[string](c.DB, `SELECT actor || facts FROM journal WHERE event = 'database.restored'`)
	c.Must(err)
	c.Contains(entry, "admin (command line)", since.Head)
}
