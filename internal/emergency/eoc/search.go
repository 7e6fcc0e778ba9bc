package eoc

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// An opening is something that a search is filling: a post, its relief, or a request for aid.
// The search runs the same way for all three; an opening supplies the words and the consequences.
type opening interface {
	search() *Search
	// key is its name in storage and in the API, and title its name in a sentence.
	key() string
	title() string
	// request says what happened and what is wanted of the person called.
	request(r *run) string
	// accept and withdraw act on somebody's answer, and tell them the result.
	accept(r *run, who string, offer offer)
	withdraw(r *run, who string)
	// filled says that somebody is not needed, and why.
	filled(r *run) string
}

// An offer is what comes with an acceptance. Only aid has a quantity or an agency.
type offer struct {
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

const letters = 26

// freeCode returns a letter that no post or unfilled request is using. Letters
// are given out in turn, so that a late reply does not land on a newer opening.
func (c *Callout) freeCode() (code string) {
	inUse := func(o opening) bool {
		_, isAid := o.(*AidRequest)
		return o.search().Code == code && (!isAid || o.search().Short() > 0)
	}
	for range letters {
		code = string(rune('A' + c.CodesUsed%letters))
		c.CodesUsed++
		if !slices.ContainsFunc(c.openings(), inUse) {
			break
		}
	}
	return code
}

var causes = map[protocols.Status]string{
	protocols.Declined:    "declined",
	protocols.NoAnswer:    "did not answer in time",
	protocols.Unreachable: "could not be reached",
	protocols.Away:        "is marked away",
}

// play carries out a succession's moves. The opening deals with a late acceptance itself.
func (r *run) play(o opening, moves []protocols.Move) {
	for _, move := range moves {
		facts := Facts{For: o.key(), Who: move.Who}
		switch move.Kind {
		case protocols.Call:
			r.takeTurn(o, move.Who)
		case protocols.PassOver:
			facts.Text, facts.Cause = "Passed over for "+o.title()+": "+causes[move.Cause], string(move.Cause)
			r.note("callout.passed_over", facts)
			if move.Cause == protocols.Declined {
				r.stopAsking(o, move.Who)
			}
		case protocols.Fill:
			r.stopAsking(o, move.Who)
			if o.search().Short() == 0 {
				r.clearAlarm(o.key())
			}
		case protocols.StandDown:
			facts.Text = "No longer needed for " + o.title()
			r.note("callout.stood_down", facts)
			r.stopAsking(o, move.Who)
			r.answerTo(move.Who, "No longer needed: "+o.title(), o.filled(r))
		case protocols.RaiseAlarm:
			facts.Text = "Nobody in the line has filled " + o.title()
			r.note("callout.exhausted", facts)
			r.alarm(o.key(), fmt.Sprintf("%s. The line is being called again; find somebody another way.", facts.Text))
		case protocols.TurnAway, protocols.OfferTransfer:
		}
	}
}

// takeTurn calls somebody up, or moves on at once if there is no point.
func (r *run) takeTurn(o opening, who string) {
	search := o.search()
	search.Turn = Turn{}
	away, err := isAway(r.tx, who, r.now)
	r.check(err)
	switch {
	case r.err != nil:
	case away:
		r.play(o, search.Pass(r.now, who, protocols.Away))
	case r.bestChannel(who) == "":
		r.play(o, search.Pass(r.now, who, protocols.Unreachable))
	case !slices.Contains(r.callUps, o):
		r.callUps = append(r.callUps, o)
	}
}

// stopAsking cancels the call-ups that have yet to reach somebody.
func (r *run) stopAsking(o opening, who string) {
	asks, err := db.All[outbox.MessageID](r.tx,
		`SELECT message_id FROM callout_messages WHERE callout_id = ? AND opening = ? AND contact_id = ?`, r.ID, o.key(), who)
	r.check(err)
	for _, ask := range asks {
		r.check(r.Outbox.Stop(r.tx, ask, outbox.Answered))
	}
}

// abandon ends a search that is no longer wanted, and returns those who need telling.
func (r *run) abandon(o opening) group {
	if o.search() == nil {
		return nil
	}
	for _, candidate := range o.search().Line {
		r.stopAsking(o, candidate.ID)
	}
	r.clearAlarm(o.key())
	return o.search().expected()
}

// decline is a no from somebody, in or out of their turn.
func (r *run) decline(o opening, who string) {
	search := o.search()
	if candidate := search.Find(who); candidate.Units > 0 && candidate.Status != protocols.Called {
		o.withdraw(r, who)
		return
	}
	r.play(o, search.Pass(r.now, who, protocols.Declined))
	if who == r.asker {
		r.answer = append(r.answer, "Noted: you have declined "+o.title()+".")
	}
}
