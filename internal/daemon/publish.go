package daemon

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/publish"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/subset"
	"github.com/tocsin/tocsin/notify/webhook"
)

func (d *Daemon) addPublishing(context.Context) error {
	d.Publisher.Routes(d.mux)
	d.inspectors = append(d.inspectors, d.inspectWebhooks)
	return nil
}

func publishedSite(c *config.Config, webhooks []string) publish.Site {
	site := publish.Site{
		Name:          c.Name,
		URL:           c.PublicURL,
		Location:      c.Location,
		Zones:         c.Tree,
		Points:        make(map[string]publish.Point),
		Radius:        float64(c.Feeds.RadiusMeters) / 1000,
		AdvisoriesFor: c.Feeds.AdvisoriesFor.Duration,
		EndedFor:      c.Feeds.EndedFor.Duration,
		Lifetime:      c.Alerts.ExpireAfter.Duration,
	}
	for _, zone := range c.Zones {
		if zone.Location != nil {
			site.Points[zone.ID] = publish.Point{Latitude: zone.Location[0], Longitude: zone.Location[1]}
		}
	}
	for _, name := range webhooks {
		entry := c.Webhooks[slices.IndexFunc(c.Webhooks, func(entry config.Webhook) bool { return entry.Name == name })]
		site.Hooks = append(site.Hooks, publish.Hook{
			Name:     entry.Name,
			Format:   webhook.Format(entry.Format),
			Language: entry.Language,
			Zones:    c.Tree.Within(entry.Zones...),
			Drills:   *entry.Drills,
		})
	}
	return site
}

func (d *Daemon) inspectWebhooks(found *Findings) error {
	library, err := d.templateStore.Library(d.DB)
	if err != nil {
		return err
	}
	for _, hook := range d.Config.Webhooks {
		if known := library.Languages(); !slices.Contains(known, hook.Language) {
			found.Notes = append(found.Notes, fmt.Sprintf(
				"The webhook %q will get English, since there are no messages in %q. Set its language to one of %s.",
				hook.Name, hook.Language, strings.Join(known, ", ")))
		}
	}
	return nil
}

func (o *channelBuilder) openWebhooks() {
	disable := func(hook webhook.Hook, err error) { o.disabled.add(webhookPart(hook.Name), err) }
	var hooks []webhook.Hook
	for _, entry := range o.config.Webhooks {
		hook := webhook.Hook{
			Name:   entry.Name,
			URL:    o.resolveSecret("webhooks.url", entry.URL),
			Format: webhook.Format(entry.Format),
			Secret: o.resolveSecret("webhooks.secret", entry.Secret),
		}
		if err := o.secretsMissing(); err != nil {
			disable(hook, err)
		} else {
			hooks = append(hooks, hook)
		}
	}
	// Each list that opens is longer than the last, so the channel ends up with every usable hook.
	open := func(some []webhook.Hook) error {
		channel, err := webhook.New(webhook.Config{Clock: o.clock, Hooks: some})
		if err == nil {
			o.byKind[webhook.Kind] = channel
		}
		return err
	}
	for _, hook := range subset.Usable(hooks, open, disable) {
		o.webhooks = append(o.webhooks, hook.Name)
	}
}

// webhookPart does not repeat a name that may be a secret URL in the wrong place.
func webhookPart(name string) string {
	if strings.ContainsAny(name, "/:") {
		return "a webhook"
	}
	return "the webhook " + name
}
