package incidentsim

import (
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/notify"
)

// A recipient is an address or a speaker, with all that it has received. A shared phone has the zones of all its users.
type recipient struct {
	address
	name  string
	zones []zone
	// sites holds every zone of the sites that they are at.
	sites    []zone
	optedOut bool
	moved    bool
	// calloutsOnly marks the voice line of a mobile phone, which alerts reach by text.
	calloutsOnly bool

	// missed has the messages that may have arrived for all Tocsin knows, but did not.
	inbox, missed []*receipt
	owed          []debt
	// excused is set when the rules let a message to this address go unsent, until it next hears about an action.
	excused bool
	// retried is set once a send has failed, after which its messages may wait behind the retry.
	retried bool
}

// A receipt is one message as it was handed to the provider.
type receipt struct {
	reading
	to *recipient
	// action is the one that the message is about, if any.
	action *action
	step   int
	// batch numbers the claims, and batchLimit is how many this one asked for.
	batch, batchLimit int
	retry             bool
	place             sendingPlace
}

func (r *recipient) String() string { return fmt.Sprintf("%s (%s, in %v)", r.name, r.channel, r.zones) }

func (r *recipient) speaker() bool { return r.channel == notify.PA }

func (r *recipient) inAny(outer []zone) bool {
	return slices.ContainsFunc(r.zones, func(z zone) bool { return z.within(outer...) })
}

// wasToldOf reports whether a message has said, or tried to say, that an action is in force in any of some zones.
func (r *recipient) wasToldOf(some []zone) bool {
	return slices.ContainsFunc(slices.Concat(r.inbox, r.missed), func(got *receipt) bool {
		return slices.ContainsFunc(got.inForce(), func(s statement) bool { return slices.ContainsFunc(some, s.covers) })
	})
}

func (m *model) isMember(r *recipient, a *action) bool {
	return slices.Contains(m.actionsIn(r.zones), a)
}

// inAudience reports whether an action in force concerns a recipient, on any channel.
func (m *model) inAudience(r *recipient, a *action) bool {
	switch {
	case a.reach == members && len(r.zones) == 0: // they count as members of every site
		return m.inForce(a) && slices.ContainsFunc(a.named, func(z zone) bool { return z == z.site() })
	case r.speaker() || a.reach == members:
		return m.isMember(r, a)
	case a.reach == everyone:
		return m.inForce(a)
	default:
		return slices.Contains(m.actionsIn(r.sites), a)
	}
}

func (m *model) reaches(r *recipient, a *action) bool {
	return !r.optedOut && !r.calloutsOnly && slices.Contains(a.channels, r.channel) && m.inAudience(r, a)
}

// instruction returns the zones that give a recipient their current instruction: those with the most severe live action
// among their own, or failing that at their site. There are several if actions are equally severe.
func (m *model) instruction(r *recipient) (from []zone, own bool) {
	if from = m.mostSevere(r, r.zones); len(from) > 0 || r.speaker() {
		return from, len(from) > 0
	}
	return m.mostSevere(r, r.sites), false
}

func (m *model) mostSevere(r *recipient, among []zone) (found []zone) {
	var highest severity
	for _, z := range among {
		a := m.in(z)
		if !a.live() || a.kind.severity < highest || !m.inAudience(r, a) {
			continue
		}
		if a.kind.severity > highest {
			highest, found = a.kind.severity, nil
		}
		found = append(found, z)
	}
	return found
}

// enroll adds a person to the roster, or changes their zones, and updates the recipients at their addresses.
func (c *checker) enroll(p person) {
	c.roster = append(slices.DeleteFunc(c.roster, func(other person) bool { return other.name == p.name }), p)
	for _, at := range p.addresses() {
		r := c.recipientAt(at)
		if r == nil {
			r = &recipient{address: at, name: p.name, calloutsOnly: at.channel == notify.Voice && !p.landline}
			c.recipients = append(c.recipients, r)
		}
		r.zones, r.sites, r.owed, r.moved = nil, nil, nil, c.step > 0
		for _, user := range c.roster {
			if slices.Contains(user.addresses(), at) {
				r.zones = append(r.zones, user.zones...)
				r.sites = append(r.sites, sitesOf(user.zones)...)
				if len(user.zones) == 0 {
					r.sites = append(r.sites, zones...)
				}
			}
		}
	}
}

func (c *checker) recipientAt(at address) *recipient {
	for _, r := range c.recipients {
		if r.address == at {
			return r
		}
	}
	return nil
}
