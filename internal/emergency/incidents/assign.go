package incidents

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// maxCandidates limits how many open incidents a part is compared with. The comparison delays an alert, and a site
// might never close its incidents.
const maxCandidates = 20

// A part is an alert or a callout, reduced to what is needed to assign it to an incident.
type part struct {
	kind  partKind
	id    int64
	at    time.Time
	by    string
	name  string
	sites []string
	drill bool
	// routine is set for an advisory that may join an incident but is no reason to open one.
	routine bool
	trigger alerts.ID
}

func (a part) subject() journal.Subject { return journal.About(string(a.kind), a.id) }

func (s *Service) alertPart(alert alerts.Alert) part {
	a := part{kind: alertKind, id: int64(alert.ID), at: alert.IssuedAt, by: alert.IssuedBy, drill: alert.Drill}
	a.routine = alert.Advisory() && !alert.Urgent
	what := "Emergency"
	if !alert.Advisory() {
		what = alert.Chain.Final().Title()
	}
	a.name = truncateName(what + ", " + strings.Join(alert.Places, ", "))
	for _, zone := range alert.Zones {
		a.sites = append(a.sites, cmp.Or(s.Config.Tree.Site(zone), zone))
	}
	return a
}

func calloutPart(c *eoc.Callout) part {
	return part{
		kind: calloutKind, id: int64(c.ID), at: c.StartedAt, by: c.StartedBy, drill: c.Drill, trigger: c.Trigger,
		name: truncateName(strings.TrimSuffix(c.Reason, ".")),
	}
}

func truncateName(name string) string {
	if runes := []rune(name); len(runes) > maxNameLength {
		return string(runes[:maxNameLength-1]) + "…"
	}
	return name
}

// Watch is the alerts.Watcher that assigns each alert to an incident as it is issued.
func (s *Service) Watch(tx *db.Tx, _ alerts.Alert, message alerts.MessageRecord) error {
	if message.Kind != alerts.Original {
		return nil
	}
	return s.assignPending(tx)
}

// AssignPending assigns new alerts and callouts to incidents. The EOC does not announce callouts, so this runs before
// every read or change. Each part is matched as of its own start time, so a delay does not change the result.
func (s *Service) AssignPending(ctx context.Context) error {
	if pending, err := s.unassignedParts(s.DB); len(pending) == 0 {
		return err
	}
	return s.DB.Write(ctx, db.Durable, s.assignPending)
}

func (s *Service) assignPending(tx *db.Tx) error {
	pending, err := s.unassignedParts(tx)
	for i := 0; i < len(pending) && err == nil; i++ {
		err = s.assignPart(tx, pending[i])
	}
	return err
}

// unassignedParts returns the parts not yet processed, oldest first. An alert comes before the callout that it started.
func (s *Service) unassignedParts(r db.Reader) ([]part, error) {
	type lastAssigned struct {
		Alert   alerts.ID
		Callout eoc.ID
	}
	last, err := db.One[lastAssigned](r, `
		SELECT (SELECT COALESCE(MAX(part_id), 0) FROM incident_parts WHERE kind = ?),
		       (SELECT COALESCE(MAX(part_id), 0) FROM incident_parts WHERE kind = ?)`, alertKind, calloutKind)
	if err != nil {
		return nil, err
	}
	issued, alertErr := alerts.ListAfter(r, last.Alert)
	started, calloutErr := eoc.After(r, last.Callout)
	if err := cmp.Or(alertErr, calloutErr); err != nil {
		return nil, err
	}
	var pending []part
	for _, alert := range issued {
		pending = append(pending, s.alertPart(alert))
	}
	for _, callout := range started {
		pending = append(pending, calloutPart(&callout))
	}
	slices.SortStableFunc(pending, func(a, b part) int { return a.at.Compare(b.at) })
	return pending, nil
}

func (s *Service) assignPart(tx *db.Tx, a part) error {
	if a.drill {
		return saveAssignment(tx, a, 0)
	}
	incident, found, err := s.matchIncident(tx, a)
	if err != nil {
		return err
	}
	if !found && a.routine {
		return saveAssignment(tx, a, 0)
	}
	c := s.newChange(tx, incident, journal.Tocsin)
	if !found {
		if err := c.open(a.name, a.by, a.at); err != nil {
			return err
		}
	}
	if err := c.addPart(a, "incident.gathered", fmt.Sprintf("Took in %s %d", a.kind, a.id)); err != nil {
		return err
	}
	return c.save(tx)
}

// matchIncident finds the latest open incident that shares a site with a part and was recently active.
func (s *Service) matchIncident(r db.Reader, a part) (Incident, bool, error) {
	if a.trigger != 0 {
		if incident, found, err := OfAlert(r, a.trigger); found || err != nil {
			return incident, found, err
		}
	}
	open, err := db.All[Incident](r, selectIncidents+`WHERE closed_at = 0 ORDER BY touched_at DESC, id DESC LIMIT ?`, maxCandidates)
	if err != nil {
		return Incident{}, false, err
	}
	cutoff := a.at.Add(-s.Config.Records.GatherWithin.Duration)
	for _, incident := range open {
		shared := func(site string) bool { return slices.Contains(incident.Sites, site) }
		if len(a.sites) > 0 && len(incident.Sites) > 0 && !slices.ContainsFunc(a.sites, shared) {
			continue
		}
		if incident.TouchedAt.After(cutoff) {
			return incident, true, nil
		}
		if parts, err := PartsOf(r, incident.ID); err != nil || parts.activeAfter(cutoff) {
			return incident, err == nil, err
		}
	}
	return Incident{}, false, nil
}

func saveAssignment(tx *db.Tx, a part, to ID) error {
	return tx.Exec(`
		INSERT INTO incident_parts (kind, part_id, incident_id) VALUES (?, ?, ?)
		ON CONFLICT (kind, part_id) DO UPDATE SET incident_id = excluded.incident_id`, a.kind, a.id, to)
}

// open makes the change's incident a new one, with the year's next free number.
func (c *change) open(name, by string, at time.Time) error {
	id, err := c.tx.NextID("incidents")
	if err != nil {
		return err
	}
	c.Incident = Incident{ID: ID(id), Name: name, OpenedBy: by, OpenedAt: at, TouchedAt: at}
	year := at.In(c.Config.Location).Year()
	for taken := true; taken; {
		serial, err := c.tx.NextID(fmt.Sprint("incidents of ", year))
		if err != nil {
			return err
		}
		c.Number = fmt.Sprintf("%d-%03d", year, serial)
		if _, taken, err = findByNumber(c.tx, c.Number); err != nil {
			return err
		}
	}
	return c.record("incident.opened", Facts{Text: fmt.Sprintf("Incident %s opened: %s", c.Number, name)})
}

func findByNumber(r db.Reader, number string) (ID, bool, error) {
	return db.Find[ID](r, `SELECT id FROM incidents WHERE number = ?`, number)
}

func (c *change) addPart(a part, event journal.Event, text string) error {
	// A routine advisory to every site must not attract every site's alerts to this incident, or keep it active.
	if !a.routine {
		c.Sites = slices.Compact(slices.Sorted(slices.Values(slices.Concat(c.Sites, a.sites))))
		if a.at.After(c.TouchedAt) {
			c.TouchedAt = a.at
		}
	}
	if a.at.Before(c.OpenedAt) {
		c.OpenedAt = a.at
	}
	if err := saveAssignment(c.tx, a, c.ID); err != nil {
		return err
	}
	return c.record(event, Facts{Text: text, Part: a.subject()})
}
