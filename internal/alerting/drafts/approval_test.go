package drafts_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

func TestApprovedTemplateGoesAtOnceAndChangesNoZone(t *testing.T) {
	f := start(t)
	draft := submit(f.pio, reopening, `"detail": " "`, `"translations": [{"language": "es", "detail": ""}]`)
	expect(t, "the state", draft.State, drafts.Sent)
	f.ExpectTexts("ana", reopens)
	f.ExpectTexts("ben", "Vamos a reabrir")
	f.ExpectTexts("boss")
	expect(t, "zones in force", len(f.pio.Status("/alerts/"+draft.Alert).InForce), 0)
}

func TestGroupsAndChannelsNarrowADraft(t *testing.T) {
	f := start(t)
	f.approve(submit(f.pio, `"advisory": true, "detail": "Payroll is late.", "groups": ["Staff"], "channels": ["sms"]`).ID)
	f.ExpectTexts("cy", "Payroll is late.")
	f.ExpectTexts("dee")
	expect(t, "emails", len(f.Relay.MailsTo("cy@example.edu")), 0)
}

func TestFreeTextWaitsForTheDirectorAndIsJournaled(t *testing.T) {
	f := start(t)
	id := submit(f.pio, pool).ID
	f.ExpectTexts("ana")
	f.LastText("boss", "NOT SENT", poolClosed, f.URL()+"/approvals/"+id)
	f.Contains(f.Relay.MailsTo("boss@example.edu")[0].Text, f.URL()+"/approvals/"+id)

	f.Restart(time.Minute)
	sent := f.approve(id)
	f.ExpectTexts("ana", poolClosed)
	f.ExpectTexts("writer", "approved by test director, and sent")

	var events []string
	for _, entry := range sitetest.Read[api.EntryList](f.pio.Get("/journal?subject=draft/" + id)).Entries {
		events = append(events, entry.Actor+" "+string(entry.Event))
		f.Contains(string(entry.Facts), poolClosed, `"language":"es"`)
	}
	expect(t, "the journal", strings.Join(events, ", "),
		"the pio draft.submitted, test director draft.approved, test director draft.sent")
	f.pio.Get("/journal?subject=alert/"+sent.Alert).Expect(http.StatusOK, `"drafted_by":"the pio","approved_by":"test director"`)

	record, found, err := drafts.ForAlert(f.DB, 1)
	f.Must(err)
	expect(t, "the alert's draft", found && record.Drafted.By == "the pio" && record.Content.Text == poolClosed, true)
	_, found, err = drafts.ForAlert(f.DB, 2)
	expect(t, "another alert's draft", found || err != nil, false)
}

func TestWhoMaySubmitWhat(t *testing.T) {
	const (
		forbidden = drafts.State("")
		fire      = `"template": "fire", "zones": ["science"]`
		detail    = `, "detail": "Use the east door.", "override": "needed"`
	)
	cases := []struct {
		name, request           string
		dispatch, pio, director drafts.State
	}{
		{"an approved template", reopening, drafts.Sent, drafts.Sent, drafts.Sent},
		{"a scheduled template", reopening + "," + atNoon, drafts.Scheduled, drafts.Scheduled, drafts.Scheduled},
		{"free text", pool, forbidden, drafts.Waiting, drafts.Sent},
		{"a template with detail", reopening + detail, forbidden, drafts.Waiting, drafts.Sent},
		{"an action's template", fire, drafts.Sent, drafts.Sent, drafts.Sent},
		{"an action's template with detail", fire + detail, drafts.Sent, drafts.Waiting, drafts.Sent},
	}
	f := start(t)
	desks := map[auth.Role]sitetest.Client{
		auth.Dispatch: f.dispatch, auth.PIO: f.pio, auth.Director: f.director,
		auth.Admin: f.As(auth.Admin), auth.Viewer: f.As(auth.Viewer),
	}
	for _, c := range cases {
		want := map[auth.Role]drafts.State{auth.Dispatch: c.dispatch, auth.PIO: c.pio, auth.Director: c.director}
		for _, role := range auth.Roles() {
			desks[role].Post("/drafts/preview", body(c.request)).Expect(http.StatusOK)
			if want[role] == forbidden {
				desks[role].Post("/drafts", body(c.request)).Expect(http.StatusForbidden)
				continue
			}
			draft := submit(desks[role], c.request)
			expect(t, c.name+" from "+string(role), draft.State, want[role])
			if draft.State.Open() {
				desks[role].Post("/drafts/"+draft.ID+"/cancel", "").Expect(http.StatusOK)
			} else { // so that the next sender replaces nothing
				f.director.Post("/alerts/"+draft.Alert+"/retract", "{}").Expect(http.StatusOK)
			}
			f.advance(time.Minute)
		}
	}
}

