package channels

import (
	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/notify"
)

// An AddressKind is a sort of address that people have. The directory keeps a count of each, so
// a channel that uses one of these needs no migration.
type AddressKind int

// The kinds of address.
const (
	NoAddresses AddressKind = iota
	Mobiles
	Emails
	// NumbersToCall has the numbers of those who cannot get a text or who asked for a call, since calls are slow.
	NumbersToCall
	// Devices has the addresses that a person has registered for this channel alone.
	Devices
)

// Addresses returns where an alert reaches a person on one channel.
func Addresses(p contacts.Person, kind notify.Kind) []string {
	from := Of(kind).Addresses
	if from != Devices {
		return from.OnRoster(p)
	}
	var addresses []string
	for _, device := range p.Devices {
		if device.Channel == kind {
			addresses = append(addresses, device.Address)
		}
	}
	return addresses
}

// OnRoster returns a person's numbers or emails of this kind. It returns no devices, since those depend on the channel.
func (k AddressKind) OnRoster(p contacts.Person) []string {
	switch k {
	case Mobiles:
		return mobiles(p)
	case Emails:
		return p.Emails
	case NumbersToCall:
		if p.PrefersVoice || len(mobiles(p)) == 0 {
			return CallableNumbers(p)
		}
	case NoAddresses, Devices:
	}
	return nil
}

// EveryAddress is like Addresses, but includes the numbers of somebody whom an alert would not call.
func EveryAddress(p contacts.Person, kind notify.Kind) []string {
	if Of(kind).Addresses == NumbersToCall {
		return CallableNumbers(p)
	}
	return Addresses(p, kind)
}

// CallableNumbers returns every number at which a person can be called.
func CallableNumbers(p contacts.Person) []string {
	var numbers []string
	for _, phone := range p.Phones {
		if phone.Extension == "" {
			numbers = append(numbers, phone.Number)
		} else {
			numbers = append(numbers, phone.Number+";ext="+phone.Extension)
		}
	}
	return numbers
}

func mobiles(p contacts.Person) []string {
	var numbers []string
	for _, phone := range p.Phones {
		if !phone.Landline && phone.Extension == "" {
			numbers = append(numbers, phone.Number)
		}
	}
	return numbers
}
