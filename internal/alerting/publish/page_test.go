package publish_test

import (
	"compress/gzip"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/respond"
)

const quiet = "No emergency alert is in force"

func TestThePageFollowsALockdownFromStartToEnd(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.NotContains(s.get("/status", quiet, "Mar 2, 10:00 AM PST"), `class="dark"`)

	alert := s.director.Issue(lockdownScience)
	s.get("/status", "Emergency alert in force", "Locks, Lights, Out of Sight! There is an active shooter.", `class="dark"`)

	s.update(alert, "Police are on the way.")
	s.Time.Advance(5 * time.Minute)
	s.update(alert, "Police are inside.")
	inOrder(t, s.get("/status"), "Out of Sight!", "10:05 AM", "Police are inside.", "10:00 AM", "Police are on the way.")

	s.Restart(40 * 24 * time.Hour)
	s.get("/status", "Emergency alert in force", "Mar 2, 10:05 AM")

	s.followUp(alert, "release")
	s.NotContains(s.get("/status", quiet, "All Clear", "Stay until responders open your door."), "active shooter")
	s.Time.Advance(4*time.Hour - time.Minute)
	s.get("/status", "All Clear")
	s.Time.Advance(time.Minute)
	s.NotContains(s.get("/status", quiet), "Lockdown")
}

func TestThePageSaysWhatIsInForceInEachPlace(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.director.Issue(secureMain)
	mistake := s.director.Issue(lockdownScience)
	s.director.Issue(`{"action": "hold", "zones": ["valley"]}`)
	inOrder(t, s.get("/status"), "<b>Lockdown</b>", "<b>Secure</b>", "Main Campus (except Science Building)", "<b>Hold</b>")

	s.followUp(mistake, "retract")
	page := s.get("/status")
	inOrder(t, page, "<b>Secure</b>", "Recently ended", "False alarm. The Lockdown message for Science Building was sent in error.")
	s.NotContains(page, "except", "Out of Sight")
}

func TestAnEndingIsNotLeftToContradictANewAction(t *testing.T) {
	for _, how := range []string{"release", "retract"} {
		t.Run(how, func(t *testing.T) {
			s := start(t, sitetest.Options{})
			s.followUp(s.director.Issue(lockdownMain), how)
			s.director.Issue(lockdownScience)
			s.NotContains(s.get("/status", "a newer one is in force there")+s.get("/feeds/banner.json"), "All Clear", "False alarm")
		})
	}
}

func TestADrillIsUnmistakable(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.director.Issue(drillLibrary)
	s.NotContains(s.get("/status", "<title>DRILL", "<h1>DRILL", "This is only a drill.", "DRILL: Evacuate"), "Emergency alert")
	s.get("/status?lang=es", "<title>DRILL / SIMULACRO", "Esto es solo un simulacro.")
	s.get("/feeds/banner.json", `"emergency":false`, `"title":"DRILL`, `"text":"DRILL`)

	s.director.Issue(lockdownScience)
	s.NotContains(s.get("/status", "<h1>Emergency alert", "The drill is stopped."), "only a drill")
}

func TestAdvisoriesAgeOut(t *testing.T) {
	s := start(t, sitetest.Options{Sections: "[feeds]\nadvisories_for = \"2h\""})
	advisory := s.director.Issue(advisoryValley)
	s.Time.Advance(time.Hour)
	s.update(advisory, "Use the north gate.")
	s.Time.Advance(time.Hour)
	s.followUp(advisory, "resend")
	s.get("/status", quiet, "The road is flooded.", "Use the north gate.")
	s.Time.Advance(time.Hour)
	s.NotContains(s.get("/status")+s.get("/feeds/banner.json", `"alerts":[]`)+s.get("/feeds/cap.rss"), "north gate")
}

func TestAHoldingMessageGivesWayToTheInstruction(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.director.Issue(holdingMain)
	s.director.Issue(holdLibrary)
	s.get("/status", "<h1>Emergency reported", "Instructions will follow.")
	s.followUp(s.director.Issue(lockdownScience), "release")
	s.NotContains(s.get("/status")+s.get("/feeds/cap.atom"), "Instructions will follow.")
}

func TestNothingPrivateIsPublished(t *testing.T) {
	s := start(t, sitetest.Options{})
	private := s.director.Issue(staffOnly)
	s.update(private, "Payroll is still late.")
	s.followUp(private, "retract")
	alert := s.director.Issue(secureMain)
	s.WaitIdle()
	s.Reply("ana", "NEED insulin")
	s.followUp(alert, "release")

	all := s.get("/status?all") + s.get("/feeds/cap.atom?all") + s.get("/feeds/cap.rss?all") + s.get("/feeds/banner.json")
	messages := s.history()
	expect(t, "the number of messages", len(messages), 2)
	s.NotContains(all+messages[0].raw+messages[1].raw, "Payroll", "False alarm", "director", "insulin", s.Phone("ana"),
		respond.Prefix)
}