func TestWhoMayDecide(t *testing.T) {
	f := start(t)
	id := submit(f.pio, pool).ID
	for _, role := range []auth.Role{auth.Dispatch, auth.PIO, auth.Admin, auth.Viewer} {
		desk := f.AsActor(auth.Actor{Name: "another " + string(role), Role: role})
		desk.Get("/drafts").Expect(http.StatusOK, poolClosed)
		desk.Post("/drafts/"+id+"/approve", `{"digest": "`+f.read(id).Review.Digest+`"}`).Expect(http.StatusForbidden)
		desk.Post("/drafts/"+id+"/reject", `{"reason": "no"}`).Expect(http.StatusForbidden)
		if role == auth.Admin || role == auth.Viewer {
			desk.Post("/drafts/"+id+"/cancel", "").Expect(http.StatusForbidden)
		}
	}
	f.expectState(id, drafts.Waiting)
	f.dispatch.Post("/drafts/"+id+"/cancel", "").Expect(http.StatusOK)
	f.ExpectTexts("writer", "canceled by test dispatch")
}

func TestRejectionReachesTheDrafterAndIsFinal(t *testing.T) {
	f := start(t)
	draft := submit(f.pio, pool)
	f.director.Post("/drafts/1/reject", `{"reason": " "}`).Expect(http.StatusUnprocessableEntity, "reason is empty")
	for range 2 {
		f.director.Post("/drafts/1/reject", `{"reason": "Say until when."}`).Expect(http.StatusOK)
	}
	f.expectState("1", drafts.Rejected, "Say until when.")
	f.approveAs("1", draft.Review.Digest).Expect(http.StatusConflict, "already rejected")
	f.ExpectTexts("writer", "NOT sent. Say until when.")
	f.ExpectTexts("ana")
}

func TestDigestCoversWordsAudienceAndTime(t *testing.T) {
	f := start(t)
	id := submit(f.pio, pool).ID
	for _, other := range []string{
		strings.Replace(pool, "closed", "open", 1),
		strings.Replace(pool, `"science"`, `"science", "library"`, 1),
		pool + `, "translations": [{"language": "es", "detail": "Cerrada."}]`,
		pool + `, "groups": ["staff"]`,
		pool + `, "reach": "everyone"`,
		pool + `, "channels": ["sms"]`,
		pool + `, "drill": true`,
		pool + `, "guardians": false`,
		pool + "," + atNoon,
	} {
		review := sitetest.Read[api.DraftReview](f.pio.Post("/drafts/preview", body(other)))
		f.approveAs(id, review.Digest).Expect(http.StatusConflict, "not what you were shown")
	}
	f.approveAs(id, "").Expect(http.StatusUnprocessableEntity, "no digest")
	f.ExpectTexts("ana")
}

func TestAnEditWhileTheDirectorReadsVoidsTheirApproval(t *testing.T) {
	f := start(t)
	draft := submit(f.pio, reopening, `"detail": "Welcome back."`)
	f.editReopening()
	f.approveAs(draft.ID, draft.Review.Digest).Expect(http.StatusConflict, "read it again")
	f.ExpectTexts("ben")
	f.Contains(f.read(draft.ID).Warnings[0], "Read it afresh")
	f.approve(draft.ID)
	f.ExpectTexts("ben", "Abrimos")
}

func TestALockdownWhileTheDirectorReadsVoidsTheirApproval(t *testing.T) {
	f := start(t)
	draft := submit(f.pio, pool)
	f.dispatch.Issue(`{"action": "lockdown", "zones": ["library"]}`)
	f.approveAs(draft.ID, draft.Review.Digest).Expect(http.StatusConflict)
	f.Contains(f.read(draft.ID).Review.Emergencies[0], "Lockdown is in force at Library")
}

