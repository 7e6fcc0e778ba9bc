package console

import (
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

// A proof is a preview as it is shown before anything is sent.
type proof struct {
	alerts.Preview
	// Fault says why the message cannot be worded yet.
	Fault string
	// Channels is those that are on, and Languages the site's other than English, for the form beside it.
	Channels  []notify.Kind
	Languages []string
}

// proofOf takes a refusal for something to show, not a failure.
func (c *Console) proofOf(preview alerts.Preview, err error) (proof, error) {
	p := proof{Preview: preview, Languages: c.Scripts.Languages()[1:]}
	for _, channel := range []notify.Kind{notify.SMS, notify.Email, notify.PA, notify.Voice} {
		if c.Alerts.Outbox.Has(channel) {
			p.Channels = append(p.Channels, channel)
		}
	}
	if usererr.ReasonOf(err) != 0 {
		p.Fault, err = sentence(err.Error()), nil
	}
	return p, err
}

// A gauge is one third of 27/9/3.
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
func (p proof) Gauges() []gauge { return gaugesOf(p.Measure) }

// On returns what goes out on a channel, in each language that it uses.
func (p proof) On(channel notify.Kind) (contents []notify.Content) {
	for _, version := range p.Versions {
		if version.Channel == channel {
			contents = append(contents, outbox.WithLink(version.Content, "(their own link)"))
		}
	}
	return contents
}

// Overridable reports whether a reason would let the message go.
func (p proof) Overridable() bool {
	return len(p.Objections) > 0 && !p.Forbidden
}

// typedWords reads the fields that every sending form has.
func (c *Console) typedWords(v *visit) alerts.Words {
	words := alerts.Words{Detail: v.Value("detail"), Override: v.Value("override")}
	for _, language := range c.Scripts.Languages()[1:] {
		if detail := v.Value("detail-" + language); detail != "" {
			words.Translations = append(words.Translations, templates.Translation{Language: language, Detail: detail})
		}
	}
	return words
}

// checkChannels keeps a form with every box cleared from meaning every channel.
func (v *visit) checkChannels() error {
	if v.Has("channels", "chosen") && len(v.Values("channel")) == 0 {
		return usererr.Invalid.Errorf("no channel is ticked: tick at least one")
	}
	return nil
}

// chosenChannels returns the ticked channels if the sender chose to pick them, and otherwise none, for the usual ones.
func (v *visit) chosenChannels() []string {
	if !v.Has("channels", "chosen") {
		return nil
	}
	return v.Values("channel")
}
