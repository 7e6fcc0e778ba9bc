package staffview

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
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
	Channel notify.Kind `json:"channel"`
	Address string      `json:"address"`
	Reason  Reason      `json:"reason" enum:"opted_out,dead_number,not_mobile,bounced"`
	At      time.Time   `json:"at,omitzero" doc:"When a provider last refused it"`
}

type channelAddress struct {
	channel notify.Kind
	address string
}

// An addressChecker knows which addresses have failed or opted out.
type addressChecker struct {
	channels []notify.Kind
	optedOut func(number string) bool
	marks    map[channelAddress]AddressMark
}

// channels reads the settings, so that a command gives the same answer when no daemon is running.
func (s *Service) channels() []notify.Kind {
	return channels.Without(channels.ByAttention(), func(kind notify.Kind) bool { return !s.Settings.ReachesPeopleBy(kind) })
}

// checkerFor returns an addressChecker for one person's addresses.
func (s *Service) checkerFor(person contacts.Person) (addressChecker, error) {
	var addresses []string
	for _, channel := range channels.ToPeople() {
		addresses = append(addresses, channels.EveryAddress(person, channel)...)
	}
	slices.Sort(addresses)
	var marks []outbox.BadAddress
	for _, address := range slices.Compact(addresses) {
		more, err := outbox.BadAddressesFor(s.DB, address)
		if err != nil {
			return addressChecker{}, err
		}
		marks = append(marks, more...)
	}
	return s.newChecker(marks)
}

func (s *Service) newChecker(marks []outbox.BadAddress) (checker addressChecker, err error) {
	checker = addressChecker{channels: s.channels(), marks: map[channelAddress]AddressMark{}}
	for _, mark := range marks {
		reason, applies, err := reasonFor(s.DB, mark)
		if err != nil {
			return checker, err
		}
		if applies {
			checker.marks[channelAddress{mark.Channel, mark.Address}] = AddressMark{mark.Channel, mark.Address, reason, mark.At}
		}
	}
	checker.optedOut, err = directory.OptOutChecker(s.DB)
	return checker, err
}

func reasonFor(r db.Reader, mark outbox.BadAddress) (reason Reason, applies bool, err error) {
	switch addresses := channels.Of(mark.Channel).Addresses; {
	case addresses == channels.Emails, addresses == channels.Devices:
		return Bounced, true, nil
	case mark.Cause == notify.NotMobile:
		return NotMobile, true, nil
	case mark.Cause == notify.BadAddress:
		return DeadNumber, true, nil
	}
	// The carrier reported a STOP that we may have missed. Any consent recorded since then overrides it.
	consents, err := directory.ConsentsOf(r, mark.Address)
	heardSince := slices.ContainsFunc(consents, func(c directory.Consent) bool { return !c.At.Before(mark.At) })
	return OptedOut, !heardSince, err
}

// check returns the marks on the addresses that an alert would use, and whether any working address remains.
func (c addressChecker) check(person contacts.Person) (marks []AddressMark, reachable bool) {
	for _, channel := range c.channels {
		for _, address := range directory.Addresses(person, channel) {
			mark, marked := c.marks[channelAddress{channel, address}]
			switch {
			case channel == notify.SMS && c.optedOut(address):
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
