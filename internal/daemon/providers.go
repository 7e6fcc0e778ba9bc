package daemon

import (
	"context"
	"errors"
	"log/slog"
	"net/http"

	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/ops/providerwatch"
	"github.com/tocsin/tocsin/notify"
)

// A provider is one SMS sender, voice account or mail relay.
type provider struct {
	providerwatch.Provider
	advice checks.Advice
}

func (p provider) route() checks.Route {
	return checks.Route{Name: p.Name(), Kind: p.Kind, Channel: p.Member, Advice: p.advice}
}

func (c channels) routes() (all []checks.Route) {
	for _, p := range c.providers {
		all = append(all, p.route())
	}
	return all
}

func (c channels) monitored() (all []providerwatch.Provider) {
	for _, p := range c.providers {
		all = append(all, p.Provider)
	}
	return all
}

// A phoneVendor is a company that carries texts and calls for one or more providers. It reports what became of them.
type phoneVendor interface {
	// webhookPrefix is the path under which the vendor posts replies and delivery reports. It ends in a slash.
	webhookPrefix() string
	// webhooks returns the handler for webhookPrefix, which must authenticate each request itself.
	webhooks(notify.Listener, *slog.Logger) http.Handler
	// replyProbes check that the vendor is set to post replies to the public URL.
	replyProbes() []checks.Probe
	// openStatusLookup makes no network connection.
	openStatusLookup() (statusLookup, error)
}

// A statusLookup asks a vendor what became of a text.
type statusLookup interface {
	// LookUp returns notify.ErrUnknownText if the vendor does not have the text.
	LookUp(ctx context.Context, providerID string) (notify.Report, error)
	Close()
}

// statusLookups holds the statusLookup of each vendor.
type statusLookups []statusLookup

// lookUp asks each vendor in turn, because a delivery does not record which one sent it.
func (all statusLookups) lookUp(ctx context.Context, providerID string) (notify.Report, error) {
	lookupErr := notify.ErrUnknownText
	for _, vendor := range all {
		report, err := vendor.LookUp(ctx, providerID)
		if err == nil {
			return report, nil
		}
		if !errors.Is(err, notify.ErrUnknownText) {
			lookupErr = err
		}
	}
	return notify.Report{}, lookupErr
}

func (d *Daemon) openStatusLookups() (all statusLookups, err error) {
	for _, vendor := range d.channels.vendors {
		lookup, err := vendor.openStatusLookup()
		if err != nil {
			return nil, err
		}
		all = append(all, lookup)
		d.cleanups = append(d.cleanups, lookup.Close)
	}
	return all, nil
}
