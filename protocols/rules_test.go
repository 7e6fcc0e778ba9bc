package protocols

import (
	"strings"
	"testing"
	"time"
)

func TestChainValidate(t *testing.T) {
	cases := []struct {
		name    string
		chain   Chain
		wantErr string
	}{
		{"a destination is optional", Chain{{Action: Evacuate}}, ""},
		{"a known hazard supplies its strategy", Chain{{Action: Shelter, Hazard: " Tornado"}}, ""},
		{"another needs one", Chain{{Action: Shelter, Hazard: "bees"}}, "no usual strategy"},
		{"a strategy alone is not enough", Chain{{Action: Shelter, Strategy: "Seal the room"}}, "needs a hazard"},
		{"only Evacuate has a destination", Chain{{Action: Hold, Destination: "the gym"}}, "takes no destination"},
		{"only Shelter has a hazard", Chain{{Action: Evacuate, Hazard: "fire"}}, "takes no hazard"},
		{"no action comes twice", Chain{{Action: Hold}, {Action: Hold}}, "twice"},
		{"a Lockdown never locks outside doors", Chain{{Action: Secure}, {Action: Lockdown}}, "outside doors"},
		{"there is at least one", nil, "no action"},
		{"and at most three", make(Chain, 4), "at most 3"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { checkError(t, c.chain.Validate(), c.wantErr) })
	}
}

func checkError(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("the error is %v, want %q", err, want)
	}
}

func TestEffectOn(t *testing.T) {
	live := func(a Action) Order { return Order{Chain: Chain{{Action: a}}} }
	drill := func(a Action) Order { return Order{Chain: Chain{{Action: a}}, Drill: true} }
	machine := func(a Action) Order { return Order{Chain: Chain{{Action: a}}, Automatic: true} }
	shelter := func(hazard string) Order { return Order{Chain: Chain{{Action: Shelter, Hazard: hazard}}} }
	cases := []struct {
		name         string
		newer, older Order
		nearness     Nearness
		effect       Effect
		wantErr      string
	}{
		{"a newer action replaces the older", live(Secure), live(Lockdown), SameZone, Replaces, ""},
		{"but only in its own zones", live(Evacuate), live(Lockdown), SameSite, Coexists, ""},
		{"a Hold never replaces another action", live(Hold), live(Secure), SameZone, Coexists, "never replaces"},
		{"a Hold replaces a Hold", live(Hold), live(Hold), SameZone, Replaces, ""},
		{"a machine never replaces a Lockdown", machine(Evacuate), live(Lockdown), SameZone, Coexists, "a person must"},
		{"or acts beside one", machine(Evacuate), live(Lockdown), SameSite, Coexists, "a person must"},
		{"or replaces a different action", machine(Shelter), live(Evacuate), SameZone, Coexists, "a person must"},
		{"even a less severe inner one", machine(Evacuate), live(Secure), InnerZone, Coexists, "a person must"},
		{"a machine replaces a Hold", machine(Evacuate), live(Hold), SameZone, Replaces, ""},
		{"and the same action", machine(Evacuate), live(Evacuate), SameZone, Replaces, ""},
		{"a machine's Lockdown always goes", machine(Lockdown), live(Evacuate), SameZone, Replaces, ""},
		{"even over a Lockdown", machine(Lockdown), live(Lockdown), SameZone, Replaces, ""},
		{"a more severe inner action stays", live(Secure), live(Lockdown), InnerZone, Coexists, ""},
		{"so does a different one of equal severity", live(Shelter), live(Evacuate), InnerZone, Coexists, ""},
		{"a Hold goes around an inner action", live(Hold), live(Secure), InnerZone, Coexists, ""},
		{"a less severe inner action is replaced", live(Lockdown), live(Evacuate), InnerZone, Replaces, ""},
		{"so is the same one", live(Secure), live(Secure), InnerZone, Replaces, ""},
		{"a Shelter for another hazard is not the same", shelter("tornado"), shelter("hazmat"), InnerZone, Coexists, ""},
		{"a Shelter for the same hazard is", shelter("tornado"), shelter("Tornado"), InnerZone, Replaces, ""},
		{"no drill runs at a site with a live alert", drill(Lockdown), live(Hold), SameSite, Coexists, "no drill"},
		{"a drill may run at another site", drill(Lockdown), live(Hold), OtherSite, Coexists, ""},
		{"any live alert ends a drill at its site", machine(Hold), drill(Lockdown), SameSite, EndsDrill, ""},
		{"a drill replaces a drill", drill(Lockdown), drill(Secure), SameZone, Replaces, ""},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			effect, err := c.newer.EffectOn(c.older, c.nearness)
			checkError(t, err, c.wantErr)
			if effect != c.effect {
				t.Errorf("the effect is %d, want %d", effect, c.effect)
			}
		})
	}
}

func TestQuietHours(t *testing.T) {
	cases := []struct{ span, quiet, loud string }{
		{"21:00-07:00", "21:00 23:59 00:00 04:45 06:59", "07:00 12:00 20:59"},
		{"12:00 - 13:00", "12:00 12:59", "11:59 13:00"},
		{"", "", "00:00 04:45"},
	}
	for _, c := range cases {
		hours, err := ParseQuietHours(c.span)
		checkError(t, err, "")
		for _, clock := range strings.Fields(c.quiet + " " + c.loud) {
			moment, err := time.Parse("15:04", clock)
			checkError(t, err, "")
			if want := strings.Contains(c.quiet, clock); hours.Contains(moment) != want {
				t.Errorf("%q at %s: quiet is %t", c.span, clock, !want)
			}
		}
	}
	for _, span := range []string{"9pm-7am", "21:00", "25:00-07:00", "07:00-07:00"} {
		_, err := ParseQuietHours(span)
		checkError(t, err, "write it like")
	}
}

func TestMeetingsFitEveryPeriod(t *testing.T) {
	for _, hours := range []time.Duration{4, 8, 12, 24} {
		end := noon.Add(hours * time.Hour)
		meetings, err := Meetings(noon, hours*time.Hour)
		checkError(t, err, "")
		previous := noon
		for _, meeting := range meetings {
			if !meeting.At.After(previous) {
				t.Errorf("%d hours: the %s is not after what precedes it", hours, meeting.Name)
			}
			previous = meeting.At
		}
		if planning, briefing := end.Sub(meetings[3].At), end.Sub(meetings[4].At); planning != 2*time.Hour || briefing != time.Hour {
			t.Errorf("%d hours: planning is %s and the briefing %s before the end", hours, planning, briefing)
		}
	}
}
