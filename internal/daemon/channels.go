package daemon

import (
	"context"
	"errors"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/ops/providerwatch"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/failover"
	"github.com/tocsin/tocsin/notify/pa"
	"github.com/tocsin/tocsin/notify/twilio"
)

// channels is the channels that the settings turn on. Opening them contacts nobody.
type channels struct {
	byKind map[notify.Kind]notify.Channel
	// providers holds each sender of texts, account that places calls, and mail relay.
	providers []provider
	// twilio holds the settings of the senders of texts, in the order of providers.
	twilio   []twilio.Config
	pa       *pa.Channel
	speakers []alerts.Speaker
	warnings []string
	closers  []func()
}

type provider = providerwatch.Provider

// An opener turns settings into channels.
type opener struct {
	channels
	config *config.Config
	clock  clock.Clock
	// missing collects the secrets that could not be found.
	missing error
}

func openChannels(c *config.Config, now clock.Clock) (channels, error) {
	o := opener{config: c, clock: now}
	o.byKind = make(map[notify.Kind]notify.Channel)
	err := errors.Join(o.openTwilio(), o.openEmail())
	o.joinProviders()
	err = errors.Join(err, o.openPA(), o.openWebhooks())
	if o.missing != nil { // the other errors would only be its echoes
		err = o.missing
	}
	return o.channels, err
}

func (c channels) close() {
	for _, closeOne := range c.closers {
		closeOne()
	}
}

func (o *opener) reveal(key string, secret config.Secret) string {
	value, err := o.config.Reveal(key, secret)
	o.missing = errors.Join(o.missing, err)
	return value
}

func (o *opener) add(kind notify.Kind, channel notify.Channel, closer func()) {
	o.byKind[kind] = channel
	o.closers = append(o.closers, closer)
}

type checkedChannel interface {
	notify.Channel
	Check(context.Context) error
}

func (o *opener) addProvider(kind notify.Kind, name string, channel checkedChannel, closer func()) {
	failed := clock.NewWakeup()
	member := failover.NewMember(name, channel, o.clock, failed.Notify)
	o.providers = append(o.providers, provider{Member: member, Kind: kind, Check: channel.Check, Failed: failed})
	o.closers = append(o.closers, closer)
}

func (o *opener) joinProviders() {
	members := make(map[notify.Kind][]*failover.Member)
	for _, p := range o.providers {
		members[p.Kind] = append(members[p.Kind], p.Member)
	}
	for kind, all := range members {
		o.byKind[kind] = failover.Join(all...)
	}
}
