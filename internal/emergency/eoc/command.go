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

func (t Transfer) authorize(by auth.Actor, c *Callout) error {
	position := cmp.Or(t.Position, DirectorPost)
	var err error
	switch c.post(position).Holder() {
	case "":
		err = c.checkPermission(by, auth.StaffEOC) // nobody is displaced, and an exhausted line must not wait
	case by.ContactID:
	default:
		err = c.checkPermission(by, auth.CommandEOC)
	}
	if err != nil || position != DirectorPost {
		return err
	}
	return c.checkMayAppoint(by, t.To)
}

func (t Transfer) apply(r *runner) error {
	post, err := r.staffedPost(cmp.Or(t.Position, DirectorPost))
	if err != nil {
		return err
	}
	briefing, err := logText("briefing", t.Briefing, "a post changes hands only with a briefing")
	if err := cmp.Or(err, r.requireKnown(t.To)); err != nil || post.Holder() == t.To {
		return err
	}
	from := post.Holder()
	if post.Relief != nil && post.Relief.Holder() == t.To {
		r.endSearch(reliefOpening{post})
		post.Relief = nil
	}
	r.endRelief(post, "the post has changed hands")
	moves := post.Search.Transfer(r.now, t.To)
	r.setHolder(post, t.To)
	r.dropOutsider(post, from)
	r.record(
		"callout.transferred",
		Facts{Text: post.Title + " transferred. Briefing: " + briefing, For: post.ID, Who: t.To, From: from},
	)
	r.applyMoves(postOpening{post}, moves)

	recipients := contactSet{}.with(t.To, from, r.post(DirectorPost).Holder())
	if post.ID == DirectorPost {
		recipients = recipients.with(r.staff()...).with(r.Config.EOC.PolicyGroup...)
	}
	r.sendNotice(
		recipients,
		"Transfer: "+post.Title,
		fmt.Sprintf("%s holds the post of %s as of %s.", r.name(t.To), post.Title, r.formatTime(r.now)),
	)
	return nil
}

