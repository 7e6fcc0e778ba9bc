package eoc

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// Answer records a yes or no that somebody gave in person, by radio or on the phone.
type Answer struct {
	Contact    string `json:"contact"`
	Accept     bool   `json:"accept"`
	For        string `json:"for,omitempty" doc:"The post's id, relief/ID or aid/N. Needed only if they were called for several"`
	ETAMinutes int    `json:"eta_minutes,omitempty"`
	Quantity   int    `json:"quantity,omitempty" doc:"For mutual aid. The default is all that is still needed"`
	Agency     string `json:"agency,omitempty" doc:"For mutual aid: who sends it. The default is the coordinator's own"`
}

func (a Answer) permit(by auth.Actor, c *Callout) error { return c.allowSelf(by, a.Contact) }

func (a Answer) carryOut(r *run) error {
	eta, etaErr := minutes(a.ETAMinutes)
	agency, agencyErr := optional("agency", a.Agency, maxName)
	if err := cmp.Or(etaErr, agencyErr, r.known(a.Contact)); err != nil {
		return err
	}
	if a.Quantity < 0 {
		return usererr.Invalid.Errorf("the quantity is %d: give 1 or more, or decline", a.Quantity)
	}
	choices := r.likeliest(a.Contact, a.Accept)
	if a.For != "" {
		choices = slices.DeleteFunc(r.askedOf(a.Contact), func(o opening) bool { return o.key() != a.For })
	}
	switch {
	case len(choices) == 0:
		return usererr.Conflict.Errorf("%s has not been called for that: wait for their turn, or transfer the post", a.Contact)
	case len(choices) > 1:
		return usererr.Invalid.Errorf("%s was called for both %s and %s: say which the answer is for",
			a.Contact, choices[0].key(), choices[1].key())
	case a.Accept:
		choices[0].accept(r, a.Contact, offer{eta: eta, quantity: a.Quantity, agency: agency})
	default:
		r.decline(choices[0], a.Contact)
	}
	return nil
}

// allowSelf lets people speak for themselves, whatever their role.
func (c *Callout) allowSelf(by auth.Actor, contact string) error {
	if by.ContactID != "" && by.ContactID == contact {
		return nil
	}
	return c.allow(by, auth.StaffEOC)
}

// CheckIn records that somebody is physically in the EOC.
type CheckIn struct {
	Contact string `json:"contact"`
}

func (c CheckIn) permit(by auth.Actor, callout *Callout) error {
	return callout.allowSelf(by, c.Contact)
}

func (c CheckIn) carryOut(r *run) error {
	if err := r.known(c.Contact); err != nil {
		return err
	}
	r.checkIn(c.Contact)
	return nil
}

func (r *run) checkIn(who string) {
	if r.visit(who) == nil {
		r.Visits = append(r.Visits, &Visit{Who: who, Location: r.Location, In: r.now})
		r.note("callout.checked_in", Facts{Text: "Checked in at " + r.Location, Who: who})
		r.countPresent()
	}
}

// countPresent activates the EOC once enough people are there. Accepting is not checking in.
func (r *run) countPresent() {
	present := len(r.present())
	if !r.ActivatedAt.IsZero() || present < r.Config.EOC.Quorum {
		return
	}
	r.ActivatedAt = r.now
	news := fmt.Sprintf("The EOC is activated at %s, with %d checked in", r.Location, present)
	r.note("callout.activated", Facts{Text: news})
	r.inform(news, "")
	if len(r.Periods) == 0 {
		r.beginPeriod(r.now, r.Config.EOC.Period.Duration, "")
	}
}

// CheckOut records that somebody has left the EOC. They keep any post until it is transferred.
type CheckOut struct {
	Contact string `json:"contact"`
}

func (c CheckOut) permit(by auth.Actor, callout *Callout) error {
	return callout.allowSelf(by, c.Contact)
}

func (c CheckOut) carryOut(r *run) error {
	if !slices.ContainsFunc(r.Visits, func(v *Visit) bool { return v.Who == c.Contact }) {
		return usererr.Conflict.Errorf("%q has not checked in: check the id", c.Contact)
	}
	r.checkOut(c.Contact)
	return nil
}

func (r *run) checkOut(who string) {
	if visit := r.visit(who); visit != nil {
		visit.Out = r.now
		r.note("callout.checked_out", Facts{Text: "Checked out of " + visit.Location, Who: who})
	}
}

func (r *run) emptyRoom() {
	for _, who := range r.present() {
		r.checkOut(who)
	}
}

// LogEntry adds to the activity log. It is allowed after closing, since a correction is a later entry.
type LogEntry struct {
	Text string `json:"text"`
}

func (LogEntry) permit(by auth.Actor, c *Callout) error {
	if slices.Contains(c.staff(), by.ContactID) {
		return nil
	}
	return c.allow(by, auth.KeepLog)
}

func (l LogEntry) carryOut(r *run) error {
	text, err := entry("text", l.Text, "say what happened")
	if err == nil {
		r.note("callout.logged", Facts{Text: text})
	}
	return err
}

// Briefing records that one was held, and starts the wait for the next.
type Briefing struct {
	staffOrder
	Summary string `json:"summary"`
}

func (b Briefing) carryOut(r *run) error {
	summary, err := entry("summary", b.Summary, "say what the briefing covered")
	if err == nil {
		r.BriefingDue = r.now.Add(r.Config.EOC.BriefingEvery.Duration)
		r.note("callout.briefed", Facts{Text: "Briefing: " + summary})
	}
	return err
}

func (r *run) remindOfBriefing() {
	if r.now.Before(r.BriefingDue) {
		return
	}
	r.BriefingDue = r.now.Add(r.Config.EOC.BriefingEvery.Duration)
	r.note("callout.reminded", Facts{Text: "Reminded that a briefing is due"})
	r.tell(r.staff(), "EOC briefing due", "An EOC briefing is due now.")
}
