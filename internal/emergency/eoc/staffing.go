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

func (a Answer) authorize(by auth.Actor, c *Callout) error { return c.checkSelfOrStaff(by, a.Contact) }

func (a Answer) apply(r *runner) error {
	eta, etaErr := parseETA(a.ETAMinutes)
	agency, agencyErr := optionalText("agency", a.Agency, maxNameLength)
	if err := cmp.Or(etaErr, agencyErr, r.requireKnown(a.Contact)); err != nil {
		return err
	}
	if a.Quantity < 0 {
		return usererr.Invalid.Errorf("the quantity is %d: give 1 or more, or decline", a.Quantity)
	}
	choices := r.impliedOpenings(a.Contact, a.Accept)
	if a.For != "" {
		choices = slices.DeleteFunc(r.calledFor(a.Contact), func(o opening) bool { return o.key() != a.For })
	}
	switch {
	case len(choices) == 0:
		return usererr.Conflict.Errorf("%s has not been called for that: wait for their turn, or transfer the post", a.Contact)
	case len(choices) > 1:
		return usererr.Invalid.Errorf("%s was called for both %s and %s: say which the answer is for",
			a.Contact, choices[0].key(), choices[1].key())
	case a.Accept:
		choices[0].accept(r, a.Contact, acceptance{eta: eta, quantity: a.Quantity, agency: agency})
	default:
		r.decline(choices[0], a.Contact)
	}
	return nil
}

// checkSelfOrStaff lets people act for themselves, whatever their role. Acting for someone else needs StaffEOC.
func (c *Callout) checkSelfOrStaff(by auth.Actor, contact string) error {
	if by.ContactID != "" && by.ContactID == contact {
		return nil
	}
	return c.checkPermission(by, auth.StaffEOC)
}

// CheckIn records that somebody is physically in the EOC.
type CheckIn struct {
	Contact string `json:"contact"`
}

func (c CheckIn) authorize(by auth.Actor, callout *Callout) error {
	return callout.checkSelfOrStaff(by, c.Contact)
}

func (c CheckIn) apply(r *runner) error {
	if err := r.requireKnown(c.Contact); err != nil {
		return err
	}
	r.checkIn(c.Contact)
	return nil
}

func (r *runner) checkIn(who string) {
	if r.visit(who) == nil {
		r.Visits = append(r.Visits, &Visit{Who: who, Location: r.Location, In: r.now})
		r.record("callout.checked_in", Facts{Text: "Checked in at " + r.Location, Who: who})
		r.activateIfQuorum()
	}
}

// activateIfQuorum activates the EOC once enough people are there. Accepting is not checking in.
func (r *runner) activateIfQuorum() {
	present := len(r.present())
	if !r.ActivatedAt.IsZero() || present < r.Config.EOC.Quorum {
		return
	}
	r.ActivatedAt = r.now
	headline := fmt.Sprintf("The EOC is activated at %s, with %d checked in", r.Location, present)
	r.record("callout.activated", Facts{Text: headline})
	r.notifyPolicyGroup(headline, "")
	if len(r.Periods) == 0 {
		r.beginPeriod(r.now, r.Config.EOC.Period.Duration, "")
	}
}

// CheckOut records that somebody has left the EOC. They keep any post until it is transferred.
type CheckOut struct {
	Contact string `json:"contact"`
}

func (c CheckOut) authorize(by auth.Actor, callout *Callout) error {
	return callout.checkSelfOrStaff(by, c.Contact)
}

func (c CheckOut) apply(r *runner) error {
	if !slices.ContainsFunc(r.Visits, func(v *Visit) bool { return v.Who == c.Contact }) {
		return usererr.Conflict.Errorf("%q has not checked in: check the id", c.Contact)
	}
	r.checkOut(c.Contact)
	return nil
}

func (r *runner) checkOut(who string) {
	if visit := r.visit(who); visit != nil {
		visit.Out = r.now
		r.record("callout.checked_out", Facts{Text: "Checked out of " + visit.Location, Who: who})
	}
}

func (r *runner) checkOutAll() {
	for _, who := range r.present() {
		r.checkOut(who)
	}
}

// LogEntry adds to the activity log. It is allowed after closing, since a correction is a later entry.
type LogEntry struct {
	Text string `json:"text"`
}

func (LogEntry) authorize(by auth.Actor, c *Callout) error {
	if slices.Contains(c.staff(), by.ContactID) {
		return nil
	}
	return c.checkPermission(by, auth.WriteEOCLog)
}

func (l LogEntry) apply(r *runner) error {
	text, err := logText("text", l.Text, "say what happened")
	if err == nil {
		r.record("callout.logged", Facts{Text: text})
	}
	return err
}

// Briefing records that a briefing was held, and restarts the timer for the next.
type Briefing struct {
	staffOrder
	Summary string `json:"summary"`
}

func (b Briefing) apply(r *runner) error {
	summary, err := logText("summary", b.Summary, "say what the briefing covered")
	if err == nil {
		r.BriefingDue = r.now.Add(r.Config.EOC.BriefingEvery.Duration)
		r.record("callout.briefed", Facts{Text: "Briefing: " + summary})
	}
	return err
}

func (r *runner) remindOfBriefing() {
	if r.now.Before(r.BriefingDue) {
		return
	}
	r.BriefingDue = r.now.Add(r.Config.EOC.BriefingEvery.Duration)
	r.record("callout.reminded", Facts{Text: "Reminded that a briefing is due"})
	r.sendNotice(r.staff(), "EOC briefing due", "An EOC briefing is due now.")
}
