package daemon

import (
	"context"

	"github.com/tocsin/tocsin/internal/ops/backup"
	"github.com/tocsin/tocsin/internal/ops/checks"
)

// MaintenanceServices holds the scheduled backups and the self-test.
type MaintenanceServices struct {
	// Backups is nil unless the settings turn it on.
	Backups *backup.Schedule
	// SelfTest is nil unless the settings turn it on.
	SelfTest *checks.SelfTest
	// checkOnly is set in a daemon that is built for checks and never started.
	checkOnly bool
}

func (d *Daemon) addMaintenance(ctx context.Context) error {
	site := backup.Site{Config: d.Config, Clock: d.Clock}
	if !d.checkOnly {
		if adopted, err := site.FixUpIfBackup(ctx, d.DB); err != nil {
			return err
		} else if adopted {
			d.Log.Warn("the database is a backup, so whatever it had under way was stopped: see the journal")
		}
	}
	if d.Config.Backup != nil {
		d.Backups = &backup.Schedule{Site: site, DB: d.DB, Log: d.Log, Alarms: d.Alarms}
		d.leaderWorkers = append(d.leaderWorkers, d.Backups.Run)
	}
	public := d.publicURL()
	for _, path := range public.Paths {
		d.mux.Handle("GET "+path, public)
	}
	if d.Config.SelfTest != nil {
		d.SelfTest = &checks.SelfTest{DB: d.DB, Clock: d.Clock, Log: d.Log, Config: d.Config, Alarms: d.Alarms, Probes: d.probes}
		d.leaderWorkers = append(d.leaderWorkers, d.SelfTest.Run)
	}
	d.disabled.add("the heartbeat", d.addHeartbeat())
	return nil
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
	heartbeat := &checks.Heartbeat{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Every: settings.Every.Duration, UnhealthyReason: d.unhealthyReason,
	}
	if err := heartbeat.SetURL(address); err != nil {
		return err
	}
	// The heartbeat runs only on the leader, so it also stops when a cluster has no leader.
	d.leaderWorkers = append(d.leaderWorkers, heartbeat.Run)
	return nil
}

func (d *Daemon) unhealthyReason() string {
	if !d.SelfTest.Passing() {
		return "the self-test has not passed"
	}
	return d.notReadyReason()
}
