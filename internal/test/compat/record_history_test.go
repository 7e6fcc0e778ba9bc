package compat

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/test/captest"
)

// The students get the alert that is cut short. The staff are at another site, and get everything else.
const (
	students = 120
	staff    = `id,name,phone,email,language,zones,groups
ana,Ana Ruiz,+18055550101,ana@example.edu,en,valley,staff
ben,Benito Muñoz,+18055550102,ben@example.edu,es,valley,staff
cy,Cy O'Neil,+18055550103,cy@example.edu,en,valley,staff;police
dee,Dee Park,+18055550104,dee@example.edu,en,valley,
eli,Eli Stone,+18055550105,eli@example.edu,en,valley,
fay,Fay Wong,+18055550106,fay@example.edu,en,valley,
gus,Gus Hale,+18055550107,gus@example.edu,en,valley,
`
	anaPhone, benPhone, cyPhone, eliPhone = "+18055550101", "+18055550102", "+18055550103", "+18055550105"
	fayPhone, visitorPhone, countyPhone   = "+18055550106", "+18055550150", "+18055550199"
)

func studentAddresses(n int) (phone, email string) {
	return fmt.Sprintf("+1805555%d", 1000+n), fmt.Sprintf("s%d@example.edu", 1000+n)
}

func (r *recorder) setUp() {
	roster := []byte(staff)
	for n := range students {
		phone, email := studentAddresses(n)
		roster = fmt.Appendf(roster, "s%d,Student %d,%s,%s,en,science,\n", 1000+n, n, phone, email)
	}
	writeFile(r.t, r.folder, "registrar.csv", roster)
	r.program.run(r.t, r.folder, "contacts", "import", "registrar.csv")

	token := func(name, role string) string {
		return r.program.run(r.t, r.folder, "token", "create", "--name", name, "--role", role)
	}
	r.Token, r.pio = token("Director", "director"), token("Information Officer", "pio")
	r.Reads = append(r.Reads, exchange{
		request: request{Path: apiPrefix + "/alerts", Token: token("Former Bridge", "dispatch")},
		Status:  http.StatusUnauthorized, Answer: []byte(`{}`),
	})
	r.program.run(r.t, r.folder, "token", "revoke", "Former Bridge")

	const password = "a made-up passphrase for the fixture"
	create := r.program.command(r.folder, "account", "create", "--login", "admin", "--name", "Site Admin", "--role", "admin")
	create.Stdin = strings.NewReader(password + "\n")
	mustOutput(r.t, create)
	form := url.Values{"login": {"admin"}, "password": {password}}
	r.SignIn = request{Method: http.MethodPost, Path: "/sign-in", Body: form.Encode()}
}

// makeHistory uses each feature, and gives a key to each request that takes one. Add to it with each new feature.
func (r *recorder) makeHistory() {
	r.runDrills()
	r.runAlerts()
	r.runCallout()
	r.keepRecords()
	r.writeMessages()
	r.takeWarnings()
	r.serveThePublic()
}

func (r *recorder) runDrills() {
	at := func(d time.Duration) string { return time.Now().Add(d).Format(time.RFC3339) }
	const day = 24 * time.Hour
	r.order("/drills", `{"kind": "hold", "zones": ["valley"], "at": %q}`, at(10*time.Minute))
	r.order("/drills/1/start", `{}`)
	r.order("/alerts/1/release", `{}`)
	r.order("/drills/1/complete", `{"notes": "The halls were clear in a minute."}`)
	r.order("/drills", `{"kind": "lockdown", "zones": ["main"], "announced": true, "at": %q}`, at(30*day))
	r.order("/drills/2/change", `{"title": "Spring lockdown", "at": %q}`, at(31*day))
	r.order("/drills", `{"kind": "tabletop", "zones": ["main"], "at": %q}`, at(40*day))
	r.order("/drills/3/cancel", `{"reason": "The room is taken."}`)
	r.order("/drills/records", `{"kind": "fire", "zones": ["main"], "started": %q, "notes": "No faults."}`, at(-day))
	r.order("/drills", `{"kind": "fire", "zones": ["valley"], "cron": "0 11 1 1,4,7,10 *"}`)
	r.order("/pa/tests", `{"zone": "valley"}`)

	type feed struct{ URL string }
	created := decode[feed](r.t, r.post(request{Path: "/calendar-feeds", Body: `{"name": "Facilities"}`}))
	r.keepLink(request{Path: strings.TrimPrefix(created.URL, r.url)}, "Spring lockdown")
}

