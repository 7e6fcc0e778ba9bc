package templates

import (
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/notify"
)

func TestWhichChannelsAreUsed(t *testing.T) {
	l := shipped(t)
	tests := []struct {
		name  string
		draft Draft
		want  string
	}{
		{"an action uses all", Draft{Chain: secure}, "sms email pa voice"},
		{"a Lockdown rings no phone", Draft{Chain: lockdown}, "sms email pa"},
		{"nor does its update", Draft{Kind: Update, Chain: lockdown, Detail: "Wait"}, "sms email pa"},
		{"nor its retraction", Draft{Kind: Retraction, Chain: lockdown}, "sms email pa"},
		{"its release is not spoken at all", Draft{Kind: Release, Chain: lockdown}, "sms email"},
		{"no phone rings while one stands",
			Draft{Kind: Release, Chain: hold, StillInForce: gymLockedDown}, "sms email pa"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got := map[string]string{}
			for _, v := range render(t, l, tt.draft).Versions {
				got[v.Content.Language] = join(got[v.Content.Language], string(v.Channel))
			}
			if got["en"] != tt.want || got["es"] != tt.want {
				t.Errorf("got %v, want %q in each", got, tt.want)
			}
		})
	}
}

func TestActionsStillInForceAreOnEveryChannel(t *testing.T) {
	l := shipped(t)
	want := map[string]string{"en": "Secure is still in force at Gym", "es": "Sigue vigente la orden de Protecci"}
	for _, kind := range []Kind{Release, Retraction} {
		m := render(t, l, Draft{Kind: kind, Chain: hold, StillInForce: []Standing{{secure, []string{"Gym"}}}})
		for _, v := range m.Versions {
			texts := []string{v.Content.Text}
			if v.Channel == notify.Email {
				texts = append(texts, v.Content.Subject, v.Content.HTML)
			}
			for _, text := range texts {
				if !strings.Contains(text, want[v.Content.Language]) {
					t.Errorf("a %s by %s leaves it out: %q", kind, v.Channel, text)
				}
			}
			for _, phrase := range v.Content.Phrases {
				if phrase.Optional || phrase.Recording != "" {
					t.Errorf("a %s on PA could be heard without it: %+v", kind, phrase)
				}
			}
		}
	}
}

func TestSMSExtrasAddNoSegment(t *testing.T) {
	l := shipped(t)
	const name, script = "Example College: ", "Hold! Science Building. In your room or area. Clear the halls. "
	tests := []struct {
		name       string
		spare      int // septets left by the message itself
		start, end string
	}{
		{"both when there is room", 60, name, "Reply OK if safe, NEED for assistance."},
		{"the hint is shortened first", 35, name, "Reply OK or NEED."},
		{"then dropped", 34, name, "a."},
		{"the name goes last", 16, "Hold!", "a."},
		{"a second segment has room again", -1, name, "assistance."},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			detail := strings.Repeat("a", 160-len(script)-tt.spare-1) + "."
			m := render(t, l, Draft{Chain: hold, Detail: detail, Sender: "Example College", Replies: true, Link: true})
			got := version(t, m, notify.SMS, "en").Text
			if !strings.HasPrefix(got, tt.start) || !strings.HasSuffix(got, tt.end) ||
				gsm.Segments(got) != gsm.Segments(m.Text) {
				t.Errorf("got %q in %d segments", got, gsm.Segments(got))
			}
		})
	}
}

func TestReplyHints(t *testing.T) {
	l := shipped(t)
	tests := []struct {
		name  string
		draft Draft
		want  string
	}{
		{"none when replies are off", Draft{Chain: hold}, ""},
		{"none on a release", Draft{Kind: Release, Chain: hold, Replies: true}, ""},
		{"cards after Evacuate",
			Draft{Chain: evacuate, Replies: true}, " Reply OK or NEED. Staff: reply GREEN, RED or MEDICAL."},
		{"gentle and without cards for people hiding", Draft{Chain: slices.Concat(evacuate, lockdown), Replies: true},
			" Only if it is safe to, reply OK or NEED."},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			m := render(t, l, tt.draft)
			if got := version(t, m, notify.SMS, "en").Text; got != m.Text+tt.want {
				t.Errorf("got %q, want the hint %q", got, tt.want)
			}
		})
	}
}

func TestALockdownFitsOneSegment(t *testing.T) {
	l := shipped(t)
	for _, drill := range []bool{false, true} {
		m := render(t, l, Draft{
			Chain: lockdown, Drill: drill, Sender: "Example Community College", Replies: true,
			Detail:       "There’s an armed man on the 2nd floor — “Lab B”",
			Translations: []Translation{{"es", "Un hombre armado está en el área del segundo piso"}},
		})
		for _, language := range l.Languages() {
			if text := version(t, m, notify.SMS, language).Text; gsm.Segments(text) != 1 {
				t.Errorf("%q takes %d segments", text, gsm.Segments(text))
			}
		}
	}
}

