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
func (u *user) upload(roster, sync string) *user {
	u.T.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for _, field := range [][2]string{{"token", u.token()}, {"do", "upload"}, {"sync", sync}} {
		u.Must(form.WriteField(field[0], field[1]))
	}
	file, err := form.CreateFormFile("roster", "roster.csv")
	u.Must(err)
	_, err = file.Write([]byte(roster))
	u.Must(err)
	u.Must(form.Close())

	u.header.Set("Content-Type", form.FormDataContentType())
	u.send(http.MethodPost, "/people/import", body.String())
	u.header.Del("Content-Type")
	return u.awaitUpload()
}

func (u *user) awaitUpload() *user {
	u.T.Helper()
	_, err := u.Rosters.Wait(u.Context(), auth.Operator("test"), strings.TrimPrefix(u.path, "/people/import/"))
	u.Must(err)
	return u.open(u.path)
}

func TestTheAdminKeepsTheRoster(t *testing.T) {
	s := start(t)
	admin := signedIn(s, auth.Admin)
	const roster = "Student ID;Name;Cell Phone;Building\na/1;Test Muñoz;555-0105;Library\n"
	admin.upload(roster, "1").reads("Nothing has changed yet", "Removed6", "would remove", "no area code")
	admin.press("apply").sees(http.StatusConflict)
	admin.press("discard").reads("nothing was changed")

	admin.upload(roster, "").reads("Added1").press("apply").awaitUpload().reads("The roster is changed")
	s.Contains(admin.open("/people?q=munoz").reads("Test Muñoz").body, `href="/people/person/a%2F1"`)
	admin.open("/people/reach").reads("Cannot be reached1", "Test Muñoz Not at all")
	s.Contains(admin.open("/people/roster.csv").body, "a/1,Test Muñoz")
	s.Contains(admin.open("/people/person/a%2F1/export.json").body, `"name": "Test Muñoz"`)

	admin.open("/people/person/a%2F1").reads("No alert can reach them").press("erase", "confirm", "a/2").
		sees(http.StatusUnprocessableEntity)
	s.Lacks(admin.press("erase", "confirm", "a/1").reads("They are erased").text(), "Muñoz")
}

func TestADrillFromPlanToReport(t *testing.T) {
	s := start(t)
	u := signedIn(s, auth.Dispatch).open("/drills").
		reads("Drills in 2027", "Main Campus", "Valley Center", "0 of 1", "March 2027 Now")
	u.open("/drills/plan").press("plan", "kind", "hold", "zone", "library", "at", "2027-03-02T11:00").
		reads("on the calendar", "keep it to yourself")
	u.press("move", "at", "2027-03-02T12:00").reads("03/02/2027 12:00")
	s.Lacks(signedIn(s, auth.Viewer).open("/drills").body, `href="/drills/1"`)
	s.Contains(u.open("/drills").body, `href="/drills/1"`)

	s.Pass(2 * time.Hour)
	u.open("/drills/1").press("start").reads("DRILL. Hold! Library.")
	s.Settle()
	u.open("/alerts/1/release").press("send").reads("Released")
	u.open("/drills/1").press("complete", "notes", "One door stuck.").reads("Held", "One door stuck.")
	u.press("correct", "text", "Fix the door.", "owner", "Facilities", "due", "2027-04-01")
	u.open("/drills").reads("1 of 1 Met", "Fix the door. Facilities, due 04/01/2027")
	u.open("/drills/1").press("corrected", "correction", "1").reads("Done")
	for _, path := range []string{"/records/drill/1/after-action", "/records/year/2027/clery"} {
		s.Contains(u.open(path).body[:5], "%PDF")
	}

	u.open("/drills/feeds").press("create", "name", "Mine").reads("/feeds/drills/")
	u.press("revoke", "feed", "1").reads("There are none")
}

func TestAnIncidentsPaperwork(t *testing.T) {
	s := start(t)
	s.As(auth.Dispatch).Issue(`{"action": "secure", "zones": ["main"]}`)
	u := signedIn(s, auth.Dispatch).open("/records").reads("2027-001").open("/records/incident/1").
		reads("Secure! Main Campus.", "205A")
	u.press("rename", "name", "Bear on campus", "number", "27-0412").reads("27-0412 Bear on campus")
	u.press("log", "text", "Warden called.").press("message", "to", "Logistics", "subject", "Cones", "text", "Send ten.")
	u.press("reply", "message", "1", "text", "On the way.").reads("Warden called.")
	s.Contains(u.open("/records/incident/1/213").body[:5], "%PDF")
	s.Contains(u.open("/records/incident/1/archive").body[:2]+u.answered.Get("Content-Disposition"), "PKattachment")
	signedIn(s, auth.Viewer).open("/records/incident/1/205A").sees(http.StatusForbidden)

	u.open("/records").press("open", "name", "Another").press("refile", "alert", "1").reads("Secure! Main Campus.")
	u.open("/records/incident/1").press("close", "summary", "It left.").reads("Closed", "It left.")
}

func TestAnOfferTakesOneClick(t *testing.T) {
	s := start(t)
	s.Visit("/triggers/panic?secret=a-long-enough-secret", "pressed=1")
	u := signedIn(s, auth.Dispatch).reads("Offered", "Valley Center").open("/offers").reads("Not sent yet", "Secure! Valley Center.")
	s.ExpectTexts("val")
	u.press("accept", "offer", u.field("offer")).reads("In force")
	s.ExpectTexts("val", "Secure!")
}
