// Package incidents groups the alerts and callouts of one real event under a name and a number, with its own
// activity log and general messages. Incidents open automatically, because nobody has time for paperwork in an
// emergency.
package incidents

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// ID numbers incidents in the order that they were opened.
type ID int64

// Subject returns the incident's name in the journal.
func (id ID) Subject() journal.Subject { return journal.About("incident", id) }

// An Incident is one real event.
type Incident struct {
	ID       ID        `json:"id,string"`
	Number   string    `json:"number" doc:"As printed on the forms, such as 2027-004"`
	Name     string    `json:"name"`
	Sites    []string  `json:"sites" doc:"Zone ids. With none, an alert at any site may join it"`
	OpenedBy string    `json:"opened_by"`
	OpenedAt time.Time `json:"opened_at"`
	// TouchedAt is when something last joined it or was written in it.
	TouchedAt time.Time `json:"-"`
	ClosedBy  string    `json:"closed_by,omitempty"`
	ClosedAt  time.Time `json:"closed_at,omitzero"`
	Summary   string    `json:"summary,omitempty" doc:"Written at closing"`
}

const selectIncidents = `
	SELECT id, number, name, sites, opened_by, opened_at, touched_at, closed_by, closed_at, summary FROM incidents `

// Open reports whether the incident has yet to be closed.
func (i Incident) Open() bool { return i.ClosedAt.IsZero() }

// Load returns an incident.
func Load(r db.Reader, id ID) (Incident, error) {
	incident, found, err := db.Find[Incident](r, selectIncidents+`WHERE id = ?`, id)
	if err == nil && !found {
		err = usererr.NotFound.Errorf("there is no incident %d: take the id from the list of incidents", id)
	}
	return incident, err
}

// Between returns the incidents opened from one time until before another, oldest first.
func Between(r db.Reader, from, until time.Time) ([]Incident, error) {
	return db.All[Incident](r, selectIncidents+`WHERE opened_at >= ? AND opened_at < ? ORDER BY id`, from, until)
}

func (i Incident) save(tx *db.Tx) error {
	return tx.Exec(`
		INSERT INTO incidents (id, number, name, sites, opened_by, opened_at, touched_at, closed_by, closed_at, summary)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
		ON CONFLICT (id) DO UPDATE
		SET number = excluded.number, name = excluded.name, sites = excluded.sites, opened_at = excluded.opened_at,
		    touched_at = excluded.touched_at, closed_by = excluded.closed_by, closed_at = excluded.closed_at,
		    summary = excluded.summary`,
		i.ID, i.Number, i.Name, append([]string{}, i.Sites...), i.OpenedBy, i.OpenedAt, i.TouchedAt, i.ClosedBy, i.ClosedAt, i.Summary)
}

// A partKind says whether a part is an alert or a callout. It is also the prefix of the part's journal subject.
type partKind string

const (
	alertKind   partKind = "alert"
	calloutKind partKind = "callout"
)

// Parts holds an incident's alerts and callouts, oldest first.
type Parts struct {
	Alerts   []alerts.Alert
	Callouts []*eoc.Callout
}

// PartsOf returns an incident's alerts and callouts.
func PartsOf(r db.Reader, id ID) (parts Parts, err error) {
	type row struct {
		Kind partKind
		ID   int64
	}
	rows, err := db.All[row](r, `SELECT kind, part_id FROM incident_parts WHERE incident_id = ? ORDER BY kind, part_id`, id)
	for i := 0; i < len(rows) && err == nil; i++ {
		if rows[i].Kind == alertKind {
			var alert alerts.Alert
			alert, err = alerts.Load(r, alerts.ID(rows[i].ID))
			parts.Alerts = append(parts.Alerts, alert)
		} else {
			var callout *eoc.Callout
			callout, err = eoc.Get(r, eoc.ID(rows[i].ID))
			parts.Callouts = append(parts.Callouts, callout)
		}
	}
	return parts, err
}

func inForce(a alerts.Alert) bool { return a.State == alerts.Active && !a.Advisory() }

// activeAfter reports whether any action was in force, or the EOC open, later than a moment.
func (p Parts) activeAfter(moment time.Time) bool {
	return slices.ContainsFunc(p.Alerts, func(a alerts.Alert) bool { return inForce(a) || a.EndedAt.After(moment) }) ||
		slices.ContainsFunc(p.Callouts, func(c *eoc.Callout) bool { return c.Open() || c.ClosedAt.After(moment) })
}

// OfAlert returns the incident that an alert belongs to, if there is one.
func OfAlert(r db.Reader, id alerts.ID) (Incident, bool, error) {
	return incidentOf(r, alertKind, int64(id))
}

// OfCallout returns the incident that a callout belongs to, if there is one.
func OfCallout(r db.Reader, id eoc.ID) (Incident, bool, error) {
	return incidentOf(r, calloutKind, int64(id))
}

func incidentOf(r db.Reader, k partKind, id int64) (Incident, bool, error) {
	return db.Find[Incident](r,
		selectIncidents+`WHERE id = (SELECT incident_id FROM incident_parts WHERE kind = ? AND part_id = ?)`, k, id)
}
