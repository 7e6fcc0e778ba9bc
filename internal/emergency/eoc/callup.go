package eoc

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// callUpLifetime is short, because the line has moved on well before it ends.
const callUpLifetime = 30 * time.Minute

// bestChannel returns the way most likely to get somebody's attention, or "" if there is none.
func (r *runner) bestChannel(who string) notify.Kind {
	person, _ := r.person(who)
	for _, channel := range channels.ByAttention() {
		used := channels.Of(channel).Notices || channel == notify.Voice
		if used && len(r.Notices.Addresses(person, channel)) > 0 {
			return channel
		}
	}
	return ""
}

// callUp texts and emails whoever an opening is waiting for. The phone rings a little later, if they have not answered.
func (r *runner) callUp(o opening) {
	search := o.search()
	if search == nil || search.Waiting() == "" {
		return
	}
	who := search.Waiting()
	r.record("callout.called", Facts{Text: "Called for " + o.title(), For: o.key(), Who: who})
	search.Turn = Turn{Channel: r.bestChannel(who), CallAt: r.now.Add(r.Config.EOC.CallAfter.Duration)}
	search.Turn.Message = r.send(notices.Notice{
		To:       []string{who},
		Channels: channels.ForNotices(),
		Subject:  "EOC callout: " + o.title(),
		Text:     joinSentences(o.callUpText(r), r.replyInstructions(o, who)),
		Lifetime: callUpLifetime,
	}, o.key())
	if search.Turn.Channel == notify.Voice {
		search.Turn.Message = r.placeCall(o, who)
	}
}

func (r *runner) replyInstructions(o opening, who string) string {
	if r.Config.PublicURL == "" {
		return "Replies are off: phone dispatch to accept or decline"
	}
	var code string
	if len(r.calledFor(who)) > 1 {
		code = o.search().Code
	}
	if _, isAid := o.(*AidRequest); isAid && o.search().Short() > 1 {
		return fmt.Sprintf("Reply 1%s to send them all, 1%[1]s x1 45 min to send 1 with an ETA, or 2%[1]s to decline", code)
	}
	return fmt.Sprintf("Reply 1%s to accept (1%[1]s 20 min gives an ETA) or 2%[1]s to decline", code)
}

// calledFor returns the openings for which somebody's turn has come.
func (c *Callout) calledFor(who string) []opening {
	return slices.DeleteFunc(c.openings(), func(o opening) bool { return o.search().Find(who).Round == 0 })
}

// placeCall phones somebody, unless they may be hiding. Then they keep their turn, and can answer some other way.
func (r *runner) placeCall(o opening, who string) outbox.MessageID {
	o.search().Turn.CallAt = time.Time{}
	person, _ := r.person(who)
	if len(r.Notices.Addresses(person, notify.Voice)) == 0 {
		return 0
	}
	if !r.isPartner(who) && !r.situation().MayRing(person.Zones) {
		text := "Not phoned for " + o.title() + ", because of a Lockdown at their site"
		r.record("callout.call_withheld", Facts{Text: text, For: o.key(), Who: who})
		return 0
	}
	how := "Press 1 to accept, or 2 to decline"
	if r.Config.PublicURL == "" {
		how = "Phone dispatch to accept or decline"
	}
	return r.send(notices.Notice{
		To:         []string{who},
		Channels:   []notify.Kind{notify.Voice},
		Text:       joinSentences(o.callUpText(r), how),
		AsksForKey: true,
		Lifetime:   callUpLifetime,
	}, o.key())
}

// deliveryFailure returns the cause if every delivery on the turn's channel has failed, or "" if one may still succeed.
func deliveryFailure(r db.Reader, search *Search) (notify.Cause, error) {
	if search.Waiting() == "" || search.Turn.Message == 0 {
		return "", nil
	}
	const maxDeliveries = 100
	deliveries, err := outbox.Deliveries(r, search.Turn.Message, 0, maxDeliveries)
	var cause notify.Cause
	for _, d := range deliveries {
		if d.Channel != search.Turn.Channel {
			continue
		}
		ended := d.State == outbox.Failed || d.State == outbox.Cancelled
		if !ended || d.Cause == notify.NoAnswer || d.Cause == outbox.UnderLockdown {
			return "", err
		}
		cause = d.Cause
	}
	return cause, err
}

// advance moves a search forward after a timeout or a failed delivery.
func (r *runner) advance(o opening) {
	search := o.search()
	who := search.Waiting()
	cause, err := deliveryFailure(r.tx, search)
	r.keepError(err)
	callPending := who != "" && !search.Turn.CallAt.IsZero()
	switch {
	case cause != "":
		// A number that takes no texts may still take a call, and they may still accept.
		if callPending && cause != notify.BadAddress {
			r.placeCall(o, who)
		}
		r.applyMoves(o, search.Pass(r.now, who, protocols.Unreachable))
	case callPending && !r.now.Before(search.Turn.CallAt) && r.now.Before(search.Due):
		r.placeCall(o, who)
	default:
		r.applyMoves(o, search.Tick(r.now))
	}
}

func (s *Service) isPartner(id string) bool {
	_, found := s.partner(id)
	return found
}