func (r *runner) staffedPost(id string) (*Post, error) {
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

func (d Designation) apply(r *runner) error {
	if d.Contact == r.Designee {
		return nil
	}
	facts := Facts{Text: "Designation ended", From: r.Designee}
	if d.Contact != "" {
		if err := r.requireKnown(d.Contact); err != nil {
			return err
		}
		facts.Text, facts.Who = "Named the Director's designee", d.Contact
		r.sendNotice(
			[]string{d.Contact},
			"You are the Director's designee",
			"You are the EOC Director's designee, and may give the All Clear.",
		)
	}
	r.Designee = d.Contact
	r.record("callout.designated", facts)
	return nil
}

// LevelChange raises or lowers the level. Only the Director lowers it.
type LevelChange struct {
	Level  string `json:"level" doc:"standby, limited or full"`
	Reason string `json:"reason"`
}

func (l LevelChange) authorize(by auth.Actor, c *Callout) error {
	if level, err := protocols.ParseLevel(l.Level); err == nil && c.Level.Above(level) {
		return c.checkPermission(by, auth.CommandEOC)
	}
	return c.checkPermission(by, auth.StaffEOC)
}

func (l LevelChange) apply(r *runner) error {
	level, err := protocols.ParseLevel(l.Level)
	if err != nil {
		return usererr.Invalid.Wrap(err)
	}
	reason, err := requiredText("reason", l.Reason, maxMessageLength, "say what has changed")
	if err == nil && level != r.Level {
		r.Trigger = 0
		r.changeLevel(level, reason)
	}
	return err
}

func (r *runner) changeLevel(level protocols.Level, reason string) {
	raised := level.Above(r.Level)
	r.Level, r.Reason = level, reason
	headline := fmt.Sprintf("The EOC level is now %s", level)
	r.record("callout.level_changed", Facts{Text: headline + ": " + reason})

	wanted := r.Config.EOC.PositionsAt(level)
	for _, post := range r.Posts {
		// Raising the level never sends anybody home.
		if !raised && !slices.ContainsFunc(wanted, func(p config.Position) bool { return p.ID == post.ID }) {
			r.sendNotice(r.releasePost(post), "Released: "+post.Title,
				joinSentences(headline, "You are released from the post of "+post.Title))
		}
	}
	r.sendNotice(r.staffAndExpected(), headline, joinSentences(headline, reason, r.instructions()))
	r.staffLevel()
	r.notifyPolicyGroup(headline, reason)
}

// Relocation moves the EOC.
type Relocation struct {
	staffOrder
	Location string `json:"location,omitempty" doc:"The default is the alternate EOC"`
	Reason   string `json:"reason,omitempty"`
}

func (m Relocation) apply(r *runner) error {
	location, err := requiredText("location", cmp.Or(m.Location, r.Config.EOC.Alternate),
		maxMessageLength, "name one, or set eoc.alternate")
	if err != nil {
		return err
	}
	reason, err := optionalText("reason", m.Reason, maxMessageLength)
	if err == nil && location != r.Location {
		r.move(location, reason)
	}
	return err
}

func (r *runner) move(location, reason string) {
	headline := "The EOC has moved to " + location
	text := joinSentences(headline, reason, "Do NOT go to "+r.Location, "Check in again when you arrive", r.lockdownWarning())
	r.record("callout.moved", Facts{Text: joinSentences(headline, reason)})
	r.notifyPolicyGroup(headline, reason)
	r.sendNotice(r.staffAndExpected(), headline, text)
	r.checkOutAll()
	r.Location = location
}

// Proclaim declares a campus state of emergency.
type Proclaim struct {
	commandOrder
	Text string `json:"text" doc:"The emergency, as the proclamation describes it"`
}

func (p Proclaim) apply(r *runner) error {
	text, err := requiredText("text", p.Text, 2*maxMessageLength, "describe the emergency")
	if err != nil {
		return err
	}
	if active := r.proclamation(); active != nil {
		if active.Text == text {
			return nil
		}
		return usererr.Conflict.Errorf("%s already proclaimed an emergency: end that one first", active.By)
	}
	r.Proclamations = append(r.Proclamations, &Proclamation{Text: text, By: r.by, At: r.now})
	headline := "A campus state of emergency was proclaimed"
	r.record("callout.proclaimed", Facts{Text: headline + ": " + text})
	r.sendNotice(r.proclamationRecipients(), headline,
		joinSentences(fmt.Sprintf("%s by %s at %s", headline, r.by, r.formatTime(r.now)), text))
	return nil
}

// EndProclamation ends the state of emergency.
type EndProclamation struct{ commandOrder }

func (EndProclamation) apply(r *runner) error {
	active := r.proclamation()
	if active == nil {
		return usererr.Conflict.Errorf("no proclamation stands, so there is nothing to end")
	}
	active.EndedBy, active.EndedAt = r.by, r.now
	headline := "The campus state of emergency was ended"
	r.record("callout.proclamation_ended", Facts{Text: headline})
	r.sendNotice(r.proclamationRecipients(), headline, fmt.Sprintf("%s by %s at %s.", headline, r.by, r.formatTime(r.now)))
	return nil
}

func (r *runner) proclamationRecipients() contactSet {
	return r.staff().with(r.Config.EOC.ProclamationCopies...).with(r.Config.EOC.PolicyGroup...)
}

// Closing ends the callout and releases everybody.
type Closing struct {
	commandOrder
	Briefing string `json:"briefing" doc:"The final briefing"`
}

func (c Closing) apply(r *runner) error {
	if r.proclamation() != nil {
		return usererr.Conflict.Errorf("a campus state of emergency stands: end the proclamation, then close the EOC")
	}
	briefing, err := logText("briefing", c.Briefing, "the EOC closes with a final briefing")
	if err != nil {
		return err
	}
	r.record("callout.briefed", Facts{Text: "Final briefing: " + briefing})
	r.close("")
	return nil
}

func (r *runner) close(why string) {
	r.notifyPolicyGroup("The EOC is closed", why)
	r.sendNotice(
		r.markClosed(why).with(r.agenciesOnStandby()...),
		"The EOC is closed",
		joinSentences(why, "The EOC is closed, and you are released. Thank you"),
	)
}

// markClosed closes the callout without notifying anyone, and returns the people who are released. The searches
// are kept as they ended, for the record. A closed callout has no timers.
func (r *runner) markClosed(why string) contactSet {
	released := r.staffAndExpected()
	for _, o := range r.openings() {
		released = released.with(r.endSearch(o)...)
	}
	for _, post := range r.Posts {
		r.setHolder(post, "")
	}
	for _, request := range r.Aid {
		r.clearAlarm(request.overdueTopic())
	}
	r.checkOutAll()
	r.ClosedBy, r.ClosedAt = r.by, r.now
	r.record("callout.closed", Facts{Text: joinSentences("EOC closed", why)})
	return released
}
