package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/web/server"
)

const (
	settingsTopic alarms.Topic = "settings"

	// These are in real time, because a reload waits on speakers and other machines.
	idleWaitTimeout  = time.Minute
	idlePollInterval = 100 * time.Millisecond
)

// errBusy makes a reload wait again for the daemon to become idle.
var errBusy = errors.New("something has begun that a reload would cut short")

// A Loader reads the settings again and creates the logger that they specify.
type Loader func() (*config.Config, *slog.Logger, error)

// Reload builds a daemon with new settings and replaces this one with it, on the same listener. It returns the daemon
// that is running afterward. If the settings cannot be used, that is this daemon, along with the error.
func (d *Daemon) Reload(ctx context.Context, load Loader) (*Daemon, error) {
	next, err := d.buildReplacement(ctx, load)
	if err == nil {
		if err = d.switchWhenIdle(ctx, next); err != nil {
			next.stop()
		}
	}
	if err != nil {
		if ctx.Err() == nil {
			d.Log.Error("the settings were NOT reloaded", "error", err)
			d.reportSettingsLoad(ctx, err)
		}
		return d, err
	}
	d.replaced = true
	next.logStartupChecks(ctx)
	next.Log.Info("reloaded", "url", next.URL())
	return next, nil
}

// buildReplacement runs every step that new settings could make fail, while this daemon keeps running.
func (d *Daemon) buildReplacement(ctx context.Context, load Loader) (next *Daemon, err error) {
	if d.DB.FileIsGone() { // opening it again would start an empty one
		return nil, errors.New(fileGoneReason)
	}
	next = &Daemon{Options: d.Options, reloadState: d.reloadState}
	if next.Config, next.Log, err = load(); err != nil {
		return nil, err
	}
	if changed := changedRestartSettings(d.Config, next.Config); len(changed) > 0 {
		return nil, fmt.Errorf("%s cannot change without a restart: restart Tocsin, or change it back", strings.Join(changed, " and "))
	}
	err = runSteps(ctx, next.openChannels, next.loadCertificate, next.openDatabase, next.buildServices, next.requireEveryPart)
	if err != nil {
		next.stop()
		return nil, err
	}
	return next, nil
}

// changedRestartSettings returns the names of the changed settings that require a restart.
func changedRestartSettings(old, next *config.Config) (names []string) {
	if old.Listen != next.Listen {
		names = append(names, "listen")
	}
	if old.Database != next.Database {
		names = append(names, "database")
	}
	return names
}

func (d *Daemon) switchWhenIdle(ctx context.Context, next *Daemon) error {
	site := next.serverSite()
	deadline := time.Now().Add(idleWaitTimeout)
	mustWait := func() bool { return time.Now().Before(deadline) && d.busy() }
	for {
		if mustWait() {
			d.Log.Info("the reload is waiting for a page, a roster import or a trigger's mail to finish")
		}
		for mustWait() {
			if err := clock.SleepUntil(ctx, clock.System{}, time.Now().Add(idlePollInterval)); err != nil {
				return err
			}
		}
		// Stopping is safe only if the replacement will be able to start.
		if err := next.checkWritable(ctx); err != nil {
			return err
		}
		err := d.server.Replace(ctx, func() (server.Site, error) {
			if mustWait() {
				return site, errBusy
			}
			return site, d.switchTo(context.WithoutCancel(ctx), next)
		})
		if !errors.Is(err, errBusy) {
			return err
		}
	}
}

// busy reports whether stopping would interrupt a page, a roster import or incoming trigger mail.
func (d *Daemon) busy() bool {
	paging, _ := outbox.PAIsBusy(d.DB, d.Clock.Now()) // checkWritable reports a database failure next
	return paging || d.RosterImports.Busy() || d.LDAP.Busy() || d.TriggerMail != nil && d.TriggerMail.Busy()
}

// switchTo stops this daemon and starts next. It cannot be undone. Any failure here is unrelated to the settings, and
// ends the daemon.
func (d *Daemon) switchTo(ctx context.Context, next *Daemon) error {
	if d.TriggerMail != nil && next.TriggerMail != nil {
		next.TriggerMail.Inherit(d.TriggerMail)
	}
	d.stop()
	err := runSteps(ctx, next.lockDatabase, next.startWorkers, next.monitorStorage)
	if err != nil {
		select {
		case d.failed <- fmt.Errorf("could not carry on after a reload: %w", err):
		default: // it is ending already
		}
	}
	return err
}

// reportSettingsLoad keeps an alarm active while the settings file would make the next restart fail, or lose a part.
func (d *Daemon) reportSettingsLoad(ctx context.Context, loadErr error) {
	d.metrics.recordSettingsLoad(loadErr == nil, d.Clock.Now())
	err := d.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		if loadErr == nil {
			return d.Alarms.Clear(tx, settingsTopic)
		}
		// The alarm omits the error, because it has not been redacted and may contain a secret.
		return d.Alarms.Raise(tx, settingsTopic,
			"Tocsin's new settings were refused. Alerts still go out with the old ones. Tell IT: the log says why.", false)
	})
	if err != nil {
		d.Log.Error("cannot record the state of the settings", "error", err)
	}
}
