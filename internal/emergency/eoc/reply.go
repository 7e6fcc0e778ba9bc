package eoc

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/protocols"
)

// lateWindow is how long after closing a reply is still told that the EOC is closed.
const lateWindow = 24 * time.Hour

// An Outcome is what came of a reply.
type Outcome struct {
	// Taken is set if the reply was for the callout, and so is no answer to an alert.
	Taken bool
	// Answer is what to say back. Without Taken, it is a reminder or a hint.
	Answer string
}

// PartnersWith returns the ids of the partners who have a number.
func (s *Service) PartnersWith(number string) (ids []string) {
	for _, partner := range s.Config.EOC.Partners {
		if slices.ContainsFunc(partner.Person.Phones, func(p contacts.Phone) bool { return p.Number == number }) {
			ids = append(ids, partner.ID)
		}
	}
	return ids
}

// ReadText acts on a text from a number that these people share, if it is for the callout.
func (s *Service) ReadText(tx *db.Tx, senders []string, text string) (Outcome, error) {
	answer, understood := replyparse.Callout(text)
	// YES and NO may be about anything, but a digit is only ever asked for by a callout.
	numbered := understood && strings.ContainsFunc(text, unicode.IsDigit)
	callout, err := latest(tx)
	if err != nil {
		return Outcome{}, err
	}
	var r *run
	if callout != nil && (callout.Open() || s.Clock.Now().Sub(callout.ClosedAt) < lateWindow) {
		r = s.begin(tx, callout, journal.Recipient)
		r.asker = r.pick(senders, answer.Code)
	}
	switch {
	case r != nil && r.asker != "" && !understood:
		return Outcome{Answer: r.reminder()}, r.err
	case r != nil && r.asker != "" && (r.Open() || numbered):
		return r.act(answer, numbered, r.choices(answer))
	case numbered:
		return Outcome{Answer: "No callout is waiting for your answer. To answer an alert, reply OK, or NEED if you need help."}, nil
	default:
		return Outcome{}, nil
	}
}

// pick returns which of the people who share a number the callout concerns, or "".
func (r *run) pick(senders []string, code string) string {
	tests := []func(string) bool{
		func(who string) bool { return len(withCode(r.askedOf(who), code)) > 0 },
		func(who string) bool { return len(r.awaiting(who)) > 0 },
		func(who string) bool { return len(r.askedOf(who)) > 0 || r.visit(who) != nil },
		func(who string) bool { return slices.Contains(r.Config.EOC.InLines(), who) },
	}
	for _, concerned := range tests {
		if i := slices.IndexFunc(senders, concerned); i >= 0 {
			return senders[i]
		}
	}
	return ""
}

func withCode(openings []opening, code string) []opening {
	return slices.DeleteFunc(openings, func(o opening) bool { return o.search().Code != code })
}

// awaiting returns the openings that are still open and that somebody has yet to answer.
func (c *Callout) awaiting(who string) []opening {
	return slices.DeleteFunc(c.askedOf(who), func(o opening) bool {
		status := o.search().Find(who).Status
		return o.search().Short() == 0 || status == protocols.Accepted || status == protocols.Declined
	})
}

func (r *run) choices(answer replyparse.Answer) []opening {
	accept := answer.Verb == replyparse.Accept
	if answer.Code == "" {
		return r.likeliest(r.asker, accept)
	}
	// A post and its relief share a letter, and the later of them is the one being asked about.
	coded := withCode(r.askedOf(r.asker), answer.Code)
	return coded[max(len(coded)-1, 0):]
}

// likeliest returns what a yes or no with no letter could be about. More than one means that we must ask.
func (c *Callout) likeliest(who string, accept bool) []opening {
	if awaited := c.awaiting(who); len(awaited) > 0 {
		return awaited
	}
	asked := c.askedOf(who)
	held := slices.DeleteFunc(slices.Clone(asked), func(o opening) bool { return o.search().Find(who).Units == 0 })
	open := slices.DeleteFunc(slices.Clone(asked), func(o opening) bool { return o.search().Short() == 0 })
	switch {
	case len(held) > 0 && !accept:
		return held
	case len(held) > 0:
		return held[:1]
	case len(open) > 0 && accept:
		return open
	default:
		return asked[:min(len(asked), 1)]
	}
}

