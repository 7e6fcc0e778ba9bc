package drills_test

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	// coordinated makes dee the coordinator, and leaves the warnings of deadlines to the tests of them.
	coordinated = "[drills]\ncoordinators = [\"dee\"]\ndeadline_reminders = []\n"
	withEOC     = "[eoc]\nlocation = \"Board Room\"\n[[eoc.positions]]\nid = \"director\"\ntitle = \"Director\"\nline = [\"cy\"]\n"

	// The clock starts on 2027-03-02 at 10:00, and the clocks go forward on the 14th.
	announcedLockdown = `{"kind": "lockdown", "zones": ["science"], "announced": true, "at": "2027-03-18 10:00"}`
	liveSecure        = `{"action": "secure", "zones": ["main"]}`
)

// A testSite is a running site with an API client for its director.
type testSite struct {
	*sitetest.Site
	director sitetest.Client
}

func startSite(t *testing.T, sections string) testSite {
	t.Helper()
	return startSiteWith(t, sitetest.Options{Sections: sections})
}

func startSiteWith(t *testing.T, options sitetest.Options) testSite {
	t.Helper()
	t.Parallel()
	s := sitetest.Start(t, options)
	return testSite{s, s.As(auth.Director)}
}

func (c testSite) until(wall string) time.Duration {
	at, err := time.ParseInLocation("2006-01-02 15:04", wall, c.Config.Location)
	c.Must(err)
	return at.Sub(c.Time.Now())
}

// runTimers waits until the timers have done what is due, racing the daemon's own worker for it.
func (c testSite) runTimers() {
	c.T.Helper()
	_, err := c.Drills.Tick(c.Context())
	c.Must(err)
	c.WaitIdle()
}

// advanceTo moves the clock to a time at the site, in one step.
func (c testSite) advanceTo(wall string) {
	c.T.Helper()
	c.runTimers()
	c.Time.Advance(c.until(wall))
	c.runTimers()
}

// downUntil keeps the daemon stopped until a time at the site.
func (c testSite) downUntil(wall string) {
	c.T.Helper()
	c.runTimers()
	c.Restart(c.until(wall))
	c.runTimers()
}

// plan returns the new drill's path.
func (c testSite) plan(body string) string {
	c.T.Helper()
	done := sitetest.Read[drills.Scheduled](c.director.Post("/drills", body).Expect(http.StatusCreated))
	return fmt.Sprintf("/drills/%d", done.Drill.ID)
}

func (c testSite) record(body string) string {
	c.T.Helper()
	drill := sitetest.Read[drills.Drill](c.director.Post("/drills/records", body).Expect(http.StatusCreated))
	return fmt.Sprintf("/drills/%d", drill.ID)
}

func (c testSite) expectState(path string, want drills.State) drills.DrillPage {
	c.T.Helper()
	page := sitetest.Read[drills.DrillPage](c.director.Get(path))
	if page.State != want {
		c.T.Fatalf("%s is %s, want %s", path, page.State, want)
	}
	return page
}

// expectMails checks that somebody has had exactly one mail for each subject, in order.
func (c testSite) expectMails(id string, subjects ...string) {
	c.T.Helper()
	c.runTimers()
	var got []string
	for _, mail := range c.Relay.MailsTo(id + "@example.edu") {
		got = append(got, mail.Subject)
	}
	if !slices.EqualFunc(got, subjects, strings.Contains) {
		c.T.Fatalf("%s got %q, want %q", id, got, subjects)
	}
}

// lastMail returns somebody's latest mail as it was sent, which must be plain ASCII to be read so.
func (c testSite) lastMail(id string) string {
	c.runTimers()
	mails := c.Relay.MailsTo(id + "@example.edu")
	return string(mails[len(mails)-1].Raw)
}

var uidLine = regexp.MustCompile(`UID:\w+@tocsin`)

func statusIn(c drills.Compliance, site, requirement string) drills.RequirementStatus {
	for _, s := range c.Sites {
		for _, r := range s.Requirements {
			if s.Site == site && r.ID == requirement {
				return r
			}
		}
	}
	return drills.RequirementStatus{}
}

// expectStatus takes each requirement at a site as "id status held+planned".
func (c testSite) expectStatus(site string, wants ...string) {
	c.T.Helper()
	compliance := sitetest.Read[drills.Compliance](c.director.Get("/drills/status"))
	for _, want := range wants {
		r := statusIn(compliance, site, strings.Fields(want)[0])
		if got := fmt.Sprintf("%s %s %d+%d", r.ID, r.Status, r.Held, r.Planned); got != want {
			c.T.Fatalf("at %s got %q, want %q", site, got, want)
		}
	}
}
