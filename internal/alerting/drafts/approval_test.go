package drafts_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

func TestApprovedTemplateGoesAtOnceAndChangesNoZone(t *testing.T) {
	o := open(t)
	draft := submit(o.pio, reopening, `"detail": " "`, `"translations": [{"language": "es", "detail": ""}]`)
	expect(t, "the state", draft.State, drafts.Sent)
	o.ExpectTexts("ana", reopens)
	o.ExpectTexts("ben", "Vamos a reabrir")
	o.ExpectTexts("boss")
	expect(t, "zones in force", len(o.pio.Status("/alerts/"+draft.Alert).InForce), 0)
}

func TestGroupsAndChannelsNarrowADraft(t *testing.T) {
	o := open(t)
	o.approve(submit(o.pio, `"advisory": true, "detail": "Payroll is late.", "groups": ["Staff"], "channels": ["sms"]`).ID)
	o.ExpectTexts("cy", "Payroll is late.")
	o.ExpectTexts("dee")
	expect(t, "emails", len(o.Relay.MailsTo("cy@example.edu")), 0)
}

func TestFreeTextWaitsForTheDirectorAndIsJournalled(t *testing.T) {
	o := open(t)
	id := submit(o.pio, pool).ID
	o.ExpectTexts("ana")
	o.LastText("boss", "NOT SENT", poolClosed, o.URL()+"/approvals/"+id)
	o.Contains(o.Relay.MailsTo("boss@example.edu")[0].Text, o.URL()+"/approvals/"+id)

	o.Restart(time.Minute)
	sent := o.approve(id)
	o.ExpectTexts("ana", poolClosed)
	o.ExpectTexts("writer", "approved by test director, and sent")

	var story []string
	for _, entry := range sitetest.Read[api.EntryList](o.pio.Get("/journal?subject=draft/" + id)).Entries {
		story = append(story, entry.Actor+" "+string(entry.Event))
		o.Contains(string(entry.Facts), poolClosed, `"language":"es"`)
	}
	expect(t, "the journal", strings.Join(story, ", "),
		"the pio draft.submitted, test director draft.approved, test director draft.sent")
	o.pio.Get("/journal?subject=alert/"+sent.Alert).Expect(http.StatusOK, `"drafted_by":"the pio","approved_by":"test director"`)

	record, found, err := drafts.ForAlert(o.DB, 1)
	o.Must(err)
	expect(t, "the alert's draft", found && record.Drafted.By == "the pio" && record.Proof.Text == poolClosed, true)
	_, found, err = drafts.ForAlert(o.DB, 2)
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
	o := open(t)
	desks := map[auth.Role]sitetest.Desk{
		auth.Dispatch: o.dispatch, auth.PIO: o.pio, auth.Director: o.director,
		auth.Admin: o.As(auth.Admin), auth.Viewer: o.As(auth.Viewer),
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
			}
			o.pass(time.Minute)
		}
	}
}

func TestWhoMayDecide(t *testing.T) {
	o := open(t)
	id := submit(o.pio, pool).ID
	for _, role := range []auth.Role{auth.Dispatch, auth.PIO, auth.Admin, auth.Viewer} {
		desk := o.AsActor(auth.Actor{Name: "another " + string(role), Role: role})
		desk.Get("/drafts").Expect(http.StatusOK, poolClosed)
		desk.Post("/drafts/"+id+"/approve", `{"digest": "`+o.read(id).Review.Digest+`"}`).Expect(http.StatusForbidden)
		desk.Post("/drafts/"+id+"/reject", `{"reason": "no"}`).Expect(http.StatusForbidden)
		if role == auth.Admin || role == auth.Viewer {
			desk.Post("/drafts/"+id+"/cancel", "").Expect(http.StatusForbidden)
		}
	}
	o.expectState(id, drafts.Waiting)
	o.dispatch.Post("/drafts/"+id+"/cancel", "").Expect(http.StatusOK)
	o.ExpectTexts("writer", "cancelled by test dispatch")
}

