package templates

import (
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/format/gsm"
	"github.com/tocsin/tocsin/notify"
)

func TestAReminderInAText(t *testing.T) {
	l := shipped(t)
	gym := []Standing{{lockdown, []string{"Gym"}}}
	tests := []struct {
		name     string
		draft    Draft
		reminder Reminder
		want     string
	}{
		{"the recipient's own instruction comes first", Draft{Chain: secure}, Reminder{First: gym, Elsewhere: true},
			"Tech: Lockdown is still in force at Gym. Locks, Lights, Out of Sight! " +
				"Elsewhere: Secure! Science Building. Get inside. Lock outside doors."},
		{"the reply hint stays if it fits", Draft{Chain: secure}, Reminder{Also: gym},
			"Tech: Secure! Science Building. Get inside. Lock outside doors. Reply OK if safe, NEED for assistance. " +
				"Lockdown is still in force at Gym."},
		{"and gives way to save a segment", Draft{Chain: secure, Detail: "A bear is near the north lot."}, Reminder{Also: gym},
			"Tech: Secure! Science Building. Get inside. Lock outside doors. A bear is near the north lot. " +
				"Lockdown is still in force at Gym."},
		{"a place that is not included is named", Draft{Chain: evacuateTo("the field")},
			Reminder{First: gym, Exceptions: []Standing{{lockdown, []string{"Pool"}}, {hold, []string{"Hall"}}}},
			"Tech: Lockdown is still in force at Gym (except Pool). Locks, Lights, Out of Sight! " +
				"Evacuate! Science Building. To the field."},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			tt.draft.Sender, tt.draft.Replies = "Tech", true
			m := render(t, l, tt.draft)
			tt.reminder.Sender, tt.reminder.Wordings = "Tech", m.Wordings
			if got := l.Remind(notify.SMS, version(t, m, notify.SMS, "en"), tt.reminder).Text; got != tt.want {
				t.Errorf("got  %q\nwant %q", got, tt.want)
			}
		})
	}
}

func TestAReminderSurvivesAnyMessage(t *testing.T) {
	l := shipped(t)
	const first, also = "<Gym & Co>", "<b>Pool"
	reminder := Reminder{First: []Standing{{lockdown, []string{first}}}, Also: []Standing{{secure, []string{also}}}}
	forAnyVersion(t, func(_ Draft, v Version) {
		got := l.Remind(v.Channel, v.Content, reminder)
		if at := strings.Index(got.Text, first); at < 0 || at > 80 || !strings.Contains(got.Text, also) {
			t.Fatalf("the %s has lost the reminder: %q", v.Channel, got.Text)
		}
		switch v.Channel {
		case notify.Email:
			if text, _ := read(t, got.HTML); !strings.Contains(text, first) || !strings.Contains(text, also) {
				t.Fatalf("the HTML does not show the places as text: %s", got.HTML)
			}
		case notify.SMS:
			if utf16Length(got.Text) > maxSMS {
				t.Fatalf("the text has %d characters", utf16Length(got.Text))
			}
			stayAway := l.Remind(v.Channel, v.Content, Reminder{StayAway: []string{"Gym"}})
			if gsm.Segments(stayAway.Text) != gsm.Segments(v.Content.Text) {
				t.Fatalf("staying away added a segment: %q", stayAway.Text)
			}
		default:
		}
	})
}
