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

	// These are real time, since they wait on speakers and other machines.
	lullPatience = time.Minute
	lullCheck    = 100 * time.Millisecond
)

// errBusy sends a reload back to wait for another lull.
var errBusy = errors.New("something has begun that a reload would cut short")

// A Loader reads the settings anew, and makes the log that they ask for.
type Loader func() (*config.Config, *slog.Logger, error)

// Reload builds a daemon with new settings and puts it in this one's place, on the same
// listener. It returns whichever is then running: this one, with the reason, if the settings cannot be used.
func (d *Daemon) Reload(ctx context.Context, load Loader) (*Daemon, error) {
	next, err := d.successor(ctx, load)
	if err == nil {
		if err = d.handOver(ctx, next); err != nil {
			next.stop()
		}
	}
	if err != nil {
		if ctx.Err() == nil {
			d.Log.Error("the settings were NOT reloaded", "error", err)
			d.noteSettings(ctx, err)
		}
		return d, err
	}
	d.replaced = true
	next.settle(ctx)
	next.Log.Info("reloaded", "url", next.URL())
	return next, nil
}

// successor does all that new settings can make fail, while this daemon carries on.
func (d *Daemon) successor(ctx context.Context, load Loader) (next *Daemon, err error) {
	next = &Daemon{Options: d.Options, lasting: d.lasting}
	if next.Config, next.Log, err = load(); err != nil {
		return nil, err
	}
	if fixed := fixedSettings(d.Config, next.Config); len(fixed) > 0 {
		return nil, fmt.Errorf("%s cannot change without a restart: restart Tocsin, or change it back", strings.Join(fixed, " and "))
	}
	if err := take(ctx, next.openChannels, next.loadCertificate, next.openDatabase, next.buildServices); err != nil {
		next.stop()
		return nil, err
	}
	return next, nil
}

// fixedSettings names those that differ, of the settings that only a restart can change.
func fixedSettings(old, next *config.Config) (names []string) {
	if old.Listen != next.Listen {
		names = append(names, "listen")
	}
	if old.Database != next.Database {
		names = append(names, "database")
	}
	return names
}

func (d *Daemon) handOver(ctx context.Context, next *Daemon) error {
	site := next.site()
	giveUp := time.Now().Add(lullPatience)
	mustWait := func() bool { return time.Now().Before(giveUp) && d.busy() }
	for {
		if mustWait() {
			d.Log.Info("the reload is waiting for a page, a roster import or a trigger's mail to finish")
		}
		for mustWait() {
			if err := clock.SleepUntil(ctx, clock.System{}, time.Now().Add(lullCheck)); err != nil {
				return err
			}
		}
		// Stopping is safe only if the successor will be able to start.
		if err := next.proveWritable(ctx); err != nil {
			return err
		}
		err := d.front.Replace(ctx, func() (server.Site, error) {
			if mustWait() {
				return site, errBusy
			}
			return site, d.giveWay(context.WithoutCancel(ctx), next)
		})
		if !errors.Is(err, errBusy) {
			return err
		}
	}
}

// busy reports whether stopping would cut something short.
func (d *Daemon) busy() bool {
	paging, _ := outbox.Paging(d.DB, d.Clock.Now()) // a database that cannot be read is found out next
	return paging || d.Rosters.Busy() || d.TriggerMail != nil && d.TriggerMail.Busy()
}

// giveWay is the point of no return. What is left to fail has nothing to do with the settings, and ends the daemon.
func (d *Daemon) giveWay(ctx context.Context, next *Daemon) error {
	if d.TriggerMail != nil && next.TriggerMail != nil {
		next.TriggerMail.Inherit(d.TriggerMail)
	}
	d.stop()
	err := take(ctx, next.lockSender, next.startWorkers)
	if err != nil {
		select {
		case d.failed <- fmt.Errorf("could not carry on after a reload: %w", err):
		default: // it is ending already
		}
	}
	return err
}

// noteSettings keeps an alarm sounding while the file is one that the next restart would fail on.
func (d *Daemon) noteSettings(ctx context.Context, refused error) {
	d.meters.noteSettings(refused == nil, d.Clock.Now())
	err := d.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		if refused == nil {
			return d.Alarms.Clear(tx, settingsTopic)
		}
		// Not the reason, which has not been through the log's censor.
		return d.Alarms.Raise(tx, settingsTopic,
			"Tocsin's new settings were refused. Alerts still go out with the old ones. Tell IT: the log says why.", false)
	})
	if err != nil {
		d.Log.Error("cannot record the state of the settings", "error", err)
	}
}
