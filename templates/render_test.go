package templates

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

var (
	hold     = protocols.Chain{{Action: protocols.Hold}}
	secure   = protocols.Chain{{Action: protocols.Secure}}
	lockdown = protocols.Chain{{Action: protocols.Lockdown}}
	evacuate = evacuateTo("")
	tornado  = shelterFor("tornado", "")
	chained  = slices.Concat(evacuateTo("the hallway"), shelterFor("tornado", "Drop, cover and hold"))

	gymLockedDown = []Standing{{Chain: lockdown, Places: []string{"Gym"}}}
)

func evacuateTo(destination string) protocols.Chain {
	return protocols.Chain{{Action: protocols.Evacuate, Destination: destination}}
}

func shelterFor(hazard, strategy string) protocols.Chain {
	return protocols.Chain{{Action: protocols.Shelter, Hazard: hazard, Strategy: strategy}}
}

func shipped(t testing.TB) *Library {
	t.Helper()
	l, err := Load(nil)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

// withDefaults makes a draft an instruction for the Science Building, unless it says otherwise.
func withDefaults(d Draft) Draft {
	if d.Kind == "" {
		d.Kind = Instruction
	}
	if d.Places == nil {
		d.Places = []string{"Science Building"}
	}
	return d
}

func render(t testing.TB, l *Library, d Draft) Message {
	t.Helper()
	m, err := l.Render(withDefaults(d))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func version(t testing.TB, m Message, channel notify.Kind, language string) notify.Content {
	t.Helper()
	for _, v := range m.Versions {
		if v.Channel == channel && v.Content.Language == language {
			return v.Content
		}
	}
	t.Fatalf("there is no %s version in %s", channel, language)
	return notify.Content{}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

func TestWording(t *testing.T) {
	l := shipped(t)
	tests := []struct {
		name   string
		draft  Draft
		want   string
		points int
	}{
		{"the place follows the term and a detail gets a full stop",
			Draft{Chain: lockdown, Detail: "There is an active shooter"},
			"Lockdown! Science Building. Locks, Lights, Out of Sight! There is an active shooter.", 3},
		{"Hold", Draft{Chain: hold}, "Hold! Science Building. In your room or area. Clear the halls.", 2},
		{"Secure", Draft{Chain: secure}, "Secure! Science Building. Get inside. Lock outside doors.", 2},
		{"Evacuate needs no destination", Draft{Chain: evacuate}, "Evacuate! Science Building.", 2},
		{"a typed to is not doubled",
			Draft{Chain: evacuateTo("To the hallway.")}, "Evacuate! Science Building. To the hallway.", 2},
		{"a name that starts with To is whole",
			Draft{Chain: evacuateTo("Tower Lawn")}, "Evacuate! Science Building. To Tower Lawn.", 2},
		{"a known hazard supplies its strategy", Draft{Chain: shelterFor("Hazmat", "")},
			"Shelter! Science Building. For hazmat. Seal the room.", 2},
		{"another hazard brings its own", Draft{Chain: shelterFor("for smoke", "close the windows")},
			"Shelter! Science Building. For smoke. Close the windows.", 2},
		{"a chain names the place once", Draft{Chain: chained},
			"Evacuate! Science Building. To the hallway. Shelter! For tornado. Drop, cover and hold.", 3},
		{"several places are one point",
			Draft{Chain: evacuate, Places: []string{"Gym", "Annex. East", "Gym", "Library"}},
			"Evacuate! Gym, Annex. East and Library.", 2},
		{"an odd zone name blocks no alert",
			Draft{Chain: evacuate, Places: []string{"Annex [East]"}}, "Evacuate! Annex [East].", 2},
		{"the drill label is not counted",
			Draft{Chain: evacuate, Drill: true}, "DRILL. Evacuate! Science Building.", 2},
		{"ending a drill is not counted", Draft{Chain: evacuate, EndsDrill: true},
			"Evacuate! Science Building. This is NOT a drill.", 2},
		{"a drill never denies being one", Draft{Chain: evacuate, Drill: true, EndsDrill: true},
			"DRILL. Evacuate! Science Building.", 2},
		{"a template supplies the detail",
			Draft{Chain: secure, Template: "civil-disturbance", Fills: []Fill{{"area", "Lot 4"}}},
			"Secure! Science Building. Get inside. Lock outside doors. There is a disturbance near Lot 4.", 3},
		{"a template is all of an advisory",
			Draft{Kind: Advisory, Template: "reopening", Fills: []Fill{{"when", "at 8 a.m."}}},
			"We are reopening Science Building. Normal schedules resume at 8 a.m.", 2},
		{"a free advisory names its place", Draft{Kind: Advisory, Detail: "The lift is out."},
			"Advisory: Science Building. The lift is out.", 2},
		{"a two-sentence update passes", Draft{Kind: Update, Chain: lockdown, Detail: "Police are here. Stay hidden"},
			"Lockdown update for Science Building. Police are here. Stay hidden.", 3},
		{"an advisory's update needs no fills", Draft{Kind: Update, Template: "closure", Detail: "Roads are open."},
			"Closure update for Science Building. Roads are open.", 2},
		{"a release", Draft{Kind: Release, Chain: hold}, "Science Building: The Hold is released. All Clear.", 2},
		{"a release names the last action", Draft{Kind: Release, Chain: chained},
			"Science Building: The Shelter is released. All Clear.", 2},
		{"a Lockdown's release says to stay", Draft{Kind: Release, Chain: lockdown},
			"Science Building: The Lockdown is released. All Clear. Stay until responders open your door.", 2},
		{"what still stands comes first and last", Draft{Kind: Release, Chain: hold, StillInForce: gymLockedDown},
			"Lockdown is still in force at Gym. Locks, Lights, Out of Sight! " +
				"Science Building: The Hold is released. The alert is NOT over at Gym.", 2},
		{"a drill's label does not cover a live alert",
			Draft{Kind: Retraction, Chain: hold, Drill: true, StillInForce: gymLockedDown},
			"DRILL. Lockdown is still in force at Gym. That alert is real, NOT a drill. Locks, Lights, Out of Sight! " +
				"False alarm. The Hold message for Science Building was sent in error.", 2},
		{"a standing advisory holds up no release",
			Draft{Kind: Release, Chain: hold, StillInForce: []Standing{{Places: []string{"Gym"}}}},
			"Science Building: The Hold is released. All Clear.", 2},
		{"a retraction says what and where", Draft{Kind: Retraction, Chain: chained},
			"False alarm. The Evacuate and Shelter message for Science Building was sent in error.", 2},
		{"a removed template holds up no retraction", Draft{Kind: Retraction, Template: "gone"},
			"False alarm. The Advisory message for Science Building was sent in error.", 2},
		{"several standing actions go gravest first", Draft{Kind: Retraction, Chain: hold, StillInForce: []Standing{
			{secure, []string{"Library"}}, {lockdown, []string{"Gym"}}, {lockdown, []string{"Pool"}}}},
			"Lockdown is still in force at Gym and Pool. Secure is still in force at Library. " +
				"False alarm. The Hold message for Science Building was sent in error.", 2},
		{"a drill's end is no all-clear", Draft{Kind: DrillEnded, Chain: hold},
			"The drill is stopped. There is a real alert at Science Building.", 2},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			m := render(t, l, tt.draft)
			if m.Text != tt.want || m.Measure.Points != tt.points {
				t.Errorf("got  %q, %d points\nwant %q, %d points", m.Text, m.Measure.Points, tt.want, tt.points)
			}
		})
	}
}

func TestSpanish(t *testing.T) {
	l := shipped(t)
	weather, _ := l.Template("severe-weather")
	tests := []struct {
		name  string
		draft Draft
		want  string
	}{
		{"known words are translated",
			Draft{Chain: chained}, "Destino: el pasillo. ¡Busquen resguardo! Por tornado. Agáchense"},
		{"a template's own hazard is translated", Draft{Chain: weather.Chain}, "Por clima severo. Quédense adentro"},
		{"the English detail follows the script",
			Draft{Chain: lockdown, Detail: "Stay quiet"}, "escóndanse! Stay quiet."},
		{"a translation replaces it",
			Draft{Chain: lockdown, Detail: "Stay quiet", Translations: []Translation{{"ES", "Silencio"}}},
			"escóndanse! Silencio."},
		{"an empty translation does not",
			Draft{Chain: lockdown, Detail: "Stay quiet", Translations: []Translation{{"es", " "}}},
			"escóndanse! Stay quiet."},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if got := version(t, render(t, l, tt.draft), notify.Email, "es").Text; !strings.Contains(got, tt.want) {
				t.Errorf("%q lacks %q", got, tt.want)
			}
		})
	}
}

