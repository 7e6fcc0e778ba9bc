package eoc

import (
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

func TestTheQuorumMustBePresentAtTheSameTime(t *testing.T) {
	f := calledOut(t, "standby")
	f.do(dispatcher, CheckIn{Contact: "ana"})
	f.do(dispatcher, CheckOut{Contact: "ana"})
	expect(t, "activated after one left and one came", f.do(dispatcher, CheckIn{Contact: "val"}).Activated, false)

	f.do(dispatcher, Relocation{})
	expect(t, "activated with one at each location", f.do(dispatcher, CheckIn{Contact: "ana"}).Activated, false)
	expect(t, "activated with both at the new one", f.do(dispatcher, CheckIn{Contact: "val"}).Activated, true)
}

func TestActivationHappensOnceAndStartsTheFirstPeriod(t *testing.T) {
	f := calledOut(t, "standby")
	f.accept("ana")
	f.do(dispatcher, CheckIn{Contact: "ana"})
	f.advance(5 * time.Minute)
	activated := f.clock.Now()
	board := f.do(dispatcher, CheckIn{Contact: "val"})
	expect(t, "the period's start", board.Period.Start.Sub(activated), 0)
	expect(t, "the period's length", board.Period.End.Sub(activated), 12*time.Hour)

	f.advance(5 * time.Minute)
	board = f.do(dispatcher, CheckOut{Contact: "ana"})
	expect(t, "the state below the quorum", board.State, "activated")
	expect(t, "the holder after checking out", board.Positions[0].HolderName, "Ana")
	expect(t, "checked in after checking out", board.Positions[0].CheckedIn, false)

	board = f.do(dispatcher, CheckIn{Contact: "ana"})
	expect(t, "the activation time", board.ActivatedAt.Sub(activated), 0)
	expect(t, "visits", len(f.stored().Visits), 3)
	f.expectTexts("trustee", "called out", "activated")
}

func TestActivationKeepsAPeriodThatWasAlreadyStarted(t *testing.T) {
	f := calledOut(t, "standby")
	f.do(director, NewPeriod{Hours: 4, Objectives: "Find the leak."})
	f.do(dispatcher, CheckIn{Contact: "ana"})
	board := f.do(dispatcher, CheckIn{Contact: "val"})
	expect(t, "the state", board.State, "activated")
	expect(t, "the objectives", board.Period.Objectives, "Find the leak.")
}

func TestAViewerCanCheckInOnlyThemselvesAndCanLogOnlyWhilePresent(t *testing.T) {
	f := calledOut(t, "standby")
	val, note := viewer("val"), LogEntry{Text: "Utility crew ETA TBD."}
	f.expectRefused(val, note, usererr.Forbidden)
	f.expectRefused(val, CheckIn{Contact: "ana"}, usererr.Forbidden)
	f.expectRefused(auth.Actor{Name: "Token", Role: auth.Viewer}, CheckIn{}, usererr.Forbidden)
	f.expectRefused(val, CheckOut{Contact: "val"}, usererr.Conflict)

	f.do(val, CheckIn{Contact: "val"})
	f.do(val, note)
	f.expectRefused(viewer("ana"), CheckOut{Contact: "val"}, usererr.Forbidden)
	f.do(val, CheckOut{Contact: "val"})
	f.do(val, CheckOut{Contact: "val"})
	expect(t, "check-outs in the journal", f.journaled("callout.checked_out"), 1)
	f.expectRefused(val, note, usererr.Forbidden)
}
