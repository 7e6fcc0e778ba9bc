package eoc

import (
	"slices"

	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/format/replyparse"
)

// A RecipientView is one person's view of a callout, shown on the page behind their link.
type RecipientView struct {
	Text          string
	Drill, Closed bool
	// Choices is what they can do now.
	Choices []replyparse.Verb
	// ForAid is set when an acceptance may carry a quantity.
	ForAid bool
}

// RecipientView returns a person's status and choices in the callout that sent a message. It changes nothing.
func (s *Service) RecipientView(from Source, who string) (RecipientView, error) {
	callout, err := load(s.DB, from.Callout)
	if err != nil {
		return RecipientView{}, err
	}
	r := s.readOnlyRunner(callout)
	card := RecipientView{Drill: r.Drill, Closed: !r.Open(),
		Text: joinSentences("EOC callout", r.Reason, "The EOC is at "+r.Location)}
	o := r.opening(from.For)
	switch {
	case card.Closed:
		card.Text = "The EOC closed at " + r.formatTime(r.ClosedAt) + ". You are not needed."
	case o == nil:
	case slices.Contains(r.unansweredBy(who), o):
		card.Text, card.Choices = o.callUpText(r), []replyparse.Verb{replyparse.Accept, replyparse.Decline}
	case o.search().Find(who).Units > 0:
		card.Text, card.Choices = joinSentences("You accepted: "+o.title(), card.Text), []replyparse.Verb{replyparse.Decline}
	case o.search().Short() > 0:
		card.Text = joinSentences("You declined, but it is still open", o.callUpText(r))
		card.Choices = []replyparse.Verb{replyparse.Accept}
	default:
		card.Text, card.Choices = o.notNeededText(r), []replyparse.Verb{replyparse.Accept}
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
	card.Text = notices.DrillPrefix(r.Drill) + card.Text
	return card, r.err
}