func manyPlaces(n int) []string {
	places := make([]string, n)
	for i := range places {
		places[i] = fmt.Sprintf("Residence Hall %d", i)
	}
	return places
}

func TestPlacesOverTheLimitAreCounted(t *testing.T) {
	m := render(t, shipped(t), Draft{Chain: evacuate, Places: manyPlaces(10_000)})
	if !strings.HasSuffix(m.Text, "Residence Hall 12 and 9987 more.") {
		t.Errorf("got %q", m.Text)
	}
	if !strings.Contains(m.Warnings[0], "Only 13 of the 10000 places") {
		t.Errorf("got warnings %q", m.Warnings)
	}
}

func TestAFillIsNeverExpanded(t *testing.T) {
	if got := pattern("{a} and {b}").fill(Fill{"a", "{b}"}, Fill{"b", "{a}"}); got != "{b} and {a}" {
		t.Errorf("got %q", got)
	}
}

func TestRenderLeavesTheDraftAlone(t *testing.T) {
	draft := func() Draft {
		return Draft{
			Chain: evacuateTo("to  the lawn"), Places: []string{" Gym "},
			Detail: "Go", Translations: []Translation{{"ES", " Ya "}},
		}
	}
	d := draft()
	render(t, shipped(t), d)
	if !reflect.DeepEqual(d, draft()) {
		t.Errorf("the draft became %+v", d)
	}
}

func BenchmarkRender(b *testing.B) {
	l := shipped(b)
	d := withDefaults(Draft{
		Chain: lockdown, Detail: "There is an active shooter.", Sender: "Example College", Replies: true, Link: true,
	})
	b.ReportAllocs()
	for b.Loop() {
		if _, err := l.Render(d); err != nil {
			b.Fatal(err)
		}
	}
}
