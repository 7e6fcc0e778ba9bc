package drills

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// closeEnough is how near its time a drill must start to be taken for the one that was planned.
const closeEnough = 2 * time.Hour

// Watch is the alerts.Watcher that keeps the record of drill alerts, and gets drills out of a live alert's way.
func (s *Service) Watch(tx *db.Tx, alert alerts.Alert, said alerts.MessageRecord) error {
	d := s.begin(tx, auth.Actor{Name: said.SentBy})
	switch {
	case !alert.Drill && said.Kind == alerts.Original && (alert.Urgent || !alert.Advisory()):
		return d.makeWay(alert)
	case !alert.Drill:
		if alert.State != alerts.Active {
			tx.Signal(PlansChanged) // reminders may be waiting for this
		}
		return nil
	case said.Kind == alerts.Original:
		if err := d.enterAlert(alert); err != nil {
			return err
		}
		return d.endWithAlerts()
	case said.Kind == alerts.Release:
		return d.endWithAlerts()
	case said.Kind == alerts.Retraction:
		return d.voidAlert(alert.ID, "Its alert was retracted.")
	case said.Kind == alerts.DrillEnded:
		return d.voidAlert(alert.ID, endedBy(alert.ReplacedBy))
	}
	return nil
}

func endedBy(live alerts.ID) string { return fmt.Sprintf("Live alert %d ended it.", live) }

func running(r db.Reader) ([]entry, error) {
	return db.All[entry](r, selectEntries+`WHERE state = ? ORDER BY at`, Running)
}

// enterAlert records a drill alert that somebody issued directly, at each of its sites.
func (d *decision) enterAlert(alert alerts.Alert) error {
	underWay, err := running(d.tx)
	if err != nil || slices.ContainsFunc(underWay, func(e entry) bool { return runsAsAlert(e.Kind) && e.Alert == 0 }) {
		return err // Start is issuing this one
	}
	for _, site := range d.sitesOf(alert) {
		e, err := d.adopt(drillOf(alert, site, d.Config.Tree.Site), d.now, alert.IssuedBy)
		if err != nil {
			return err
		}
		e.ranAs(alert.ID)
		if err := d.commit(&e, "drill.started"); err != nil {
			return err
		}
	}
	return nil
}

func drillOf(alert alerts.Alert, site string, siteOf func(zone string) string) Drill {
	drill := Drill{Site: site, About: About{Kind: protocols.SystemTest, Description: alert.Text}}
	if steps := len(alert.Chain); steps > 0 {
		drill.Kind = protocols.DrillKind(alert.Chain.Final())
		for _, step := range alert.Chain[:steps-1] {
			drill.Also = append(drill.Also, protocols.DrillKind(step.Action))
		}
	}
	for i, zone := range alert.Zones {
		if siteOf(zone) == site {
			drill.Zones, drill.Places = append(drill.Zones, zone), append(drill.Places, alert.Places[i])
		}
	}
	return drill
}

// adopt starts the plan that a drill fulfils, if there is one, or else a new entry.
// A plan for another building is left alone: it has still to be held.
func (d *decision) adopt(drill Drill, at time.Time, by string) (entry, error) {
	near, err := db.All[entry](d.tx, selectEntries+`WHERE state = ? AND at >= ? AND at <= ? ORDER BY ABS(at - ?)`,
		Planned, at.Add(-closeEnough), at.Add(closeEnough), at)
	if err != nil {
		return entry{}, err
	}
	covered := d.Config.Tree.Within(drill.Zones...)
	fulfilled := func(plan entry) bool {
		leftOut := slices.ContainsFunc(plan.Zones, func(zone string) bool { return !slices.Contains(covered, zone) })
		return plan.Kind == drill.Kind && plan.Site == drill.Site && !leftOut
	}
	drill.Title = drill.Kind.Title()
	e := entry{Drill: drill}
	if i := slices.IndexFunc(near, fulfilled); i >= 0 {
		e = near[i]
		e.Zones, e.Places, e.Also = drill.Zones, drill.Places, drill.Also
	}
	err = d.markStarted(&e, d.local(at), by)
	return e, err
}

// endWithAlerts marks as held the drills whose alerts were released, or gave way to the drill's next action.
func (d *decision) endWithAlerts() error {
	underWay, err := running(d.tx)
	if err != nil {
		return err
	}
	for _, e := range underWay {
		if e.Alert == 0 {
			continue
		}
		alert, err := alerts.Load(d.tx, e.Alert)
		if err == nil && alert.State != alerts.Active {
			err = d.end(&e, alert.EndedAt, "")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// end closes a drill as held or, given a reason, as void.
func (d *decision) end(e *entry, at time.Time, whyVoid string) error {
	e.EndedAt, e.Reason = d.local(at), whyVoid
	if whyVoid != "" {
		e.State = Void
		return d.commit(e, "drill.voided")
	}
	e.State = Held
	return d.commit(e, "drill.ended")
}

func (d *decision) voidAlert(id alerts.ID, why string) error {
	entries, err := db.All[entry](d.tx, selectEntries+`WHERE alert_id = ?`, id)
	for i := 0; i < len(entries) && err == nil; i++ {
		err = d.end(&entries[i], d.now, why)
	}
	return err
}

// makeWay stops the reminders at a live alert's sites, and ends the drills there that run outside Tocsin.
// The alerts and EOC services end the others themselves.
func (d *decision) makeWay(live alerts.Alert) error {
	sites := d.sitesOf(live)
	if err := d.pauseReminders(sites); err != nil || live.Advisory() {
		return err
	}
	underWay, err := running(d.tx)
	for _, e := range underWay {
		// One that began over a day ago is long finished, and only waits for its record.
		ours := e.Alert == 0 && e.Callout == 0 && e.Kind.IsTest() && d.now.Sub(e.StartedAt) < leeway
		if err == nil && ours && slices.ContainsFunc(sites, e.AppliesTo) {
			err = d.end(&e, d.now, endedBy(live.ID))
		}
	}
	return err
}
