package daemon

import (
	"context"
	"os"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/people/rosterimport"
	"github.com/tocsin/tocsin/internal/people/staffview"
	"github.com/tocsin/tocsin/internal/web/api"
)

// RosterServices holds the services that maintain the roster.
type RosterServices struct {
	RosterImports *rosterimport.Service
	People        *staffview.Service
}

func (d *Daemon) addRoster(context.Context) error {
	d.RosterImports = rosterimport.New(rosterimport.Config{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Alarms: d.Alarms, Settings: d.Config,
	})
	d.People = &staffview.Service{DB: d.DB, Clock: d.Clock, Outbox: d.Outbox, Settings: d.Config}
	d.apiRoutes = append(d.apiRoutes, api.RosterRoutes(d.RosterImports), api.PeopleRoutes(d.People))
	d.leaderWorkers = append(d.leaderWorkers, d.RosterImports.Watch)
	d.inspectors = append(d.inspectors, d.inspectWatchedRoster)
	if d.Config.SelfService.Pages {
		d.SelfService.Handle(d.mux)
	}
	return nil
}

func (d *Daemon) inspectWatchedRoster(found *Findings) error {
	if d.Config.Roster.Watch == nil {
		return nil
	}
	paths, err := rosterimport.ListFiles(d.Config.Roster.Watch.File)
	for i := 0; err == nil && i < len(paths); i++ {
		var file *os.File
		if file, _, err = directory.OpenFile(paths[i]); err == nil {
			file.Close()
		}
	}
	if err != nil {
		found.Notes = append(found.Notes, "The watched roster cannot be read: "+err.Error()+".")
	}
	return nil
}
