package email

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

// sendToAll returns each refusal as "address cause".
func sendToAll(t *testing.T, channel *Channel, to ...string) (refusals []string) {
	t.Helper()
	message := channeltest.Message(to[0], "Hold!")
	message.Also = to[1:]
	receipt, err := channel.Send(t.Context(), message)
	if err != nil {
		t.Fatalf("Send: %v", err)
	}
	for _, refusal := range receipt.Refused {
		refusals = append(refusals, fmt.Sprint(refusal.To, " ", string(refusal.Failure.Cause)))
	}
	slices.Sort(refusals)
	return refusals
}

func TestInBulkEachAddressHasItsOwnOutcome(t *testing.T) {
	const busy, injection = "busy@example.edu", "x@example.edu>\r\nRCPT TO:<y@example.edu"
	r := startRelay(t, smtpsim.Options{})
	r.Refuse(stranger)
	r.Defer(busy)
	channel := newChannel(t, Config{Address: r.Address(), TLS: None, RecipientsPerMessage: 10})
	want := []string{busy + " deferred", stranger + " bad_address", injection + " bad_address"}

	if got := sendToAll(t, channel, stranger, busy, injection); !slices.Equal(got, want) {
		t.Errorf("with nobody accepted the refusals are %q, want %q", got, want)
	}
	if got := sendToAll(t, channel, stranger, reader, busy, injection, "other@example.edu"); !slices.Equal(got, want) {
		t.Errorf("the refusals are %q, want %q", got, want)
	}
	wantTraffic(t, r, 2, 1)
}

func TestInBulkNobodySeesAnAddress(t *testing.T) {
	message := channeltest.Message(reader, "Hold!")
	message.Also = []string{stranger}
	raw := composed("", message)
	if header, _ := parse(t, raw); header.Get("To") != "undisclosed-recipients:;" {
		t.Errorf("it is to %q", header.Get("To"))
	}
	if bytes.Contains(raw, []byte(reader)) || bytes.Contains(raw, []byte(stranger)) {
		t.Errorf("the mail names a recipient:\n%s", raw)
	}
}

func TestInBulkWhatARelayMaySay(t *testing.T) {
	const late = "550 5.1.1 User unknown"
	cases := []struct {
		name   string
		script script
		want   []string
	}{
		{"a recipient too many is left for the next message", at("RCPT", 2, "452 4.5.3 Too many recipients"),
			[]string{stranger + " throttled"}},
		{"an address refused only at the end is found by sending one by one", func(cue string, n int) string {
			return at(finalDot, 1, late)(cue, n) + at(finalDot, 3, late)(cue, n)
		}, []string{stranger + " bad_address"}},
	}
	for _, c := range cases {
		inEachDialogue(t, c.name, c.script, func(t *testing.T, s *scripted) {
			if got := sendToAll(t, newChannel(t, s.config), reader, stranger); !slices.Equal(got, c.want) {
				t.Errorf("the refusals are %q, want %q", got, c.want)
			}
		})
	}
}

func TestInBulkAnOutageRefusesNobody(t *testing.T) {
	inEachDialogue(t, "421", at("RCPT", 2, "421 4.3.2 Shutting down"), func(t *testing.T, s *scripted) {
		message := channeltest.Message(reader, "Hold!")
		message.Also = []string{stranger}
		_, err := newChannel(t, s.config).Send(t.Context(), message)
		wantFailure(t, err, notify.Unavailable, "421")
		if s.count(finalDot) > 0 {
			t.Errorf("a message was sent after %q", s.commands())
		}
	})
}