func TestASenderIsHeldToTheirPreview(t *testing.T) {
	f := start(t)
	seen := `"seen": "` + sitetest.Read[api.DraftReview](f.director.Post("/drafts/preview", body(reopening))).Digest + `"`
	f.editReopening()
	f.director.Post("/drafts", body(reopening, seen)).Expect(http.StatusConflict, "preview it again")
	f.director.Post("/templates/reopening/versions/1/reject", `{"reason": "No."}`).Expect(http.StatusOK)
	expect(t, "the state", submit(f.director, reopening, seen).State, drafts.Sent)
}

func TestEditedTemplateWaitsUntilItIsApproved(t *testing.T) {
	f := start(t)
	f.editReopening()
	id := submit(f.pio, reopening).ID
	f.expectState(id, drafts.Waiting, "edited")

	f.director.Post("/templates/reopening/versions/1/approve", "").Expect(http.StatusOK)
	f.ExpectTexts("ben")
	expect(t, "the draft that goes when it is submitted again", submit(f.pio, reopening).ID, id)
	f.expectState(id, drafts.Sent)
	f.ExpectTexts("ben", "Abrimos")
}

func TestRepeatsSubmitApproveAndSendOnce(t *testing.T) {
	f := start(t)
	together := func(do func()) {
		var clicks sync.WaitGroup
		for range 4 {
			clicks.Go(do)
		}
		clicks.Wait()
	}
	together(func() { submit(f.pio, pool) })
	digest := f.read("1").Review.Digest
	together(func() { f.approveAs("1", digest).Expect(http.StatusOK) })
	together(func() { submit(f.pio, reopening) })
	f.ExpectTexts("ana", poolClosed, reopens)
	f.ExpectTexts("boss", "draft 1")

	f.advance(time.Minute)
	keyed := f.pio
	keyed.Key = "again"
	first := submit(keyed, reopening)
	f.WaitIdle()
	f.Restart(time.Hour)
	expect(t, "the draft for the same key", submit(keyed, reopening).ID, first.ID)
	keyed.Post("/drafts", body(pool)).Expect(http.StatusUnprocessableEntity, "different request")
	f.ExpectTexts("ana", poolClosed, reopens, reopens)
}

func TestADoubleClickThatEndsADrillSendsOnce(t *testing.T) {
	f := start(t)
	f.dispatch.Issue(`{"action": "secure", "zones": ["main"], "drill": true}`)
	const fire = `"template": "fire", "zones": ["science"]`
	expect(t, "the second click's alert", submit(f.pio, fire).Alert, submit(f.pio, fire).Alert)
}

func TestUndecidedDraftsLapse(t *testing.T) {
	f := start(t)
	now, later := submit(f.pio, pool), submit(f.pio, pool, `"send_at": "2027-03-02 15:00"`)
	f.advance(2*time.Hour - time.Second)
	f.expectState(now.ID, drafts.Waiting)
	f.advance(time.Second)
	f.approveAs(now.ID, now.Review.Digest).Expect(http.StatusConflict, "too late")
	f.ExpectTexts("writer", "draft 1 has lapsed")

	f.advance(3*time.Hour + 14*time.Minute)
	f.expectState(later.ID, drafts.Waiting)
	f.advance(time.Minute)
	f.expectState(later.ID, drafts.Lapsed)
	f.ExpectTexts("ana")
}

func TestWhoeverCommandsTheEOCIsAskedAndMayApprove(t *testing.T) {
	f := startWith(t, sitetest.Options{Sections: `
		[eoc]
		location = "Board Room"
		[eoc.levels]
		standby = ["director"]
		[[eoc.positions]]
		id = "director"
		title = "EOC Director"
		line = ["boss"]`})
	f.dispatch.Post("/callouts", `{"level": "standby", "reason": "A storm."}`).Expect(http.StatusCreated)
	f.WaitIdle()
	f.Reply("boss", "YES")
	f.director.Post("/callouts/1/designee", `{"contact": "val"}`).Expect(http.StatusOK)
	f.WaitIdle()

	draft := submit(f.pio, pool)
	f.LastText("boss", "/approvals/1")
	f.LastText("val", "/approvals/1")
	f.director = f.AsActor(auth.Actor{Name: "the designee", Role: auth.Viewer, ContactID: "val"})
	expect(t, "the approver", f.approve(draft.ID).ApprovedBy, "the designee")
}

