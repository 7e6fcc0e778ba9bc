// Package daemon puts the parts together and runs them.
package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/web/console"
	"github.com/tocsin/tocsin/internal/web/server"
)

// Options is what a daemon runs on. Only Config and Log are required.
type Options struct {
	Config *config.Config
	Log    *slog.Logger
	Clock  clock.Clock
	// Listener takes the place of the listen setting.
	Listener net.Listener
	// Pages adds to the console.
	Pages []console.Pages
}

// A Daemon is a running Tocsin, with one set of settings.
type Daemon struct {
	Options
	Services

	wiring
	lasting
	channels    channels
	certificate *server.Certificate
	// undo holds what stop must do, in the order that it was set up.
	undo []func()
	// replaced is set once a reload has handed the listener on.
	replaced bool
}

// lasting is what a reload hands from one Daemon to the next.
type lasting struct {
	front  *server.Server
	meters *meters
	failed chan error
}

type step = func(context.Context) error

// Start opens the database, takes up whatever was left unsent, and serves.
func Start(ctx context.Context, options Options) (*Daemon, error) {
	options.Clock = clock.OrSystem(options.Clock)
	d := &Daemon{Options: options, lasting: lasting{meters: newMeters(), failed: make(chan error, 1)}}
	err := take(ctx, d.openChannels, d.loadCertificate, d.openDatabase, d.lockSender, d.listen, d.buildServices, d.startWorkers)
	if err != nil {
		d.Close()
		return nil, err
	}
	d.front = server.Serve(d.Listener, d.site())
	d.meters.lasting.MustRegister(d.front.Collectors()...)
	d.settle(ctx)
	d.Log.Info("ready", "url", d.URL())
	return d, nil
}

func take(ctx context.Context, steps ...step) error {
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

// settle says what is amiss with settings that are now in use. None of it stops the daemon: whatever can be sent must be.
func (d *Daemon) settle(ctx context.Context) {
	d.noteSettings(ctx, nil)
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

func (d *Daemon) openChannels(context.Context) (err error) {
	d.channels, err = openChannels(d.Config, d.Clock)
	d.undo = append(d.undo, d.channels.close)
	return err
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
	return d.front.URL()
}

// Wait returns nil when ctx ends, or why the daemon, or one that has replaced it, can no longer serve.
func (d *Daemon) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case err := <-d.front.Failed():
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
	if d.front != nil {
		d.front.Close()
	}
	if d.Listener != nil {
		d.Listener.Close()
	}
	d.stop()
}

// stop ends everything behind the listener.
func (d *Daemon) stop() {
	for _, undo := range slices.Backward(d.undo) {
		undo()
	}
	d.undo = nil
}
