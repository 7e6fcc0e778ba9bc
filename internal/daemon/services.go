package daemon

import (
	"context"
	"net/http"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/web/api"
)

// Services holds all of the daemon's services.
type Services struct {
	DB *db.DB
	Pipeline

	ConsoleServices
	AdvisoryServices
	PushServices
	RosterServices
	LDAPServices
	DrillServices
	RecordServices
	IntakeServices
	ScreenServices
	AppServices
	MaintenanceServices
}

// wiring collects the routes, workers and checks that the features register.
type wiring struct {
	mux           *http.ServeMux
	apiRoutes     []api.Routes
	leaderWorkers []func(context.Context)
	inspectors    []func(*Findings) error
}

// buildServices creates the pipeline, and then the features that use it. It starts nothing and contacts no provider,
// so the checks can use it too.
func (d *Daemon) buildServices(ctx context.Context) error {
	d.mux = http.NewServeMux()
	return runSteps(ctx,
		d.openPush, d.buildPipeline,
		d.addAdvisories, d.addRoster, d.addLDAP, d.addDrills, d.addRecords, d.addIntake, d.addPublishing, d.addPaging,
		d.addScreens, d.addApp,
		d.addMaintenance, d.addMetrics, d.addConsole)
}
