package drills

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// An emergency keeps drills and their reminders from a site.
type emergency struct {
	alert alerts.ID
	// inForce is false in the quiet period after a Lockdown.
	inForce bool
	// quiet is set while people may be hiding.
	quiet bool
	// until is when to look again. It is zero if only the end of an action can change anything.
	until time.Time
}

// emergencyAt returns the emergency at a site, or at any site for "". It returns nil if there is none.
func (s *Service) emergencyAt(r db.Reader, site string) (*emergency, error) {
	var zones []string
	if site != "" {
		zones = []string{site}
	}
	situation, err := alerts.Situation(r, s.Config.Tree, s.now())
	if err != nil {
		return nil, err
	}
	if conflict := situation.DrillConflict(zones); conflict != nil {
		return &emergency{
			alert:   alerts.ID(conflict.With.ID),
			inForce: len(situation.LiveAt(zones)) > 0,
			quiet:   situation.Quiet(zones),
			until:   situation.QuietUntil(zones),
		}, nil
	}
	// An urgent advisory is never released, so it counts until it expires.
	lifetime := s.Config.Alerts.ExpireAfter.Duration
	recent, err := alerts.Emergencies(r, s.now().Add(-lifetime))
	i := slices.IndexFunc(recent, func(a alerts.Alert) bool { return a.Advisory() && situation.ShareSite(a.Zones, zones) })
	if i < 0 {
		return nil, err
	}
	return &emergency{alert: recent[i].ID, inForce: true, until: recent[i].IssuedAt.Add(lifetime)}, err
}

// describe completes "The drill cannot start, because".
func (e *emergency) describe(local func(time.Time) time.Time) string {
	if e.inForce {
		return fmt.Sprintf("live alert %d is in force", e.alert)
	}
	return fmt.Sprintf("a Lockdown (alert %d) has just ended, and responders may be opening rooms until %s",
		e.alert, local(e.until).Format("15:04"))
}

// holdBack keeps a drill that is due from starting during an emergency. It returns when to look again, if sooner than usual.
func (d *drillTx) holdBack(e *drillRow, during *emergency) (retry time.Time, err error) {
	why := during.describe(d.local)
	if e.Unattended {
		if err := d.leaveToCoordinator(e, why); err != nil {
			return retry, err
		}
	}
	switch {
	case !during.quiet || e.Progress.Postponed:
		return retry, nil
	case d.Config.Quiet.Contains(d.now) && e.Override == "":
		return d.Config.Quiet.End(d.now), nil
	}
	if _, err := d.Notices.Send(d.tx, d.postponement(e.Drill)); err != nil {
		return retry, err
	}
	e.Progress.Postponed, e.Progress.Prompted = true, false
	e.Notes = append(e.Notes, DrillNote{Text: "It was postponed: " + why, By: d.by.Name, At: d.now})
	return retry, d.saveAndJournal(e, "drill.postponed")
}

// postponement tells the coordinators not to start a drill. It is not routine, so that it arrives during the Lockdown.
// It leaves out the drill's kind, since the words "Lockdown drill" could make the real one seem like practice.
func (d *drillTx) postponement(drill Drill) notices.Notice {
	return notices.Notice{
		To:       d.coordinators(drill),
		Channels: channels.ForNotices(),
		Priority: notify.Advisory,
		Lifetime: inforce.QuietPeriod,
		Subject:  fmt.Sprintf("Real emergency: drill %d is postponed", drill.ID),
		Text:     fmt.Sprintf("Because of a real emergency, drill %d is postponed. Do not start it until you are asked.", drill.ID),
	}
}
