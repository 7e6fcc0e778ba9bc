package daemon

import (
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
)

// Findings is the result of inspecting a site.
type Findings struct {
	// Faults are problems that will stop someone from being reached.
	Faults []string
	// Notes are limitations that may be intentional.
	Notes []string
}

// An inspection checks one part of a site without contacting any provider.
type inspection struct {
	name string
	// okMessage is reported when the inspection finds no fault.
	okMessage string
	run       func(*Findings) error
}

// newCheckOnly returns a daemon that is built for checks and never started.
func newCheckOnly(options Options) *Daemon {
	options.Clock = clock.OrSystem(options.Clock)
	d := &Daemon{Options: options, reloadState: newReloadState()}
	d.checkOnly = true
	return d
}

func (d *Daemon) inspect() (found Findings, err error) {
	for _, part := range d.inspections() {
		err = errors.Join(err, part.run(&found))
	}
	return found, err
}

func (d *Daemon) inspections() []inspection {
	successionOK := "Everybody in the lines can be reached."
	if len(d.Config.EOC.Positions) == 0 {
		successionOK = "There are no [[eoc.positions]], so there is no line to check."
	}
	all := []inspection{
		{"settings", "They can be used, and every secret was found.", d.inspectSettings},
		{"templates", "They can all be used.", faultInspector(d.Templates.Faults)},
		{"succession", successionOK, faultInspector(d.EOC.ConfigProblems)},
	}
	if pa := d.channels.pa; pa != nil {
		const okMessage = "Every speaker that needs a voice has one. None was contacted: hear them with `tocsin pa test`."
		all = append(all, inspection{"speech", okMessage, faultInspector(func() ([]string, error) { return pa.Warnings(), nil })})
	}
	return all
}

func faultInspector(find func() ([]string, error)) func(*Findings) error {
	return func(found *Findings) error {
		faults, err := find()
		found.Faults = append(found.Faults, faults...)
		return err
	}
}

func (d *Daemon) inspectSettings(found *Findings) error {
	d.inspectDatabaseIdentity(found)
	if len(d.disabled) > 0 {
		found.Faults = append(found.Faults, fmt.Sprintf("Tocsin is running without: %s. `tocsin check` says why.", d.disabled))
	}
	found.Notes = append(found.Notes, d.channels.warnings...)
	if len(d.channels.byKind) == 0 {
		found.Notes = append(found.Notes,
			"No channel is on, so alerts reach nobody. Add a "+config.PhoneSection+", [smtp] or [[pa]] section.")
	}
	if d.Config.PublicURL == "" {
		found.Notes = append(found.Notes, "There is no public_url, so replies are off, and so are links and delivery receipts. "+
			"Messages still go out. Set it to the address at which "+config.PhoneVendor+" and phones can reach Tocsin.")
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