func TestLanguages(t *testing.T) {
	folder := t.TempDir()
	vietnamese := []byte("[actions.lockdown]\nterm = \"Phong tỏa!\"")
	if err := os.WriteFile(filepath.Join(folder, "vi.toml"), vietnamese, 0o600); err != nil {
		t.Fatal(err)
	}
	s := start(t, sitetest.Options{Top: fmt.Sprintf("templates = %q", folder)})
	s.director.Issue(lockdownScience)
	cases := []struct{ name, query, accept, want string }{
		{"English is the default", "", "", `<html lang="en"`},
		{"the browser chooses", "", "de, es-MX;q=0.8, en;q=0.5", `<html lang="es"`},
		{"the link beats the browser", "?lang=en", "es", `<html lang="en"`},
		{"an unknown language is English", "?lang=%22%3Ezz", strings.Repeat("x", 5000), `<html lang="en"`},
		{"an untranslated detail is marked", "?lang=es", "", `escóndanse! <span lang="en">There is an active shooter.</span>`},
		{"a site's own language is marked inside an English page", "?lang=vi", "", `<span lang="vi">Phong tỏa!`},
		{"each is offered in its own words", "", "", `lang="vi">Tiếng Việt</a>`},
	}
	for _, c := range cases {
		if page := s.getWithHeader("/status"+c.query, "Accept-Language", c.accept).Body; !strings.Contains(page, c.want) {
			t.Errorf("%s: the page lacks %s:\n%s", c.name, c.want, page)
		}
	}
}

func TestThePageRunsNothingAndLoadsNothing(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.update(s.director.Issue(secureMain), specialChars)
	page := s.Fetch("/status", "").Expect(http.StatusOK, "&lt;script&gt;alert(1)")
	s.NotContains(page.Body, "<script", "src=", "url(", "://")

	_, style, _ := strings.Cut(page.Body, "<style>")
	style, _, _ = strings.Cut(style, "</style>")
	sum := sha256.Sum256([]byte(style))
	s.Contains(page.Header.Get("Content-Security-Policy"), "default-src 'none'", base64.StdEncoding.EncodeToString(sum[:]))
}

func TestRefreshCanBeTurnedOff(t *testing.T) {
	s := start(t, sitetest.Options{})
	page := s.Fetch("/status?lang=es", "").Expect(http.StatusOK, `href="?lang=es&amp;refresh=off"`)
	expect(t, "Refresh", page.Header.Get("Refresh"), "30")
	paused := s.Fetch("/status?lang=es&refresh=off", "").Expect(http.StatusOK, "en pausa", `href="?lang=es"`)
	expect(t, "Refresh while paused", paused.Header.Get("Refresh"), "")
}

func TestCaching(t *testing.T) {
	s := start(t, sitetest.Options{})
	for i, path := range []string{"/status", "/feeds/cap.atom", "/feeds/cap.rss", "/feeds/banner.json"} {
		plain := s.getWithHeader(path, "Accept-Encoding", "gzip;q=0")
		expect(t, "Cache-Control", plain.Header.Get("Cache-Control"), "public, max-age=5")
		expect(t, "CORS is open", plain.Header.Get("Access-Control-Allow-Origin") == "*", path != "/status")

		unzipper, err := gzip.NewReader(strings.NewReader(s.getWithHeader(path, "Accept-Encoding", "br, gzip").Body))
		s.Must(err)
		unzipped, err := io.ReadAll(unzipper)
		s.Must(err)
		expect(t, "the compressed body", string(unzipped), plain.Body)

		s.getWithHeader(path, "If-None-Match", plain.Header.Get("ETag")).Expect(http.StatusNotModified)
		detail := fmt.Sprintf("Gate %d is shut.", i)
		s.director.Issue(`{"advisory": true, "zones": ["main"], "detail": "` + detail + `"}`)
		s.getWithHeader(path, "If-None-Match", plain.Header.Get("ETag")).Expect(http.StatusOK, detail)
	}
}

// With the table gone, any request that went to the database would fail, and be logged.
func TestReadersDoNotTouchTheDatabase(t *testing.T) {
	s := start(t, sitetest.Options{})
	alert := s.director.Issue(secureMain)
	s.get("/status")
	rename := func(from, to string) {
		alter := func(tx *db.Tx) error { return tx.Exec(`ALTER TABLE ` + from + ` RENAME TO ` + to) }
		s.Must(s.DB.Write(s.Context(), db.Durable, alter))
	}
	rename("bulletins", "hidden")
	s.followUp(alert, "resend")
	s.director.Issue(staffOnly)
	s.WaitIdle()
	s.get("/status?lang=es", "Protéjanse")
	expect(t, "the messages in the feed", len(s.messages("/feeds/cap.atom")), 1)
	s.Fetch("/feeds/cap/nothing.xml", "").Expect(http.StatusNotFound)
	s.NotContains(s.Logged(), "cannot read the alerts")

	// A stale page is still served, unless a later message is known to have changed it.
	s.Time.Advance(time.Minute)
	s.get("/status", "Secure!", "10:00 AM PST")
	s.Contains(s.Logged(), "cannot read the alerts")
	s.director.Issue(lockdownScience)
	s.Fetch("/status", "").Expect(http.StatusServiceUnavailable, "NOT an All Clear")

	rename("hidden", "bulletins")
	s.Time.Advance(time.Second)
	s.get("/status", "Lockdown!")
}
