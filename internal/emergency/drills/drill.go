// Package drills plans drills, sends reminders, records the drills that were held, and reports each site's
// compliance with its drill requirements.
package drills

import (
	"cmp"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

// ID numbers drills.
type ID int64

// Subject returns the drill's name in the journal.
func (id ID) Subject() journal.Subject { return journal.About("drill", id) }

// A State is a stage in a drill's life cycle.
type State string

// The states.
const (
	Planned   State = "planned"
	Running   State = "running"
	Held      State = "held"
	Cancelled State = "cancelled"
	Missed    State = "missed" // nobody started or recorded it within a day of its time
	Void      State = "void"   // retracted, ended by a live alert, or recorded by mistake
)

// A Drill is one occurrence, planned or held. It is stored as JSON, so never change or remove a JSON name.
type Drill struct {
	ID    ID    `json:"id,string"`
	State State `json:"state" enum:"planned,running,held,cancelled,missed,void"`
	// Reason says why it is canceled or void.
	Reason string `json:"reason,omitempty"`
	// Secret is set on an unannounced drill until it starts or its day has passed. Check VisibleTo before showing one.
	Secret bool `json:"secret,omitempty"`

	About
	Site string `json:"site,omitempty" doc:"Empty for something done for every site, such as a callout"`
	// Places is the names of the Zones at the time.
	Places []string `json:"places,omitempty"`
	// Also is the other actions of a chained alert, which count too.
	Also []protocols.DrillKind `json:"also,omitempty"`
	Arrangements

	Recurring RecurringID `json:"recurring,string,omitempty"`
	PlannedAt time.Time   `json:"planned_at,omitzero" doc:"The time for which it was planned"`
	PlannedBy string      `json:"planned_by,omitempty"`
	StartedAt time.Time   `json:"started_at,omitzero"`
	StartedBy string      `json:"started_by,omitempty" doc:"Who started it, or recorded it afterward"`
	EndedAt   time.Time   `json:"ended_at,omitzero"`
	Notes     []DrillNote `json:"notes,omitempty"`

	// Alert or Callout is what it ran as, if it ran through Tocsin.
	Alert   alerts.ID `json:"alert,string,omitempty"`
	Callout eoc.ID    `json:"callout,string,omitempty"`

	// UID and Revision let a calendar tell an update from a new event.
	UID      string `json:"uid"`
	Revision int    `json:"revision"`
}

// About describes a drill, whether it is being planned or recorded.
type About struct {
	Kind        protocols.DrillKind `json:"kind" doc:"An action, or fire, tabletop, callout, test, publicizing or review"`
	Title       string              `json:"title,omitempty"`
	Description string              `json:"description,omitempty"`
	Zones       []string            `json:"zones,omitempty" doc:"Ids or names, all at one site"`
	Announced   bool                `json:"announced" required:"false"`
	Outdoor     bool                `json:"outdoor,omitempty" doc:"Held during outdoor activities"`
	WithPolice  bool                `json:"with_police,omitempty"`
	Publicized  bool                `json:"publicized,omitempty" doc:"The emergency procedures were publicized with it"`
}

// Arrangements is how a planned drill is to be run.
type Arrangements struct {
	Minutes      int              `json:"minutes,omitempty" doc:"Its length in calendars. The default is 30"`
	Coordinators []string         `json:"coordinators,omitempty" doc:"Contact ids, besides those in the settings"`
	Groups       []string         `json:"groups,omitempty" doc:"Narrows the audience of anything but an action or callout"`
	Reminders    []protocols.Lead `json:"reminders,omitzero" doc:"Such as 14d, 1h or 30m, instead of the settings'. [] for none"`
	Unattended   bool             `json:"unattended,omitempty" doc:"Run a system test with nobody starting it"`
	Override     string           `json:"override,omitempty" doc:"A reason to hold it in quiet hours"`

	Destination string   `json:"destination,omitempty" doc:"For evacuate"`
	Hazard      string   `json:"hazard,omitempty" doc:"For shelter"`
	Strategy    string   `json:"strategy,omitempty" doc:"For shelter"`
	Channels    []string `json:"channels,omitempty" doc:"For an action or test: some of {channels}"`
	Level       string   `json:"level,omitempty" doc:"For a callout: standby, limited or full, the default"`
}

// A DrillNote is something that was observed. Notes are added, never edited.
type DrillNote struct {
	Text string    `json:"text"`
	By   string    `json:"by"`
	At   time.Time `json:"at"`
}

// At returns when the drill started or, if it has not, its planned time.
func (d Drill) At() time.Time {
	if d.StartedAt.IsZero() {
		return d.PlannedAt
	}
	return d.StartedAt
}

// Name is the kind, with any title of the planner's own after it.
func (d Drill) Name() string { return english.title(d) }

// Counts reports whether the drill took place, and so counts toward requirements.
func (d Drill) Counts() bool { return d.State == Running || d.State == Held }

// AppliesTo reports whether the drill is a site's own, or every site's.
func (d Drill) AppliesTo(site string) bool { return cmp.Or(d.Site, site) == site }

// VisibleTo reports whether an actor may know of the drill.
func (d Drill) VisibleTo(actor auth.Actor) bool {
	if d.Secret {
		return actor.May(auth.PlanDrills.AtOwnSite()) == nil && actor.Covers(d.Zones...) == nil
	}
	return actor.Sees(d.Zones...)
}

func (d Drill) practices(kind protocols.DrillKind) bool {
	return d.Kind == kind || slices.Contains(d.Also, kind)
}

// Get returns a drill, even a Secret one.
func Get(r db.Reader, id ID) (Drill, error) {
	e, err := load(r, id)
	return e.Drill, err
}

// Between returns the drills whose At is from from until just before until, in order. They include Secret ones.
func Between(r db.Reader, from, until time.Time) ([]Drill, error) {
	return db.All[Drill](r, `SELECT document FROM drills WHERE at >= ? AND at < ? ORDER BY at, id`, from, until)
}

func notFoundError(id ID) error {
	return usererr.NotFound.Errorf("there is no drill %d: take the id from `tocsin drills list`", id)
}
