// Package contacts defines people and the zones that they belong to, and reads and writes roster files.
//
// [OpenRoster] reads a CSV file, an Excel workbook or another system's export one row at a time, and [RosterWriter]
// exports people as CSV. [ParsePhone] and [ParseEmail] validate single addresses. The package stores nothing.
package contacts

import (
	"github.com/tocsin/tocsin/notify"
)

// A Person is somebody who can be alerted.
type Person struct {
	// ID is the site's own identifier, kept exactly as written.
	ID   string
	Name string
	// Phones and Emails are in the roster's order. Emails are in lower case.
	Phones []Phone
	Emails []string
	// Language is a lower-case ISO 639 code, such as "en". It is never empty.
	Language string
	// Zones holds zone ids, sorted. Somebody with none counts as at every site.
	Zones []string
	// Groups holds lower-case group names, sorted.
	Groups []string
	// PrefersVoice asks for a call as well as a text.
	PrefersVoice bool
	// Role is OnSite for all but guardians and emergency contacts, to whom no zone means no site.
	Role Role `json:",omitempty"`
	// Links are a student's guardians and emergency contacts, in order of id.
	Links []Link `json:",omitempty"`
	// Classes are those that the person takes or teaches, in order of id.
	Classes []Enrollment `json:",omitempty"`
	// Devices are those that the person has registered. Roster files neither hold nor change them.
	Devices []Device `json:",omitempty"`
}

// A Device is an address that works on one channel only, such as a browser's push subscription.
type Device struct {
	Channel notify.Kind `json:"channel"`
	// Address is shown to staff and kept with each delivery, so it must not be a secret.
	Address string `json:"address"`
}

// A Phone is one number.
type Phone struct {
	// Number is in E.164.
	Number string
	// Extension holds the digits to dial once the call is answered.
	Extension string
	// Landline is set when the number is known not to take texts.
	Landline bool
}