func TestWithNobodyToNotifyTheSubmitterAndCheckSaySo(t *testing.T) {
	f := startWith(t, sitetest.Options{Sections: "[advisories]\napprovers = [\"gone\"]"})
	f.pio.Post("/drafts", body(pool)).Expect(http.StatusCreated, "No approver could be notified")
	f.Contains(sitetest.Findings(f.Context(), f.Options, checks.Fault), `approver "gone" is not on the roster`)

	f.restartWith(`["gone"]`, "[]")
	f.Contains(sitetest.Findings(f.Context(), f.Options, checks.Note), "nobody is notified of a draft")
}

func TestBadSubmissionsAreRefusedAndLeaveNothing(t *testing.T) {
	f := start(t)
	for request, want := range map[string]string{
		`"zones": ["main"]`:                                     "no message",
		`"advisory": true, "detail": "Hello."`:                  "names no zone",
		`"template": "closure", "zones": ["main"]`:              "is not filled",
		`"template": "fire", "zones": ["main"],` + atNoon:       "cannot be scheduled",
		reopening + `, "advisory": true`:                        "keep one",
		pool + `, "groups": ["staf"]`:                           "staf",
		pool + `, "send_at": "2027-03-02 09:59"`:                "has passed",
		pool + `, "send_at": "2029-03-02 09:59"`:                "over 366 days",
		pool + `, "send_at": "noon"`:                            "not a time",
		pool + `, "send_at": "0001-01-01T00:00:00Z"`:            "not a time",
		pool + `, "send_at": "2027-03-14 02:30"`:                "clocks change",
		pool + `, "send_at": "2027-11-07 01:30"`:                "clocks change",
		strings.Replace(pool, "closed", "shut until [date]", 1): "placeholder",
		strings.Replace(pool, "closed", "shut. Go. Now", 1):     "makes 4 points",
	} {
		f.pio.Post("/drafts", body(request)).Expect(http.StatusUnprocessableEntity, want)
	}
	f.pio.Get("/drafts/1").Expect(http.StatusNotFound)
	f.ExpectTexts("boss")
}

const scienceLockdown = `{"action": "lockdown", "zones": ["science"]}`

func TestAnApprovedAdvisoryWaitsForTheDirectorDuringALockdown(t *testing.T) {
	f := start(t)
	f.dispatch.Issue(`{"action": "lockdown", "zones": ["library"]}`)
	fromPIO, scheduled := submit(f.pio, reopening), submit(f.dispatch, reopening, atNoon)
	for _, draft := range []api.Draft{fromPIO, scheduled} {
		f.expectState(draft.ID, drafts.Waiting, "People may be hiding", "Lockdown at Library")
	}
	f.dispatch.Post("/drafts", body(pool)).Expect(http.StatusForbidden, "free text")
	f.ExpectTexts("ana", "Lockdown!")
	expect(t, "an advisory at another site", submit(f.pio, strings.Replace(reopening, "science", "valley", 1)).State, drafts.Sent)

	expect(t, "once approved", f.approve(fromPIO.ID).State, drafts.Sent)
	f.LastText("ana", "reopening", "Lockdown is still in force at Library")
}

func TestAPIOsActionThatWouldEndALiveOneWaitsForTheDirector(t *testing.T) {
	const disturbance = `"template": "civil-disturbance", "blanks": [{"name": "area", "value": "the main gate"}]`
	for rule, where := range map[string]string{
		"in the same zone":   `"zones": ["science"]`,
		"listed for replace": `"zones": ["main"], "replace": ["1"]`,
	} {
		t.Run(rule, func(t *testing.T) {
			f := start(t)
			lockdown := f.dispatch.Issue(scienceLockdown)
			draft := submit(f.pio, disturbance, where)
			f.expectState(draft.ID, drafts.Waiting, "would replace the Lockdown at Science Building")
			f.director.Get(lockdown).Expect(http.StatusOK, `"state":"active"`)
			f.approve(draft.ID)
			f.director.Get(lockdown).Expect(http.StatusOK, `"state":"superseded"`)
		})
	}
	t.Run("but not one that leaves it standing, which goes once", func(t *testing.T) {
		f := start(t)
		lockdown := f.dispatch.Issue(scienceLockdown)
		first := submit(f.pio, disturbance, `"zones": ["main"]`)
		expect(t, "the draft", first.State, drafts.Sent)
		expect(t, "a second click", submit(f.pio, disturbance, `"zones": ["main"]`).ID, first.ID)
		f.director.Get(lockdown).Expect(http.StatusOK, `"state":"active"`)
	})
}
