package directory

import (
	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/notify"
)

// Addresses returns where an alert reaches a person on one channel.
func Addresses(p contacts.Person, channel notify.Kind) []string {
	return channels.Addresses(p, channel)
}
