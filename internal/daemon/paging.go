package daemon

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/subset"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/pa"
)

func (d *Daemon) addPaging(context.Context) error {
	d.apiRoutes = append(d.apiRoutes, api.PagingRoutes)
	if d.channels.pa != nil {
		d.inspectors = append(d.inspectors, d.inspectPaging)
	}
	return nil
}

func (d *Daemon) inspectPaging(found *Findings) error {
	library, err := d.templateStore.Library(d.DB)
	if err != nil {
		return err
	}
	for _, language := range d.Config.Paging.Languages {
		if !slices.Contains(library.Languages(), language) {
			const fault = "paging.languages has %q, but there are no messages in it, so it is not spoken. Add it to the templates."
			found.Faults = append(found.Faults, fmt.Sprintf(fault, language))
		}
	}
	return nil
}

// RunSpeakerTest runs a speaker test from this process. It needs no running daemon, and only the speakers' secrets.
func RunSpeakerTest(
	ctx context.Context, c *config.Config, database *db.DB, by auth.Actor, check alerts.SpeakerTest,
) ([]alerts.SpeakerResult, error) {
	o := channelBuilder{config: c, clock: clock.System{}}
	o.byKind = make(map[notify.Kind]notify.Channel)
	o.openPA()
	defer o.close()
	if err := o.disabled.err(); err != nil {
		return nil, err
	}
	service := alerts.Service{DB: database, Clock: o.clock, Site: alertSite(c, o.speakers, nil)} // a test uses no template
	return service.TestSpeakersDirectly(ctx, by, check, o.pa)
}

func (o *channelBuilder) openPA() {
	settings := pa.Config{Clock: o.clock, Speakers: o.usableSpeakers()}
	if len(settings.Speakers) == 0 {
		return
	}
	settings.Speech = pa.Speech{Command: o.config.Speech.Command, Languages: o.config.Paging.Languages}
	for name, path := range o.config.Speech.Recordings {
		recording := pa.Recording{Name: string(name), Path: o.config.Resolve(string(path))}
		settings.Speech.Recordings = append(settings.Speech.Recordings, recording)
	}
	channel, err := pa.New(settings)
	if o.disabled.add("the site's own PA voice and recordings", err) {
		settings.Speech = pa.Speech{Languages: o.config.Paging.Languages}
		if channel, err = pa.New(settings); o.disabled.add("the PA", err) {
			return
		}
	}
	o.pa = channel
	o.add(notify.PA, o.pa, o.pa.Close)
	for _, speaker := range settings.Speakers {
		o.speakers = append(o.speakers, alerts.Speaker{Name: speaker.Name, Zone: speaker.Zone, Device: o.pa.Device(speaker.Name)})
	}
}

func (o *channelBuilder) usableSpeakers() (speakers []pa.Speaker) {
	disable := func(speaker pa.Speaker, err error) { o.disabled.add("the speaker "+speaker.Name, err) }
	inZone := make(map[string]int)
	for _, entry := range o.config.PA {
		inZone[entry.Zone]++
		speaker := o.speaker(fmt.Sprintf("%s#%d", entry.Zone, inZone[entry.Zone]), entry)
		if err := o.secretsMissing(); err != nil {
			disable(speaker, fmt.Errorf("speaker %q: %w", speaker.Name, err))
		} else {
			speakers = append(speakers, speaker)
		}
	}
	check := func(some []pa.Speaker) error {
		trial, err := pa.New(pa.Config{Clock: o.clock, Speakers: some})
		if err == nil {
			trial.Close()
		}
		return err
	}
	return subset.Usable(speakers, check, disable)
}

func (o *channelBuilder) speaker(name string, entry config.Speaker) pa.Speaker {
	speaker := pa.Speaker{
		Name:        name,
		Zone:        entry.Zone,
		Kind:        pa.Kind(entry.Kind),
		Address:     o.resolveSecret("pa.address", entry.Address),
		Interface:   entry.Interface,
		TTL:         entry.TTL,
		DSCP:        entry.DSCP,
		Group:       entry.Group,
		Username:    o.resolveSecret("pa.username", entry.Username),
		Password:    o.resolveSecret("pa.password", entry.Password),
		Fingerprint: entry.Fingerprint,
		FileLength:  entry.FileLength.Duration,
		Method:      entry.Method,
		ContentType: entry.ContentType,
		Body:        entry.Body,
		Secret:      o.resolveSecret("pa.secret", entry.Secret),
	}
	// Sort, so that two entries for the same device compare equal.
	for _, header := range slices.Sorted(maps.Keys(entry.Headers)) {
		value := o.resolveSecret("pa.headers", entry.Headers[header])
		speaker.Headers = append(speaker.Headers, pa.Header{Name: string(header), Value: value})
	}
	for _, name := range slices.Sorted(maps.Keys(entry.Files)) {
		speaker.Files = append(speaker.Files, pa.Recording{Name: string(name), Path: entry.Files[name]})
	}
	return speaker
}
