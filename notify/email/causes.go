package email

import (
	"regexp"
	"strings"

	"github.com/emersion/go-smtp"

	"github.com/tocsin/tocsin/internal/platform/redact"
	"github.com/tocsin/tocsin/notify"
)

// An enhancedStatus is an RFC 3463 status code without its class: 5.1.1 and 4.1.1 are both {1, 1}.
type enhancedStatus struct{ subject, detail int }

const (
	subjectAddress = 1
	subjectMailbox = 2
	subjectSystem  = 3
	subjectPolicy  = 7
)

var (
	badSenderSyntax   = enhancedStatus{1, 7}
	badSenderSystem   = enhancedStatus{1, 8}
	mailboxDisabled   = enhancedStatus{2, 1}
	mailboxFull       = enhancedStatus{2, 2}
	messageTooLong    = enhancedStatus{2, 3}
	messageTooBig     = enhancedStatus{3, 4}
	unknownToExchange = enhancedStatus{4, 1}
	unroutable        = enhancedStatus{4, 4}
	congested         = enhancedStatus{4, 5} // and Google's daily limit
	tooManyRecipients = enhancedStatus{5, 3}
	badCredentials    = enhancedStatus{7, 8}
	notSignedIn       = enhancedStatus{7, 57} // Exchange
	mayNotSendAs      = enhancedStatus{7, 60} // Exchange
)

// Relays use the same codes for rate limits, bad settings and bad recipients, so the reply's text has to decide.
var (
	rateLimitPattern = anyOf(`rate.?limit`, `\brate\b.*exceeded`, `throttl`, `too (fast|quickly|much mail)`, `slow down`,
		`too many (\w+ )?(messages|mails|emails|connections|recipients|requests|login)`, `thread limit`,
		`(sending|submission|relay|daily|hourly|message|connections?) ?(limit|quota)`)
	recipientLimitPattern = anyOf(`is receiving mail`, `mailbox (is )?full`, `over.?quota`, `\bsize\b`)
	misconfiguredPattern  = anyOf(`relay(ing)? (access |is )?(denied|not (permitted|allowed)|prohibited)`,
		`(unable|permitted|allowed) to relay`, `not relay`, `credentials for relay`, `rcpthosts`,
		`authentication (is )?required`, `not authenticated`, `authenticate first`, `starttls`,
		`(sender address|client host|helo command) rejected`, `sender verify failed`, `send.?as.?denied`)
	unknownRecipientPattern = anyOf(`(unknown|no such|invalid) (user|recipient|mailbox|address)`,
		`(user|recipient|mailbox) (unknown|not found|unavailable)`, `does not exist`, `unrouteable`)
	submissionPattern = anyOf(`STOREDRV\.Submission`)
	unverifiedPattern = anyOf(`address is not verified`)
	filteredPattern   = anyOf(`spam`, `blocked`, `(block|black).?list`, `policy`, `virus`)
)

func anyOf(patterns ...string) *regexp.Regexp {
	return regexp.MustCompile(`(?is)` + strings.Join(patterns, "|"))
}

// A refusal is a parsed 4xx or 5xx reply.
type refusal struct {
	code   int
	status enhancedStatus
	text   string
}

func causeOfReply(step step, reply *smtp.SMTPError) notify.Cause {
	r := refusal{
		code:   reply.Code,
		status: enhancedStatus{reply.EnhancedCode[1], reply.EnhancedCode[2]},
		text:   redact.EmailAddresses(reply.Message), // throttle@example.edu is only somebody's name
	}
	switch {
	case r.isAboutSendersAccount():
		return notify.Misconfigured
	case r.isRateLimit():
		return notify.Throttled
	case r.code == codeClosing:
		return notify.Unavailable
	case r.isSettingsFault(), step == stepSignIn, step == stepStartTLS:
		return notify.Misconfigured
	case !step.isMessageSpecific() && reply.Temporary():
		return notify.Unavailable
	case !step.isMessageSpecific():
		return notify.Misconfigured
	case !reply.Temporary():
		return r.permanentCause(step)
	case step != stepRecipient && r.status.subject == subjectSystem:
		return notify.Unavailable
	default:
		return notify.Deferred
	}
}

// isAboutSendersAccount recognizes the refusals that read like a recipient's, but would be given for every recipient.
func (r refusal) isAboutSendersAccount() bool {
	// Microsoft 365 blocks a mailbox with these after it has made the same error many times.
	const firstSenderBlock, lastSenderBlock = 251, 255
	switch {
	case r.status.subject == subjectMailbox && r.status.detail >= firstSenderBlock && r.status.detail <= lastSenderBlock:
		return true
	case r.status == mailboxFull: // Microsoft 365 cannot save the message in the sender's Sent Items
		return submissionPattern.MatchString(r.text)
	default: // Amazon SES
		return unverifiedPattern.MatchString(r.text)
	}
}

func (r refusal) isRateLimit() bool {
	if r.status == messageTooBig || r.status == messageTooLong || recipientLimitPattern.MatchString(r.text) {
		return false
	}
	return r.status == congested || r.status == tooManyRecipients || rateLimitPattern.MatchString(r.text)
}

func (r refusal) isSettingsFault() bool {
	const codeAuthRequired, codeAuthFailed = 530, 535
	switch r.status {
	case badSenderSyntax, badSenderSystem, badCredentials, notSignedIn, mayNotSendAs:
		return true
	default:
		return r.code == codeAuthRequired || r.code == codeAuthFailed || misconfiguredPattern.MatchString(r.text)
	}
}

func (r refusal) permanentCause(step step) notify.Cause {
	switch {
	case r.status.subject == subjectAddress, r.status == mailboxDisabled:
		return notify.BadAddress
	case step == stepRecipient && (r.status == unknownToExchange || r.status == unroutable):
		return notify.BadAddress
	case r.status.subject == subjectPolicy:
		return notify.Filtered
	case r.status.subject == subjectMailbox:
		return notify.Rejected
	case unknownRecipientPattern.MatchString(r.text):
		return notify.BadAddress
	case filteredPattern.MatchString(r.text):
		return notify.Filtered
	default:
		return notify.Rejected
	}
}
