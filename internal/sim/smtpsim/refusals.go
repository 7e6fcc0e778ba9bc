package smtpsim

import (
	"fmt"
	"sync"

	"github.com/emersion/go-smtp"
)

// Refuse turns an address down for good, as an unknown user, until Allow.
func (r *Relay) Refuse(address string) {
	r.update(func() { r.refusals[address] = reply(550, smtp.EnhancedCode{5, 1, 1}, "<"+address+">: User unknown") })
}

// Defer tells senders to try an address later, until Allow.
func (r *Relay) Defer(address string) {
	r.update(func() { r.refusals[address] = reply(450, smtp.EnhancedCode{4, 2, 0}, "<"+address+">: Mailbox busy") })
}

// Allow undoes Refuse and Defer.
func (r *Relay) Allow(address string) {
	r.update(func() { delete(r.refusals, address) })
}

// Outage answers every recipient with 421 until mend is called.
func (r *Relay) Outage() (mend func()) {
	r.update(func() { r.outages++ })
	return sync.OnceFunc(func() { r.update(func() { r.outages-- }) })
}

// refusalOf returns nil for an address that can have mail now.
func (r *Relay) refusalOf(address string) *smtp.SMTPError {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.outages == 0 {
		return r.refusals[address]
	}
	// The reply gives away all that it can, to catch a client that logs what it hears.
	words := fmt.Sprintf("Service not available for <%s> %s %s", address, r.options.Username, r.options.Password)
	return reply(421, smtp.EnhancedCode{4, 3, 2}, words)
}
