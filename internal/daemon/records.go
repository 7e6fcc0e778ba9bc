package daemon

import (
	"context"

	"github.com/tocsin/tocsin/internal/ops/retention"
	"github.com/tocsin/tocsin/internal/reports"
	"github.com/tocsin/tocsin/internal/web/api"
)

// RecordServices holds the services for reports and data retention.
type RecordServices struct {
	Reports   *reports.Service
	Retention *retention.Pruner
}

func (d *Daemon) addRecords(context.Context) error {
	d.Reports = &reports.Service{DB: d.DB, Clock: d.Clock, Config: d.Config, Incidents: d.Incidents, Drills: d.Drills}
	d.Retention = &retention.Pruner{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Incidents: d.Incidents, Days: d.Config.Records.KeepDeliveriesDays,
	}
	d.apiRoutes = append(d.apiRoutes, api.RecordRoutes(d.Reports))
	d.leaderWorkers = append(d.leaderWorkers, d.Retention.Run)
	return nil
}
