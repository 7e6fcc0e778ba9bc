package eoc

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

// Transfer hands a post to somebody, with a briefing. It also fills a post that is empty.
type Transfer struct {
	Position string `json:"position,omitempty" doc:"The default is director"`
	To       string `json:"to" doc:"A contact id"`
	Briefing string `json:"briefing" doc:"The situation and objectives, as told to the new holder"`
}

func (t Transfer) permit(by auth.Actor, c *Callout) error {
	holder := c.post(cmp.Or(t.Position, DirectorPost)).Holder()
	switch holder {
	case "":
		return c.allow(by, auth.StaffEOC) // nobody is displaced, and an exhausted line must not wait
	case by.ContactID:
		return nil
	default:
		return c.allow(by, auth.CommandEOC)
	}
}

func (t Transfer) carryOut(r *run) error {
	post, err := r.staffedPost(cmp.Or(t.Position, DirectorPost))
	if err != nil {
		return err
	}
	briefing, err := entry("briefing", t.Briefing, "a post changes hands only with a briefing")
	if err := cmp.Or(err, r.known(t.To)); err != nil || post.Holder() == t.To {
		return err
	}
	from := post.Holder()
	if post.Relief != nil && post.Relief.Holder() == t.To {
		r.abandon(reliefOpening{post})
		post.Relief = nil
	}
	r.endRelief(post, "the post has changed hands")
	moves := post.Search.Transfer(r.now, t.To)
	r.seat(post, t.To)
	r.note(
		"callout.transferred",
		Facts{Text: post.Title + " transferred. Briefing: " + briefing, For: post.ID, Who: t.To, From: from},
	)
	r.play(postOpening{post}, moves)

	told := group{}.with(t.To, from, r.post(DirectorPost).Holder())
	if post.ID == DirectorPost {
		told = told.with(r.staff()...).with(r.Config.EOC.PolicyGroup...)
	}
	r.tell(
		told,
		"Transfer: "+post.Title,
		fmt.Sprintf("%s holds the post of %s as of %s.", r.name(t.To), post.Title, r.clockTime(r.now)),
	)
	return nil
}

func (r *run) staffedPost(id string) (*Post, error) {
	var staffed []string
	for _, post := range r.Posts {
		if post.Search == nil {
			continue
		}
		if post.ID == id {
			return post, nil
		}
		staffed = append(staffed, post.ID)
	}
	return nil, usererr.Invalid.Errorf("this level has no position %q: use one of %s", id, strings.Join(staffed, ", "))
}

// Designation shares the Director's authority with one person, until command changes hands.
type Designation struct {
	commandOrder
	Contact string `json:"contact,omitempty" doc:"A contact id. Leave it out to end the designation"`
}

func (d Designation) carryOut(r *run) error {
	if d.Contact == r.Designee {
		return nil
	}
	facts := Facts{Text: "Designation ended", From: r.Designee}
	if d.Contact != "" {
		if err := r.known(d.Contact); err != nil {
			return err
		}
		facts.Text, facts.Who = "Named the Director's designee", d.Contact
		r.tell(
			[]string{d.Contact},
			"You are the Director's designee",
			"You are the EOC Director's designee, and may give the All Clear.",
		)
	}
	r.Designee = d.Contact
	r.note("callout.designated", facts)
	return nil
}

// LevelChange raises or lowers the level. Only the Director lowers it.
type LevelChange struct {
	Level  string `json:"level" doc:"standby, limited or full"`
	Reason string `json:"reason"`
}

func (l LevelChange) permit(by auth.Actor, c *Callout) error {
	if level, err := protocols.ParseLevel(l.Level); err == nil && c.Level.Above(level) {
		return c.allow(by, auth.CommandEOC)
	}
	return c.allow(by, auth.StaffEOC)
}

func (l LevelChange) carryOut(r *run) error {
	level, err := protocols.ParseLevel(l.Level)
	if err != nil {
		return usererr.Invalid.Wrap(err)
	}
	reason, err := required("reason", l.Reason, maxWords, "say what has changed")
	if err == nil && level != r.Level {
		r.Trigger = 0
		r.changeLevel(level, reason)
	}
	return err
}

func (r *run) changeLevel(level protocols.Level, reason string) {
	raised := level.Above(r.Level)
	r.Level, r.Reason = level, reason
	news := fmt.Sprintf("The EOC level is now %s", level)
	r.note("callout.level_changed", Facts{Text: news + ": " + reason})

	wanted := r.Config.EOC.PositionsAt(level)
	for _, post := range r.Posts {
		// Raising the level never sends anybody home.
		if !raised && !slices.ContainsFunc(wanted, func(p config.Position) bool { return p.ID == post.ID }) {
			r.tell(r.unstaff(post), "Released: "+post.Title, sentences(news, "You are released from the post of "+post.Title))
		}
	}
	r.tell(r.onTheWay(), news, sentences(news, reason, r.whereAndWhen()))
	r.staffLevel()
	r.inform(news, reason)
}

