package reports_test

import (
	"crypto/sha256"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

var (
	planner = auth.Caller{Actor: auth.Actor{Name: "planner", Role: auth.Director}}
	// footers matches what differs from one printing to the next.
	footers = regexp.MustCompile(`Journal head \S+|(Tocsin|Signature Date/Time) \S+ \S+`)
)

func TestTheAfterActionReportSaysWhoWhatHowFarAndHowFast(t *testing.T) {
	s, director := runIncident(t, "")
	_, err := s.Corrective.Add(s.Context(), planner,
		corrective.Correction{Subject: "incident/1", Text: "Label the valve.", Owner: "ana", Due: "2027-04-01"})
	s.Must(err)
	text := textOf(t, director.Get("/incidents/1/after-action"))
	expectInOrder(t, text,
		"still open", "03/02/2027 10:00 5 4 (80%) 1 (20%)", "Label the valve. Zoë Muñoz 04/01/2027 Open",
		"Confirmed by test director", "Released by test director", "There is a gas leak.", "(es) ",
		"time to reach people", "By any channel 0 s – –", "Not counting email", "does not mean that they have read it",
		"People acknowledging 30 s – – –", "Text 5 4 (80%) 4 1 0 0 1",
		"Science Building 2 2 (100%) 1 (50%)", "No zone 1 0 (0%) 0 (0%)", "failures by cause", "Original Text", "Medical card 1 0",
		"EOC Director", "1 1 min 30 s 2 min 30 s", "Public Information Officer", "2 2 min 30 s", "County Fire 2",
		"Timeline", "EOC closed", "Prepared by")
	s.NotContains(strings.ToUpper(text), codeWord, "INSULIN", "+1805")
}

func TestDrillsAreMarkedAndOnlyThoseHeldAreInTheCleryLog(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{})
	director, viewer := s.As(auth.Director), s.As(auth.Viewer)
	director.Post(director.Issue(`{"action":"hold","zones":["library"],"drill":true}`)+"/release", `{}`).Expect(http.StatusOK)
	director.Post(director.Issue(`{"action":"secure","zones":["main"],"drill":true}`)+"/retract", `{}`).Expect(http.StatusOK)
	for _, started := range []drills.Moment{"2026-12-31 20:00", "2027-02-01 14:30"} {
		about := drills.About{Kind: "fire", Zones: []string{"valley"}, Description: "Pulled " + string(started), Announced: true}
		_, err := s.Drills.Record(s.Context(), planner, drills.DrillReport{About: about, Started: started, Notes: "Slow exit."})
		s.Must(err)
	}
	secret := drills.DrillPlan{About: drills.About{Kind: "lockdown", Zones: []string{"main"}}, At: "2027-04-01 10:00"}
	_, err := s.Drills.Plan(s.Context(), planner, secret)
	s.Must(err)
	director.Issue(`{"action":"evacuate","zones":["main"]}`)

	log := textOf(t, viewer.Get("/records/2027/clery-log"))
	expectInOrder(t, log,
		"Main Campus 1 0 1", "Valley Center 1 1 0", "02/01/2027 14:30", "Announced", "03/02/2027 10:00", "Unannounced")
	s.NotContains(log, "2026-12-31", "Secure", "Lockdown", "Evacuate")
	viewer.Get("/records/2028/clery-log").Expect(http.StatusUnprocessableEntity)

	s.Contains(textOf(t, viewer.Get("/drills/1/after-action")), "RECORD OF AN EXERCISE", "Hold! Library")
	s.Contains(textOf(t, viewer.Get("/drills/4/after-action")), "RECORD OF AN EXERCISE", "Slow exit.")
	s.Contains(textOf(t, viewer.Get("/drills/1/forms/201")), "RECORD OF AN EXERCISE")
	viewer.Get("/drills/5/after-action").Expect(http.StatusNotFound, "there is no drill 5")
	year := unzip(s, viewer.Get("/records/2027/archive"))
	s.Contains(year["SHA256SUMS"], "incident-1-ics-214.pdf", "drill-1/deliveries.csv", "drill-4/", "clery-test-log-2027.pdf")
	s.NotContains(year["SHA256SUMS"], "drill-2/", "drill-3/", "drill-5/")
}

