// Package notify defines what a delivery channel must do, and the dispatcher
// that feeds channels from a durable queue. The channels themselves are in its
// subpackages.
package notify

import (
	"context"
	"time"
)

// A Channel hands messages to one provider: a carrier, a mail relay, a set of speakers.
type Channel interface {
	// Send makes one attempt and never retries or paces; the dispatcher does both.
	// It is safe for concurrent use, gives up by itself on a provider that hangs,
	// and returns promptly when ctx ends. Every error is a *Failure.
	Send(ctx context.Context, m Message) (Receipt, error)

	// Limits returns the channel's rate and concurrency limits. They never change.
	Limits() Limits
}

// Kind names a way of reaching people.
type Kind string

// The kinds of channel.
const (
	SMS   Kind = "sms"
	Email Kind = "email"
	PA    Kind = "pa"
	Voice Kind = "voice"
)

// Limits holds a provider's rate and concurrency limits.
type Limits struct {
	// Concurrency limits how many calls to Send run at once. It is also the most
	// calls that a crash can cause to be repeated.
	Concurrency int
	// PerSecond is the rate limit, in units of Cost. Zero means no limit.
	PerSecond float64
	// Current, if set, returns the rate limit in effect now, for a channel that loses capacity while a provider is down.
	Current func() float64
	// Providers, if set, is the health of the channel's providers, which the channel keeps up to date. Otherwise the
	// dispatcher takes the channel to be one provider.
	Providers Providers
	// Cost returns how many units of the rate limit a message uses, such as SMS segments. Nil means one each.
	Cost func(Message) int
	// Recipients, if above 1, is how many addresses may share a message whose content is the same for all.
	Recipients int
	// Interruptible is set when stopping halfway is useful, as it is for a page
	// being spoken. Send's context then ends if its message is withdrawn.
	Interruptible bool
}

// Priority orders messages. Lower values are sent first.
type Priority int

// The priorities, most urgent first. The gaps leave room, since the numbers are stored.
const (
	Callout  Priority = 10 // a few messages, which never wait behind a mass alert
	Urgent   Priority = 20 // live protective actions and retractions
	FollowUp Priority = 30 // releases and updates
	Advisory Priority = 40
	Routine  Priority = 50 // drills and reminders
)

// A Message is one delivery: some content for one address.
type Message struct {
	// ID names the delivery and stays the same across attempts.
	// It holds only letters, digits and dashes.
	ID string
	// To is a phone number in E.164, an email address, or a speaker's name.
	To string
	// Also holds additional recipients, hidden from one another as with Bcc. It is empty unless Limits.Recipients is above 1.
	Also     []string
	Priority Priority
	// Expires is when the message becomes too stale to deliver. A Dispatcher treats the zero time as already past.
	Expires time.Time
	// History holds its earlier failures. A queue may leave it empty, but messages then choose their providers less well.
	History History
	// Device is set only on a channel that reaches registered devices.
	Device Device
	Content
}

// Content is a message rendered for one channel in one language.
type Content struct {
	// Language is a BCP 47 tag, such as "en".
	Language string `json:"language"`
	// Text is the whole message as plain text.
	Text    string `json:"text"`
	Subject string `json:"subject,omitempty"` // email only
	HTML    string `json:"html,omitempty"`    // email only
	// Calendar is an iCalendar object with a METHOD and one event, to send as an invitation.
	// It has no ORGANIZER or ATTENDEE: the channel, which knows the addresses, adds them. Email only.
	Calendar string `json:"calendar,omitempty"`
	// Phrases is Text split into the pieces for which a site may have recordings, without the repeat. PA only.
	Phrases []Phrase `json:"phrases,omitempty"`
	// Drill marks a drill, so that a PA controller can show it as one. Text already includes the drill label.
	Drill bool `json:"drill,omitempty"`
	// AsksForKey makes a voice call wait for a key press.
	AsksForKey bool `json:"asks_for_key,omitempty"`
}

// A Phrase is one part of a PA announcement, which is played from a recording or synthesized.
type Phrase struct {
	Text string `json:"text"`
	// Language is set when it differs from the content's language, in a multilingual announcement.
	Language string `json:"language,omitempty"`
	// Recording names the site's recording that may stand in for Text, such as "lockdown".
	Recording string `json:"recording,omitempty"`
	// Optional marks a phrase that can be left out when there is no way to voice it.
	// If any other phrase cannot be voiced, nothing is spoken: a drill must
	// never be heard without its label.
	Optional bool `json:"optional,omitempty"`
}

// A Receipt confirms that the provider accepted the message. It does not confirm delivery.
type Receipt struct {
	// ProviderID is the provider's ID for the message, if it has one.
	ProviderID string
	// Refused lists the recipients that the provider rejected, for a message that has Also. It may list all of them.
	Refused []Refusal
}

// A Refusal is the failure for one recipient of a message that has several.
type Refusal struct {
	To      string
	Failure *Failure
}

// A Clock provides the time and timers, so that tests can control them. A nil Clock means the system clock.
type Clock interface {
	Now() time.Time
	// At calls wake, which must not block, once t has come. stop cancels the call.
	At(t time.Time, wake func()) (stop func())
}
