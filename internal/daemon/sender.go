package daemon

import (
	"context"
	"sync"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// Every daemon serves. The workers, which send and run timers, run only in the sender:
// the one daemon on a SQLite file, or whichever holds the lock on PostgreSQL.

func (d *Daemon) openDatabase(ctx context.Context) (err error) {
	if d.DB, err = db.Open(ctx, d.Config.Database); err != nil {
		return err
	}
	d.undo = append(d.undo, func() {
		if err := d.DB.Close(); err != nil {
			d.Log.Error("the database did not close cleanly", "error", err)
		}
	})
	return nil
}

// lockSender keeps a second daemon off a SQLite file.
func (d *Daemon) lockSender(context.Context) error {
	if d.DB.Shared() {
		return nil
	}
	unlock, err := db.LockSender(d.Config.Database)
	if err == nil {
		d.undo = append(d.undo, unlock)
	}
	return err
}

// Sending reports whether this daemon is the sender.
func (d *Daemon) Sending() bool {
	return !d.DB.Shared() || d.DB.Sending()
}

func (d *Daemon) startWorkers(ctx context.Context) error {
	if !d.DB.Shared() {
		if err := d.Outbox.Recover(ctx); err != nil {
			return err
		}
		d.runUntilClose(ctx, append(d.attendants(), d.workers...))
		return nil
	}
	candidate, err := d.DB.JoinElection(ctx)
	if err != nil {
		return err
	}
	d.undo = append(d.undo, candidate.Withdraw)
	d.runUntilClose(ctx, append(d.attendants(), func(ctx context.Context) { d.standBy(ctx, candidate) }))
	return nil
}

// attendants are the workers that every daemon runs, since they deal with what it alone has received.
func (d *Daemon) attendants() []func(context.Context) {
	all := []func(context.Context){d.Rosters.TendUploads, d.SelfService.SendLinks}
	if d.TriggerMail != nil {
		all = append(all, d.TriggerMail.Run)
	}
	return all
}

// runUntilClose ends the workers after the last request has been served.
func (d *Daemon) runUntilClose(ctx context.Context, workers []func(context.Context)) {
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { runAll(ctx, workers) })
	d.undo = append(d.undo, func() {
		stop()
		running.Wait()
	})
}

func runAll(ctx context.Context, workers []func(context.Context)) {
	var running sync.WaitGroup
	for _, work := range workers {
		running.Go(func() { work(ctx) })
	}
	running.Wait()
}

// standBy runs the workers during each of this daemon's terms as the sender, until ctx ends.
func (d *Daemon) standBy(ctx context.Context, candidate *db.Candidate) {
	for complained := false; ; {
		sent := false
		err := candidate.Serve(ctx, func(term context.Context) {
			sent = true
			d.send(term)
		})
		switch {
		case ctx.Err() != nil:
			return
		case sent:
			d.Log.Warn("this node has stopped sending, and stands by", "why", err)
			complained = false
		case !complained:
			d.Log.Error("this node cannot take over sending, and will keep trying", "error", err)
			complained = true
		}
	}
}

func (d *Daemon) send(term context.Context) {
	if err := d.Outbox.Recover(term); err != nil {
		d.Log.Error("cannot take back what the last sender had claimed", "error", err)
		return
	}
	d.Log.Info("this node is now the sender")
	runAll(term, d.workers)
}

// fencedChannels returns the channels as the outbox must have them.
func (d *Daemon) fencedChannels() map[notify.Kind]notify.Channel {
	if !d.DB.Shared() {
		return d.channels.byKind
	}
	all := make(map[notify.Kind]notify.Channel)
	for kind, channel := range d.channels.byKind {
		all[kind] = fenced{Channel: channel, db: d.DB}
	}
	return all
}

// A fenced channel sends only while its daemon is the sender, whatever that had claimed before.
type fenced struct {
	notify.Channel
	db *db.DB
}

func (f fenced) Send(ctx context.Context, m notify.Message) (receipt notify.Receipt, err error) {
	if !f.db.AsSender(ctx, func(ctx context.Context) { receipt, err = f.Channel.Send(ctx, m) }) {
		err = &notify.Failure{Cause: notify.Interrupted, Detail: "this node is no longer the sender"}
	}
	return receipt, err
}
