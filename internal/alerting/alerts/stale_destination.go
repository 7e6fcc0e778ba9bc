package alerts

import (
	"fmt"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/templates"
)

// destination returns where an action tells people to evacuate to, if anywhere.
func (a Alert) destination() string {
	for _, step := range a.Chain {
		if step.Destination != "" && !a.Chain.Silent() {
			return step.Destination
		}
	}
	return ""
}

// hasStaleDestination reports whether an update may have sent people somewhere other than the first message did.
func (a Alert) hasStaleDestination() bool { return a.updated && a.destination() != "" }

// withoutDestination words an action again with no destination and no detail, to go in place of its first message.
func (d *decision) withoutDestination(alert Alert) (templates.Message, []outbox.Version, error) {
	alert.Chain = inforce.WithoutDestination(alert.Chain)
	message, err := d.Site.render(d.tx, alert, templates.Draft{Kind: templates.Instruction}, FreeText{})
	return message, versionsOn(message, alert.Channels), err
}

// updateWarnings tells the sender of an alert's first update what that does to its destination.
func (a Alert) updateWarnings() []string {
	if a.updated || a.destination() == "" {
		return nil
	}
	return []string{fmt.Sprintf("After an update, PA repeats, resends and reminders no longer send people to %q, in case that has "+
		"changed. To have a destination repeated, issue a new Evacuate.", a.destination())}
}
