package daemon

import (
	"context"

	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
)

// openPush comes before the rest of the pipeline. Unlike the other channels, it needs the database, which holds its key.
func (d *Daemon) openPush(ctx context.Context) error {
	key, err := subscriptions.LoadKey(ctx, d.DB)
	d.Subscriptions = &subscriptions.Service{DB: d.DB, Clock: d.Clock, Settings: d.Config.Push, Key: key}
	return err
}
