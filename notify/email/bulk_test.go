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
	r.Refuse(unknownRecipient)
	r.Defer(busy)
	channel := newChannel(t, Config{Address: r.Address(), TLS: None, RecipientsPerMessage: 10})
	want := []string{busy + " deferred", unknownRecipient + " bad_address", injection + " bad_address"}

	if got := sendToAll(t, channel, unknownRecipient, busy, injection); !slices.Equal(got, want) {
		t.Errorf("with nobody accepted the refusals are %q, want %q", got, want)
	}
	if got := sendToAll(t, channel, unknownRecipient, recipient, busy, injection, "other@example.edu"); !slices.Equal(got, want) {
		t.Errorf("the refusals are %q, want %q", got, want)
	}
	wantTraffic(t, r, 2, 1)
}

func TestInBulkNobodySeesAnAddress(t *testing.T) {
	message := channeltest.Message(recipient, "Hold!")
	message.Also = []string{unknownRecipient}
	raw := composed("", message)
	if header, _ := parse(t, raw); header.Get("To") != "undisclosed-recipients:;" {
		t.Errorf("it is to %q", header.Get("To"))
	}
	if bytes.Contains(raw, []byte(recipient)) || bytes.Contains(raw, []byte(unknownRecipient)) {
		t.Errorf("the mail names a recipient:\n%s", raw)
	}
}

func TestInBulkRelayRepliesMapOntoOutcomes(t *testing.T) {
	const late = "550 5.1.1 User unknown"
	cases := []struct {
		name   string
		script script
		want   []string
	}{
		{"a recipient too many is left for the next message", respondAt("RCPT", 2, "452 4.5.3 Too many recipients"),
			[]string{unknownRecipient + " throttled"}},
		{"a relay that hangs up over a refusal gets the rest on a new connection", func(stage string, n int) string {
			return respondAt("RCPT", 2, late)(stage, n) + respondAt("DATA", 1, "421 4.7.0 Error: too many errors")(stage, n)
		}, []string{unknownRecipient + " bad_address"}},
		{"a refusal is kept when the rest cannot be sent", func(stage string, n int) string {
			return respondAt("RCPT", 2, late)(stage, n) + respondAt(finalDot, 1, hangUp)(stage, n)
		}, []string{unknownRecipient + " bad_address", recipient + " unconfirmed"}},
		{"an address refused only at the end is found by sending one by one", func(stage string, n int) string {
			return respondAt(finalDot, 1, late)(stage, n) + respondAt(finalDot, 3, late)(stage, n)
		}, []string{unknownRecipient + " bad_address"}},
	}
	for _, c := range cases {
		withAndWithoutPipelining(t, c.name, c.script, func(t *testing.T, s *scriptedRelay) {
			if got := sendToAll(t, newChannel(t, s.config), recipient, unknownRecipient); !slices.Equal(got, c.want) {
				t.Errorf("the refusals are %q, want %q", got, c.want)
			}
		})
	}
}

func TestInBulkAnOutageRefusesNobody(t *testing.T) {
	withAndWithoutPipelining(t, "421", respondAt("RCPT", 2, "421 4.3.2 Shutting down"), func(t *testing.T, s *scriptedRelay) {
		message := channeltest.Message(recipient, "Hold!")
		message.Also = []string{unknownRecipient}
		_, err := newChannel(t, s.config).Send(t.Context(), message)
		wantFailure(t, err, notify.Unavailable, "421")
		if s.count(finalDot) > 0 {
			t.Errorf("a message was sent after %q", s.commands())
		}
	})
}