// act carries out an answer from r.asker. definite is false for a bare word, which must not give up a post.
func (r *run) act(answer replyparse.Answer, definite bool, choices []opening) (Outcome, error) {
	who := r.asker
	switch {
	case !r.Open():
		r.answer = []string{"The EOC closed at " + r.clockTime(r.ClosedAt) + ". You are not needed."}
		return r.outcome(), r.err
	case answer.Verb != replyparse.Accept && answer.Verb != replyparse.Decline:
		if !r.report(answer.Verb) {
			return Outcome{}, r.err
		}
	case !definite && len(r.askedOf(who)) == 0:
		return Outcome{}, r.err
	case len(choices) == 0 && len(r.askedOf(who)) == 0:
		r.answer = []string{"You have not been called. You will get a message if your turn comes."}
	case len(choices) == 0:
		r.answer = []string{"You were not called for that letter.", menu(r.askedOf(who))}
	case len(choices) > 1:
		r.answer = []string{"Which do you mean? Nothing has changed yet.", menu(choices)}
	case answer.Verb == replyparse.Accept:
		choices[0].accept(r, who, offer{eta: answer.ETA, quantity: answer.Quantity})
	case !definite && len(r.awaiting(who)) == 0:
		return Outcome{}, r.err
	default:
		r.decline(choices[0], who)
	}
	err := r.finish()
	return r.outcome(), err
}

func (r *run) outcome() Outcome {
	return Outcome{Taken: true, Answer: notices.Label(r.Drill) + strings.Join(r.answer, " ")}
}

func menu(openings []opening) string {
	var lines []string
	for _, o := range openings {
		lines = append(lines, fmt.Sprintf("For %s, reply 1%s to accept or 2%[2]s to decline", o.title(), o.search().Code))
	}
	return sentences(lines...)
}

// reminder tells somebody who is being waited for that their words did not answer the callout.
func (r *run) reminder() string {
	awaited := r.awaiting(r.asker)
	if !r.Open() || len(awaited) == 0 {
		return ""
	}
	how := menu(awaited)
	if len(r.askedOf(r.asker)) == 1 {
		how = fmt.Sprintf("For %s, reply 1 to accept or 2 to decline.", awaited[0].title())
	}
	return notices.Label(r.Drill) + "The EOC callout still needs your answer. " + how
}

// report acts on HERE, OUT or EN ROUTE. It returns false if the word means nothing from this person.
func (r *run) report(verb replyparse.Verb) bool {
	who := r.asker
	for _, request := range r.Aid {
		for _, c := range request.Commitments {
			if c.Coordinator == who && c.ArrivedAt.IsZero() && request.Search != nil && verb != replyparse.CheckOut {
				request.progress(r, c, verb == replyparse.CheckIn)
				r.answer = append(r.answer, fmt.Sprintf("Noted for %s, %s.", c.Agency, request.title()))
			}
		}
	}
	switch {
	case len(r.answer) > 0:
	case verb == replyparse.CheckIn:
		r.checkIn(who)
		r.answer = append(r.answer, "You are checked in at "+r.Location+". Text OUT when you leave.")
		if awaited := r.awaiting(who); len(awaited) > 0 {
			r.answer = append(r.answer, menu(awaited))
		}
	case verb == replyparse.CheckOut && r.visit(who) != nil:
		r.checkOut(who)
		r.answer = append(r.answer, "You are checked out. Any post stays yours until it is transferred.")
	}
	return len(r.answer) > 0
}

// A Source is the callout message in which somebody pressed a key or followed a link.
type Source struct {
	Callout ID
	// For is the key of the opening that it asked about, or "".
	For string
}

// SourceOf returns the callout that a message belongs to, if it belongs to one.
func SourceOf(r db.Reader, message outbox.MessageID) (Source, bool, error) {
	return db.Find[Source](r, `SELECT callout_id, opening FROM callout_messages WHERE message_id = ?`, message)
}

// Respond acts on a key press or a button, which can only be about one thing.
func (s *Service) Respond(tx *db.Tx, from Source, who string, answer replyparse.Answer) (Outcome, error) {
	callout, err := load(tx, from.Callout)
	if err != nil {
		return Outcome{}, err
	}
	r := s.begin(tx, callout, journal.Recipient)
	r.asker = who
	choices := slices.DeleteFunc(r.askedOf(who), func(o opening) bool { return o.key() != from.For })
	if r.Open() && len(choices) == 0 && (answer.Verb == replyparse.Accept || answer.Verb == replyparse.Decline) {
		r.answer = []string{"That call-up has ended. You are not needed for it."}
		return r.outcome(), nil
	}
	return r.act(answer, true, choices)
}
