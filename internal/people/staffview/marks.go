package staffview

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A Reason is why an address, or a person, cannot be reached.
type Reason string

// The reasons.
const (
	NoAddress  Reason = "no_address"
	OptedOut   Reason = "opted_out"
	DeadNumber Reason = "dead_number"
	NotMobile  Reason = "not_mobile"
	Bounced    Reason = "bounced"
)

// An AddressMark is an address that is known not to work. Alerts still try it, unless it has opted out.
type AddressMark struct {
	Channel notify.Kind `json:"channel" enum:"sms,email,voice"`
	Address string      `json:"address"`
	Reason  Reason      `json:"reason" enum:"opted_out,dead_number,not_mobile,bounced"`
	At      time.Time   `json:"at,omitzero" doc:"When a provider last refused it"`
}

type route struct {
	channel notify.Kind
	address string
}

// troubles is what is known against addresses.
type troubles struct {
	channels []notify.Kind
	optedOut func(number string) bool
	marks    map[route]AddressMark
}

// channels goes by the settings, so that a command with no daemon gives the same answer.
func (s *Service) channels() (on []notify.Kind) {
	if twilio := s.Settings.Twilio; twilio != nil {
		on = append(on, notify.SMS)
		if twilio.Calls() {
			on = append(on, notify.Voice)
		}
	}
	if s.Settings.SMTP != nil {
		on = append(on, notify.Email)
	}
	return on
}

// troublesOf is troubles for one person's addresses.
func (s *Service) troublesOf(person contacts.Person) (troubles, error) {
	var marks []outbox.BadAddress
	for _, address := range slices.Concat(directory.Callable(person), person.Emails) {
		more, err := outbox.BadAddressesFor(s.DB, address)
		if err != nil {
			return troubles{}, err
		}
		marks = append(marks, more...)
	}
	return s.troubles(marks)
}

func (s *Service) troubles(marks []outbox.BadAddress) (known troubles, err error) {
	known = troubles{channels: s.channels(), marks: map[route]AddressMark{}}
	for _, mark := range marks {
		reason, stands, err := reasonFor(s.DB, mark)
		if err != nil {
			return known, err
		}
		if stands {
			known.marks[route{mark.Channel, mark.Address}] = AddressMark{mark.Channel, mark.Address, reason, mark.At}
		}
	}
	known.optedOut, err = directory.OptOutTest(s.DB)
	return known, err
}

func reasonFor(r db.Reader, mark outbox.BadAddress) (reason Reason, stands bool, err error) {
	switch {
	case mark.Channel == notify.Email:
		return Bounced, true, nil
	case mark.Cause == notify.NotMobile:
		return NotMobile, true, nil
	case mark.Cause == notify.BadAddress:
		return DeadNumber, true, nil
	}
	// The carrier knows of a STOP that we may not. Whatever we have heard since is newer.
	consents, err := directory.ConsentsOf(r, mark.Address)
	heardSince := slices.ContainsFunc(consents, func(c directory.Consent) bool { return !c.At.Before(mark.At) })
	return OptedOut, !heardSince, err
}

// judge returns the marks on the addresses that an alert would use, and whether any is left that works.
func (t troubles) judge(person contacts.Person) (marks []AddressMark, reachable bool) {
	for _, channel := range t.channels {
		for _, address := range directory.Addresses(person, channel) {
			mark, marked := t.marks[route{channel, address}]
			switch {
			case channel == notify.SMS && t.optedOut(address):
				marks = append(marks, AddressMark{Channel: channel, Address: address, Reason: OptedOut})
			case marked:
				marks = append(marks, mark)
			default:
				reachable = true
			}
		}
	}
	return marks, reachable
}
