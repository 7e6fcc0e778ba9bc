package incidentsim

import (
	"fmt"
	"strings"

	"github.com/tocsin/tocsin/notify"
)

// These are the steps by which people leave an audience, or enter it late.

func (r *runner) reply(from person, in notify.Reply) {
	in.Channel, in.From, in.To, in.ProviderID = notify.SMS, from.number(), "+18055550100", fmt.Sprintf("reply-%d", r.check.step)
	_, err := r.router.Reply(r.ctx, in)
	r.must(err)
	r.check.lastRequeue = r.check.step
}

// text sends STOP or START.
func (r *runner) text(s step) {
	p, _ := personNamed(s.person)
	phone, out := r.check.recipientAt(address{notify.SMS, p.number()}), s.verb == stops
	if phone == nil || phone.optedOut == out {
		return
	}
	r.reply(p, notify.Reply{Text: strings.ToUpper(strings.TrimSuffix(string(s.verb), "s")), OptOut: out, OptIn: !out})
	phone.optedOut = out
	if from, _ := r.check.instruction(phone); !out && len(from) > 0 {
		phone.excused = !r.check.reaches(phone, r.check.in(from[0]))
	}
	r.count(string(s.verb))
}

func (r *runner) visit(s step) {
	p, _ := personNamed(s.person)
	if r.check.recipientAt(p.addresses()[0]) != nil {
		return
	}
	p.zones = s.zones[:1]
	r.reply(p, notify.Reply{Text: "visit" + p.zones[0].id()})
	r.check.enroll(p)
	r.count(string(s.verb))
}

func (r *runner) move(s step) {
	p, _ := personNamed(s.person)
	p.zones = s.zones
	r.must(r.importPeople(p))
	r.check.enroll(p)
	r.check.lastRequeue = r.check.step
	r.count(string(s.verb))
}
