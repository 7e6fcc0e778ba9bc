// Package cap reads Common Alerting Protocol 1.1 and 1.2 messages and the feeds
// that carry them, and says whether their areas cover a place. It does not check signatures.
package cap

import (
	"regexp"
	"slices"
	"strings"
	"time"
)

// Status says whether a message is real.
type Status string

// The statuses.
const (
	Actual   Status = "Actual"
	Exercise Status = "Exercise"
	System   Status = "System"
	Test     Status = "Test"
	Draft    Status = "Draft"
)

// Type is CAP's msgType.
type Type string

// The types.
const (
	Initial Type = "Alert"
	Update  Type = "Update"
	Cancel  Type = "Cancel"
	Ack     Type = "Ack"
	Error   Type = "Error"
)

// A Name uniquely identifies a CAP message.
type Name struct {
	Sender, Identifier string
	Sent               time.Time
}

// An Alert is one CAP message.
type Alert struct {
	Name
	Status Status
	Type   Type
	// Public is false for the scopes Restricted and Private.
	Public bool
	Note   string
	// References names the earlier messages that this one updates or cancels.
	References []Name
	Infos      []Info
}

// An Info is one event, in one language.
type Info struct {
	// Language is the tag's first part in lower case, such as "en".
	Language                           string
	Event                              string
	Headline, Description, Instruction string
	// Effective is the message's own time unless it gives another. Expires may be zero.
	Effective, Expires time.Time
	// Past says that the event has already happened.
	Past bool
	// AllClear is set by that response type, or by the Weather Service's code for a cancellation or expiry.
	AllClear bool
	// VTEC is zero unless the message is the Weather Service's.
	VTEC VTEC
	// ShortText and LongText are what Wireless Emergency Alerts show on phones: the parameters CMAMtext and CMAMlongtext.
	ShortText, LongText string
	Areas               []Area
}

var endingWords = regexp.MustCompile(
	`(?i)\b(cancell?(ed|ation)|cancelad[oa]|has (expired|ended)|no longer in effect|all[ -]clear)\b`)

// ReadsAsCancellation reports whether the event or headline reads like a cancellation.
func (i Info) ReadsAsCancellation() bool {
	return endingWords.MatchString(i.Event + " " + i.Headline)
}

// Translation returns the info that says the same as the nth, in another language.
// CAP does not pair them, so they are paired in order, and only if the two languages have as many.
func (a Alert) Translation(n int, language string) (Info, bool) {
	var same, other []int
	for i, info := range a.Infos {
		if info.Language == a.Infos[n].Language {
			same = append(same, i)
		}
		if strings.EqualFold(info.Language, language) {
			other = append(other, i)
		}
	}
	if len(same) != len(other) {
		return Info{}, false
	}
	return a.Infos[other[slices.Index(same, n)]], true
}
