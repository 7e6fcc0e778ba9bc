package alerts

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/push"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// screenForDevice says how a device must show a message that the gate lets through.
func (s *screener) screenForDevice(m *screenedMessage, d outbox.Delivery, verdict inforce.Verdict, out *outbox.Screening) error {
	// As in any message, people are given no directive but that of their own zones.
	isTheirs := d.Wave == outbox.FirstWave && verdict.Own.ID == 0 && len(verdict.First)+len(verdict.Also) == 0
	if m.Purpose == inforce.Update && isTheirs {
		if err := s.addDirective(m, d.Language, verdict, out); err != nil {
			return err
		}
	}
	if m.device == nil {
		m.device = s.forEveryDevice(m)
	}
	out.Device = *m.device
	if len(verdict.First) > 0 { // their own instruction leads the title
		out.Device.Action = actionShown(verdict.First[0].Chain)
	}
	if out.Device.Silent || m.situation.MayRing(nil) {
		return nil
	}
	to, _, err := s.locate(m, d)
	out.Device.Silent = m.situation.Silenced(m.Message, to.Zones)
	return err
}

// addDirective makes an update complete by itself on a device, where it takes the place of the messages before it.
// If it could have changed where people must go, it stays first and they follow it.
func (s *screener) addDirective(m *screenedMessage, language string, verdict inforce.Verdict, out *outbox.Screening) (err error) {
	if m.library == nil {
		if m.earlier, err = s.earlierUpdates(m); err != nil {
			return err
		}
		if m.library, err = s.Site.Templates.Library(s.tx); err != nil {
			return err
		}
	}
	content := cmp.Or(out.Content, new(outbox.ChooseVersion(m.versions, s.channel, language)))
	if !inforce.MovesPeople(m.Chain) {
		out.Content = new(m.library.WithDirective(*content, m.Chain))
		return nil
	}
	var all, own []string
	if zones := (reworder{Site: s.Site}).ownZones(m, verdict); zones != nil && len(m.earlier) > 0 {
		all, own = s.Site.namesIn(m.alert, m.namedZones()), s.Site.namesIn(m.alert, zones)
	}
	updates := make([]string, len(m.earlier))
	for i, update := range m.earlier {
		updates[i] = m.library.WithOwnPlaces(content.Language, wordingIn(update.Wordings, content.Language), all, own)
	}
	out.Content = new(m.library.WithEarlier(*content, updates, m.situation.WithoutStaleDestination(m.alert.action())))
	return nil
}

// earlierUpdates returns the updates that came before one, newest first.
func (s *screener) earlierUpdates(m *screenedMessage) ([]Statement, error) {
	statements, err := statementsOf(s.tx, m.alert.ID)
	statements = slices.DeleteFunc(statements, func(other Statement) bool { return other.Kind != Update || other.ID > m.id })
	slices.Reverse(statements)
	// The newest is the message itself, or the update that it is a copy of.
	return statements[min(1, len(statements)):], err
}

func (s *screener) forEveryDevice(m *screenedMessage) *notify.Device {
	email := outbox.ChooseVersion(m.versions, notify.Email, "en")
	device := &notify.Device{
		HasPage: m.About != 0 || strings.Contains(email.Text, templates.LinkMark),
		Silent:  m.Chain.Silent(),
	}
	if m.Purpose == inforce.Instruction || m.Purpose == inforce.Update {
		device.Action = actionShown(m.Chain)
	}
	switch {
	case m.About == 0, m.Purpose == inforce.DrillEnded: // the end of a drill must not take the place of the real alert
	case m.alert.Advisory() && !m.alert.Urgent:
		device.Topic = fmt.Sprint("advisory-", m.About)
	default:
		// Each of these names whatever else is in force, so the newest is the one to read.
		device.Topic = push.ActionTag
	}
	isTest := m.Drill || m.Purpose == inforce.Routine || m.alert.Advisory() && templates.CallsItselfTest(m.alert.Text)
	if isTest && len(m.Chain) == 0 && s.Site.Quiet.Contains(s.now.In(s.Site.Location)) {
		device.Silent = true
	}
	return device
}

// actionShown returns the action that a chain leaves people in. With a Lockdown it is that, since they may be hiding.
func actionShown(chain protocols.Chain) string {
	if chain.Silent() {
		return string(protocols.Lockdown)
	}
	return string(chain.Final())
}