func (r *recorder) runAlerts() {
	r.order("/alerts", `{"action": "hold", "zones": ["valley"], "detail": "A spill in O'Neil's lab."}`)
	r.reply(anaPhone, "OK")
	r.reply(benPhone, "Necesito ayuda; ¿dónde está la salida?")
	r.reply(cyPhone, "NEED")
	r.post(request{Path: "/replies/3/handled", Body: `{}`})
	r.order("/alerts/2/updates", `{"detail": "Help is there.", "translations": [{"language": "es", "detail": "Ya hay ayuda."}]}`)
	r.order("/alerts/2/resend", `{}`)
	r.order("/alerts", `{"action": "evacuate", "destination": "Lot 7", "zones": ["valley"], "channels": ["sms", "voice"]}`)
	r.order("/alerts/3/retract", `{}`)
}

func (r *recorder) runCallout() {
	r.order("/callouts", `{"level": "standby", "reason": "A chemical spill."}`)
	r.order("/callouts/1/answers", `{"contact": "ana", "accept": true, "eta_minutes": 5}`)
	r.order("/callouts/1/check-in", `{"contact": "ana"}`)
	r.order("/callouts/1/level", `{"level": "full", "reason": "It is spreading."}`)
	r.reply(cyPhone, "1")
	r.order("/callouts/1/designee", `{"contact": "cy"}`)
	r.order("/callouts/1/briefings", `{"summary": "The spill is contained."}`)
	r.order("/callouts/1/log", `{"text": "Facilities shut the vents."}`)
	r.order("/callouts/1/periods", `{"hours": 12, "objectives": "Clean the lab."}`)
	r.order("/callouts/1/proclamation", `{"text": "A spill at Valley Center."}`)
	r.order("/callouts/1/aid/standby", `{"detail": "We may need buses."}`)
	r.order("/callouts/1/aid", `{"kind": "ambulances", "quantity": 2, "mode": "standard", "staging": "Lot 7", "contact": "Cy"}`)
	r.reply(countyPhone, "1 x2 45 min")
	r.order("/callouts/1/aid/progress", `{"request": 1, "agency": "County Fire", "arrived": true}`)
	r.order("/callouts/1/aid/cancel", `{"request": 1}`)
	r.order("/callouts/1/transfer", `{"to": "ben", "briefing": "All is quiet."}`)
	r.order("/callouts/1/check-out", `{"contact": "ana"}`)
	r.order("/callouts/1/move", `{"reason": "There are fumes."}`)
	r.order("/callouts/1/proclamation/end", `{}`)
	r.order("/callouts/1/close", `{"briefing": "It is cleaned up."}`)
	r.post(request{Path: "/absences", Body: `{"contact": "ben"}`})
}

func (r *recorder) keepRecords() {
	r.order("/incidents/1/name", `{"name": "Valley spill"}`)
	r.order("/incidents/1/log", `{"text": "The county was told."}`)
	r.order("/incidents/1/messages", `{"to": "Facilities", "subject": "Vents", "text": "Shut them.\nSay when."}`)
	r.order("/incidents/1/messages/reply", `{"message": 1, "text": "They are shut."}`)
	r.order("/incidents", `{"name": "False evacuation", "zone": "valley"}`)
	r.order("/incidents/2/move-in", `{"alert": "3"}`)
	r.order("/incidents/2/close", `{"summary": "Nobody was hurt."}`)
	r.order("/corrective-actions", `{"subject": "incident/1", "text": "Label the valve.", "owner": "cy", "due": %q}`,
		time.Now().AddDate(0, 2, 0).Format(time.DateOnly))
	r.order("/corrective-actions/1/complete", `{"note": "It has a red tag."}`)
}

