package eoc

import (
	"slices"

	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/format/replyparse"
)

// A Card is what one person sees behind their link.
type Card struct {
	Text          string
	Drill, Closed bool
	// Choices is what they can do now.
	Choices []replyparse.Verb
	// ForAid is set when an acceptance may carry a quantity.
	ForAid bool
}

// Card says where somebody stands in the callout that a message came from. It changes nothing.
func (s *Service) Card(from Source, who string) (Card, error) {
	callout, err := load(s.DB, from.Callout)
	if err != nil {
		return Card{}, err
	}
	r := s.look(callout)
	card := Card{Drill: r.Drill, Closed: !r.Open(), Text: sentences("EOC callout", r.Reason, "The EOC is at "+r.Location)}
	o := r.opening(from.For)
	switch {
	case card.Closed:
		card.Text = "The EOC closed at " + r.clockTime(r.ClosedAt) + ". You are not needed."
	case o == nil:
	case slices.Contains(r.awaiting(who), o):
		card.Text, card.Choices = o.request(r), []replyparse.Verb{replyparse.Accept, replyparse.Decline}
	case o.search().Find(who).Units > 0:
		card.Text, card.Choices = sentences("You accepted: "+o.title(), card.Text), []replyparse.Verb{replyparse.Decline}
	case o.search().Short() > 0:
		card.Text, card.Choices = sentences("You declined, but it is still open", o.request(r)), []replyparse.Verb{replyparse.Accept}
	default:
		card.Text, card.Choices = o.filled(r), []replyparse.Verb{replyparse.Accept}
	}
	_, card.ForAid = o.(*AidRequest)
	switch {
	case card.Closed:
	case card.ForAid && o.search().Find(who).Units > 0:
		card.Choices = append([]replyparse.Verb{replyparse.EnRoute, replyparse.CheckIn}, card.Choices...)
	case card.ForAid:
	case r.visit(who) != nil:
		card.Choices = append(card.Choices, replyparse.CheckOut)
	default:
		card.Choices = append(card.Choices, replyparse.CheckIn)
	}
	card.Text = notices.Label(r.Drill) + card.Text
	return card, r.err
}
