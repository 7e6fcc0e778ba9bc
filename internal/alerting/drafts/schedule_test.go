package drafts_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

func TestScheduledMessageGoesOnceAcrossRestarts(t *testing.T) {
	f := start(t)
	id := submit(f.pio, reopening, atNoon).ID
	f.Restart(time.Hour)
	expect(t, "the same submission, an hour later", submit(f.dispatch, reopening, `"send_at": "2027-03-02T20:00:00Z"`).ID, id)
	f.advance(time.Hour - time.Second)
	f.ExpectTexts("ana")
	f.advance(time.Second)
	f.ExpectTexts("ana", reopens)
	f.Restart(time.Minute)
	f.advance(time.Minute)
	f.ExpectTexts("ana", reopens)
	expect(t, "the sender", f.read(id).EndedBy, "tocsin")
	f.pio.Post("/drafts/"+id+"/cancel", "").Expect(http.StatusConflict, "already sent, as alert 1")
}

func TestApprovedFreeTextWaitsForItsTimeAndTodaysRoster(t *testing.T) {
	f := start(t)
	draft := f.approve(submit(f.pio, pool, `"groups": ["staff"]`, atNoon).ID)
	f.ExpectTexts("writer", "goes at Tue 03/02/2027 12:00 PST")

	people := append(sitetest.DefaultRoster(), sitetest.Person("boss", 201, "valley"), sitetest.Person("writer", 202, "valley"))
	people[0].Groups = []string{"staff"}
	f.Must(college.Enroll(f.Context(), f.Config, people))
	f.advance(untilNoon)
	f.expectState(draft.ID, drafts.Sent)
	f.ExpectTexts("dee", poolClosed)
}

func TestApprovalJustAfterItsTimeSendsAtOnce(t *testing.T) {
	f := start(t)
	id := submit(f.pio, pool, atNoon).ID
	f.advance(untilNoon + 10*time.Minute)
	expect(t, "the state", f.approve(id).State, drafts.Sent)
}

func TestCanceledMessageNeverGoes(t *testing.T) {
	f := start(t)
	canceled := submit(f.pio, reopening, atNoon).ID
	f.pio.Post("/drafts/"+canceled+"/cancel", "").Expect(http.StatusOK)
	later := submit(f.pio, reopening, `"send_at": "2027-03-04 12:00"`).ID
	sooner := submit(f.pio, reopening, `"send_at": "2027-03-03 12:00"`).ID
	f.advance(untilNoon)
	f.ExpectTexts("ana")
	list := sitetest.Read[api.DraftList](f.pio.Get("/drafts?limit=1")).Drafts
	expect(t, "the list", list[0].ID+list[1].ID+list[2].ID, sooner+later+canceled)
}

func TestDowntimeWithinTheGraceStillSends(t *testing.T) {
	f := start(t)
	submit(f.pio, reopening, atNoon)
	f.Restart(untilNoon + 15*time.Minute)
	f.advance(0)
	f.ExpectTexts("ana", reopens)
}

func TestLongerDowntimeSendsNothingAndAlarms(t *testing.T) {
	f := start(t)
	id := submit(f.pio, reopening, atNoon).ID
	f.Restart(untilNoon + 15*time.Minute + time.Second)
	f.advance(0)
	f.expectState(id, drafts.Missed, "within 15 minutes")
	f.ExpectTexts("ana")
	f.ExpectTexts("writer", "was NOT sent")
	f.Contains(f.alarms(), "Scheduled draft 1 was NOT sent")
}