func TestAnArchiveIsWholeSafeAndNoMoreThanItsReaderMaySee(t *testing.T) {
	s, director := runIncident(t, "")
	files := unzip(s, director.Get("/incidents/1/archive"))
	for name, content := range files {
		if name != "SHA256SUMS" {
			s.Contains(files["SHA256SUMS"], fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(content)), name))
		}
		s.NotContains(strings.ToUpper(content), codeWord)
		if table, isCSV := strings.CutSuffix(name, ".csv"); isCSV {
			rows, err := csv.NewReader(strings.NewReader(content)).ReadAll()
			s.Must(err)
			var objects []json.RawMessage
			s.Must(json.Unmarshal([]byte(files[table+".json"]), &objects))
			if len(objects) == 0 || len(objects) != len(rows)-1 {
				t.Errorf("%s has %d rows as CSV and %d as JSON", table, len(rows)-1, len(objects))
			}
		}
	}
	s.Contains(files["SHA256SUMS"], "ics-205a.pdf", "after-action.pdf", "clery-test-log-2027.pdf")
	s.Contains(files["incident-1/replies.csv"], `'=HYPERLINK(""x"");'+1`, "insulin")
	s.Contains(files["incident-1/replies.json"], `"=HYPERLINK(\"x\");+1"`)
	s.Contains(files["incident-1/deliveries.csv"], "zed,'+18055550106,en,failed")
	s.Contains(files["incident-1/journal.csv"], "alert.issued", "reply.received", "callout.closed")

	for name, content := range unzip(s, s.As(auth.Viewer).Get("/incidents/1/archive")) {
		if strings.HasSuffix(name, ".pdf") {
			content = readPDF(t, content)
		}
		s.NotContains(name+content, "205a.pdf", "+1805555", "ana@example.edu", "insulin")
	}
}

func TestPruningChangesNoNumberAndSparesWhatIsOpen(t *testing.T) {
	s, director := runIncident(t, "[records]\nkeep_deliveries_days = 30\n")
	director.Issue(`{"action":"secure","zones":["valley"],"channels":["sms"]}`)
	s.WaitIdle()
	director.Issue(`{"action":"lockdown","zones":["valley"],"channels":["sms"]}`)
	// Filed under an incident of its own that is closed, so that only its successor can spare it.
	director.Post("/incidents", `{"name":"Aside"}`).Expect(http.StatusCreated)
	director.Post("/incidents/3/move-in", `{"alert":"2"}`).Expect(http.StatusOK)
	director.Post("/incidents/3/close", `{}`).Expect(http.StatusOK)
	rows := func() int {
		count, err := db.One[int](s.DB, `SELECT COUNT(*) FROM deliveries`)
		s.Must(err)
		return count
	}
	s.WaitIdle()
	before := rows()
	s.Restart(31 * 24 * time.Hour)
	if done, err := s.Retention.Prune(s.Context(), "test"); err != nil || done.Spared == 0 || rows() < before {
		t.Fatalf("with the incident open: %+v, %v, and %d rows of %d", done, err, rows(), before)
	}

	director.Post("/incidents/1/close", `{}`).Expect(http.StatusOK)
	figures := func() string {
		report := textOf(t, director.Get("/incidents/1/after-action"))
		return footers.ReplaceAllString(report, "") + director.Get("/alerts/1").Body +
			director.Get("/alerts/1/reach").Expect(http.StatusOK, `"reached":4`).Body
	}
	want := figures()
	s.Restart(time.Minute)
	s.WaitUntil("the daemon has pruned", func() bool {
		entries, err := journal.All(s.DB, "records")
		s.Must(err)
		return len(entries) > 0
	})
	if got := figures(); got != want {
		t.Errorf("pruning changed\n%s\nto\n%s", want, got)
	}
	files := unzip(s, director.Get("/incidents/1/archive"))
	s.NotContains(files["incident-1/deliveries.csv"], "sms")
	s.Contains(files["incident-1/totals.csv"], "1,alert/1,sms,0,0,4,1,0,true")
	s.Contains(unzip(s, director.Get("/incidents/3/archive"))["incident-3/deliveries.csv"], "val")
}

func TestNothingIsPrunedByDefault(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{})
	if _, err := s.Retention.Prune(s.Context(), "test"); err == nil || !strings.Contains(err.Error(), "keep_deliveries_days") {
		t.Errorf("got %v", err)
	}
}

func TestTheReportNamesPartialReleasesAndLatecomers(t *testing.T) {
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{})
	director := s.As(auth.Director)
	s.Reply("ana", "STOP")
	alert := director.Issue(`{"action":"secure","zones":["science","library"],"channels":["sms"]}`)
	s.WaitIdle()
	s.Reply("ana", "START")
	s.ExpectText("ana", 1, "Secure!")
	s.WaitIdle()
	director.Post(alert+"/release", `{"zones":["library"]}`).Expect(http.StatusOK)
	s.WaitIdle()
	text := textOf(t, director.Get("/incidents/1/after-action"))
	expectInOrder(t, text, "Copy for latecomers", "Release of some", "Science Building 2 2 (100%)",
		"Timeline", "joined its audience", "released in some of its zones")
	s.NotContains(text, "catch_up", "Catch_up", "Partial_release")
}
