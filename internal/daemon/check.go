package daemon

import (
	"context"
	"errors"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
)

// Findings is what an inspection of a site turned up.
type Findings struct {
	// Faults will stop somebody from being reached.
	Faults []string
	// Notes are limits that the site may have chosen.
	Notes []string
}

// An inspection looks at one part of a site, and contacts nobody.
type inspection struct {
	name string
	// sound is what to say if it finds no fault.
	sound string
	look  func(*Findings) error
}

// Check sets up everything that Start would, contacts nobody, and reports what start-up would log. Examine goes further.
func Check(ctx context.Context, options Options) (Findings, error) {
	d := idle(options)
	defer d.Close()
	if err := take(ctx, d.openChannels, d.loadCertificate, d.openDatabase, d.buildServices); err != nil {
		return Findings{}, err
	}
	return d.inspect()
}

// idle returns a daemon that is only to be looked at.
func idle(options Options) *Daemon {
	options.Clock = clock.OrSystem(options.Clock)
	d := &Daemon{Options: options, lasting: lasting{meters: newMeters()}}
	d.idle = true
	return d
}

func (d *Daemon) inspect() (found Findings, err error) {
	for _, part := range d.inspections() {
		err = errors.Join(err, part.look(&found))
	}
	return found, err
}

func (d *Daemon) inspections() []inspection {
	lines := "Everybody in the lines can be reached."
	if len(d.Config.EOC.Positions) == 0 {
		lines = "There are no [[eoc.positions]], so there is no line to check."
	}
	all := []inspection{
		{"settings", "They can be used, and every secret was found.", d.inspectSettings},
		{"templates", "They can all be used.", faultsOf(d.Scripts.Faults)},
		{"succession", lines, faultsOf(d.EOC.Faults)},
	}
	if pa := d.channels.pa; pa != nil {
		const sound = "Every speaker that needs a voice has one. None was contacted: hear them with `tocsin pa test`."
		all = append(all, inspection{"speech", sound, faultsOf(func() ([]string, error) { return pa.Warnings(), nil })})
	}
	return all
}

func faultsOf(find func() ([]string, error)) func(*Findings) error {
	return func(found *Findings) error {
		faults, err := find()
		found.Faults = append(found.Faults, faults...)
		return err
	}
}

func (d *Daemon) inspectSettings(found *Findings) error {
	found.Notes = append(found.Notes, d.channels.warnings...)
	if len(d.channels.byKind) == 0 {
		found.Notes = append(found.Notes, "No channel is on, so alerts reach nobody. Add a [twilio], [smtp] or [[pa]] section.")
	}
	if d.Config.PublicURL == "" {
		found.Notes = append(found.Notes, "There is no public_url, so replies are off, and so are links and delivery receipts. "+
			"Messages still go out. Set it to the address at which Twilio and phones can reach Tocsin.")
	}
	roster, err := directory.Current(d.DB)
	if err == nil && roster == 0 {
		found.Notes = append(found.Notes, "The roster is empty. Load it with `tocsin contacts import`.")
	}
	for _, inspect := range d.inspectors {
		err = errors.Join(err, inspect(found))
	}
	return err
}
