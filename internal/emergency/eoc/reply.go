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

// lateReplyWindow is how long after closing a reply is still told that the EOC is closed.
const lateReplyWindow = 24 * time.Hour

// An Outcome is the result of handling a reply.
type Outcome struct {
	// Handled is set if the reply was for the callout, so it must not count as an answer to an alert.
	Handled bool
	// Answer is the text to send back. If Handled is false, it is a reminder or a hint.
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

// HandleText acts on a text message if it is for the callout. senders is everyone who has the number that it came from.
func (s *Service) HandleText(tx *db.Tx, senders []string, text string) (Outcome, error) {
	answer, understood := replyparse.ParseCalloutReply(text)
	// YES and NO may be about anything, but a digit is only ever asked for by a callout.
	numbered := understood && strings.ContainsFunc(text, unicode.IsDigit)
	callout, err := latestCallout(tx)
	if err != nil {
		return Outcome{}, err
	}
	var r *runner
	if callout != nil && (callout.Open() || s.Clock.Now().Sub(callout.ClosedAt) < lateReplyWindow) {
		r = s.newRunner(tx, callout, journal.Recipient)
		r.respondent = r.chooseSender(senders, answer.Code)
	}
	switch {
	case r != nil && r.respondent != "" && !understood:
		return Outcome{Answer: r.reminder()}, r.err
	case r != nil && r.respondent != "" && (r.Open() || numbered):
		return r.applyAnswer(answer, numbered, r.matchingOpenings(answer))
	case numbered:
		return Outcome{Answer: "No callout is waiting for your answer. To answer an alert, reply OK, or NEED if you need help."}, nil
	default:
		return Outcome{}, nil
	}
}

// chooseSender returns which of the people who share a number the callout concerns, or "".
func (r *runner) chooseSender(senders []string, code string) string {
	tests := []func(string) bool{
		func(who string) bool { return len(withCode(r.calledFor(who), code)) > 0 },
		func(who string) bool { return len(r.unansweredBy(who)) > 0 },
		func(who string) bool { return len(r.calledFor(who)) > 0 || r.visit(who) != nil },
		func(who string) bool { return slices.Contains(r.Config.EOC.SuccessionIDs(), who) },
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

// unansweredBy returns the openings that are still open and that somebody has yet to answer.
func (c *Callout) unansweredBy(who string) []opening {
	return slices.DeleteFunc(c.calledFor(who), func(o opening) bool {
		status := o.search().Find(who).Status
		return o.search().Short() == 0 || status == protocols.Accepted || status == protocols.Declined
	})
}

func (r *runner) matchingOpenings(answer replyparse.Answer) []opening {
	accept := answer.Verb == replyparse.Accept
	if answer.Code == "" {
		return r.impliedOpenings(r.respondent, accept)
	}
	// A post and its relief share a letter, and the later of them is the one being asked about.
	coded := withCode(r.calledFor(r.respondent), answer.Code)
	return coded[max(len(coded)-1, 0):]
}

// impliedOpenings returns what a yes or no with no letter could be about. More than one means that we must ask.
func (c *Callout) impliedOpenings(who string, accept bool) []opening {
	if awaited := c.unansweredBy(who); len(awaited) > 0 {
		return awaited
	}
	asked := c.calledFor(who)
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

// applyAnswer acts on the respondent's answer. explicit is false for a bare YES or NO, which must not give up a post.
func (r *runner) applyAnswer(answer replyparse.Answer, explicit bool, choices []opening) (Outcome, error) {
	who := r.respondent
	switch {
	case !r.Open():
		r.replyParts = []string{"The EOC closed at " + r.formatTime(r.ClosedAt) + ". You are not needed."}
		return r.outcome(), r.err
	case answer.Verb != replyparse.Accept && answer.Verb != replyparse.Decline:
		if !r.applyStatusReply(answer.Verb) {
			return Outcome{}, r.err
		}
	case !explicit && len(r.calledFor(who)) == 0:
		return Outcome{}, r.err
	case len(choices) == 0 && len(r.calledFor(who)) == 0:
		r.replyParts = []string{"You have not been called. You will get a message if your turn comes."}
	case len(choices) == 0:
		r.replyParts = []string{"You were not called for that letter.", replyMenu(r.calledFor(who))}
	case len(choices) > 1:
		r.replyParts = []string{"Which do you mean? Nothing has changed yet.", replyMenu(choices)}
	case answer.Verb == replyparse.Accept:
		choices[0].accept(r, who, acceptance{eta: answer.ETA, quantity: answer.Quantity})
	case !explicit && len(r.unansweredBy(who)) == 0:
		return Outcome{}, r.err
	default:
		r.decline(choices[0], who)
	}
	err := r.finish()
	return r.outcome(), err
}

func (r *runner) outcome() Outcome {
	return Outcome{Handled: true, Answer: notices.DrillPrefix(r.Drill) + strings.Join(r.replyParts, " ")}
}

func replyMenu(openings []opening) string {
	var lines []string
	for _, o := range openings {
		lines = append(lines, fmt.Sprintf("For %s, reply 1%s to accept or 2%[2]s to decline", o.title(), o.search().Code))
	}
	return joinSentences(lines...)
}

// reminder tells somebody who is being waited for that their words did not answer the callout.
func (r *runner) reminder() string {
	awaited := r.unansweredBy(r.respondent)
	if !r.Open() || len(awaited) == 0 {
		return ""
	}
	how := replyMenu(awaited)
	if len(r.calledFor(r.respondent)) == 1 {
		how = fmt.Sprintf("For %s, reply 1 to accept or 2 to decline.", awaited[0].title())
	}
	return notices.DrillPrefix(r.Drill) + "The EOC callout still needs your answer. " + how
}

// applyStatusReply acts on HERE, OUT or EN ROUTE. It returns false if the word means nothing from this person.
func (r *runner) applyStatusReply(verb replyparse.Verb) bool {
	who := r.respondent
	for _, request := range r.Aid {
		for _, c := range request.Commitments {
			if c.Coordinator == who && c.ArrivedAt.IsZero() && request.Search != nil && verb != replyparse.CheckOut {
				request.recordProgress(r, c, verb == replyparse.CheckIn)
				r.replyParts = append(r.replyParts, fmt.Sprintf("Noted for %s, %s.", c.Agency, request.title()))
			}
		}
	}
	switch {
	case len(r.replyParts) > 0:
	case verb == replyparse.CheckIn:
		r.checkIn(who)
		r.replyParts = append(r.replyParts, "You are checked in at "+r.Location+". Text OUT when you leave.")
		if awaited := r.unansweredBy(who); len(awaited) > 0 {
			r.replyParts = append(r.replyParts, replyMenu(awaited))
		}
	case verb == replyparse.CheckOut && r.visit(who) != nil:
		r.checkOut(who)
		r.replyParts = append(r.replyParts, "You are checked out. Any post stays yours until it is transferred.")
	}
	return len(r.replyParts) > 0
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
	r := s.newRunner(tx, callout, journal.Recipient)
	r.respondent = who
	choices := slices.DeleteFunc(r.calledFor(who), func(o opening) bool { return o.key() != from.For })
	if r.Open() && len(choices) == 0 && (answer.Verb == replyparse.Accept || answer.Verb == replyparse.Decline) {
		r.replyParts = []string{"That call-up has ended. You are not needed for it."}
		return r.outcome(), nil
	}
	return r.applyAnswer(answer, true, choices)
}