func TestWhatChangedSinceSchedulingIsHeldAndAskedAgain(t *testing.T) {
	for name, change := range map[string]func(fixture){
		"a template's Spanish": fixture.editReopening,
		"the site's name":      func(f fixture) { f.restartWith("Test College", "Best College") },
		"a zone's name":        func(f fixture) { f.restartWith("Science Building", "Science Hall") },
		"the zones at the site": func(f fixture) {
			f.restartWith(`name = "Library", parent = "main"`, `name = "Library", parent = "valley"`)
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			draft := submit(f.pio, reopening, `"detail": "Welcome back."`, atNoon)
			f.approve(draft.ID)
			change(f)
			f.Contains(strings.Join(f.read(draft.ID).Warnings, " "), "will not go by itself")

			f.advance(untilNoon)
			f.expectState(draft.ID, drafts.Waiting, "changed its words or audience")
			f.Contains(f.alarms(), "Scheduled draft 1 was NOT sent")
			f.LastText("boss", "changed its words or audience", "/approvals/1")
			f.approveAs(draft.ID, draft.Review.Digest).Expect(http.StatusConflict)
			f.ExpectTexts("ana")

			f.approve(draft.ID)
			f.ExpectTexts("ana", "Welcome back.")
			f.NotContains(f.alarms(), "draft")
		})
	}
}

func TestMessageThatCanNoLongerBeWordedAlarmsAndHoldsUpNoOther(t *testing.T) {
	f := start(t)
	broken, sound := submit(f.pio, reopening, atNoon).ID, submit(f.director, pool, atNoon).ID
	f.pio.Post("/templates/reopening/versions",
		`{"base": 0, "texts": [{"language": "en", "title": "Open", "text": "{place} is open."}]}`).Expect(http.StatusCreated)
	f.Contains(f.read(broken).Warnings[0], "can no longer be sent")
	f.advance(untilNoon)
	f.expectState(broken, drafts.Missed, `no blank "when"`)
	f.expectState(sound, drafts.Sent)
	f.Contains(f.alarms(), "draft 1 was NOT sent")
}

func TestAnEmergencyAtTheSiteHoldsAScheduledMessage(t *testing.T) {
	cases := []struct {
		name, alert, reach string
		want               drafts.State
	}{
		{"a Lockdown in another building", `"action": "lockdown", "zones": ["library"]`, "members", drafts.Waiting},
		{"a holding message", `"template": "holding", "zones": ["main"]`, "site", drafts.Waiting},
		{"another site, if the message reaches it", `"action": "secure", "zones": ["valley"]`, "everyone", drafts.Waiting},
		{"not another site otherwise", `"action": "secure", "zones": ["valley"]`, "site", drafts.Sent},
		{"not a drill", `"action": "lockdown", "zones": ["science"], "drill": true`, "site", drafts.Sent},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			f := start(t)
			id := submit(f.pio, reopening, atNoon, `"reach": "`+c.reach+`"`).ID
			f.advance(untilNoon - time.Minute)
			f.dispatch.Issue(body(c.alert))
			f.advance(time.Minute)
			f.expectState(id, c.want)
		})
	}
}

func TestAHeldMessageDoesNotGoByItselfAfterTheAllClear(t *testing.T) {
	f := start(t)
	draft := submit(f.pio, pool, atNoon)
	f.approve(draft.ID)
	lockdown := f.dispatch.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	f.advance(untilNoon)
	f.Contains(f.alarms(), "Lockdown is in force at Science Building")
	f.director.Post(lockdown+"/release", "").Expect(http.StatusOK)
	f.approveAs(draft.ID, draft.Review.Digest).Expect(http.StatusConflict)
	f.advance(2 * time.Hour)
	f.expectState(draft.ID, drafts.Lapsed)
	f.ExpectTexts("ana", "Lockdown!", "released")
}

func TestQuietHoursAreJudgedByWhenADrillWouldGo(t *testing.T) {
	f := startWith(t, sitetest.Options{Top: `quiet_hours = "09:00-11:00"`})
	const drill = reopening + `, "drill": true`
	f.pio.Post("/drafts", body(drill, `"send_at": "2027-03-03 09:30"`)).Expect(http.StatusUnprocessableEntity, "quiet hours")
	f.pio.Post("/drafts", body(reopening, `"send_at": "2027-03-03 09:30"`)).Expect(http.StatusCreated, "may wake people")
	submit(f.pio, drill, atNoon)
	f.advance(untilNoon)
	f.ExpectTexts("ana", "DRILL")
}
