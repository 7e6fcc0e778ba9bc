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

// candidates bounds the open incidents that an arrival is tried against, since
// this runs while an alert waits and a site may never close any.
const candidates = 20

// An arrival is an alert or a callout, as far as filing it goes.
type arrival struct {
	kind  kind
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

func (a arrival) subject() journal.Subject { return journal.About(string(a.kind), a.id) }

func (s *Service) alertArrival(alert alerts.Alert) arrival {
	a := arrival{kind: alertKind, id: int64(alert.ID), at: alert.IssuedAt, by: alert.IssuedBy, drill: alert.Drill}
	a.routine = alert.Advisory() && !alert.Urgent
	what := "Emergency"
	if !alert.Advisory() {
		what = alert.Chain.Final().Title()
	}
	a.name = shortened(what + ", " + strings.Join(alert.Places, ", "))
	for _, zone := range alert.Zones {
		a.sites = append(a.sites, cmp.Or(s.Config.Tree.Site(zone), zone))
	}
	return a
}

func calloutArrival(c *eoc.Callout) arrival {
	return arrival{
		kind: calloutKind, id: int64(c.ID), at: c.StartedAt, by: c.StartedBy, drill: c.Drill, trigger: c.Trigger,
		name: shortened(strings.TrimSuffix(c.Reason, ".")),
	}
}

func shortened(name string) string {
	if letters := []rune(name); len(letters) > maxName {
		return string(letters[:maxName-1]) + "…"
	}
	return name
}

// Watch is the alerts.Watcher that files each alert as it is issued.
func (s *Service) Watch(tx *db.Tx, _ alerts.Alert, said alerts.MessageRecord) error {
	if said.Kind != alerts.Original {
		return nil
	}
	return s.gather(tx)
}

// Gather files whatever has not been filed. Nothing tells us of a callout, so
// this comes before every reading or change. Each arrival is judged as of its
// own time, so it makes no difference how late that is.
func (s *Service) Gather(ctx context.Context) error {
	if waiting, err := s.arrivals(s.DB); len(waiting) == 0 {
		return err
	}
	return s.DB.Write(ctx, db.Durable, s.gather)
}

func (s *Service) gather(tx *db.Tx) error {
	waiting, err := s.arrivals(tx)
	for i := 0; i < len(waiting) && err == nil; i++ {
		err = s.place(tx, waiting[i])
	}
	return err
}

// arrivals returns what has not been looked at, oldest first. An alert comes before the callout that it started.
func (s *Service) arrivals(r db.Reader) ([]arrival, error) {
	type marks struct {
		Alert   alerts.ID
		Callout eoc.ID
	}
	last, err := db.One[marks](r, `
		SELECT (SELECT COALESCE(MAX(part_id), 0) FROM incident_parts WHERE kind = ?),
		       (SELECT COALESCE(MAX(part_id), 0) FROM incident_parts WHERE kind = ?)`, alertKind, calloutKind)
	if err != nil {
		return nil, err
	}
	issued, alertErr := alerts.After(r, last.Alert)
	started, calloutErr := eoc.RecordedAfter(r, last.Callout)
	if err := cmp.Or(alertErr, calloutErr); err != nil {
		return nil, err
	}
	var waiting []arrival
	for _, alert := range issued {
		waiting = append(waiting, s.alertArrival(alert))
	}
	for _, callout := range started {
		waiting = append(waiting, calloutArrival(&callout))
	}
	slices.SortStableFunc(waiting, func(a, b arrival) int { return a.at.Compare(b.at) })
	return waiting, nil
}

func (s *Service) place(tx *db.Tx, a arrival) error {
	if a.drill {
		return assign(tx, a, 0)
	}
	home, found, err := s.homeFor(tx, a)
	if err != nil {
		return err
	}
	if !found && a.routine {
		return assign(tx, a, 0)
	}
	c := s.begin(tx, home, journal.Tocsin)
	if !found {
		if err := c.open(a.name, a.by, a.at); err != nil {
			return err
		}
	}
	if err := c.take(a, "incident.gathered", fmt.Sprintf("Took in %s %d", a.kind, a.id)); err != nil {
		return err
	}
	return c.save(tx)
}

// homeFor finds the latest open incident that shares a site with an arrival and had not long gone quiet.
func (s *Service) homeFor(r db.Reader, a arrival) (Incident, bool, error) {
	if a.trigger != 0 {
		if home, found, err := OfAlert(r, a.trigger); found || err != nil {
			return home, found, err
		}
	}
	open, err := db.All[Incident](r, selectIncidents+`WHERE closed_at = 0 ORDER BY touched_at DESC, id DESC LIMIT ?`, candidates)
	if err != nil {
		return Incident{}, false, err
	}
	lately := a.at.Add(-s.Config.Records.GatherWithin.Duration)
	for _, incident := range open {
		shared := func(site string) bool { return slices.Contains(incident.Sites, site) }
		if len(a.sites) > 0 && len(incident.Sites) > 0 && !slices.ContainsFunc(a.sites, shared) {
			continue
		}
		if incident.TouchedAt.After(lately) {
			return incident, true, nil
		}
		if parts, err := PartsOf(r, incident.ID); err != nil || parts.goingOnAfter(lately) {
			return incident, err == nil, err
		}
	}
	return Incident{}, false, nil
}

func assign(tx *db.Tx, a arrival, to ID) error {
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
		if _, taken, err = numbered(c.tx, c.Number); err != nil {
			return err
		}
	}
	return c.note("incident.opened", Facts{Text: fmt.Sprintf("Incident %s opened: %s", c.Number, name)})
}

func numbered(r db.Reader, number string) (ID, bool, error) {
	return db.Find[ID](r, `SELECT id FROM incidents WHERE number = ?`, number)
}

func (c *change) take(a arrival, event journal.Event, text string) error {
	// A routine advisory to every site must not make this the home of every site's alerts, or keep it alive.
	if !a.routine {
		c.Sites = slices.Compact(slices.Sorted(slices.Values(slices.Concat(c.Sites, a.sites))))
		if a.at.After(c.TouchedAt) {
			c.TouchedAt = a.at
		}
	}
	if a.at.Before(c.OpenedAt) {
		c.OpenedAt = a.at
	}
	if err := assign(c.tx, a, c.ID); err != nil {
		return err
	}
	return c.note(event, Facts{Text: text, Part: a.subject()})
}
