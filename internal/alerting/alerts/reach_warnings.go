package alerts

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

// mustNotRing reports whether a message belongs to a test advisory in quiet hours. No override changes that. It is applied
// when the message is queued, and not to its content, so that a message approved by day still matches its approval at night.
func (s *Service) mustNotRing(alert Alert, message templates.Message) bool {
	return alert.Advisory() && s.Site.Quiet.Contains(s.Clock.Now().In(s.Site.Location)) &&
		(alert.Drill || message.Test || templates.CallsItselfTest(alert.Text))
}

// reachWarnings describes the channels of a proposal that would reach nobody.
func (s *Service) reachWarnings(p proposal, req Request, allOptedOut bool) (warnings []string) {
	silenced := s.mustNotRing(p.alert, p.message) && slices.ContainsFunc(p.alert.Channels, channels.Rings)
	if silenced {
		warnings = append(warnings, fmt.Sprintf("This is a test, so it rings no phone in quiet hours (%s).", s.Site.Quiet))
	}
	loads := s.workloads(p)
	if allOptedOut && slices.Contains(p.alert.Channels, notify.SMS) {
		warnings = append(warnings, "No texts will go out, because every mobile number in the audience has texted STOP.")
		loads = slices.DeleteFunc(loads, func(l Workload) bool { return l.Channel == notify.SMS })
	}
	switch {
	case p.alert.Recipients == 0 && p.guardians > 0:
		return append(warnings, "This goes to guardians, and to nobody on site who is on the roster.")
	case !slices.ContainsFunc(loads, func(l Workload) bool { return l.Messages > 0 }):
		return append(warnings, "This reaches nobody: no address or speaker matches its zones and channels.")
	case p.alert.Recipients == 0 && slices.ContainsFunc(p.alert.Channels, channels.ReachesPeople):
		return append(warnings, "Only the speakers will carry this, because nobody on the roster is in its audience.")
	}
	for _, load := range loads {
		if load.Messages > 0 || silenced && channels.Rings(load.Channel) {
			continue
		}
		if why := whyEmpty(load.Channel, p.alert, req); why != "" {
			warnings = append(warnings, fmt.Sprintf("No %s will go out, because %s.", channels.Of(load.Channel).Plural, why))
		}
	}
	return warnings
}

// whyEmpty explains a channel that reaches nobody, or returns "" if that is to be expected.
func whyEmpty(channel notify.Kind, alert Alert, req Request) string {
	named := slices.ContainsFunc(req.Channels, func(name string) bool { return strings.EqualFold(name, string(channel)) })
	switch addresses := channels.Of(channel).Addresses; {
	case addresses == channels.Mobiles:
		return "nobody in the audience has a mobile number on the roster"
	case addresses == channels.Emails:
		return "nobody in the audience has an email address on the roster"
	case !named: // many zones have no speaker, and many audiences have nobody to call
		return ""
	case addresses == channels.NoAddresses:
		return "these zones have no speaker"
	case addresses == channels.Devices:
		return "nobody in the audience has registered a device"
	case !slices.Contains(alert.Channels, notify.SMS):
		return "only people who have no mobile or who asked for calls are called, and the audience has none"
	default:
		return ""
	}
}

// suspensionWarnings has one warning for each of these channels whose messages must wait until it is fixed.
func (s *Service) suspensionWarnings(used []notify.Kind) (warnings []string) {
	for _, channel := range used {
		if slices.Contains(s.Outbox.Suspended, channel) {
			warnings = append(warnings, "NO "+channels.Of(channel).Plural+" can go out until IT fixes a fault in the settings.")
		}
	}
	return warnings
}
