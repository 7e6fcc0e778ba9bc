// Package daemon builds Tocsin's services from the settings, serves them over HTTP and runs their background workers. It
// also handles reloads, health checks and metrics.
package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/screens"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/web/console"
	"github.com/tocsin/tocsin/internal/web/server"
)

// Options configures a daemon. Only Config and Log are required.
type Options struct {
	Config *config.Config
	Log    *slog.Logger
	Clock  clock.Clock
	// Listener, if set, overrides the listen setting.
	Listener net.Listener
	// Pages holds extra console pages.
	Pages []console.Feature
}

// A Daemon is a running Tocsin, with one set of settings.
type Daemon struct {
	Options
	Services

	wiring
	reloadState
	channels    channels
	certificate *server.Certificate
	disabled    disabledParts
	// cleanups holds the functions that stop runs, in reverse order.
	cleanups []func()
	// replaced is set once a reload has passed the listener to a new Daemon.
	replaced bool
}

// reloadState is the state that a reload passes from one Daemon to the next.
type reloadState struct {
	server        *server.Server
	metrics       *metrics
	failed        chan error
	screenStreams *screens.Streams
}

func newReloadState() reloadState {
	return reloadState{metrics: newMetrics(), failed: make(chan error, 1), screenStreams: &screens.Streams{}}
}

type step = func(context.Context) error

// Start opens the database, resumes any unsent deliveries, and starts serving. A part that cannot be set up, such as
// a webhook whose secret is missing, is turned off with an alarm.
func Start(ctx context.Context, options Options) (*Daemon, error) {
	options.Clock = clock.OrSystem(options.Clock)
	d := &Daemon{Options: options, reloadState: newReloadState()}
	err := runSteps(ctx,
		d.openChannels, d.loadCertificate, d.openDatabase, d.lockDatabase, d.listen, d.buildServices,
		d.startWorkers, d.monitorStorage)
	if err != nil {
		d.Close()
		return nil, err
	}
	d.server = server.Serve(d.Listener, d.serverSite())
	d.metrics.registry.MustRegister(d.server.Collectors()...)
	d.logStartupChecks(ctx)
	d.Log.Info("ready", "url", d.URL())
	return d, nil
}

func runSteps(ctx context.Context, steps ...step) error {
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

// logStartupChecks logs problems with the settings now in use. None of them stops the daemon, because it must still send
// whatever it can.
func (d *Daemon) logStartupChecks(ctx context.Context) {
	d.reportSettingsLoad(ctx, nil)
	d.reportDisabledParts(ctx)
	if d.notReadyReason() == emptyReason { // the other reasons are faults, and are logged below
		d.Log.Warn("/readyz fails: " + emptyReason)
	}
	found, err := d.inspect()
	if err != nil {
		d.Log.Error("the start-up checks did not finish", "error", err)
	}
	for _, fault := range found.Faults {
		d.Log.Error(fault)
	}
	for _, note := range found.Notes {
		d.Log.Warn(note)
	}
}

func (d *Daemon) openChannels(context.Context) error {
	d.channels, d.disabled = openChannels(d.Config, d.Clock)
	d.cleanups = append(d.cleanups, d.channels.close)
	return nil
}

func (d *Daemon) listen(context.Context) (err error) {
	if d.Listener == nil {
		if d.Listener, err = net.Listen("tcp", d.Config.Listen); err != nil {
			return fmt.Errorf("%w: stop whatever is using that address, or change the listen setting", err)
		}
	}
	return nil
}

// URL returns where the daemon is listening.
func (d *Daemon) URL() string {
	return d.server.URL()
}

// Wait returns nil when ctx ends, or an error when this daemon or its replacement can no longer serve.
func (d *Daemon) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case err := <-d.server.Failed():
		return err
	case err := <-d.failed:
		return err
	}
}

// Close stops serving, lets the sends in flight finish, and closes the database.
// Whatever is still queued goes out after the next Start.
func (d *Daemon) Close() {
	if d.replaced {
		return
	}
	if d.server != nil {
		d.server.Close()
	}
	if d.Listener != nil {
		d.Listener.Close()
	}
	d.screenStreams.Close()
	d.stop()
}

// stop shuts down everything except the listener and the HTTP server.
func (d *Daemon) stop() {
	for _, cleanup := range slices.Backward(d.cleanups) {
		cleanup()
	}
	d.cleanups = nil
}
