package templates

import (
	"encoding/binary"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

const (
	lockdownExample = "Lockdown! Science Building. Locks, Lights, Out of Sight! There is an active shooter."
	ordinaryWords   = "Police are searching the north side of campus, so please stay inside your building " +
		"and keep away from all doors and windows until we send another message."
	twoPhoneNumbers = "Call campus police at 805-555-0100 or the county line at 805-555-0199."
)

func TestCounting(t *testing.T) {
	tests := []struct {
		name, text    string
		words, points int
	}{
		{"nothing", " ", 0, 0},
		{"the Lockdown example", lockdownExample, 13, 3},
		{"labels are not counted", "DRILL. Evacuate! Gym. This is NOT a drill.", 2, 2},
		{"a chain is a point for each action",
			"Evacuate! To the hallway. Shelter! For tornado. Drop, cover and hold.", 11, 2},
		{"a word holds a letter or digit", "Go - now & stay 2 m away", 6, 1},
		{"abbreviations end no sentence", "Dr. Lee is in Bldg. No. 4 until 10 a.m. Monday.", 11, 1},
		{"initials end no sentence", "Meet J. R. Lee at the U.S. Bank.", 8, 1},
		{"a lot's letter is no initial", "Go to Lot B. Stay there.", 6, 2},
		{"decimals and URLs end no sentence", "A 6.4 quake is at example.edu/a?b=1 now", 7, 1},
		{"a stop after a URL does", "See example.edu. Stay in.", 4, 2},
		{"a stop inside quotes does", `He said "run." Is it safe? No. stay in`, 9, 4},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if got := MeasureText(tt.text); got.Words != tt.words || got.Points != tt.points {
				t.Errorf("got %+v, want %d words and %d points", got, tt.words, tt.points)
			}
		})
	}
}

func TestExcesses(t *testing.T) {
	if got := (Measure{Words: 27, Seconds: 10, Points: 3}).Excesses(); len(got) != 0 {
		t.Errorf("at the limits, got %q", got)
	}
	got := strings.Join(Measure{Words: 28, Seconds: 10.1, Points: 4}.Excesses(), "\n")
	for _, want := range []string{"28 words", "10.1 seconds", "4 points"} {
		if !strings.Contains(got, want) {
			t.Errorf("%q lacks %q", got, want)
		}
	}
}

func TestSecondsFollowTheSpokenForm(t *testing.T) {
	if m := MeasureText(lockdownExample); math.Abs(m.Seconds-5.7) > 0.6 {
		t.Errorf("the Lockdown example is %+v, want about 5.7 seconds", m)
	}
	if m := MeasureText(ordinaryWords); m.Words != 27 || len(m.Excesses()) != 0 {
		t.Errorf("27 ordinary words are %+v, and should pass", m)
	}
	if m := MeasureText(twoPhoneNumbers); m.Words != 11 || m.Seconds <= maxSeconds {
		t.Errorf("11 words with two phone numbers are %+v, and should not pass", m)
	}
	if acronym, word := MeasureText("Ask the FBI"), MeasureText("Ask the fan"); acronym.Seconds <= word.Seconds {
		t.Errorf("an acronym takes %v seconds and a word %v", acronym.Seconds, word.Seconds)
	}
}

// shippedMessages renders everything in the library, filling each blank with its hint's example.
func shippedMessages(t *testing.T) []Message {
	l := shipped(t)
	drafts := []Draft{{Chain: chained}, {Chain: evacuateTo("the north parking lot")}, {Kind: DrillEnded}}
	for _, chain := range []protocols.Chain{hold, secure, lockdown, evacuate, tornado} {
		drafts = append(drafts,
			Draft{Chain: chain}, Draft{Kind: Release, Chain: chain}, Draft{Kind: Retraction, Chain: chain})
	}
	for _, hazard := range protocols.Hazards()[1:] {
		drafts = append(drafts, Draft{Chain: shelterFor(string(hazard), "")})
	}
	for _, template := range l.Templates() {
		d := Draft{Template: template.ID, Chain: template.Chain}
		if len(d.Chain) == 0 {
			d.Kind = Advisory
		}
		for _, blank := range template.Blanks {
			_, example, _ := strings.Cut(blank.Hint, "such as: ")
			d.Fills = append(d.Fills, Fill{blank.Name, example})
		}
		drafts = append(drafts, d)
	}
	var messages []Message
	for _, d := range drafts {
		messages = append(messages, render(t, l, d))
	}
	return messages
}

func TestEveryShippedMessageKeepsTheRule(t *testing.T) {
	for _, m := range shippedMessages(t) {
		if problems := append(m.Measure.Excesses(), m.Warnings...); len(problems) > 0 {
			t.Errorf("%q: %q", m.Text, problems)
		}
		if got := MeasureText(m.Text); got != m.Measure {
			t.Errorf("%q measures %+v as text and %+v as a draft", m.Text, got, m.Measure)
		}
		if sms := version(t, m, notify.SMS, "es").Text; sms == gsm.Fold(m.Text) {
			t.Errorf("%q has no Spanish", m.Text)
		}
	}
}

func TestSecondsMatchEspeak(t *testing.T) {
	espeak := testenv.Program(t, "espeak-ng")
	var misses []float64
	for _, m := range shippedMessages(t) {
		wav, err := exec.CommandContext(t.Context(), espeak, "-s", "180", "--stdout", m.Text).Output()
		if err != nil {
			t.Fatal(err)
		}
		const header, byteRateAt = 44, 28
		actual := float64(len(wav)-header) / float64(binary.LittleEndian.Uint32(wav[byteRateAt:]))
		misses = append(misses, 100*math.Abs(m.Measure.Seconds-actual)/actual)
	}
	slices.Sort(misses)
	median := misses[len(misses)/2]
	t.Logf("over %d messages the median error is %.1f%% and the worst %.1f%%", len(misses), median, slices.Max(misses))
	if median >= 20 {
		t.Error("the median error must be under 20%")
	}
}