// Relocation moves the EOC.
type Relocation struct {
	staffOrder
	Location string `json:"location,omitempty" doc:"The default is the alternate EOC"`
	Reason   string `json:"reason,omitempty"`
}

func (m Relocation) carryOut(r *run) error {
	location, err := required("location", cmp.Or(m.Location, r.Config.EOC.Alternate), maxWords, "name one, or set eoc.alternate")
	if err != nil {
		return err
	}
	reason, err := optional("reason", m.Reason, maxWords)
	if err == nil && location != r.Location {
		r.move(location, reason)
	}
	return err
}

func (r *run) move(location, reason string) {
	news := "The EOC has moved to " + location
	text := sentences(news, reason, "Do NOT go to "+r.Location, "Check in again when you arrive", r.caution())
	r.note("callout.moved", Facts{Text: sentences(news, reason)})
	r.inform(news, reason)
	r.tell(r.onTheWay(), news, text)
	r.emptyRoom()
	r.Location = location
}

// Proclaim declares a campus state of emergency.
type Proclaim struct {
	commandOrder
	Text string `json:"text" doc:"The emergency, as the proclamation describes it"`
}

func (p Proclaim) carryOut(r *run) error {
	text, err := required("text", p.Text, 2*maxWords, "describe the emergency")
	if err != nil {
		return err
	}
	if standing := r.proclamation(); standing != nil {
		if standing.Text == text {
			return nil
		}
		return usererr.Conflict.Errorf("%s already proclaimed an emergency: end that one first", standing.By)
	}
	r.Proclamations = append(r.Proclamations, &Proclamation{Text: text, By: r.by, At: r.now})
	news := "A campus state of emergency was proclaimed"
	r.note("callout.proclaimed", Facts{Text: news + ": " + text})
	r.tell(r.proclamationCopies(), news, sentences(fmt.Sprintf("%s by %s at %s", news, r.by, r.clockTime(r.now)), text))
	return nil
}

// EndProclamation ends the state of emergency.
type EndProclamation struct{ commandOrder }

func (EndProclamation) carryOut(r *run) error {
	standing := r.proclamation()
	if standing == nil {
		return usererr.Conflict.Errorf("no proclamation stands, so there is nothing to end")
	}
	standing.EndedBy, standing.EndedAt = r.by, r.now
	news := "The campus state of emergency was ended"
	r.note("callout.proclamation_ended", Facts{Text: news})
	r.tell(r.proclamationCopies(), news, fmt.Sprintf("%s by %s at %s.", news, r.by, r.clockTime(r.now)))
	return nil
}

func (r *run) proclamationCopies() group {
	return r.staff().with(r.Config.EOC.ProclamationCopies...).with(r.Config.EOC.PolicyGroup...)
}

// Closing ends the callout and releases everybody.
type Closing struct {
	commandOrder
	Briefing string `json:"briefing" doc:"The final briefing"`
}

func (c Closing) carryOut(r *run) error {
	if r.proclamation() != nil {
		return usererr.Conflict.Errorf("a campus state of emergency stands: end the proclamation, then close the EOC")
	}
	briefing, err := entry("briefing", c.Briefing, "the EOC closes with a final briefing")
	if err != nil {
		return err
	}
	r.note("callout.briefed", Facts{Text: "Final briefing: " + briefing})
	r.close("")
	return nil
}

func (r *run) close(why string) {
	r.inform("The EOC is closed", why)
	r.tell(
		r.shut(why).with(r.standingBy()...),
		"The EOC is closed",
		sentences(why, "The EOC is closed, and you are released. Thank you"),
	)
}

// shut keeps the searches as they ended, for the record; a closed callout has no timers. It returns those who are released.
func (r *run) shut(why string) group {
	released := r.onTheWay()
	for _, o := range r.openings() {
		released = released.with(r.abandon(o)...)
	}
	for _, post := range r.Posts {
		r.seat(post, "")
	}
	for _, request := range r.Aid {
		r.clearAlarm(request.lateTopic())
	}
	r.emptyRoom()
	r.ClosedBy, r.ClosedAt = r.by, r.now
	r.note("callout.closed", Facts{Text: sentences("EOC closed", why)})
	return released
}
