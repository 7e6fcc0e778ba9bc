package eoc

import (
	"slices"
	"testing"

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
