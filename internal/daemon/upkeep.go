package daemon

import (
	"context"

	"github.com/tocsin/tocsin/internal/ops/backup"
	"github.com/tocsin/tocsin/internal/ops/checks"
)

// UpkeepParts is what keeps the site ready.
type UpkeepParts struct {
	// Backups is nil unless the settings turn it on.
	Backups *backup.Schedule
	// SelfTest is too.
	SelfTest *checks.SelfTest
	// idle is set in a daemon that is built only to be looked at.
	idle bool
}

func (d *Daemon) addUpkeep(ctx context.Context) error {
	site := backup.Site{Config: d.Config, Clock: d.Clock}
	if !d.idle {
		if adopted, err := site.Adopt(ctx, d.DB); err != nil {
			return err
		} else if adopted {
			d.Log.Warn("the database is a backup, so whatever it had under way was stopped: see the journal")
		}
	}
	if d.Config.Backup != nil {
		d.Backups = &backup.Schedule{Site: site, DB: d.DB, Log: d.Log, Alarms: d.Alarms}
		d.workers = append(d.workers, d.Backups.Run)
	}
	public := d.publicURL()
	for _, path := range public.Paths {
		d.mux.Handle("GET "+path, public)
	}
	if d.Config.SelfTest != nil {
		d.SelfTest = &checks.SelfTest{DB: d.DB, Clock: d.Clock, Log: d.Log, Config: d.Config, Alarms: d.Alarms, Probes: d.probes}
		d.workers = append(d.workers, d.SelfTest.Run)
	}
	return d.addHeartbeat()
}

func (d *Daemon) addHeartbeat() error {
	settings := d.Config.Heartbeat
	if settings == nil {
		return nil
	}
	address, err := d.Config.Reveal("heartbeat.url", settings.URL)
	if err != nil {
		return err
	}
	heartbeat := &checks.Heartbeat{DB: d.DB, Clock: d.Clock, Log: d.Log, Every: settings.Every.Duration, Ailment: d.ailment}
	// As a worker it runs only in the sender, so a cluster with none falls silent too.
	d.workers = append(d.workers, heartbeat.Run)
	return heartbeat.Aim(address)
}

func (d *Daemon) ailment() string {
	if !d.SelfTest.Passing() {
		return "the self-test has not passed"
	}
	return ""
}
