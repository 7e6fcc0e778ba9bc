package backup_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"testing"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/signin/accounts"
	"github.com/tocsin/tocsin/internal/test/captest"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/notify/push"
)

// wellUsedSettings holds the settings needed to read the history. liveSettings adds those needed to create it.
const (
	wellUsedSettings = withEOC + withCAP + `
[records]
keep_deliveries_days = 30
[self_service]
pages = true
keywords = [{ word = "VISIT", zones = ["science"] }]
[panic_button]
groups = ["staff"]
`
	liveSettings = `
[roster.watch]
file = "registrar.csv"
schedule = "0 0 1 1 *"
[roster.ldap]
url = "ldaps://%[2]s"
base_dn = "dc=example,dc=edu"
schedule = "0 0 1 1 *"
attributes = { id = "uid" }
[[webhooks]]
name = "signs"
format = "slack"
url = "%[1]s/hook"
[[cap.feeds]]
name = "bureau"
url = "%[1]s/feed"
user_agent = "Test College"
[push]
contact = "mailto:police@example.edu"
origins = ["%[1]s"]
`
	adminPassword = "a made-up passphrase for the dump"
)

// makeHistory uses every feature once, as a user would, so that every table has a row. Extend it for each new table.
func makeHistory(t *testing.T) fixture {
	elsewhere := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `<feed xmlns="http://www.w3.org/2005/Atom"></feed>`)
	}))
	t.Cleanup(elsewhere.Close)
	live := fmt.Sprintf(liveSettings, elsewhere.URL, elsewhere.Listener.Addr())
	c := newFixture(t, sitetest.Options{Sections: wellUsedSettings + live})
	c.runIncident()
	c.advance(40 * day)
	_, err := c.Retention.Prune(c.Context(), "admin")
	c.Must(err)
	c.useAdminFeatures()
	c.overrideRosterGuard()
	c.tellGuardians()
	c.usePublicPages()
	c.enrollDevice(elsewhere.URL)
	c.leavePendingWork()
	return c
}

func (c fixture) post(path, body string) {
	c.T.Helper()
	sitetest.Read[struct{}](c.client.Post(path, body))
	c.waitIdle()
}

func (c fixture) runIncident() {
	c.post("/alerts", `{"action": "hold", "zones": ["science"], "channels": ["sms", "pa"], "detail": "A spill in O'Neil's lab."}`)
	c.Reply("ana", "OK")
	c.Reply("ben", "Necesito ayuda; ¿dónde está la salida?")
	c.post("/callouts", `{"level": "full", "reason": "A spill."}`)
	c.Reply("ana", "1")
	c.post("/incidents/1/messages", `{"to": "Facilities", "subject": "Vents", "text": "Shut them.\nSay when."}`)
	c.post("/alerts/1/release", `{}`)
	c.post("/callouts/1/close", `{"briefing": "It is cleaned up."}`)
	c.post("/incidents/1/close", `{"summary": "Nobody was hurt."}`)
}

func (c fixture) enrollDevice(origin string) {
	// Any P-256 public key will do for the device's.
	keys := push.SubscriptionKeys{P256DH: c.Subscriptions.PublicKey(), Auth: "BTBZMqHH6r4Tts7J_aSIgg"}
	_, err := c.Subscriptions.Add(c.Context(), auth.Operator("admin"),
		subscriptions.Registration{ContactID: "ana", Subscription: push.Subscription{Endpoint: origin + "/push/1", Keys: keys}})
	c.Must(err)
}

// tellGuardians ends one action while another stands, so that the guardians' message has to mention it.
func (c fixture) tellGuardians() {
	student, guardian := sitetest.Person("ivy", 201, "valley"), sitetest.Person("nora", 202)
	student.Links, guardian.Role = []contacts.Link{{ID: "nora", Guardian: true, MayCollect: true}}, contacts.Guardian
	student.Zones = append(student.Zones, "library")
	c.Must(college.Enroll(c.Context(), c.Config, []contacts.Person{student, guardian}))
	var alerts []string
	for _, zone := range []string{"library", "valley"} {
		alerts = append(alerts, c.client.Issue(`{"action": "secure", "zones": ["`+zone+`"], "channels": ["sms"]}`))
	}
	for _, alert := range alerts {
		c.post(alert+"/release", `{}`)
	}
}

