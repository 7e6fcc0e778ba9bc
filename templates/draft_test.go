package templates

import (
	"strings"
	"testing"
)

func TestRefusals(t *testing.T) {
	l := shipped(t)
	reopening := func(fills ...Fill) Draft { return Draft{Kind: Advisory, Template: "reopening", Fills: fills} }
	translated := func(all ...Translation) Draft { return Draft{Chain: hold, Detail: "Wait", Translations: all} }
	tests := []struct {
		name  string
		draft Draft
		want  string
	}{
		{"no place", Draft{Chain: hold, Places: []string{}}, "at least one zone"},
		{"no action", Draft{}, "has no action"},
		{"an unknown kind", Draft{Kind: "memo"}, `"memo" is not a kind`},
		{"an advisory with an action", Draft{Kind: Advisory, Chain: hold, Detail: "Wait"}, "has no action"},
		{"a release of nothing", Draft{Kind: Release}, "no action to release"},
		{"an empty update", Draft{Kind: Update, Chain: hold, Detail: " \n"}, "says nothing"},
		{"an empty advisory", Draft{Kind: Advisory}, "says nothing"},
		{"a blank hazard", Draft{Chain: shelterFor(" ", "Hide")}, "needs a hazard"},
		{"a standing with no place",
			Draft{Kind: Release, Chain: hold, StillInForce: []Standing{{Chain: hold}}},
			"still in force"},
		{"an unknown template", Draft{Kind: Advisory, Template: "flood"}, "use one of armed-intruder"},
		{"a template's action left out", Draft{Kind: Advisory, Template: "fire"}, "calls for Evacuate"},
		{"an advisory template given an action", Draft{Chain: hold, Template: "holding"}, "send it as an advisory"},
		{"fills with no template", Draft{Chain: hold, Fills: []Fill{{"area", "Gym"}}}, "no template"},
		{"an unfilled blank", reopening(), "{when} is not filled: give a day or time"},
		{"an invisible fill", reopening(Fill{"when", " \u200b\u200d"}), "{when} is not filled"},
		{"an unknown blank", reopening(Fill{"wen", "today"}), "the blanks here are {when}"},
		{"a blank filled twice", reopening(Fill{"when", "today"}, Fill{"when", "later"}), "filled twice"},
		{"a fill for the place", reopening(Fill{"place", "Gym"}), "comes from the alert's zones"},
		{"a leftover in a fill", reopening(Fill{"when", "{place}"}), `{when} still has the placeholder "{place}"`},
		{"a leftover in the detail", Draft{Chain: hold, Detail: "Avoid {LOCATION}"}, "the detail still has"},
		{"a leftover in the destination", Draft{Chain: evacuateTo("[lot]")}, "the destination still has"},
		{"a leftover in the hazard", Draft{Chain: shelterFor("XXX", "Hide")}, "the hazard still has"},
		{"a leftover in the strategy", Draft{Chain: shelterFor("flood", "TBD")}, "the strategy still has"},
		{"a leftover in a translation", translated(Translation{"es", "Eviten <lugar>"}), "es translation still has"},
		{"an unknown language", translated(Translation{"fr", "Attendez"}), "use es"},
		{"two translations", translated(Translation{"es", "Uno"}, Translation{"es", "Dos"}), "two es translations"},
		{"only a translation", Draft{Chain: hold, Translations: []Translation{{"es", "Uno"}}}, "no English original"},
		{"a detail over the limit",
			Draft{Chain: hold, Detail: strings.Repeat("é", 1001)}, "1001 characters: shorten it to 1000"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := l.Render(withDefaults(tt.draft))
			wantError(t, err, tt.want)
		})
	}
}

func TestWarnings(t *testing.T) {
	l := shipped(t)
	tests := []struct {
		name  string
		draft Draft
		want  string // empty for no warning
	}{
		{"a bare shelter in place", Draft{Chain: secure, Detail: "Shelter-in-place now"}, "a hazard and a strategy"},
		{"shelter in place as the strategy",
			Draft{Chain: shelterFor("smoke", "Shelter in place")}, "a hazard and a strategy"},
		{"shelter in place after a strategy", Draft{Chain: tornado, Detail: "Shelter in place"}, ""},
		{"a radio code", Draft{Chain: hold, Detail: "We have a 10-32"}, `"10-32"`},
		{"a range is no code", Draft{Chain: hold, Detail: "Wait 10-15 minutes in rooms 10-12"}, ""},
		{"a date is no code", Draft{Chain: hold, Detail: "As of 10-12-2026"}, ""},
		{"code red", Draft{Chain: hold, Detail: "CODE RED"}, "plain words"},
		{"lockout", Draft{Chain: hold, Detail: "This is a lockout"}, "say Secure"},
		{"drill in a live alert", Draft{Chain: hold, Detail: "Fire drill"}, "taken for practice"},
		{"not a drill", Draft{Chain: hold, Detail: "This is not a drill"}, ""},
		{"drill in a drill", Draft{Chain: hold, Detail: "Fire drill", Drill: true}, ""},
		{"outside doors in a Lockdown", Draft{Chain: lockdown, Detail: "Lock all the exterior doors"}, "out of hiding"},
		{"leaving outside doors alone", Draft{Chain: lockdown, Detail: "Do not lock outside doors"}, ""},
		{"several segments", Draft{Chain: hold, Detail: strings.Repeat("wait ", 30)}, "en text takes 2 segments"},
		{"an emoji", Draft{Chain: evacuate, Detail: "Fire 🔥"}, "UCS-2"},
		{"smart quotes", Draft{Chain: hold, Detail: "Don’t run — wait…"}, ""},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got := strings.Join(render(t, l, tt.draft).Warnings, "\n")
			if !strings.Contains(got, tt.want) || tt.want == "" && got != "" {
				t.Errorf("got warnings %q, want %q", got, tt.want)
			}
		})
	}
}
