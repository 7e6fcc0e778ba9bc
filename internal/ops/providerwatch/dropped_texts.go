package providerwatch

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// On PostgreSQL, a callback showing that an SMS sender is unusable may reach a standby node. That node increments a
// counter, and the leader acts when it sees the counter rise.

const dropCounted db.Signal = "a sender dropped a text"

func (p Provider) dropCounter() string { return "drops/" + string(p.topic()) }

// Dropped tells the leader that a provider accepted a message and then failed to deliver it.
func (w *OutageMonitor) Dropped(p Provider, failure *notify.Failure) {
	if !w.DB.Shared() || w.DB.IsLeader() {
		p.Dropped(failure)
		return
	}
	if failure.Cause != notify.Misconfigured {
		return
	}
	err := w.DB.Write(context.Background(), db.Progress, func(tx *db.Tx) error {
		tx.Signal(dropCounted)
		_, err := tx.NextID(p.dropCounter())
		return err
	})
	if err != nil {
		w.Log.Error("cannot tell the leader of a dropped text", "error", err)
	}
}

// watchDropCounters applies drops reported by other nodes. It ignores those counted before this node became the leader.
func (w *OutageMonitor) watchDropCounters(ctx context.Context) {
	dropped := &notify.Failure{
		Cause:  notify.Misconfigured,
		Detail: "it takes texts and then drops them, as from an unregistered number",
	}
	seen := make(map[string]int64)
	for wakeup := w.DB.Wakeup(dropCounted); ctx.Err() == nil; wakeup.Wait(ctx, w.Clock, time.Time{}) {
		for _, p := range w.Providers {
			count, err := db.LastID(w.DB, p.dropCounter())
			if err != nil {
				w.Log.Error("cannot read the count of dropped texts", "error", err)
				continue
			}
			if before, known := seen[p.dropCounter()]; known && count > before {
				p.Dropped(dropped)
			}
			seen[p.dropCounter()] = count
		}
	}
}
