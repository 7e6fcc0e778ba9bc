package email

import (
	"bytes"
	"cmp"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/notify"
)

func pipelining(inner script) script {
	return func(stage string, n int) string {
		if stage == "EHLO" {
			return cmp.Or(inner(stage, n), "250-hello\r\n250-PIPELINING\r\n250-STARTTLS\r\n250 AUTH PLAIN")
		}
		return inner(stage, n)
	}
}

func withAndWithoutPipelining(t *testing.T, name string, script script, test func(*testing.T, *scriptedRelay)) {
	t.Run(name+"/lockstep", func(t *testing.T) { test(t, startScriptedRelay(t, None, script)) })
	t.Run(name+"/pipelined", func(t *testing.T) { test(t, startScriptedRelay(t, None, pipelining(script))) })
}

func TestARefusalReadsTheSameWithAndWithoutPipelining(t *testing.T) {
	for reply, want := range map[string]struct {
		cause  notify.Cause
		detail string
	}{
		"550 5.1.1 User unknown":                   {notify.BadAddress, "550 5.1.1 User unknown"},
		"550-5.7.1 Blocked by\r\n550 5.7.1 policy": {notify.Filtered, "550 5.7.1 Blocked by policy"},
		"450 Mailbox busy":                         {notify.Deferred, "450 Mailbox busy"},
		"550 10.1.2.3 is blocked":                  {notify.Filtered, "is blocked"},
	} {
		// This relay says 354 though it has no recipient, as some do.
		withAndWithoutPipelining(t, reply, respondAt("RCPT", 1, reply), func(t *testing.T, s *scriptedRelay) {
			channel := newChannel(t, s.config)
			wantFailure(t, send(t, channel, unknownRecipient), want.cause, want.detail)
			mustSend(t, channel, recipient)
			if got := s.count(finalDot); got != 1 {
				t.Errorf("the relay got %d messages, want 1", got)
			}
		})
	}
}

func TestAPipelinedRelayThatHangsUpLosesNothing(t *testing.T) {
	for _, c := range steps {
		t.Run(c.stage, func(t *testing.T) {
			s := startScriptedRelay(t, c.security, pipelining(respondAt(c.stage, c.n, hangUp)))
			channel := newChannel(t, s.config)
			_, err := channel.Send(t.Context(), messageFor(c.stage))
			wantFailure(t, err, c.cause, "")
			mustSend(t, channel, recipient)
		})
	}
}

func TestNoLineOfABodyEndsIt(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	pieces := []string{".", "..", "\r\n", "\r\n.\r\n", "Hold"}
	for range 500 {
		body := "Subject: x"
		for range random.IntN(8) {
			body += pieces[random.IntN(len(pieces))]
		}
		var wire bytes.Buffer
		transaction := newPipelinedTransaction(&wire)
		if err := transaction.write([]byte(body)); err != nil {
			t.Fatal(err)
		}
		got, err := transaction.replies.ReadDotBytes()
		rest, _ := io.ReadAll(transaction.replies.R)
		want := strings.ReplaceAll(strings.TrimSuffix(body, "\r\n"), "\r\n", "\n") + "\n"
		if err != nil || string(got) != want || len(rest) > 0 {
			t.Fatalf("%q arrived as %q, then %q (%v)", body, got, rest, err)
		}
	}
}
