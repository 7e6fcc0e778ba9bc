package providerwatch

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// On PostgreSQL, the callback that shows a sender to be unusable may reach a node that is not
// sending. That node adds one to a counter, and the sending node acts on seeing it go up.

const dropCounted db.Signal = "a sender dropped a text"

func (p Provider) dropCounter() string { return "drops/" + string(p.topic()) }

// Dropped tells whichever node is sending that a provider gave up on a message after taking it.
func (w *Watch) Dropped(p Provider, failure *notify.Failure) {
	if !w.DB.Shared() || w.DB.Sending() {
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
		w.Log.Error("cannot tell the sending node of a dropped text", "error", err)
	}
}

// followDrops passes over what was counted before this node began sending.
func (w *Watch) followDrops(ctx context.Context) {
	dropped := &notify.Failure{
		Cause:  notify.Misconfigured,
		Detail: "it takes texts and then drops them, as from an unregistered number",
	}
	seen := make(map[string]int64)
	for bell := w.DB.Wakeup(dropCounted); ctx.Err() == nil; bell.Wait(ctx, w.Clock, time.Time{}) {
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
