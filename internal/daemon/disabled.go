package daemon

import (
	"context"
	"errors"
	"fmt"
	"strings"

	channeltable "github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/notify"
)

// maxPartsNamed keeps the alarm to a few segments when one missing file turns off many parts.
const maxPartsNamed = 5

// A disabledPart is something that the settings ask for, but that could not be set up. Start goes on
// without it, since the rest can still warn people. A reload and the checks refuse the settings instead.
type disabledPart struct {
	// name is shown to dispatch. err may quote a setting, so it is only for the log and the terminal.
	name string
	err  error
}

type disabledParts []disabledPart

// add turns a part off if err is set, and reports whether it did.
func (all *disabledParts) add(name string, err error) bool {
	if err != nil {
		*all = append(*all, disabledPart{name, err})
	}
	return err != nil
}

func (all disabledParts) err() (err error) {
	for _, part := range all {
		err = errors.Join(err, part.err)
	}
	return err
}

func (all disabledParts) String() string {
	var names []string
	for _, part := range all[:min(len(all), maxPartsNamed)] {
		names = append(names, part.name)
	}
	if more := len(all) - len(names); more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(names, "; ")
}

// suspendedChannels returns the channels to people that are off only because none of their providers could be set up.
func (d *Daemon) suspendedChannels() (suspended []notify.Kind) {
	for _, kind := range channeltable.ToPeople() {
		if d.Config.ReachesPeopleBy(kind) && d.channels.byKind[kind] == nil {
			suspended = append(suspended, kind)
		}
	}
	return suspended
}

// requireEveryPart fails if anything built so far had to be turned off.
func (d *Daemon) requireEveryPart(context.Context) error {
	return d.disabled.err()
}

// reportDisabledParts keeps an alarm active until the daemon runs with every part.
func (d *Daemon) reportDisabledParts(ctx context.Context) {
	for _, part := range d.disabled {
		d.Log.Error("this is turned OFF until it is fixed and Tocsin is reloaded or restarted", "part", part.name, "error", part.err)
	}
	text := fmt.Sprintf("Tocsin started WITHOUT: %s. Everything else works. Tell IT: `tocsin check` says why.", d.disabled)
	if err := d.setAlarm(ctx, condition{d.nodeTopic("startup/disabled"), len(d.disabled) > 0, text}); err != nil {
		d.Log.Error("cannot record which parts are turned off", "error", err)
	}
}
