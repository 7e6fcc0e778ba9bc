package email

import (
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/channeltest"
)

func TestAnInvitationIsACalendarPartThatNamesBothParties(t *testing.T) {
	const head = "BEGIN:VCALENDAR\nMETHOD:CANCEL\nBEGIN:VEVENT\nSUMMARY:Evacuación END:VEVENT\n"
	const tail = "END:VEVENT\nEND:VCALENDAR\n"
	long := strings.Repeat("x", 60)
	for _, html := range []string{"", "<p>Drill</p>"} {
		m := channeltest.Message(long+"?a@example.edu", "Drill")
		m.HTML, m.Calendar = html, strings.ReplaceAll(head+tail, "\n", "\r\n")
		_, parts := parse(t, composed("", m))
		if parts[plainText] != "Drill" || parts[htmlText] != html {
			t.Errorf("the other parts are %q", parts)
		}
		got := parts["text/calendar; charset=utf-8; method=CANCEL"]
		want := head + "ORGANIZER:mailto:" + sender + "\nATTENDEE;RSVP=FALSE:mailto:" + long + "%3Fa@example.edu\n" + tail
		if unfolded := strings.ReplaceAll(got, "\n ", ""); unfolded != want || unfolded == got {
			t.Errorf("got %q, want %q folded", got, want)
		}
	}
}
