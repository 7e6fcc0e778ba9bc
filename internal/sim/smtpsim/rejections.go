package smtpsim

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/emersion/go-smtp"
)

// Refuse rejects an address permanently, as an unknown user, until Allow is called.
func (r *Relay) Refuse(address string) {
	r.update(func() {
		r.rejections[address] = smtpError(550, smtp.EnhancedCode{5, 1, 1}, "<"+address+">: User unknown")
	})
}

// Defer tells senders to try an address later, until Allow.
func (r *Relay) Defer(address string) {
	r.update(func() {
		r.rejections[address] = smtpError(450, smtp.EnhancedCode{4, 2, 0}, "<"+address+">: Mailbox busy")
	})
}

// Everybody stands for every address in Reject and Allow.
const Everybody = "*"

// Reject answers an address with any reply, until Allow.
func (r *Relay) Reject(address string, code int, status [3]int, message string) {
	r.update(func() { r.rejections[address] = smtpError(code, status, message) })
}

// Allow undoes Refuse, Defer and Reject.
func (r *Relay) Allow(address string) {
	r.update(func() { delete(r.rejections, address) })
}

// Outage answers every recipient with 421 until restore is called.
func (r *Relay) Outage() (restore func()) {
	r.update(func() { r.outages++ })
	return sync.OnceFunc(func() { r.update(func() { r.outages-- }) })
}

// rejectionFor returns nil for an address that can have mail now.
func (r *Relay) rejectionFor(address string) *smtp.SMTPError {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.outages == 0 {
		return cmp.Or(r.rejections[Everybody], r.rejections[address])
	}
	// The reply includes the address and credentials, to catch a client that logs server replies.
	message := fmt.Sprintf("Service not available for <%s> %s %s", address, r.options.Username, r.options.Password)
	return smtpError(421, smtp.EnhancedCode{4, 3, 2}, message)
}
