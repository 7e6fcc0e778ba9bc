package alerts_test

import (
	"context"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify"
)

const onlyATest = ": This is only a test"

func TestASpeakerTestReportsEachSpeakerAndIsJournaled(t *testing.T) {
	c := startPagingFixture(t, sitetest.Options{Sections: deadSpeaker(t, "library")})
	client := c.director
	client.Key = "once"
	id := sitetest.Read[api.SpeakerTest](client.Post("/pa/tests", `{"zone": "Main Campus"}`)).ID
	client.Post("/pa/tests", `{"zone": "Main Campus"}`).Expect(http.StatusCreated)
	c.expectPages("main"+onlyATest, "science"+onlyATest, "library"+onlyATest)

	test := sitetest.Read[api.SpeakerTest](c.As(auth.Viewer).Get("/pa/tests/" + id))
	if !test.Done || len(test.Speakers) != 4 {
		t.Fatalf("the test is %+v", test)
	}
	for _, result := range test.Speakers {
		if dead := result.Speaker == "library#2"; dead == (result.State == outbox.Sent) || dead == (result.Trouble == "") {
			t.Errorf("the result is %+v", result)
		}
	}
	c.director.Get("/journal?subject=sound-check/"+id).Expect(http.StatusOK, "pa.tested", "test director")
	c.ExpectTexts("ana")

	// The dead speaker must not say "only a test" if it comes back after an alert.
	c.director.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	c.WaitUntil("the test is canceled", func() bool { return c.pendingFor("library#2") == 0 })
	c.director.Get("/pa/tests/2").Expect(http.StatusNotFound) // that message is the Lockdown
}

func TestWhenASpeakerTestIsRefused(t *testing.T) {
	c := startPagingFixture(t, sitetest.Options{Top: `quiet_hours = "11:00-12:00"`})
	for _, role := range auth.Roles() {
		want := http.StatusForbidden
		if slices.Contains([]auth.Role{auth.Dispatch, auth.Director, auth.Admin}, role) {
			want = http.StatusCreated
		}
		c.As(role).Post("/pa/tests", `{"zone": "valley"}`).Expect(want)
	}
	c.director.Post("/pa/tests", `{"zone": "moon"}`).Expect(http.StatusUnprocessableEntity, "moon")

	c.director.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	c.director.Post("/pa/tests", `{"zone": "library", "override": "I must"}`).Expect(http.StatusConflict, "live Lockdown")
	c.director.Post("/pa/tests", `{"zone": "valley"}`).Expect(http.StatusCreated)

	c.Advance(time.Hour)
	c.director.Post("/pa/tests", `{"zone": "valley"}`).Expect(http.StatusConflict, "quiet hours")
	c.director.Post("/pa/tests", `{"zone": "valley", "override": "Night work"}`).Expect(http.StatusCreated)
	c.director.Get("/journal").Expect(http.StatusOK, "Night work")
}

func TestASpeakerTestNeedsNoDaemon(t *testing.T) {
	c := startPagingFixture(t, sitetest.Options{Top: `quiet_hours = ""`})
	check := func() ([]alerts.SpeakerResult, error) {
		return daemon.RunSpeakerTest(c.Context(), c.Config, c.DB, auth.Operator("installer"), alerts.SpeakerTest{Zone: "science"})
	}
	results, err := check()
	if want := []alerts.SpeakerResult{{Speaker: "science#1", State: outbox.Sent}}; err != nil || !slices.Equal(results, want) {
		t.Fatalf("got %+v, %v", results, err)
	}
	c.expectPages("science" + onlyATest)
	c.director.Get("/journal").Expect(http.StatusOK, "pa.tested", "installer")

	c.director.Issue(`{"action": "hold", "zones": ["science"]}`)
	if _, err := check(); err == nil {
		t.Error("it played during a live Hold")
	}
}

// A blockingChannel's Send blocks until it is canceled.
type blockingChannel struct {
	notify.Channel
	started chan struct{}
}

func (p blockingChannel) Send(ctx context.Context, _ notify.Message) (notify.Receipt, error) {
	close(p.started)
	<-ctx.Done()
	return notify.Receipt{}, &notify.Failure{Cause: notify.Interrupted}
}

func TestADirectSpeakerTestStopsForAnAlert(t *testing.T) {
	c := startPagingFixture(t, sitetest.Options{})
	page, result := blockingChannel{started: make(chan struct{})}, make(chan error)
	installer := alerts.Service{DB: c.DB, Clock: clock.System{}, Site: c.Alerts.Site}
	go func() {
		check := alerts.SpeakerTest{Zone: "science", Override: "Any hour"}
		_, err := installer.TestSpeakersDirectly(c.Context(), auth.Operator("installer"), check, page)
		result <- err
	}()
	<-page.started
	c.director.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	c.Contains((<-result).Error(), "an alert is being sent")
}