func (r *recorder) writeMessages() {
	draft := func(detail string) {
		body := fmt.Sprintf(`{"advisory": true, "zones": ["valley"], "detail": %q}`, detail)
		r.postKeyed(request{Path: "/drafts", Token: r.pio, Body: body})
	}
	type waiting struct{ Review struct{ Digest string } }
	draft("The pool is closed.")
	digest := decode[waiting](r.t, r.get("/drafts/1").Answer).Review.Digest
	r.order("/drafts/1/approve", `{"digest": %q}`, digest)
	draft("The gym is closed.")
	r.order("/drafts/2/reject", `{"reason": "It is open."}`)
	draft("The cafe is closed.")
	r.order("/drafts/3/cancel", `{}`)
	draft("The library closes early.")
	r.order("/drafts", `{"advisory": true, "zones": ["valley"], "groups": ["staff"], "detail": "Lot 7 is shut.", "send_at": %q}`,
		time.Now().AddDate(0, 0, 20).Format(time.RFC3339))

	r.order("/templates/reopening/versions", `{"base": 0, "blanks": [{"name": "when", "hint": "a day"}], "texts": [
		{"language": "en", "title": "Reopening", "text": "We reopen {place} {when}."},
		{"language": "es", "title": "Reapertura", "text": "Abrimos {place}: {when}."}]}`)
	r.post(request{Path: "/templates/reopening/versions/1/approve", Body: `{}`})
	r.order("/alerts", `{"template": "reopening", "zones": ["valley"], "blanks": [{"name": "when", "value": "Monday"}]}`)
	r.order("/templates/reopening/versions/0/restore", `{"base": 1}`)
}

func (r *recorder) takeWarnings() {
	tornado := captest.Message{ID: "t1", Sent: time.Now(), Area: "<circle>34.672,-120.451 5</circle>"}
	r.post(request{Path: "/cap", Body: tornado.XML()})
	r.post(request{Path: "/cap", Body: tornado.Then("Update", "t2").XML()})
	// The link in an earlier alert leads to the one that replaced it.
	r.keepLink(request{Path: r.linkIn(r.awaitMail("ana@example.edu", "A spill"), "/r/")}, "Shelter")
	r.succeed(request{Method: http.MethodPost, Path: "/triggers/panic?secret=a-made-up-trigger-secret"})
	r.keepLink(request{Path: r.linkIn(string(r.succeed(request{Path: "/feeds/cap.atom"}).body), "/feeds/cap/")}, "<identifier>")
}

func (r *recorder) serveThePublic() {
	r.reply(fayPhone, "STOP")
	r.reply(visitorPhone, "VISIT")
	r.succeed(request{Method: http.MethodPost, Path: "/me", Body: "email=gus%40example.edu"})
	own := r.linkIn(r.awaitMail("gus@example.edu", "/me/"), "/me/")
	r.succeed(request{Method: http.MethodPost, Path: own, Body: "do=save&language=es&help=on&note=A+wheelchair"})
	r.keepLink(request{Path: own}, "A wheelchair")

	cookies := (&http.Response{Header: r.succeed(r.SignIn).header}).Cookies()
	r.keepLink(request{Path: "/", Cookie: cookies[0].Name + "=" + cookies[0].Value}, "Site Admin")
	r.awaitIdle()
}

// openCallout leaves the director's post filled, and the two other lines waiting.
func (r *recorder) openCallout() {
	r.Callout = openCallout{
		Path: apiPrefix + "/callouts/2", Words: "A tornado is near.",
		Position: "operations", Contact: "cy", Phone: cyPhone, NextPhone: eliPhone, StepTimeout: 10 * time.Minute,
	}
	r.order("/callouts", `{"level": "full", "reason": %q}`, r.Callout.Words)
	r.reply(anaPhone, "1")
	// Closing clears some of these, so only an open callout shows that they are read back.
	r.order("/callouts/2/check-in", `{"contact": "ana"}`)
	r.order("/callouts/2/designee", `{"contact": "gus"}`)
	r.order("/callouts/2/proclamation", `{"text": "A tornado warning for Valley Center."}`)
	r.order("/callouts/2/aid", `{"kind": "buses", "quantity": 3, "mode": "scramble", "staging": "Lot 2", "contact": "Ana"}`)
	r.keepLink(request{Path: r.linkIn(r.awaitMail("dee@example.edu", r.Callout.Words), "/r/")}, r.Callout.Words)
	r.awaitIdle()
}

// linkIn returns the path of the first link to the site that has a prefix.
func (r *recorder) linkIn(text, prefix string) string {
	r.t.Helper()
	found := regexp.MustCompile(regexp.QuoteMeta(r.url+prefix) + `[^\s"<]+`).FindString(text)
	if found == "" {
		r.t.Fatalf("there is no link to %s in: %s", prefix, text)
	}
	return strings.TrimPrefix(found, r.url)
}
