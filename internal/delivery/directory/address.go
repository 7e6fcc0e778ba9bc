package directory

import (
	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/notify"
)

// Addresses returns where an alert reaches a person on one channel. Calls are
// slow, so only those who cannot get a text, or who asked, are called.
func Addresses(p contacts.Person, channel notify.Kind) []string {
	switch channel {
	case notify.SMS:
		return mobiles(p)
	case notify.Email:
		return p.Emails
	case notify.Voice:
		if p.PrefersVoice || len(mobiles(p)) == 0 {
			return CallableNumbers(p)
		}
	case notify.PA:
	}
	return nil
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
