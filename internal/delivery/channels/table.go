// Package channels describes the channels that carry alerts. Services loop over this table or ask it, so a new
// channel needs one row here and no change to them. A rule that is about one channel, such as opting out of texts,
// may still name it. The package holds no state, and does not know which channels a site has turned on.
package channels

import (
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/push"
)

// A Channel is one row of the table.
type Channel struct {
	Kind notify.Kind
	// Name heads the channel in reports. Label names one of its messages in the console.
	Name, Label string
	// Noun and Plural name its messages within a sentence. CheckName names its providers in tocsin check.
	Noun, Plural, CheckName string

	// Addresses says which of a person's addresses it uses. It is NoAddresses for a channel that reaches places.
	Addresses AddressKind
	// Wording is the channel whose rendered content it sends, and in whose form the gate adds reminders.
	// The email's is the only wording with a subject and the recipient's own link.
	Wording notify.Kind
	// Rings is set if it makes a phone ring, which could give away somebody who is hiding.
	Rings bool
	// Notices is set if it also carries callouts, alarms and other notices to named people.
	Notices bool
	// Attention ranks the channels that reach people by how soon a message is noticed. The soonest is 1.
	Attention int
}

// table is in the order in which channels are offered and stored. Add new rows at the end.
var table = []Channel{
	{
		Kind: notify.SMS, Name: "Text", Label: "Text", Noun: "text", Plural: "texts", CheckName: "texts",
		Addresses: Mobiles, Wording: notify.SMS, Notices: true, Attention: 1,
	},
	{
		Kind: notify.Email, Name: "Email", Label: "Email", Noun: "email", Plural: "emails", CheckName: "email",
		Addresses: Emails, Wording: notify.Email, Notices: true, Attention: 3,
	},
	{
		Kind: notify.PA, Name: "PA", Label: "PA", Noun: "page", Plural: "pages", CheckName: "PA",
		Addresses: NoAddresses, Wording: notify.PA,
	},
	{
		Kind: notify.Voice, Name: "Voice", Label: "Voice call", Noun: "call", Plural: "calls", CheckName: "calls",
		Addresses: NumbersToCall, Wording: notify.Voice, Rings: true, Attention: 2,
	},
	{
		// A push is noticed at once, but only by a device that is still signed up and online, so a callout does not wait on it.
		Kind: push.Kind, Name: "Push", Label: "Push", Noun: "push", Plural: "pushes", CheckName: "push",
		Addresses: Devices, Wording: notify.Email, Notices: true, Attention: 4,
	},
}
