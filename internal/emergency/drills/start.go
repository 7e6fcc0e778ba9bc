package drills

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// startWindow is how long before or after its time a planned drill can be started.
const startWindow = 24 * time.Hour

// A system test needs no approval because its text is fixed. The Spanish is model-written.
var systemTestText = alerts.FreeText{
	Detail:       "This is a test of the alert system. No action is needed.",
	Translations: []templates.Translation{{Language: "es", Detail: "Prueba del sistema de alertas. No tiene que hacer nada."}},
}

// alertRequest returns the alert that an action or a system test runs as.
func (d Drill) alertRequest(override string) alerts.Request {
	req := alerts.Request{Zones: d.Zones, Groups: d.Groups, Channels: d.Channels, Drill: true}
	if d.Kind == protocols.SystemTest {
		req.Advisory, req.Automatic, req.FreeText = true, true, systemTestText
	} else {
		req.Chain = protocols.Chain{{Action: d.Kind.Action(), Destination: d.Destination, Hazard: d.Hazard, Strategy: d.Strategy}}
	}
	req.Override = override
	return req
}

// A DrillStart is a request to start a planned drill.
type DrillStart struct {
	Override string `json:"override,omitempty" doc:"A reason to start it in quiet hours"`
}

// Start begins a planned drill. An action or system test goes out as a DRILL
// alert, and a callout calls the EOC. Any other kind is only marked as running.
func (s *Service) Start(ctx context.Context, by auth.Caller, id ID, start DrillStart) (Drill, error) {
	return updateDrill(ctx, s, by, id, start, (*drillTx).start)
}

func (d *drillTx) start(e *drillRow, start DrillStart) (journal.Event, error) {
	switch {
	case e.State != Planned:
		return "", usererr.Conflict.Errorf("drill %d is %s, so it cannot start: plan another", e.ID, e.State)
	case d.now.Sub(e.PlannedAt).Abs() > startWindow:
		return "", usererr.Conflict.Errorf("drill %d is planned for %s, over a day from now: check the id, or change its time first",
			e.ID, formatTime(e.PlannedAt))
	}
	during, err := d.emergencyAt(d.tx, e.Site)
	if err != nil {
		return "", err
	}
	if during != nil {
		return "", usererr.Conflict.Errorf("%s: no drill can start at its site until that is over", during.describe(d.local))
	}
	if err := d.markStarted(e, d.now, d.by.Name); err != nil {
		return "", err
	}
	// The plan's quiet hours override applies only near the planned time.
	if d.now.Sub(e.PlannedAt).Abs() <= matchWindow {
		start.Override = cmp.Or(start.Override, e.Override)
	}
	switch {
	case runsAsAlert(e.Kind):
		err = d.issue(e, start.Override)
	case e.Kind == protocols.CalloutDrill:
		err = d.callOut(e, start.Override)
	}
	return "drill.started", err
}

// markStarted also ends a drill's secrecy and its reminders.
func (d *drillTx) markStarted(e *drillRow, at time.Time, by string) error {
	e.State, e.StartedAt, e.StartedBy, e.Secret = Running, at, by, false
	err := d.stopAnnouncement(e)
	e.Progress.Due, e.Progress.Announcement.CheckAt = time.Time{}, time.Time{}
	return err
}

func (d *drillTx) issue(e *drillRow, override string) error {
	// Saved first: the watcher sees a drill that is running without its alert, and leaves the alert to it.
	if err := d.save(e); err != nil {
		return err
	}
	sent, err := d.Alerts.IssueIn(d.tx, d.by, e.alertRequest(override))
	e.linkAlert(sent.Alert)
	return err
}

// linkAlert ties a running drill to its alert. A test has no release, so it is over at once.
func (d *Drill) linkAlert(alert alerts.ID) {
	if d.Alert = alert; d.Kind == protocols.SystemTest {
		d.State, d.EndedAt = Held, d.StartedAt
	}
}

func (d *drillTx) callOut(e *drillRow, override string) error {
	latest, err := eoc.LatestStatus(d.tx)
	if err != nil {
		return err
	}
	if latest.Open {
		return usererr.Conflict.Errorf("the EOC is open (callout %d): no callout drill can start until it closes", latest.Callout)
	}
	e.Callout, err = d.EOC.StartDrillIn(d.tx, d.by, eoc.CalloutRequest{Level: e.Level, Reason: e.Title, Override: override})
	return err
}

func (s *Service) sitesOf(alert alerts.Alert) []string {
	zones := alert.ActiveZones
	if len(zones) == 0 {
		zones = alert.Zones
	}
	var sites []string
	for _, zone := range zones {
		if site := s.Config.Tree.Site(zone); !slices.Contains(sites, site) {
			sites = append(sites, site)
		}
	}
	return sites
}

func stillRunningError(d Drill) error {
	if d.Callout != 0 {
		return usererr.Conflict.Errorf("drill %d is running as callout %d: close the EOC to end it", d.ID, d.Callout)
	}
	return usererr.Conflict.Errorf("drill %d is running as alert %d: release or retract that alert to end it", d.ID, d.Alert)
}