func TestAnOverlongSMSIsCutAndTheEmailIsNot(t *testing.T) {
	m := render(t, shipped(t), Draft{Chain: hold, Detail: strings.Repeat("🔥", 996) + " end"})
	sms := version(t, m, notify.SMS, "en").Text
	if !strings.HasPrefix(sms, "Hold!") || !strings.HasSuffix(sms, "🔥...") ||
		!strings.Contains(m.Warnings[0], "cut off") {
		t.Errorf("got %q with warnings %q", sms, m.Warnings)
	}
	if email := version(t, m, notify.Email, "en").Text; strings.Count(email, "🔥") != 996 {
		t.Errorf("the email lost some of the detail: %q", email)
	}
}

func TestEmail(t *testing.T) {
	l := shipped(t)
	live := version(t, render(t, l, Draft{Chain: lockdown, Link: true, Sender: "Example College"}), notify.Email, "en")
	drill := version(t, render(t, l, Draft{Chain: lockdown, Drill: true}), notify.Email, "en")
	release := version(t, render(t, l, Draft{Kind: Release, Chain: hold, Link: true}), notify.Email, "en")

	if live.Subject != "Lockdown! Science Building." {
		t.Errorf("got the subject %q", live.Subject)
	}
	if strings.Count(live.Text, LinkMark) != 1 || !strings.Contains(live.HTML, `href="`+LinkMark+`"`) {
		t.Errorf("the link is missing:\n%s\n%s", live.Text, live.HTML)
	}
	if strings.Contains(drill.Text+drill.HTML+release.Text+release.HTML, LinkMark) {
		t.Error("there is a link where none belongs")
	}
	red := string(actionColors[lockdown.Final()])
	if !strings.Contains(live.HTML, red) || strings.Contains(live.HTML, "dashed") ||
		strings.Contains(drill.HTML, red) || !strings.Contains(drill.HTML, "dashed") {
		t.Errorf("live and drill look alike:\n%s\n%s", live.HTML, drill.HTML)
	}
	if len(live.HTML) > 2048 {
		t.Errorf("the HTML is %d bytes", len(live.HTML))
	}
}

func TestNewsOfARealAlertIsNeverOnlyADrill(t *testing.T) {
	l := shipped(t)
	for _, d := range []Draft{
		{Kind: DrillEnded, Chain: hold, Drill: true},
		{Kind: Release, Chain: hold, Drill: true, StillInForce: gymLockedDown},
	} {
		email := version(t, render(t, l, d), notify.Email, "en")
		if strings.Contains(email.Text+email.HTML, "only a drill") || !strings.Contains(email.Subject, "real") {
			t.Errorf("got %+v", email)
		}
	}
}

func TestAnnouncement(t *testing.T) {
	l := shipped(t)
	type phrases = []notify.Phrase
	tests := []struct {
		name  string
		draft Draft
		want  phrases
	}{
		{"the label is required, the detail optional, the place left out",
			Draft{Chain: lockdown, Drill: true, Detail: "Hide"}, phrases{
				{Text: "DRILL.", Recording: "drill"},
				{Text: "Lockdown! Locks, Lights, Out of Sight!", Recording: "lockdown"},
				{Text: "Hide.", Optional: true}}},
		{"ending a drill cannot silence a recording", Draft{Chain: evacuate, EndsDrill: true}, phrases{
			{Text: "Evacuate!", Recording: "evacuate"}, {Text: "This is NOT a drill.", Optional: true}}},
		{"no recording knows a destination or an unusual strategy", Draft{Chain: chained}, phrases{
			{Text: "Evacuate! To the hallway."}, {Text: "Shelter! For tornado. Drop, cover and hold."}}},
		{"the usual strategy has one, even when typed", Draft{Chain: shelterFor("hazmat", "seal the room.")}, phrases{
			{Text: "Shelter! For hazmat. Seal the room.", Recording: "shelter.hazmat"}}},
		{"a release",
			Draft{Kind: Release, Chain: hold},
			phrases{{Text: "The Hold is released. All Clear.", Recording: "release.hold"}}},
		{"a retraction", Draft{Kind: Retraction, Chain: hold}, phrases{
			{Text: "False alarm. The Hold message for Science Building was sent in error.", Recording: "retraction"}}},
		{"an update needs its detail", Draft{Kind: Update, Chain: hold, Detail: "Wait"}, phrases{
			{Text: "Hold update for Science Building."}, {Text: "Wait."}}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got := version(t, render(t, l, tt.draft), notify.PA, "en")
			var text string
			for _, phrase := range tt.want {
				text = join(text, phrase.Text)
			}
			if !slices.Equal(got.Phrases, tt.want) || got.Text != text || got.Drill != tt.draft.Drill {
				t.Errorf("got %+v\nwant %+v", got, tt.want)
			}
		})
	}
}

func TestACallSaysWhoIsCalling(t *testing.T) {
	m := render(t, shipped(t), Draft{Chain: evacuate, Drill: true, Sender: "Example College"})
	if got := version(t, m, notify.Voice, "en").Text; got != "DRILL. Example College. Evacuate! Science Building." {
		t.Errorf("got %q", got)
	}
}
