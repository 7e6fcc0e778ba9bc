package daemon

import (
	"context"
	"sync"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// Every node serves HTTP. The workers that send messages and run timers run only on the leader, which is the only daemon
// on a SQLite file, or the node that holds the lock on PostgreSQL.

func (d *Daemon) openDatabase(ctx context.Context) (err error) {
	if d.DB, err = db.Open(ctx, d.Config.Database); err != nil {
		return err
	}
	d.cleanups = append(d.cleanups, func() {
		if err := d.DB.Close(); err != nil {
			d.Log.Error("the database did not close cleanly", "error", err)
		}
	})
	return nil
}

// lockDatabase prevents a second daemon from using the same SQLite file.
func (d *Daemon) lockDatabase(context.Context) error {
	if d.DB.Shared() {
		return nil
	}
	unlock, err := db.LockLeader(d.Config.Database)
	if err == nil {
		d.cleanups = append(d.cleanups, unlock)
	}
	return err
}

// IsLeader reports whether this daemon is the leader.
func (d *Daemon) IsLeader() bool {
	return !d.DB.Shared() || d.DB.IsLeader()
}

func (d *Daemon) startWorkers(ctx context.Context) error {
	if !d.DB.Shared() {
		if err := d.Alerts.Recover(ctx); err != nil {
			return err
		}
		d.runUntilClose(ctx, append(d.nodeWorkers(), d.leaderWorkers...))
		return nil
	}
	candidate, err := d.DB.JoinElection(ctx)
	if err != nil {
		return err
	}
	d.cleanups = append(d.cleanups, candidate.Withdraw)
	d.runUntilClose(ctx, append(d.nodeWorkers(), func(ctx context.Context) { d.runElection(ctx, candidate) }))
	return nil
}

// nodeWorkers returns the workers that run on every node, because they handle input that only that node received.
func (d *Daemon) nodeWorkers() []func(context.Context) {
	all := []func(context.Context){d.RosterImports.ProcessUploads, d.SelfService.SendLinks}
	all = append(all, d.Screens.Broadcast, d.Screens.RecordCheckIns)
	all = append(all, d.receipts.Run)
	if d.TriggerMail != nil {
		all = append(all, d.TriggerMail.Run)
	}
	return all
}

// runUntilClose starts workers, and stops them after the last request has been served.
func (d *Daemon) runUntilClose(ctx context.Context, workers []func(context.Context)) {
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { runAll(ctx, workers) })
	d.cleanups = append(d.cleanups, func() {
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

// runElection runs the leader workers whenever this node is the leader, until ctx ends.
func (d *Daemon) runElection(ctx context.Context, candidate *db.Candidate) {
	for errorLogged := false; ; {
		wasLeader := false
		err := candidate.Serve(ctx, func(term context.Context) {
			wasLeader = true
			d.runAsLeader(term)
		})
		switch {
		case ctx.Err() != nil:
			return
		case wasLeader:
			d.Log.Warn("this node has stopped sending, and stands by", "why", err)
			errorLogged = false
		case !errorLogged:
			d.Log.Error("this node cannot take over sending, and will keep trying", "error", err)
			errorLogged = true
		}
	}
}

func (d *Daemon) runAsLeader(term context.Context) {
	if err := d.Alerts.Recover(term); err != nil {
		d.Log.Error("cannot take back what the last leader had claimed", "error", err)
		return
	}
	d.Log.Info("this node is now the leader")
	runAll(term, d.leaderWorkers)
}

// fencedChannels returns the channels for the outbox. On a shared database, each is wrapped in a fencedChannel.
func (d *Daemon) fencedChannels() map[notify.Kind]notify.Channel {
	if !d.DB.Shared() {
		return d.channels.byKind
	}
	all := make(map[notify.Kind]notify.Channel)
	for kind, channel := range d.channels.byKind {
		all[kind] = fencedChannel{Channel: channel, db: d.DB}
	}
	return all
}

// A fencedChannel sends only while this node is the leader, even for deliveries that the node claimed earlier.
type fencedChannel struct {
	notify.Channel
	db *db.DB
}

func (f fencedChannel) Send(ctx context.Context, m notify.Message) (receipt notify.Receipt, err error) {
	if !f.db.AsLeader(ctx, func(ctx context.Context) { receipt, err = f.Channel.Send(ctx, m) }) {
		err = &notify.Failure{Cause: notify.Interrupted, Detail: "this node is no longer the leader"}
	}
	return receipt, err
}
