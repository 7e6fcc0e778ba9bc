package console

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

// A messagePreview is a preview as it is shown before anything is sent.
type messagePreview struct {
	alerts.Preview
	// Problem says why the message cannot be rendered yet.
	Problem string
	// NeedsDirector says why what is in force keeps this user from sending it.
	NeedsDirector string
	// IDPrefix keeps element ids apart on a page with several previews.
	IDPrefix string
	// Channels lists the enabled channels, and Languages the site's languages other than English, for the form.
	Channels  []notify.Kind
	Languages []string
	// HasGuardians is set if the roster has any, so that the form asks about them.
	HasGuardians bool
}

// previewOf treats a user error as something to display, not as a failure.
func (c *Console) previewOf(preview alerts.Preview, err error) (messagePreview, error) {
	p := messagePreview{Preview: preview, Languages: c.Templates.Languages()[1:]}
	for _, channel := range channels.Kinds() {
		if c.Alerts.Outbox.CanQueue(channel) {
			p.Channels = append(p.Channels, channel)
		}
	}
	if usererr.ReasonOf(err) != 0 {
		p.Problem, err = sentence(err.Error()), nil
	}
	if err != nil {
		return p, err
	}
	roster, err := directory.Current(c.Alerts.DB)
	if err == nil {
		p.HasGuardians, err = roster.HasGuardians(c.Alerts.DB)
	}
	return p, err
}

// limitTo applies what a user may see and send.
func (p *messagePreview) limitTo(by auth.Actor) {
	p.Preview = p.For(by)
	if err := p.Restrictions.Check(by); err != nil {
		p.NeedsDirector = sentence(err.Error())
	}
}

// A gauge shows one of the three limits of the 27/9/3 rule.
type gauge struct {
	Unit         string
	Value, Limit float64
	Over         bool
}

func gaugesOf(m templates.Measure) []gauge {
	over := func(alone templates.Measure) bool { return len(alone.Excesses()) > 0 }
	return []gauge{
		{"words", float64(m.Words), 27, over(templates.Measure{Words: m.Words})},
		{"seconds", m.Seconds, 9, over(templates.Measure{Seconds: m.Seconds})},
		{"points", float64(m.Points), 3, over(templates.Measure{Points: m.Points})},
	}
}

// Gauges returns the 27/9/3 meter.
func (p messagePreview) Gauges() []gauge { return gaugesOf(p.Measure) }

// On returns what goes out on a channel, in each language that it uses.
func (p messagePreview) On(channel notify.Kind) (contents []notify.Content) {
	for _, version := range p.Versions {
		if version.Channel == channel {
			contents = append(contents, version.Content)
		}
	}
	return contents
}

// withExampleLink fills the place that a message has for each recipient's link.
func withExampleLink(content notify.Content) notify.Content {
	return outbox.WithLink(content, "(their own link)")
}

// Overridable reports whether an override reason would allow the message to be sent.
func (p messagePreview) Overridable() bool {
	return len(p.Objections) > 0 && !p.Forbidden
}

// ReadyOverride returns a reason to fill in for a live action or its update, so that the 27/9/3 rule costs only one click.
func (p messagePreview) ReadyOverride() string {
	if len(p.Chain) == 0 || p.Drill {
		return ""
	}
	return "This is an emergency, and there is no time to shorten it."
}

// postedText reads the free-text fields that every sending form has.
func (c *Console) postedText(r *pageRequest) alerts.FreeText {
	words := c.postedTranslated(r, "detail")
	words.Override = r.Value("override")
	return words
}

// postedTranslated reads a field in English, and its counterpart in each other language.
func (c *Console) postedTranslated(r *pageRequest, field string) alerts.FreeText {
	words := alerts.FreeText{Detail: r.Value(field)}
	for _, language := range c.Templates.Languages()[1:] {
		if detail := r.Value(field + "-" + language); detail != "" {
			words.Translations = append(words.Translations, templates.Translation{Language: language, Detail: detail})
		}
	}
	return words
}

// guardiansChoice returns nil unless the sender chose to include guardians or to leave them out.
func (r *pageRequest) guardiansChoice() *bool {
	if r.Value("guardians") == "" {
		return nil
	}
	return new(r.Has("guardians", "yes"))
}

// GuardianTexts returns what guardians would be sent, in each language, on the first channel that they would be sent it.
func (p messagePreview) GuardianTexts() (contents []notify.Content) {
	for _, version := range p.Guardians.Versions {
		if version.Channel == p.Guardians.Versions[0].Channel {
			contents = append(contents, version.Content)
		}
	}
	return contents
}

// checkChannels keeps a form with every box cleared from meaning every channel.
func (r *pageRequest) checkChannels() error {
	if r.Has("channels", "chosen") && len(r.Values("channel")) == 0 {
		return usererr.Invalid.Errorf("no channel is checked: check at least one")
	}
	return nil
}

// chosenChannels returns the checked channels if the sender chose to pick them. Otherwise it returns nil, which
// means the defaults.
func (r *pageRequest) chosenChannels() []string {
	if !r.Has("channels", "chosen") {
		return nil
	}
	return r.Values("channel")
}
