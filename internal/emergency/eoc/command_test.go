package eoc

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
)

func TestTransfersLeaveNoGapInTheRecordOfWhoHeldThePost(t *testing.T) {
	f := calledOut(t, "standby")
	start := f.clock.Now()
	f.accept("ana")
	for _, to := range []string{"val", "val", "ana"} { // val is in no line, and the repeat must do nothing
		f.advance(10 * time.Minute)
		f.do(director, Transfer{To: to, Briefing: "The gas is off."})
	}
	f.advance(10 * time.Minute)
	f.do(director, Closing{Briefing: "Done."})

	var got []string
	for _, tenure := range f.stored().post("director").Tenures {
		got = append(got, fmt.Sprintf("%s %g-%g", tenure.Who, tenure.From.Sub(start).Minutes(), tenure.Until.Sub(start).Minutes()))
	}
	expect(t, "tenures, in minutes", strings.Join(got, ", "), "ana 0-10, val 10-30, ana 30-40")
	expect(t, "transfers in the journal", f.journaled("callout.transferred"), 2)
}

func TestDispatchCanFillAnEmptyPostButCannotReplaceAHolder(t *testing.T) {
	f := calledOut(t, "full")
	f.decline("dee")
	f.decline("ben")
	expect(t, "alarms for the exhausted line", f.openAlarms(), 1)

	fill := Transfer{Position: "pio", To: "val", Briefing: "Press at the gate."}
	f.expectRefused(viewer("val"), fill, usererr.Forbidden)
	f.do(dispatcher, fill)
	f.expectLine("pio", "dee:declined ben:declined val:accepted")
	expect(t, "alarms once it is filled", f.openAlarms(), 0)

	replace := Transfer{Position: "pio", To: "cy", Briefing: "Press at the gate."}
	f.expectRefused(dispatcher, replace, usererr.Forbidden)
	f.do(viewer("val"), replace)
	expect(t, "the holder", f.stored().post("pio").Holder(), "cy")
}

func TestTransferringAStaffPostNotifiesOnlyThoseConcerned(t *testing.T) {
	f := calledOut(t, "full")
	f.accept("ana")
	f.accept("dee")
	f.do(dispatcher, CheckIn{Contact: "cy"})
	f.do(viewer("ana"), Transfer{Position: "pio", To: "val", Briefing: "Press at the gate."})

	const notice = "Val holds the post of PIO as of 10:00"
	f.expectTexts("val", notice)
	f.expectTexts("dee", "You are called", "You hold", notice)
	f.expectTexts("ana", "You are called", "You hold", notice)
	f.expectTexts("cy")
	f.expectTexts("trustee", "called out")
}

func TestAnInvalidTransferChangesNothing(t *testing.T) {
	f := calledOut(t, "standby")
	f.accept("ana")
	for _, transfer := range []Transfer{
		{To: "ghost", Briefing: "Yours."},
		{To: "ben", Briefing: strings.Repeat("x", maxLogLength+1)},
		{To: "ben", Briefing: "Yours.", Position: "pio"}, // standby does not staff it
	} {
		f.expectRefused(director, transfer, usererr.Invalid)
	}
	f.expectLine("director", "ana:accepted ben:not_called cy:not_called")
}

func TestClosingDuringASearchReleasesThoseWhoMayBeOnTheirWay(t *testing.T) {
	f := calledOut(t, "standby")
	f.advance(stepTimeout)
	f.decline("ben")
	f.do(director, Closing{Briefing: "False report."})

	f.expectTexts("ana", "You are called", "you are released")
	f.expectTexts("ben", "You are called")
	f.expectTexts("cy", "You are called", "you are released")
	f.expectTexts("trustee", "called out", "The EOC is closed")
	texts := f.queued("cy", notify.SMS)
	expect(t, "the call-up is canceled", texts[0].canceled, true)
	expect(t, "the release is canceled", texts[1].canceled, false)
	f.expectRefused(viewer("cy"), Answer{Contact: "cy", Accept: true}, usererr.Conflict)
}

func TestClosingClearsAlarmsAndTheNextCalloutStartsFresh(t *testing.T) {
	f := calledOut(t, "standby")
	for _, who := range []string{"ana", "ben", "cy"} {
		f.decline(who)
	}
	expect(t, "alarms before closing", f.openAlarms(), 1)
	f.do(director, Closing{Briefing: "False report."})
	expect(t, "alarms after closing", f.openAlarms(), 0)

	f.callOut(CalloutRequest{Level: "standby", Reason: "A second leak."})
	expect(t, "the callout", f.id, 2)
	f.expectLine("director", "ana:called ben:not_called cy:not_called")
}

func TestARetriedClosingSucceedsAndClosesOnce(t *testing.T) {
	f := calledOut(t, "standby")
	closing := Closing{Briefing: "Done."}
	for range 2 {
		board, err := f.Do(t.Context(), auth.Caller{Actor: director, Key: "close"}, f.id, closing)
		f.must(err)
		expect(t, "the state", board.State, "closed")
	}
	f.expectTexts("ana", "You are called", "you are released")
	f.expectRefused(director, closing, usererr.Conflict)
}

func TestARestoreClosesTheCalloutWithoutSendingAnything(t *testing.T) {
	f := calledOut(t, "standby")
	for _, want := range []ID{f.id, 0} {
		closed, err := db.Result(t.Context(), f.DB, db.Durable, func(tx *db.Tx) (ID, error) { return f.AfterRestore(tx, "restore") })
		f.must(err)
		expect(t, "the callout that was closed", closed, want)
	}
	f.advance(stepTimeout)
	f.expectTexts("ana", "You are called")
	f.expectTexts("ben")
	expect(t, "the call-up is canceled", f.queued("ana", notify.SMS)[0].canceled, true)
}