func (c fixture) useAdminFeatures() {
	admin := auth.Operator("admin")
	c.Must(c.Accounts.Create(c.Context(), admin, accounts.Account{Login: "root", Name: "Admin", Role: auth.Admin}, adminPassword))
	_, err := c.Accounts.SignIn(c.Context(), accounts.Attempt{Login: "root", Password: adminPassword})
	c.Must(err)
	_, err = c.Screens.Register(c.Context(), admin, "Lobby", "science")
	c.Must(err)
	_, err = c.Drills.CreateFeed(c.Context(), admin, drills.CalendarFeedRequest{Name: "Facilities"})
	c.Must(err)
	c.client.Key = "first"
	c.post("/drills", `{"kind": "fire", "zones": ["main"], "cron": "0 11 * * TUE#2", "until": "2027-05-31 23:00"}`)
	c.client.Key = ""
	c.post("/corrective-actions", `{"subject": "incident/1", "text": "Label the valve.", "owner": "cy", "due": "2027-12-31"}`)
	c.post("/absences", `{"contact": "cy"}`)
	sitetest.Read[struct{}](c.As(auth.Admin).Post("/roster/columns", `{"columns": [{"header": "Handy", "field": "mobile"}]}`))
	c.post("/drafts", `{"advisory": true, "detail": "The pool is closed.", "zones": ["main"], "channels": ["sms"],
		"send_at": "2027-04-20 12:00"}`)
	c.post("/templates/reopening/versions", `{"base": 0, "blanks": [{"name": "when", "hint": "a day"}], "texts": [
		{"language": "en", "title": "Reopening", "text": "We reopen {place} {when}."},
		{"language": "es", "title": "Reapertura", "text": "Abrimos {place}: {when}."}]}`)
}

// overrideRosterGuard confirms an import that takes away everybody's email, and then gives it back.
func (c fixture) overrideRosterGuard() {
	withoutEmail := sitetest.DefaultRoster()
	for i := range withoutEmail {
		withoutEmail[i].Emails = nil
	}
	for _, people := range [][]contacts.Person{withoutEmail, sitetest.DefaultRoster()} {
		file, err := college.Roster(people)
		c.Must(err)
		job := directory.Import{DB: c.DB, Clock: c.Time, Force: true}
		content := io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file)))
		_, err = job.RunBytes(c.Context(), auth.Operator("admin"), content, c.Config.ReadOptions())
		c.Must(err)
	}
}

var ownPage = regexp.MustCompile(`http\S+/me/\S+`)

func (c fixture) usePublicPages() {
	c.Reply("val", "STOP")
	c.Reply("zed", "VISIT")
	c.EnrollApp("cy").Press(`"need": "help", "test": true`).Expect(http.StatusOK)
	c.Fetch("/me", "email=dee%40example.edu").Expect(http.StatusOK)
	mail, err := c.Relay.WaitMail(c.Context(), "dee@example.edu", 1)
	c.Must(err)
	c.Fetch(ownPage.FindString(mail.Text), "do=save&language=es&help=on&note=A+wheelchair").Expect(http.StatusOK)
}

func (c fixture) leavePendingWork() {
	tornado := captest.Message{ID: "t1", Sent: c.Time.Now()}
	c.post("/cap", tornado.XML())
	c.post("/cap", tornado.Then("Update", "t2").XML())
	c.post("/cap", captest.Message{ID: "u1", Sent: c.Time.Now(), Scope: "Private", Area: captest.OverBoth}.XML())
	c.WaitUntil("the feed has been polled", func() bool {
		polled, err := db.One[int](c.DB, `SELECT COUNT(*) FROM feed_health`)
		c.Must(err)
		return polled > 0
	})
}
