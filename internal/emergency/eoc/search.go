package eoc

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// An opening is a vacancy that a search fills: a post, its relief, or a request for aid. The search works the same
// way for all three. The opening supplies the message text and handles the answers.
type opening interface {
	search() *Search
	// key identifies the opening in storage and in the API, and title names it in messages.
	key() string
	title() string
	// callUpText says what happened and what is wanted of the person called.
	callUpText(r *runner) string
	// accept and withdraw act on somebody's answer, and tell them the result.
	accept(r *runner, who string, offer acceptance)
	withdraw(r *runner, who string)
	// notNeededText tells someone that the opening is filled.
	notNeededText(r *runner) string
}

// An acceptance holds the details of a yes. Only mutual aid has a quantity or an agency.
type acceptance struct {
	eta      time.Duration
	quantity int
	agency   string
}

// openings returns what is being searched for, or has been found, most senior first.
func (c *Callout) openings() []opening {
	var all []opening
	for _, post := range c.Posts {
		if post.Search != nil {
			all = append(all, postOpening{post})
		}
		if post.Relief != nil {
			all = append(all, reliefOpening{post})
		}
	}
	for _, request := range c.Aid {
		if request.Search != nil {
			all = append(all, request)
		}
	}
	return all
}

func (c *Callout) opening(key string) opening {
	all := c.openings()
	if i := slices.IndexFunc(all, func(o opening) bool { return o.key() == key }); i >= 0 {
		return all[i]
	}
	return nil
}

const replyCodeCount = 26

// nextReplyCode returns a letter that no post or unfilled request is using. Letters
// are given out in turn, so that a late reply does not land on a newer opening.
func (c *Callout) nextReplyCode() (code string) {
	inUse := func(o opening) bool {
		_, isAid := o.(*AidRequest)
		return o.search().Code == code && (!isAid || o.search().Short() > 0)
	}
	for range replyCodeCount {
		code = string(rune('A' + c.CodesUsed%replyCodeCount))
		c.CodesUsed++
		if !slices.ContainsFunc(c.openings(), inUse) {
			break
		}
	}
	return code
}

var passOverReasons = map[protocols.Status]string{
	protocols.Declined:    "declined",
	protocols.NoAnswer:    "did not answer in time",
	protocols.Unreachable: "could not be reached",
	protocols.Away:        "is marked away",
}

// applyMoves carries out a succession's moves. The opening itself handles a late acceptance.
func (r *runner) applyMoves(o opening, moves []protocols.Move) {
	for _, move := range moves {
		facts := Facts{For: o.key(), Who: move.Who}
		switch move.Kind {
		case protocols.Call:
			r.startTurn(o, move.Who)
		case protocols.PassOver:
			facts.Text, facts.Cause = "Passed over for "+o.title()+": "+passOverReasons[move.Cause], string(move.Cause)
			r.record("callout.passed_over", facts)
			if move.Cause == protocols.Declined {
				r.cancelCallUps(o, move.Who)
			}
		case protocols.Fill:
			r.cancelCallUps(o, move.Who)
			if o.search().Short() == 0 {
				r.clearAlarm(o.key())
			}
		case protocols.StandDown:
			facts.Text = "No longer needed for " + o.title()
			r.record("callout.stood_down", facts)
			r.cancelCallUps(o, move.Who)
			r.replyOrNotify(move.Who, "No longer needed: "+o.title(), o.notNeededText(r))
		case protocols.RaiseAlarm:
			facts.Text = "Nobody in the line has filled " + o.title()
			r.record("callout.exhausted", facts)
			r.raiseAlarm(o.key(), fmt.Sprintf("%s. The line is being called again; find somebody another way.", facts.Text))
		case protocols.TurnAway, protocols.OfferTransfer:
		}
	}
}

// startTurn queues a call-up, or skips the person at once if they are away or unreachable.
func (r *runner) startTurn(o opening, who string) {
	search := o.search()
	search.Turn = Turn{}
	away, err := isAway(r.tx, who, r.now)
	r.keepError(err)
	switch {
	case r.err != nil:
	case away:
		r.applyMoves(o, search.Pass(r.now, who, protocols.Away))
	case r.bestChannel(who) == "":
		r.applyMoves(o, search.Pass(r.now, who, protocols.Unreachable))
	case !slices.Contains(r.pendingCallUps, o):
		r.pendingCallUps = append(r.pendingCallUps, o)
	}
}

// cancelCallUps cancels the call-ups that have yet to reach somebody.
func (r *runner) cancelCallUps(o opening, who string) {
	messages, err := db.All[outbox.MessageID](r.tx,
		`SELECT message_id FROM callout_messages WHERE callout_id = ? AND opening = ? AND contact_id = ?`, r.ID, o.key(), who)
	r.keepError(err)
	for _, message := range messages {
		r.keepError(r.Outbox.Stop(r.tx, message, outbox.Answered))
	}
}

// endSearch stops a search that is no longer needed, and returns the people to notify.
func (r *runner) endSearch(o opening) contactSet {
	if o.search() == nil {
		return nil
	}
	for _, candidate := range o.search().Line {
		r.cancelCallUps(o, candidate.ID)
	}
	r.clearAlarm(o.key())
	return o.search().expected()
}

// decline records a no, whether or not it is that person's turn.
func (r *runner) decline(o opening, who string) {
	search := o.search()
	if candidate := search.Find(who); candidate.Units > 0 && candidate.Status != protocols.Called {
		o.withdraw(r, who)
		return
	}
	r.applyMoves(o, search.Pass(r.now, who, protocols.Declined))
	if who == r.respondent {
		r.replyParts = append(r.replyParts, "Noted: you have declined "+o.title()+".")
	}
}
