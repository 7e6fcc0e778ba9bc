package drills

import (
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// matchWindow is how near its time a drill must start to be taken for the one that was planned.
const matchWindow = 2 * time.Hour

// NewWatcher returns the watcher that records drill alerts, and pauses or ends drills when a live alert is issued.
// It only updates drills in the alert's transaction, so unlike a full Service it does not need the alerts service.
func NewWatcher(
	database *db.DB, c clock.Clock, log *slog.Logger, settings *config.Config, sender *notices.Sender,
) alerts.Watcher {
	recorder := &Service{DB: database, Clock: c, Log: log, Config: settings, Notices: sender}
	return recorder.watch
}

func (s *Service) watch(tx *db.Tx, alert alerts.Alert, message alerts.MessageRecord) error {
	d := s.newDrillTx(tx, auth.Actor{Name: message.SentBy})
	switch {
	case !alert.Drill && message.Kind == alerts.Original && (alert.Urgent || !alert.Advisory()):
		return d.yieldToLiveAlert(alert)
	case !alert.Drill:
		if alert.State != alerts.Active || message.Kind == alerts.PartialRelease {
			tx.Signal(PlansChanged) // reminders may be waiting for this
		}
		return nil
	case message.Kind == alerts.Original:
		if err := d.recordAlert(alert); err != nil {
			return err
		}
		return d.endWithAlerts()
	case message.Kind == alerts.Release, message.Kind == alerts.PartialRelease:
		return d.endWithAlerts()
	case message.Kind == alerts.Retraction:
		return d.voidAlert(alert.ID, "Its alert was retracted.", Running, Held)
	case message.Kind == alerts.DrillEnded:
		return d.voidAlert(alert.ID, endedByAlert(alert.ReplacedBy), Running)
	}
	return nil
}

func endedByAlert(live alerts.ID) string { return fmt.Sprintf("Live alert %d ended it.", live) }

func runningDrills(r db.Reader) ([]drillRow, error) {
	return db.All[drillRow](r, selectDrills+`WHERE state = ? ORDER BY at`, Running)
}

// recordAlert records a drill alert that somebody issued directly, at each of its sites.
func (d *drillTx) recordAlert(alert alerts.Alert) error {
	inProgress, err := runningDrills(d.tx)
	if err != nil || slices.ContainsFunc(inProgress, func(e drillRow) bool { return runsAsAlert(e.Kind) && e.Alert == 0 }) {
		return err // Start is issuing this one
	}
	for _, site := range d.sitesOf(alert) {
		e, err := d.matchOrCreate(drillOf(alert, site, d.Config.Tree.Site), d.now, alert.IssuedBy)
		if err != nil {
			return err
		}
		e.linkAlert(alert.ID)
		if err := d.saveAndJournal(&e, "drill.started"); err != nil {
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

// matchOrCreate starts the planned drill that this one fulfills, or else a new row. A plan for another building is
// left alone, since it must still be held.
func (d *drillTx) matchOrCreate(drill Drill, at time.Time, by string) (drillRow, error) {
	near, err := db.All[drillRow](d.tx, selectDrills+`WHERE state = ? AND at >= ? AND at <= ? ORDER BY ABS(at - ?)`,
		Planned, at.Add(-matchWindow), at.Add(matchWindow), at)
	if err != nil {
		return drillRow{}, err
	}
	covered := d.Config.Tree.Within(drill.Zones...)
	fulfilled := func(plan drillRow) bool {
		leftOut := slices.ContainsFunc(plan.Zones, func(zone string) bool { return !slices.Contains(covered, zone) })
		return plan.Kind == drill.Kind && plan.Site == drill.Site && !leftOut
	}
	drill.Title = drill.Kind.Title()
	e := drillRow{Drill: drill}
	if i := slices.IndexFunc(near, fulfilled); i >= 0 {
		e = near[i]
		e.Zones, e.Places, e.Also = drill.Zones, drill.Places, drill.Also
	}
	err = d.markStarted(&e, d.local(at), by)
	return e, err
}

// endWithAlerts marks as held the drills whose alerts were released at their site, or gave way to the drill's next action.
func (d *drillTx) endWithAlerts() error {
	inProgress, err := runningDrills(d.tx)
	if err != nil {
		return err
	}
	for _, e := range inProgress {
		if e.Alert == 0 {
			continue
		}
		alert, err := alerts.Load(d.tx, e.Alert)
		switch {
		case err != nil:
		case alert.State != alerts.Active:
			err = d.end(&e, alert.EndedAt, "")
		case !slices.Contains(d.sitesOf(alert), e.Site):
			err = d.end(&e, d.now, "")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// end closes a drill as held or, given a reason, as void.
func (d *drillTx) end(e *drillRow, at time.Time, whyVoid string) error {
	e.EndedAt, e.Reason = d.local(at), whyVoid
	if whyVoid != "" {
		e.State = Void
		return d.saveAndJournal(e, "drill.voided")
	}
	e.State = Held
	return d.saveAndJournal(e, "drill.ended")
}

// voidAlert voids those of an alert's drills that are in one of some states.
func (d *drillTx) voidAlert(id alerts.ID, why string, states ...State) error {
	rows, err := db.All[drillRow](d.tx, selectDrills+`WHERE alert_id = ?`, id)
	for i := 0; i < len(rows) && err == nil; i++ {
		if slices.Contains(states, rows[i].State) {
			err = d.end(&rows[i], d.now, why)
		}
	}
	return err
}

// yieldToLiveAlert stops the reminders at a live alert's sites, and ends the drills there that run outside Tocsin.
// The alerts and EOC services end the others themselves.
func (d *drillTx) yieldToLiveAlert(live alerts.Alert) error {
	sites := d.sitesOf(live)
	d.tx.Signal(PlansChanged) // a drill that another alert was holding back may now have to be postponed
	if err := d.pauseReminders(sites); err != nil || live.Advisory() {
		return err
	}
	inProgress, err := runningDrills(d.tx)
	for _, e := range inProgress {
		// One that began over a day ago is long finished, and only waits for its record.
		offline := e.Alert == 0 && e.Callout == 0 && e.Kind.IsTest() && d.now.Sub(e.StartedAt) < startWindow
		if err == nil && offline && slices.ContainsFunc(sites, e.AppliesTo) {
			err = d.end(&e, d.now, endedByAlert(live.ID))
		}
	}
	return err
}
