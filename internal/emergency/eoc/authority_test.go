package eoc

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// expectInCommand checks that InCommand and WithDirectorAuthority agree on who has the director's authority.
func (f *fixture) expectInCommand(want ...string) {
	f.t.Helper()
	got, err := InCommand(f.DB)
	f.must(err)
	if !slices.Equal(got, want) {
		f.t.Fatalf("in command: got %q, want %q", got, want)
	}
	for _, id := range []string{"ana", "ben", "cy", "dee", "val", ""} {
		actor, err := f.WithDirectorAuthority(viewer(id))
		f.must(err)
		expect(f.t, "whether "+id+" may give the All Clear", actor.May(auth.GiveAllClear) == nil, slices.Contains(want, id))
	}
}

func TestOnlyTheDirectorsPostCarriesAuthority(t *testing.T) {
	f := newFixture(t)
	f.expectInCommand()
	f.callOut(CalloutRequest{Level: "full", Reason: "Gas leak."})
	f.accept("dee")
	f.do(dispatcher, CheckIn{Contact: "ana"})
	f.expectInCommand()
	f.accept("ana")
	f.expectInCommand("ana")
}

func TestADesigneeLosesAuthority(t *testing.T) {
	cases := []struct {
		name  string
		order Order
		want  []string
	}{
		{"when replaced", Designation{Contact: "dee"}, []string{"ana", "dee"}},
		{"when the designation ends", Designation{}, []string{"ana"}},
		{"when command is transferred", Transfer{To: "cy", Briefing: "Yours."}, []string{"cy"}},
		{"when the Director withdraws", Answer{Contact: "ana"}, nil},
		{"when the EOC closes", Closing{Briefing: "Done."}, nil},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			f := calledOut(t, "standby")
			f.accept("ana")
			f.do(viewer("ana"), Designation{Contact: "val"})
			f.expectInCommand("ana", "val")
			f.do(viewer("ana"), c.order)
			f.expectInCommand(c.want...)
		})
	}
}

func TestAuthorityIsCheckedAgainWhenAnOrderIsApplied(t *testing.T) {
	f := calledOut(t, "standby")
	f.accept("ana")
	ana, err := f.WithDirectorAuthority(viewer("ana"))
	f.must(err)
	expect(t, "in command when the request arrived", ana.InCommand, true)

	f.do(director, Transfer{To: "ben", Briefing: "Yours."})
	f.expectRefused(ana, Closing{Briefing: "Done."}, usererr.Forbidden)
}

func TestADrillsDirectorCommandsOnlyTheDrill(t *testing.T) {
	f := newFixture(t)
	f.callOut(CalloutRequest{Level: "standby", Reason: "Exercise.", Drill: true})
	f.accept("ana")
	f.do(viewer("ana"), Designation{Contact: "val"})
	expect(t, "the period that the designee started", f.do(viewer("val"), NewPeriod{Hours: 4}).Period.Number, 1)
	f.expectInCommand()

	drill := f.id
	f.callOut(CalloutRequest{Level: "standby", Reason: "Gas leak."})
	ended, err := Get(f.DB, drill)
	f.must(err)
	expect(t, "the drill was ended by the emergency", ended.EndedByEmergency(), true)
	f.expectInCommand()
	f.expectRefused(viewer("ana"), Closing{Briefing: "Done."}, usererr.Forbidden)
}

func dispatcherWhoIs(id string) auth.Actor {
	return auth.Actor{Name: id, Role: auth.Dispatch, ContactID: id}
}

func TestWhoMayFillAnEmptyDirectorsPost(t *testing.T) {
	cases := []struct {
		name    string
		by      auth.Actor
		to      string
		allowed bool
	}{
		{"a dispatcher outside the line cannot take it", dispatcherWhoIs("val"), "val", false},
		{"another position's line does not count", dispatcherWhoIs("dee"), "dee", false},
		{"a shared desk cannot name an outsider", dispatcher, "val", false},
		{"a dispatcher in the line can take it", dispatcherWhoIs("cy"), "cy", true},
		{"a shared desk can name somebody in the line", dispatcher, "cy", true},
		{"a named dispatcher cannot name another outsider", dispatcherWhoIs("val"), "dee", false},
		{"nor can one who is in the line, without holding the post", dispatcherWhoIs("cy"), "dee", false},
		{"a director can name anybody", director, "val", true},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			f := calledOut(t, "full")
			transfer := Transfer{To: c.to, Briefing: "Nobody answers."}
			if c.allowed {
				f.do(c.by, transfer)
				f.expectInCommand(c.to)
			} else {
				f.expectRefused(c.by, transfer, usererr.Forbidden)
				f.expectInCommand()
			}
		})
	}
}

func TestADesigneeOutsideTheLineCannotTakeThePost(t *testing.T) {
	f := calledOut(t, "standby")
	f.accept("ana")
	f.do(viewer("ana"), Designation{Contact: "val"})
	f.expectRefused(viewer("val"), Transfer{To: "val", Briefing: "Mine."}, usererr.Forbidden)
	f.expectRefused(viewer("val"), Transfer{To: "dee", Briefing: "Pass it back."}, usererr.Forbidden)
	f.do(viewer("ana"), Transfer{To: "dee", Briefing: "Yours."})
	f.expectInCommand("dee")
}

func TestAFormerDirectorFromOutsideTheLineCannotTakeThePostBack(t *testing.T) {
	for name, leave := range map[string][]Order{
		"after withdrawing": {Answer{Contact: "val"}},
		"after a transfer":  {Transfer{To: "ana", Briefing: "Yours."}, Answer{Contact: "ana"}},
	} {
		t.Run(name, func(t *testing.T) {
			f := calledOut(t, "standby")
			val := dispatcherWhoIs("val")
			f.do(director, Transfer{To: "val", Briefing: "Yours."})
			for _, order := range leave {
				f.do(val, order)
			}
			f.expectRefused(val, Answer{Contact: "val", Accept: true}, usererr.Conflict)
			f.expectRefused(val, Transfer{To: "val", Briefing: "Mine."}, usererr.Forbidden)
			f.expectInCommand()
		})
	}
}

func TestNoSeriesOfOrdersGivesDispatchersOutsideTheLineAuthority(t *testing.T) {
	f := calledOut(t, "full")
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	for range 400 {
		who := pick("val", "val", "ana", "ben", "cy", "dee")
		orders := []Order{
			Answer{Contact: who, Accept: random.IntN(3) == 0, For: pick("", "director", "relief/director")},
			Answer{Contact: f.stored().post(DirectorPost).Holder(), For: DirectorPost},
			Transfer{Position: pick("", "director", "pio"), To: who, Briefing: "Yours."},
			CheckIn{Contact: who},
			CheckOut{Contact: who},
			Designation{Contact: who},
			LevelChange{Level: pick("standby", "full"), Reason: "It changed."},
		}
		by := []auth.Actor{dispatcherWhoIs("val"), dispatcherWhoIs("dee"), dispatcher}[random.IntN(3)]
		order := orders[random.IntN(len(orders))]
		if _, err := f.Do(t.Context(), auth.Caller{Actor: by}, f.id, order); usererr.ReasonOf(err) == 0 {
			f.must(err)
		}
		f.advance(time.Duration(random.IntN(10)) * time.Minute)
		inCommand, err := InCommand(f.DB)
		f.must(err)
		if slices.Contains(inCommand, "val") || slices.Contains(inCommand, "dee") {
			t.Fatalf("%q is in command after %T%+[2]v by %s", inCommand, order, by.Name)
		}
	}
}
