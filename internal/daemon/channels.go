package daemon

import (
	"context"
	"errors"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/ops/providerwatch"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/failover"
	"github.com/tocsin/tocsin/notify/pa"
)

// channels holds the channels that the settings enable. Opening them makes no network connection.
type channels struct {
	byKind map[notify.Kind]notify.Channel
	// providers holds every SMS sender, voice account and mail relay.
	providers []provider
	// vendors holds the vendors of texts and calls that the settings turn on.
	vendors  []phoneVendor
	pa       *pa.Channel
	speakers []alerts.Speaker
	// webhooks holds the names of those that are on.
	webhooks []string
	warnings []string
	closers  []func()
}

// A channelBuilder creates channels from the settings.
type channelBuilder struct {
	channels
	config *config.Config
	clock  clock.Clock
	// secretErr collects an error for each secret that could not be resolved, until secretsMissing takes it.
	secretErr error
	disabled  disabledParts
}

// openChannels leaves out each provider, speaker and webhook that cannot be set up.
func openChannels(c *config.Config, now clock.Clock) (channels, disabledParts) {
	o := channelBuilder{config: c, clock: now}
	o.byKind = make(map[notify.Kind]notify.Channel)
	o.openPhoneVendors()
	o.openEmail()
	o.buildFailoverGroups()
	o.openPA()
	o.openWebhooks()
	return o.channels, o.disabled
}

func (c channels) close() {
	for _, closeOne := range c.closers {
		closeOne()
	}
}

func (o *channelBuilder) resolveSecret(key string, secret config.Secret) string {
	value, err := o.config.Reveal(key, secret)
	o.secretErr = errors.Join(o.secretErr, err)
	return value
}

// secretsMissing returns the errors of resolveSecret since the last call.
func (o *channelBuilder) secretsMissing() (err error) {
	err, o.secretErr = o.secretErr, nil
	return err
}

func (o *channelBuilder) add(kind notify.Kind, channel notify.Channel, closer func()) {
	o.byKind[kind] = channel
	o.closers = append(o.closers, closer)
}

type checkedChannel interface {
	notify.Channel
	Check(context.Context) error
}

func (o *channelBuilder) addProvider(kind notify.Kind, name string, channel checkedChannel, advice checks.Advice) provider {
	failed := clock.NewWakeup()
	member := failover.NewMember(name, channel, o.clock, failed.Notify)
	added := provider{providerwatch.Provider{Member: member, Kind: kind, Check: channel.Check, Failed: failed}, advice}
	o.providers = append(o.providers, added)
	return added
}

func (o *channelBuilder) buildFailoverGroups() {
	members := make(map[notify.Kind][]*failover.Member)
	for _, p := range o.providers {
		members[p.Kind] = append(members[p.Kind], p.Member)
	}
	for kind, all := range members {
		o.byKind[kind] = failover.Join(all...)
	}
}
