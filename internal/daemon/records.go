package daemon

import (
	"context"

	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/ops/retention"
	"github.com/tocsin/tocsin/internal/reports"
	"github.com/tocsin/tocsin/internal/web/api"
)

// RecordServices holds the services for incidents, reports and data retention.
type RecordServices struct {
	Incidents *incidents.Service
	Reports   *reports.Service
	Retention *retention.Pruner
}

func (d *Daemon) addRecords(context.Context) error {
	d.Incidents = &incidents.Service{DB: d.DB, Clock: d.Clock, Config: d.Config}
	d.Reports = &reports.Service{DB: d.DB, Clock: d.Clock, Config: d.Config, Incidents: d.Incidents, Drills: d.Drills}
	d.Retention = &retention.Pruner{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Incidents: d.Incidents, Days: d.Config.Records.KeepDeliveriesDays,
	}
	d.Alerts.Watchers = append(d.Alerts.Watchers, d.Incidents.Watch)
	d.apiRoutes = append(d.apiRoutes, api.RecordRoutes(d.Reports))
	d.leaderWorkers = append(d.leaderWorkers, d.Retention.Run)
	return nil
}
