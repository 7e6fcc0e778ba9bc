package email

import (
	"encoding/base64"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/platform/redact"
	"github.com/tocsin/tocsin/notify"
)

func TestRepliesHaveCauses(t *testing.T) {
	cases := []struct {
		rule, stage, reply string
		want               notify.Cause
	}{
		{"an unknown user", "RCPT", "550 5.1.1 No", notify.BadAddress},
		{"an unknown user with no enhanced code", "RCPT", "550 No such user here", notify.BadAddress},
		{"an unknown user at Exchange", "RCPT", "550 5.4.1 Access denied", notify.BadAddress},
		{"a disabled mailbox", "RCPT", "550 5.2.1 Account disabled", notify.BadAddress},
		{"words in an address decide nothing", "RCPT", "550 5.1.1 <throttle@example.edu> unknown", notify.BadAddress},
		{"a policy", "RCPT", "550 5.7.1 Refused", notify.Filtered},
		{"a spam filter with no enhanced code", finalDot, "554 Looks like spam", notify.Filtered},
		{"a full mailbox is not our quota", "RCPT", "552 5.2.2 User is over quota", notify.Rejected},
		{"a size limit is not a rate limit", finalDot, "552 5.3.4 Message limit exceeded", notify.Rejected},
		{"any other permanent refusal", "DATA", "554 Transaction failed", notify.Rejected},

		{"greylisting", "RCPT", "450 4.7.1 Greylisted", notify.Deferred},
		{"a mailbox that is full for now", "RCPT", "452 4.2.2 Over quota", notify.Deferred},
		{"one busy mailbox", "RCPT", "450 4.2.1 The user is receiving mail too quickly", notify.Deferred},
		{"a message put off at its end", finalDot, "451 4.7.1 Try later", notify.Deferred},

		{"a daily limit loses no mail", "DATA", "550 5.4.5 Come back tomorrow", notify.Throttled},
		{"a burst limit", "RCPT", "450 4.2.1 Peak SMTP relay limit exceeded", notify.Throttled},
		{"a submission rate", "MAIL", "421 4.4.2 Submission rate has exceeded the limit", notify.Throttled},
		{"a submission quota", finalDot, "554 5.2.0 SubmissionQuotaExceededException", notify.Throttled},
		{"a connection limit", finalDot, "432 4.3.2 Concurrent connections limit exceeded", notify.Throttled},
		{"a connection limit at the door", greeting, "421 Too many concurrent connections", notify.Throttled},

		{"relaying denied", "RCPT", "554 5.7.1 Relay access denied", notify.Misconfigured},
		{"relaying denied for now", "RCPT", "454 4.7.1 Relay access denied", notify.Misconfigured},
		{"relaying denied at Exchange", "RCPT", "550 5.7.54 Unable to relay recipient", notify.Misconfigured},
		{"signing in required", "RCPT", "530 5.7.0 No", notify.Misconfigured},
		{"our address, refused late", "RCPT", "553 5.1.8 Domain does not exist", notify.Misconfigured},
		{"our host, refused late", "RCPT", "554 5.7.1 Client host rejected: Access denied", notify.Misconfigured},
		{"our address, refused at the end", finalDot, "554 5.2.252 SendAsDenied", notify.Misconfigured},
		{"our address, refused at once", "MAIL", "550 5.1.1 No", notify.Misconfigured},
		{"our own full mailbox", finalDot, "554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceeded", notify.Misconfigured},
		{"our mailbox, blocked for being full", "RCPT", "550 5.2.251 Sender throttled", notify.Misconfigured},
		{"our mailbox, blocked with no words", finalDot, "550 5.2.251 No", notify.Misconfigured},
		{"our address, not verified", finalDot, "554 Message rejected: Email address is not verified.", notify.Misconfigured},
		{"a refused greeting", greeting, "554 No service", notify.Misconfigured},
		{"refused TLS", "STARTTLS", "454 4.7.0 TLS not available", notify.Misconfigured},

		{"a relay that is closing", "RCPT", "421 4.3.2 Shutting down", notify.Unavailable},
		{"a relay in trouble", "MAIL", "451 4.3.0 Local error", notify.Unavailable},
		{"a relay that cannot queue", finalDot, "451 4.3.0 Queue file write error", notify.Unavailable},
		{"something that is not SMTP", greeting, "* OK IMAP ready", notify.Unavailable},
		{"nonsense after the final dot", finalDot, "354 What?", notify.Unconfirmed},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			s := startScriptedRelay(t, StartTLS, respondAt(c.stage, 1, c.reply))
			wantFailure(t, send(t, newChannel(t, s.config), recipient), c.want, c.reply[:3])
		})
	}
}

func TestDetailsHoldNothingPrivate(t *testing.T) {
	encode := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	private := []string{
		username, password, encode(username), encode(password), encode("\x00" + username + "\x00" + password),
		recipient, "8055550100", "\x1b",
	}
	s := startScriptedRelay(t, None, respondAt("RCPT", 1, "550 5.1.1 "+strings.Join(private, " ")+strings.Repeat(" etc", 200)))
	err := send(t, newChannel(t, s.config), recipient)
	wantFailure(t, err, notify.BadAddress, "RCPT TO: 550 5.1.1")
	for _, secret := range private {
		if strings.Contains(err.Error(), secret) {
			t.Errorf("%q reveals %q", err, secret)
		}
	}
	if len(err.Error()) > 2*redact.MaxDetailBytes {
		t.Errorf("the error has %d bytes", len(err.Error()))
	}
}
