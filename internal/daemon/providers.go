package daemon

import (
	"context"
	"slices"

	"github.com/tocsin/tocsin/internal/ops/providerwatch"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/twilio"
)

// ProviderServices holds the services that monitor providers.
type ProviderServices struct {
	OutageMonitor *providerwatch.OutageMonitor
}

func (d *Daemon) addProviders(context.Context) error {
	d.OutageMonitor = &providerwatch.OutageMonitor{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Alarms: d.Alarms, Location: d.Config.Location, Providers: d.channels.providers,
	}
	d.leaderWorkers = append(d.leaderWorkers, d.OutageMonitor.Run)
	if d.Config.Twilio == nil {
		return nil
	}
	smsProviders := slices.DeleteFunc(slices.Clone(d.channels.providers), func(p provider) bool { return p.Kind != notify.SMS })
	for i, sender := range smsProviders {
		d.channels.twilio[i].OnDropped = func(failure *notify.Failure) { d.OutageMonitor.Dropped(sender, failure) }
	}
	logs, err := twilio.NewLogs(d.channels.twilio)
	if err != nil {
		return err
	}
	reconciler := &providerwatch.Reconciler{DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, LookUp: logs.LookUp}
	d.leaderWorkers = append(d.leaderWorkers, func(ctx context.Context) {
		defer logs.Close()
		reconciler.Run(ctx)
	})
	return nil
}
