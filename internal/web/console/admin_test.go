package console_test

import (
	"bytes"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
)

// upload posts a roster as the import page's form does, and waits for its preview.
func (u *user) upload(roster, sync string, more ...string) *user {
	u.T.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for _, field := range [][2]string{{"token", u.token()}, {"do", "upload"}, {"sync", sync}} {
		u.Must(form.WriteField(field[0], field[1]))
	}
	for i, text := range append([]string{roster}, more...) {
		file, err := form.CreateFormFile("roster", strings.Repeat("more-", i)+"roster.csv")
		u.Must(err)
		_, err = file.Write([]byte(text))
		u.Must(err)
	}
	u.Must(form.Close())

	u.header.Set("Content-Type", form.FormDataContentType())
	u.send(http.MethodPost, "/people/import", body.String())
	u.header.Del("Content-Type")
	return u.awaitUpload()
}

func (u *user) awaitUpload() *user {
	u.T.Helper()
	_, err := u.RosterImports.Wait(u.Context(), auth.Operator("test"), strings.TrimPrefix(u.path, "/people/import/"))
	u.Must(err)
	return u.open(u.path)
}

func TestTheAdminCorrectsAndSavesAColumn(t *testing.T) {
	admin := signedIn(start(t), auth.Admin)
	const teachers = "School_id,Teacher_id,Last_name,First_name,Handy\nmain,t1,Finch,Ada,805-555-0199\n"
	const students = "School_id,Student_id,Last_name,First_name,Student_email\nmain,s1,Vale,Ivy,ivy@example.edu\n"
	admin.upload(teachers, "", students).expectText("Added2", "layout of Clever", "Handy Looks like phones", "1 person has no phone")
	admin.submit("columns", "column-0-E", "mobile", "save", "1").expectText("saved for later imports").awaitUpload()
	if strings.Contains(admin.body, "no phone") || strings.Contains(admin.body, "Looks like") {
		t.Error("the corrected preview still has its warnings")
	}
	admin.open("/people/import").expectText("Handy: mobile").submit("forget", "header", "Handy").expectText("forgotten")
	admin.upload(teachers, "").expectText("Handy Looks like phones")
}

func TestTheAdminManagesTheRoster(t *testing.T) {
	s := start(t)
	admin := signedIn(s, auth.Admin)
	const roster = "Student ID;Name;Cell Phone;Building\na/1;Test Muñoz;555-0105;Library\n"
	admin.upload(roster, "1").expectText("Nothing has changed yet", "Removed6", "would remove", "no area code")
	admin.submit("apply").expectStatus(http.StatusConflict)
	admin.submit("discard").expectText("nothing was changed")

	admin.upload(roster, "").expectText("Added1").submit("apply").awaitUpload().expectText("The roster is changed")
	s.Contains(admin.open("/people?q=munoz").expectText("Test Muñoz").body, `href="/people/person/a%2F1"`)
	admin.open("/people/reach").expectText("Cannot be reached1", "Test Muñoz Not at all")
	s.Contains(admin.open("/people/roster.csv").body, "a/1,Test Muñoz")
	s.Contains(admin.open("/people/person/a%2F1/export.json").body, `"name": "Test Muñoz"`)

	admin.open("/people/person/a%2F1").expectText("No alert can reach them").submit("erase", "confirm", "a/2").
		expectStatus(http.StatusUnprocessableEntity)
	s.NotContains(admin.submit("erase", "confirm", "a/1").expectText("They are erased").text(), "Muñoz")
}

func TestADrillFromPlanToReport(t *testing.T) {
	s := start(t)
	u := signedIn(s, auth.Dispatch).open("/drills").
		expectText("Drills in 2027", "Main Campus", "Valley Center", "0 of 1", "March 2027 Now")
	u.open("/drills/plan").submit("plan", "kind", "hold", "zone", "library", "at", "2027-03-02T11:00").
		expectText("on the calendar", "keep it to yourself")
	u.submit("move", "at", "2027-03-02T12:00").expectText("03/02/2027 12:00")
	s.NotContains(signedIn(s, auth.Viewer).open("/drills").body, `href="/drills/1"`)
	s.Contains(u.open("/drills").body, `href="/drills/1"`)

	s.Advance(2 * time.Hour)
	u.open("/drills/1").submit("start").expectText("DRILL. Hold! Library.")
	s.WaitIdle()
	u.open("/alerts/1/release").submit("send").expectText("Released")
	u.open("/drills/1").submit("complete", "notes", "One door stuck.").expectText("Held", "One door stuck.")
	u.submit("correct", "text", "Fix the door.", "owner", "Facilities", "due", "2027-04-01")
	u.open("/drills").expectText("1 of 1 Met", "Fix the door. Facilities, due 04/01/2027")
	u.open("/drills/1").submit("corrected", "correction", "1").expectText("Done")
	for _, path := range []string{"/records/drill/1/after-action", "/records/year/2027/clery"} {
		s.Contains(u.open(path).body[:5], "%PDF")
	}

	u.open("/drills/feeds").submit("create", "name", "Mine").expectText("/feeds/drills/")
	u.submit("revoke", "feed", "1").expectText("There are none")
}

func TestAnIncidentsLogAndForms(t *testing.T) {
	s := start(t)
	s.As(auth.Dispatch).Issue(`{"action": "secure", "zones": ["main"]}`)
	u := signedIn(s, auth.Dispatch).open("/records").expectText("2027-001").open("/records/incident/1").
		expectText("Secure! Main Campus.", "205A")
	u.submit("rename", "name", "Bear on campus", "number", "27-0412").expectText("27-0412 Bear on campus")
	u.submit("log", "text", "Warden called.").submit("message", "to", "Logistics", "subject", "Cones", "text", "Send ten.")
	u.submit("reply", "message", "1", "text", "On the way.").expectText("Warden called.")
	s.Contains(u.open("/records/incident/1/213").body[:5], "%PDF")
	s.Contains(u.open("/records/incident/1/archive").body[:2]+u.responseHeader.Get("Content-Disposition"), "PKattachment")
	signedIn(s, auth.Viewer).open("/records/incident/1/205A").expectStatus(http.StatusForbidden)

	u.open("/records").submit("open", "name", "Another").submit("refile", "alert", "1").expectText("Secure! Main Campus.")
	u.open("/records/incident/1").submit("close", "summary", "It left.").expectText("Closed", "It left.")
}

func TestAnOfferTakesOneClick(t *testing.T) {
	s := start(t)
	s.Fetch("/triggers/panic?secret=a-long-enough-secret", "pressed=1")
	u := signedIn(s, auth.Dispatch).expectText("Offered", "Valley Center").open("/offers").
		expectText("Not sent yet", "Secure! Valley Center.")
	s.ExpectTexts("val")
	u.submit("accept", "offer", u.field("offer")).expectText("In force")
	s.ExpectTexts("val", "Secure!")
}