func TestRejectionReachesTheDrafterAndIsFinal(t *testing.T) {
	o := open(t)
	draft := submit(o.pio, pool)
	o.director.Post("/drafts/1/reject", `{"reason": " "}`).Expect(http.StatusUnprocessableEntity, "reason is empty")
	for range 2 {
		o.director.Post("/drafts/1/reject", `{"reason": "Say until when."}`).Expect(http.StatusOK)
	}
	o.expectState("1", drafts.Rejected, "Say until when.")
	o.approveAs("1", draft.Review.Digest).Expect(http.StatusConflict, "already rejected")
	o.ExpectTexts("writer", "NOT sent. Say until when.")
	o.ExpectTexts("ana")
}

func TestDigestCoversWordsAudienceAndTime(t *testing.T) {
	o := open(t)
	id := submit(o.pio, pool).ID
	for _, other := range []string{
		strings.Replace(pool, "closed", "open", 1),
		strings.Replace(pool, `"science"`, `"science", "library"`, 1),
		pool + `, "translations": [{"language": "es", "detail": "Cerrada."}]`,
		pool + `, "groups": ["staff"]`,
		pool + `, "reach": "everyone"`,
		pool + `, "channels": ["sms"]`,
		pool + `, "drill": true`,
		pool + "," + atNoon,
	} {
		review := sitetest.Read[api.DraftReview](o.pio.Post("/drafts/preview", body(other)))
		o.approveAs(id, review.Digest).Expect(http.StatusConflict, "not what you were shown")
	}
	o.approveAs(id, "").Expect(http.StatusUnprocessableEntity, "no digest")
	o.ExpectTexts("ana")
}

func TestAnEditWhileTheDirectorReadsVoidsTheirApproval(t *testing.T) {
	o := open(t)
	draft := submit(o.pio, reopening, `"detail": "Welcome back."`)
	o.editReopening()
	o.approveAs(draft.ID, draft.Review.Digest).Expect(http.StatusConflict, "read it again")
	o.ExpectTexts("ben")
	o.Contains(o.read(draft.ID).Warnings[0], "Read it afresh")
	o.approve(draft.ID)
	o.ExpectTexts("ben", "Abrimos")
}

func TestALockdownWhileTheDirectorReadsVoidsTheirApproval(t *testing.T) {
	o := open(t)
	draft := submit(o.pio, pool)
	o.dispatch.Issue(`{"action": "lockdown", "zones": ["library"]}`)
	o.approveAs(draft.ID, draft.Review.Digest).Expect(http.StatusConflict)
	o.Contains(o.read(draft.ID).Review.Emergencies[0], "Lockdown is in force at Library")
}

func TestASenderIsHeldToTheirPreview(t *testing.T) {
	o := open(t)
	seen := `"seen": "` + sitetest.Read[api.DraftReview](o.director.Post("/drafts/preview", body(reopening))).Digest + `"`
	o.editReopening()
	o.director.Post("/drafts", body(reopening, seen)).Expect(http.StatusConflict, "preview it again")
	o.director.Post("/templates/reopening/versions/1/reject", `{"reason": "No."}`).Expect(http.StatusOK)
	expect(t, "the state", submit(o.director, reopening, seen).State, drafts.Sent)
}

func TestEditedTemplateWaitsUntilItIsApproved(t *testing.T) {
	o := open(t)
	o.editReopening()
	id := submit(o.pio, reopening).ID
	o.expectState(id, drafts.Waiting, "edited")

	o.director.Post("/templates/reopening/versions/1/approve", "").Expect(http.StatusOK)
	o.ExpectTexts("ben")
	expect(t, "the draft that goes when it is submitted again", submit(o.pio, reopening).ID, id)
	o.expectState(id, drafts.Sent)
	o.ExpectTexts("ben", "Abrimos")
}

