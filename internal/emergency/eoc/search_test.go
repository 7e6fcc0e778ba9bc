package eoc

import (
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
)

func TestTimersFireExactlyOnTimeAndOnce(t *testing.T) {
	f := calledOut(t, "standby")
	f.advance(callAfter - time.Millisecond)
	expect(t, "calls just before call_after", len(f.queued("ana", notify.Voice)), 0)
	f.advance(time.Millisecond)
	expect(t, "calls at call_after", len(f.queued("ana", notify.Voice)), 1)

	f.advance(stepTimeout - callAfter - time.Millisecond)
	f.expectLine("director", "ana:called ben:not_called cy:not_called")
	expect(t, "calls by the end of the turn", len(f.queued("ana", notify.Voice)), 1)
	f.advance(time.Millisecond)
	f.expectLine("director", "ana:no_answer ben:called cy:not_called")
}

func TestALongOutageSkipsNobodyInTheLine(t *testing.T) {
	f := calledOut(t, "standby")
	f.advance(10 * stepTimeout)
	f.advance(0)
	f.expectLine("director", "ana:no_answer ben:called cy:not_called")
	expect(t, "calls for a turn that is over", len(f.queued("ana", notify.Voice)), 0)
	expect(t, "the end of the next turn", f.stored().post("director").Search.Due.Sub(f.clock.Now()), stepTimeout)
}

func TestEachLineKeepsItsOwnTime(t *testing.T) {
	f := calledOut(t, "full")
	f.advance(time.Minute)
	f.decline("dee")
	f.advance(time.Minute)
	f.expectLine("director", "ana:no_answer ben:called cy:not_called")
	f.expectLine("pio", "dee:declined ben:called")
	expect(t, "alarms while both lines wait", f.openAlarms(), 0)

	f.advance(time.Minute)
	f.expectLine("director", "ana:no_answer ben:called cy:not_called")
	f.expectLine("pio", "dee:called ben:no_answer")
	expect(t, "alarms once one line is exhausted", f.openAlarms(), 1)
}

func TestAnAnswerCancelsUnsentCallUpsButSilenceDoesNot(t *testing.T) {
	f := calledOut(t, "standby")
	f.advance(stepTimeout)
	expect(t, "canceled after silence", f.queued("ana", notify.SMS)[0].canceled, false)

	f.advance(callAfter)
	f.decline("ben")
	expect(t, "text canceled after declining", f.queued("ben", notify.SMS)[0].canceled, true)
	expect(t, "call canceled after declining", f.queued("ben", notify.Voice)[0].canceled, true)

	f.accept("cy")
	expect(t, "canceled after accepting", f.queued("cy", notify.SMS)[0].canceled, true)
	expect(t, "canceled after someone else accepted", f.queued("ana", notify.SMS)[0].canceled, true)
}

func TestSomeoneWhoWasPassedOverCanAcceptWhileThePostIsOpen(t *testing.T) {
	f := calledOut(t, "standby")
	f.decline("ana")
	f.accept("ana")
	f.expectLine("director", "ana:accepted ben:stood_down cy:not_called")

	expect(t, "the offer to a late junior", f.accept("ben").Positions[0].Offer, "")
	expect(t, "the holder", f.stored().post("director").Holder(), "ana")
	expect(t, "late acceptances in the journal", f.journaled("callout.too_late"), 1)
	f.expectTexts("cy")
}

func TestALateDeclineDoesNotEndSomeoneElsesTurn(t *testing.T) {
	f := calledOut(t, "standby")
	f.advance(stepTimeout)
	f.decline("ana")
	f.expectLine("director", "ana:declined ben:called cy:not_called")
}

func TestAcceptingAgainOnlyUpdatesTheETA(t *testing.T) {
	f := calledOut(t, "standby")
	f.do(dispatcher, Answer{Contact: "ana", Accept: true, ETAMinutes: 30})
	f.do(dispatcher, Answer{Contact: "ana", Accept: true, ETAMinutes: 10})
	expect(t, "the ETA", f.accept("ana").Positions[0].ETA.Sub(f.clock.Now()), 10*time.Minute)
	expect(t, "tenures", len(f.stored().post("director").Tenures), 1)
	expect(t, "acceptances in the journal", f.journaled("callout.accepted"), 1)
}

func TestTheMostSeniorLateAcceptanceTakesOverIfTheHolderWithdraws(t *testing.T) {
	f := calledOut(t, "standby")
	f.advance(stepTimeout)
	f.advance(stepTimeout)
	f.accept("cy")
	expect(t, "the first offer", f.accept("ben").Positions[0].Offer, "ben")
	expect(t, "the offer once a more senior accepts", f.accept("ana").Positions[0].Offer, "ana")
	expect(t, "the offer after the junior accepts again", f.accept("ben").Positions[0].Offer, "ana")

	expect(t, "the offer after the withdrawal", f.decline("cy").Positions[0].Offer, "")
	expect(t, "the holder", f.stored().post("director").Holder(), "ana")
	expect(t, "alarms", f.openAlarms(), 0)
}

func TestAnInvalidAnswerChangesNothing(t *testing.T) {
	f := calledOut(t, "full")
	f.advance(stepTimeout) // ben is now called for both posts
	for _, answer := range []Answer{
		{Contact: "ben", Accept: true},
		{Contact: "ben"},
		{Contact: "ghost", Accept: true},
		{Contact: "ana", Accept: true, ETAMinutes: -1},
		{Contact: "ana", Accept: true, ETAMinutes: 14*24*60 + 1},
		{Contact: "ana", Accept: true, Quantity: -1},
	} {
		f.expectRefused(dispatcher, answer, usererr.Invalid)
	}
	f.expectRefused(dispatcher, Answer{Contact: "ana", Accept: true, For: "pio"}, usererr.Conflict)
	f.expectRefused(viewer("ben"), Answer{Contact: "ana"}, usererr.Forbidden)
	f.expectLine("director", "ana:no_answer ben:called cy:not_called")

	f.do(dispatcher, Answer{Contact: "ben", Accept: true, For: "pio"})
	f.expectLine("pio", "dee:no_answer ben:accepted")
	f.expectLine("director", "ana:no_answer ben:called cy:not_called")
}

func TestSomebodyWhoWasNeverCalledIsNotStoodDown(t *testing.T) {
	f := calledOut(t, "standby")
	f.advance(stepTimeout)
	f.accept("ben")
	f.accept("ana") // too late, so she is offered a transfer
	f.decline("ben")
	f.expectInCommand("ana")
	f.expectTexts("cy")
	f.expectLine(DirectorPost, "ana:accepted ben:declined cy:not_called")

	f.decline("ana")
	f.expectTexts("cy", "You are called as Director")
}

func TestAReliefSearchThatEndsDuringDowntimeTellsOnlyThoseCalled(t *testing.T) {
	f := calledOut(t, "standby")
	f.accept("ana")
	f.do(director, NewPeriod{Hours: 4})
	f.advance(2 * time.Hour)
	f.advance(2 * time.Hour)
	f.expectTexts("ben", "EOC relief callout", "You are not needed as relief")
	f.expectTexts("cy")
}
