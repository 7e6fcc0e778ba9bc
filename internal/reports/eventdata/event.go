// Package eventdata collects what is known about one incident or drill, so that every form and report uses the same data.
package eventdata

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// A Event is an incident or a drill, with everything that belongs to it except its deliveries.
type Event struct {
	Subject      journal.Subject
	Name, Number string
	Began, Ended time.Time
	Summary      string
	// Drill is nil for a real event.
	Drill *drills.Drill

	Alerts            []Alert
	Callouts          []*eoc.Callout
	Messages          []incidents.GeneralMessage
	CorrectiveActions []corrective.Action
	Timeline          []Happening

	Config    *config.Config
	people    map[string]Person
	codeWords *regexp.Regexp
}

// An Alert is one of an event's alerts, with its history.
type Alert struct {
	alerts.Alert
	Messages []alerts.MessageRecord
	// Draft is nil for an alert that was sent directly.
	Draft *drafts.Record
	// Triggers holds the journal subjects of the automated message or offer that led to the alert, if any.
	Triggers []journal.Subject
	// Overrides holds the reasons given for overriding the 27/9/3 message length rule or quiet hours.
	Overrides    []string
	HelpRequests []replies.Reply
}

// Title says what and where.
func (a Alert) Title() string {
	actions := []string{"Advisory"}
	if !a.Advisory() {
		actions = nil
	}
	for _, step := range a.Chain {
		actions = append(actions, step.Action.Title())
	}
	return strings.Join(actions, " and ") + ", " + strings.Join(a.Places, ", ")
}

// Automatic reports whether an external system triggered the alert without a person accepting an offer.
func (a Alert) Automatic() bool {
	accepted := func(s journal.Subject) bool { return strings.HasPrefix(string(s), "offer/") }
	return len(a.Triggers) > 0 && !slices.ContainsFunc(a.Triggers, accepted)
}

// A Person is somebody whom the EOC dealt with.
type Person struct {
	contacts.Person
	Agency string
}

// OfIncident collects an incident's data.
func OfIncident(r db.Reader, site *config.Config, id incidents.ID) (*Event, error) {
	incident, loadErr := incidents.Load(r, id)
	parts, partsErr := incidents.PartsOf(r, id)
	messages, messagesErr := incidents.MessagesOf(r, id)
	if err := cmp.Or(loadErr, partsErr, messagesErr); err != nil {
		return nil, err
	}
	d := &Event{
		Subject: id.Subject(), Name: incident.Name, Number: incident.Number, Summary: incident.Summary,
		Began: incident.OpenedAt, Ended: incident.ClosedAt, Messages: messages, Config: site,
	}
	return d, d.collect(r, parts)
}

// OfDrill collects a drill's data.
func OfDrill(r db.Reader, site *config.Config, drill drills.Drill) (*Event, error) {
	d := &Event{
		Subject: drill.ID.Subject(), Name: drill.Title, Number: fmt.Sprint("Drill ", drill.ID), Summary: drill.Description,
		Began: drill.At(), Ended: drill.EndedAt, Drill: &drill, Config: site,
	}
	var parts incidents.Parts
	if drill.Alert != 0 {
		alert, err := alerts.Load(r, drill.Alert)
		if err != nil {
			return nil, err
		}
		parts.Alerts = []alerts.Alert{alert}
	}
	if drill.Callout != 0 {
		callout, err := eoc.Get(r, drill.Callout)
		if err != nil {
			return nil, err
		}
		parts.Callouts = []*eoc.Callout{callout}
	}
	return d, d.collect(r, parts)
}

func (d *Event) collect(r db.Reader, parts incidents.Parts) (err error) {
	d.Callouts, d.people = parts.Callouts, make(map[string]Person)
	d.findCodeWords()
	for _, alert := range parts.Alerts {
		messages, messagesErr := alerts.AllMessages(r, alert.ID)
		help, helpErr := replies.RequestsForHelp(r, int64(alert.ID))
		draft, drafted, draftErr := drafts.ForAlert(r, alert.ID)
		triggers, triggersErr := triggersOf(r, alert.ID)
		if err := cmp.Or(messagesErr, helpErr, draftErr, triggersErr); err != nil {
			return err
		}
		full := Alert{Alert: alert, Messages: messages, Triggers: triggers, HelpRequests: help}
		if drafted {
			full.Draft = &draft
		}
		d.Alerts = append(d.Alerts, full)
	}
	if d.CorrectiveActions, err = corrective.For(r, d.Subject); err != nil {
		return err
	}
	if err := d.readJournal(r); err != nil {
		return err
	}
	return d.findPeople(r)
}

// Subjects returns the journal subjects of the event and of each of its parts.
func (d *Event) Subjects() []journal.Subject {
	subjects := []journal.Subject{d.Subject}
	for _, alert := range d.Alerts {
		subjects = append(append(subjects, alert.ID.Subject()), alert.Triggers...)
		if alert.Draft != nil {
			subjects = append(subjects, alert.Draft.ID.Subject())
		}
	}
	for _, callout := range d.Callouts {
		subjects = append(subjects, callout.ID.Subject())
	}
	return subjects
}

// findPeople takes each person as the roster had them at the time, since staff move on.
func (d *Event) findPeople(r db.Reader) error {
	then, thenErr := directory.AsOf(r, d.Began)
	now, nowErr := directory.Current(r)
	if err := cmp.Or(thenErr, nowErr); err != nil {
		return err
	}
	for _, partner := range d.Config.EOC.Partners {
		d.people[partner.ID] = Person{partner.Person, partner.Agency}
	}
	// Every generation since is tried in turn, for somebody who joined later and has left again.
	for _, id := range d.mentionedIDs() {
		_, known := d.people[id]
		for roster := then; roster <= now && !known && id != ""; roster++ {
			person, found, err := roster.Find(r, id)
			if err != nil {
				return err
			}
			if known = found; found {
				d.people[id] = Person{person, d.Config.Name}
			}
		}
	}
	for i := range d.Timeline {
		d.Timeline[i].Text = d.Redact(d.withNames(d.Timeline[i]))
	}
	return nil
}

func (d *Event) mentionedIDs() (ids []string) {
	for _, item := range d.Timeline {
		ids = append(ids, item.Who, item.from)
	}
	for _, action := range d.CorrectiveActions {
		ids = append(ids, action.Owner)
	}
	if len(d.Callouts) > 0 {
		ids = append(ids, d.Config.EOC.PolicyGroup...)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// Person returns who has an id. Somebody who cannot be found is named by it.
func (d *Event) Person(id string) Person {
	person := d.people[id]
	person.Name = cmp.Or(person.Name, id)
	return person
}

// DrillFeatures lists what was special about a drill, as its requirements see it.
func DrillFeatures(drill drills.Drill) (features []string) {
	if drill.Outdoor {
		features = append(features, "during outdoor activities")
	}
	if drill.WithPolice {
		features = append(features, "with police")
	}
	if drill.Publicized {
		features = append(features, "emergency procedures publicized")
	}
	return features
}
