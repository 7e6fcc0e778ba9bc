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
	o := open(t)
	id := submit(o.pio, reopening, atNoon).ID
	o.Restart(time.Hour)
	expect(t, "the same submission, an hour later", submit(o.dispatch, reopening, `"send_at": "2027-03-02T20:00:00Z"`).ID, id)
	o.pass(time.Hour - time.Second)
	o.ExpectTexts("ana")
	o.pass(time.Second)
	o.ExpectTexts("ana", reopens)
	o.Restart(time.Minute)
	o.pass(time.Minute)
	o.ExpectTexts("ana", reopens)
	expect(t, "the sender", o.read(id).EndedBy, "tocsin")
	o.pio.Post("/drafts/"+id+"/cancel", "").Expect(http.StatusConflict, "already sent, as alert 1")
}

func TestApprovedFreeTextWaitsForItsTimeAndTodaysRoster(t *testing.T) {
	o := open(t)
	draft := o.approve(submit(o.pio, pool, `"groups": ["staff"]`, atNoon).ID)
	o.ExpectTexts("writer", "goes at Tue 03/02/2027 12:00 PST")

	people := append(sitetest.Everyone(), sitetest.Person("boss", 201, "valley"), sitetest.Person("writer", 202, "valley"))
	people[0].Groups = []string{"staff"}
	o.Must(college.Enrol(o.Context(), o.Config, people))
	o.pass(untilNoon)
	o.expectState(draft.ID, drafts.Sent)
	o.ExpectTexts("dee", poolClosed)
}

func TestApprovalJustAfterItsTimeSendsAtOnce(t *testing.T) {
	o := open(t)
	id := submit(o.pio, pool, atNoon).ID
	o.pass(untilNoon + 10*time.Minute)
	expect(t, "the state", o.approve(id).State, drafts.Sent)
}

func TestCancelledMessageNeverGoes(t *testing.T) {
	o := open(t)
	cancelled := submit(o.pio, reopening, atNoon).ID
	o.pio.Post("/drafts/"+cancelled+"/cancel", "").Expect(http.StatusOK)
	later := submit(o.pio, reopening, `"send_at": "2027-03-04 12:00"`).ID
	sooner := submit(o.pio, reopening, `"send_at": "2027-03-03 12:00"`).ID
	o.pass(untilNoon)
	o.ExpectTexts("ana")
	list := sitetest.Read[api.DraftList](o.pio.Get("/drafts?limit=1")).Drafts
	expect(t, "the list", list[0].ID+list[1].ID+list[2].ID, sooner+later+cancelled)
}

func TestDowntimeWithinTheGraceStillSends(t *testing.T) {
	o := open(t)
	submit(o.pio, reopening, atNoon)
	o.Restart(untilNoon + 15*time.Minute)
	o.pass(0)
	o.ExpectTexts("ana", reopens)
}

func TestLongerDowntimeSendsNothingAndAlarms(t *testing.T) {
	o := open(t)
	id := submit(o.pio, reopening, atNoon).ID
	o.Restart(untilNoon + 15*time.Minute + time.Second)
	o.pass(0)
	o.expectState(id, drafts.Missed, "within 15 minutes")
	o.ExpectTexts("ana")
	o.ExpectTexts("writer", "was NOT sent")
	o.Contains(o.alarms(), "Scheduled draft 1 was NOT sent")
}

func TestWhatChangedSinceSchedulingIsHeldAndAskedAgain(t *testing.T) {
	for name, change := range map[string]func(office){
		"a template's Spanish": office.editReopening,
		"the site's name":      func(o office) { o.restartWith("Test College", "Best College") },
		"a zone's name":        func(o office) { o.restartWith("Science Building", "Science Hall") },
		"the zones at the site": func(o office) {
			o.restartWith(`name = "Library", parent = "main"`, `name = "Library", parent = "valley"`)
		},
	} {
		t.Run(name, func(t *testing.T) {
			o := open(t)
			draft := submit(o.pio, reopening, `"detail": "Welcome back."`, atNoon)
			o.approve(draft.ID)
			change(o)
			o.Contains(strings.Join(o.read(draft.ID).Warnings, " "), "will not go by itself")

			o.pass(untilNoon)
			o.expectState(draft.ID, drafts.Waiting, "changed its words or audience")
			o.Contains(o.alarms(), "Scheduled draft 1 was NOT sent")
			o.LastText("boss", "changed its words or audience", "/approvals/1")
			o.approveAs(draft.ID, draft.Review.Digest).Expect(http.StatusConflict)
			o.ExpectTexts("ana")

			o.approve(draft.ID)
			o.ExpectTexts("ana", "Welcome back.")
			o.Lacks(o.alarms(), "draft")
		})
	}
}

func TestMessageThatCanNoLongerBeWordedAlarmsAndHoldsUpNoOther(t *testing.T) {
	o := open(t)
	broken, sound := submit(o.pio, reopening, atNoon).ID, submit(o.director, pool, atNoon).ID
	o.pio.Post("/templates/reopening/versions",
		`{"base": 0, "texts": [{"language": "en", "title": "Open", "text": "{place} is open."}]}`).Expect(http.StatusCreated)
	o.Contains(o.read(broken).Warnings[0], "can no longer be sent")
	o.pass(untilNoon)
	o.expectState(broken, drafts.Missed, `no blank "when"`)
	o.expectState(sound, drafts.Sent)
	o.Contains(o.alarms(), "draft 1 was NOT sent")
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
			o := open(t)
			id := submit(o.pio, reopening, atNoon, `"reach": "`+c.reach+`"`).ID
			o.pass(untilNoon - time.Minute)
			o.dispatch.Issue(body(c.alert))
			o.pass(time.Minute)
			o.expectState(id, c.want)
		})
	}
}

func TestAHeldMessageDoesNotGoByItselfAfterTheAllClear(t *testing.T) {
	o := open(t)
	draft := submit(o.pio, pool, atNoon)
	o.approve(draft.ID)
	lockdown := o.dispatch.Issue(`{"action": "lockdown", "zones": ["science"]}`)
	o.pass(untilNoon)
	o.Contains(o.alarms(), "Lockdown is in force at Science Building")
	o.director.Post(lockdown+"/release", "").Expect(http.StatusOK)
	o.approveAs(draft.ID, draft.Review.Digest).Expect(http.StatusConflict)
	o.pass(2 * time.Hour)
	o.expectState(draft.ID, drafts.Lapsed)
	o.ExpectTexts("ana", "Lockdown!", "released")
}

func TestQuietHoursAreJudgedByWhenADrillWouldGo(t *testing.T) {
	o := openWith(t, sitetest.Options{Top: `quiet_hours = "09:00-11:00"`})
	const drill = reopening + `, "drill": true`
	o.pio.Post("/drafts", body(drill, `"send_at": "2027-03-03 09:30"`)).Expect(http.StatusUnprocessableEntity, "quiet hours")
	o.pio.Post("/drafts", body(reopening, `"send_at": "2027-03-03 09:30"`)).Expect(http.StatusCreated, "may wake people")
	submit(o.pio, drill, atNoon)
	o.pass(untilNoon)
	o.ExpectTexts("ana", "DRILL")
}