func TestRepeatsSubmitApproveAndSendOnce(t *testing.T) {
	o := open(t)
	together := func(do func()) {
		var clicks sync.WaitGroup
		for range 4 {
			clicks.Go(do)
		}
		clicks.Wait()
	}
	together(func() { submit(o.pio, pool) })
	digest := o.read("1").Review.Digest
	together(func() { o.approveAs("1", digest).Expect(http.StatusOK) })
	together(func() { submit(o.pio, reopening) })
	o.ExpectTexts("ana", poolClosed, reopens)
	o.ExpectTexts("boss", "draft 1")

	o.pass(time.Minute)
	keyed := o.pio
	keyed.Key = "again"
	first := submit(keyed, reopening)
	o.Settle()
	o.Restart(time.Hour)
	expect(t, "the draft for the same key", submit(keyed, reopening).ID, first.ID)
	keyed.Post("/drafts", body(pool)).Expect(http.StatusUnprocessableEntity, "different request")
	o.ExpectTexts("ana", poolClosed, reopens, reopens)
}

func TestADoubleClickThatEndsADrillSendsOnce(t *testing.T) {
	o := open(t)
	o.dispatch.Issue(`{"action": "secure", "zones": ["main"], "drill": true}`)
	const fire = `"template": "fire", "zones": ["science"]`
	expect(t, "the second click's alert", submit(o.pio, fire).Alert, submit(o.pio, fire).Alert)
}

func TestUndecidedDraftsLapse(t *testing.T) {
	o := open(t)
	now, later := submit(o.pio, pool), submit(o.pio, pool, `"send_at": "2027-03-02 15:00"`)
	o.pass(2*time.Hour - time.Second)
	o.expectState(now.ID, drafts.Waiting)
	o.pass(time.Second)
	o.approveAs(now.ID, now.Review.Digest).Expect(http.StatusConflict, "too late")
	o.ExpectTexts("writer", "draft 1 has lapsed")

	o.pass(3*time.Hour + 14*time.Minute)
	o.expectState(later.ID, drafts.Waiting)
	o.pass(time.Minute)
	o.expectState(later.ID, drafts.Lapsed)
	o.ExpectTexts("ana")
}

func TestWhoeverCommandsTheEOCIsAskedAndMayApprove(t *testing.T) {
	o := openWith(t, sitetest.Options{Sections: `
		[eoc]
		location = "Board Room"
		[eoc.levels]
		standby = ["director"]
		[[eoc.positions]]
		id = "director"
		title = "EOC Director"
		line = ["boss"]`})
	o.dispatch.Post("/callouts", `{"level": "standby", "reason": "A storm."}`).Expect(http.StatusCreated)
	o.Settle()
	o.Reply("boss", "YES")
	o.director.Post("/callouts/1/designee", `{"contact": "val"}`).Expect(http.StatusOK)
	o.Settle()

	draft := submit(o.pio, pool)
	o.LastText("boss", "/approvals/1")
	o.LastText("val", "/approvals/1")
	o.director = o.AsActor(auth.Actor{Name: "the designee", Role: auth.Viewer, ContactID: "val"})
	expect(t, "the approver", o.approve(draft.ID).ApprovedBy, "the designee")
}

func TestWithNobodyToNotifyTheSubmitterAndCheckSaySo(t *testing.T) {
	o := openWith(t, sitetest.Options{Sections: "[advisories]\napprovers = [\"gone\"]"})
	o.pio.Post("/drafts", body(pool)).Expect(http.StatusCreated, "No approver could be notified")
	found, err := daemon.Check(o.Context(), o.Options)
	o.Must(err)
	o.Contains(strings.Join(found.Faults, " "), `approver "gone" is not on the roster`)

	o.restartWith(`["gone"]`, "[]")
	found, err = daemon.Check(o.Context(), o.Options)
	o.Must(err)
	o.Contains(strings.Join(found.Notes, " "), "nobody is notified of a draft")
}

func TestBadSubmissionsAreRefusedAndLeaveNothing(t *testing.T) {
	o := open(t)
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
		o.pio.Post("/drafts", body(request)).Expect(http.StatusUnprocessableEntity, want)
	}
	o.pio.Get("/drafts/1").Expect(http.StatusNotFound)
	o.ExpectTexts("boss")
}
