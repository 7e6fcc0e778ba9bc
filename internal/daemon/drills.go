package daemon

import (
	"context"

	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/web/api"
)

// DrillServices holds the services for drills and corrective actions.
type DrillServices struct {
	Drills     *drills.Service
	Corrective *corrective.Service
}

func (d *Daemon) addDrills(context.Context) error {
	d.Drills = &drills.Service{
		DB: d.DB, Clock: d.Clock, Config: d.Config, Log: d.Log,
		Alerts: d.Alerts, EOC: d.EOC, Notices: d.Notices,
	}
	d.Corrective = &corrective.Service{DB: d.DB, Clock: d.Clock, Added: drills.PlansChanged}
	d.DB.OnSignal(eoc.Changed, d.DB.Wakeup(drills.PlansChanged).Notify)
	d.leaderWorkers = append(d.leaderWorkers, d.Drills.Run)
	d.apiRoutes = append(d.apiRoutes, api.DrillRoutes(d.Drills, d.Corrective))
	d.mux.HandleFunc(drills.FeedRoute, d.Drills.ServeFeed)
	d.inspectors = append(d.inspectors, func(found *Findings) error {
		gaps, err := d.Drills.ConfigProblems()
		found.Notes = append(found.Notes, gaps...)
		return err
	})
	return nil
}
