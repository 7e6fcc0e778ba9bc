package alerts

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// ID numbers alerts in the order that they were issued.
type ID int64

// Subject returns the alert's journal subject.
func (id ID) Subject() journal.Subject { return journal.About("alert", id) }

// A State says whether an alert is still active, or how it ended.
type State = inforce.State

// The states.
const (
	Active     = inforce.Active
	Superseded = inforce.Superseded
	Released   = inforce.Released
	Retracted  = inforce.Retracted
)

// An Alert is an SRP action in some zones or, with no Chain, an advisory.
type Alert struct {
	Record
	// ActiveZones lists the zones where the action is still in force. An advisory has none.
	ActiveZones []string
	// ReplacedZones lists the rest of the zones that it covers: another action has them, or they have been released.
	ReplacedZones []string

	coverage []inforce.Coverage
	// updated is set if the alert has had an update. It is looked up only for an action that moves people.
	updated bool
}

// Record is a row of the alerts table.
type Record struct {
	ID       ID
	State    State
	Chain    protocols.Chain
	Template string
	// Urgent marks an advisory that must not wait behind others, such as a holding message.
	Urgent bool
	Drill  bool
	// Zones are the zone ids in the request, and Places are their names at the time.
	Zones, Places []string
	Channels      []notify.Kind
	Audience      directory.Audience
	Recipients    int
	Text          string
	IssuedBy      string
	IssuedAt      time.Time
	EndedBy       string
	EndedAt       time.Time
	ReplacedBy    ID
}

const selectAlerts = `
	SELECT id, state, chain, template, urgent, drill, zones, places, channels, audience, recipients,
	       text, issued_by, issued_at, ended_by, ended_at, replaced_by
	FROM alerts `

// Advisory reports whether the alert only informs, and changes no zone's state.
func (a Record) Advisory() bool { return len(a.Chain) == 0 }

// Public reports whether anybody may see the alert. An alert sent to certain groups is private to them.
func (a Record) Public() bool { return len(a.Audience.Groups) == 0 }

// HasLostNoZone reports whether the alert is active, and has lost no zone that it ever had.
func (a Alert) HasLostNoZone() bool {
	return a.State == Active && !slices.ContainsFunc(a.coverage, func(c inforce.Coverage) bool { return !c.EndedAt.IsZero() })
}

// ActivePlaces names the places where the alert still applies.
func (a Alert) ActivePlaces() []string {
	places := slices.Clone(a.activeNamedZones())
	for i, zone := range places {
		places[i] = a.Places[slices.Index(a.Zones, zone)]
	}
	return places
}

// activeNamedZones returns the zones that the sender named and that the alert still has, or all of them if it has none.
func (a Alert) activeNamedZones() []string {
	zones := slices.DeleteFunc(slices.Clone(a.Zones), func(zone string) bool { return slices.Contains(a.ReplacedZones, zone) })
	if len(zones) == 0 {
		return a.Zones
	}
	return zones
}

// affectedZones returns the zones that a follow-up applies to.
func (a Alert) affectedZones() []string {
	if a.Advisory() {
		return a.Audience.Zones
	}
	return a.ActiveZones
}

// Load returns an alert.
func Load(r db.Reader, id ID) (Alert, error) {
	found, err := loadAll(r, `WHERE id = ?`, id)
	if err != nil {
		return Alert{}, err
	}
	if len(found) == 0 {
		return Alert{}, usererr.NotFound.Errorf("there is no alert %d: take the id from the list of alerts", id)
	}
	return found[0], nil
}

// loadAll returns the alerts selected by a SQL clause that has one argument.
func loadAll[Arg any](r db.Reader, clause string, arg Arg) ([]Alert, error) {
	records, err := db.All[Record](r, selectAlerts+clause, arg)
	if err != nil {
		return nil, err
	}
	alerts := make([]Alert, len(records))
	for i, record := range records {
		alert := &alerts[i]
		alert.Record = record
		addZone := func(c inforce.Coverage) error {
			if alert.coverage = append(alert.coverage, c); c.Held() {
				alert.ActiveZones = append(alert.ActiveZones, c.Zone)
			} else {
				alert.ReplacedZones = append(alert.ReplacedZones, c.Zone)
			}
			return nil
		}
		err := db.Each(r, addZone, `
			SELECT zone_id, replaced_by, released, ended_at FROM alert_zones WHERE alert_id = ? ORDER BY zone_id`, record.ID)
		if err == nil && inforce.MovesPeople(record.Chain) {
			alert.updated, err = db.One[bool](r, `
				SELECT EXISTS (SELECT 1 FROM alert_messages WHERE alert_id = ? AND kind = ?)`, record.ID, Update)
		}
		if err != nil {
			return nil, err
		}
	}
	return alerts, nil
}

func (d *decision) insert(a *Alert) error {
	id, err := d.tx.NextID("alerts")
	if err != nil {
		return err
	}
	a.ID, a.IssuedBy, a.IssuedAt = ID(id), d.by.Name, d.now
	return d.tx.Exec(`
		INSERT INTO alerts (id, state, advisory, chain, template, urgent, drill, zones, places, channels, audience,
		                    recipients, text, issued_by, issued_at)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		a.ID, a.State, a.Advisory(), a.Chain, a.Template, a.Urgent, a.Drill, a.Zones, a.Places, a.Channels, a.Audience,
		a.Recipients, a.Text, a.IssuedBy, a.IssuedAt)
}

// loadActive returns an alert that can still be followed up.
func (d *decision) loadActive(id ID) (Alert, error) {
	alert, err := Load(d.tx, id)
	switch {
	case err != nil || alert.State == Active:
		return alert, err
	case alert.State == Superseded:
		return alert, usererr.Conflict.Errorf("alert %d was replaced by alert %d: act on that one", id, alert.ReplacedBy)
	default:
		return alert, usererr.Conflict.Errorf("alert %d was already %s by %s: issue a new alert if one is needed",
			id, alert.State, alert.EndedBy)
	}
}
