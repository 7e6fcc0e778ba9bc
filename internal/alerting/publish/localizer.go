package publish

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/templates"
)

// A localizer renders public alerts in one language, the same way for the page, feeds and webhooks.
type localizer struct {
	site     *Site
	library  *templates.Library
	language string
	// labels are in English if the language has none.
	labels *labels
}

func (s *Site) localizer(library *templates.Library, language string) localizer {
	if !slices.Contains(library.Languages(), language) {
		language = english.Language
	}
	return localizer{site: s, library: library, language: language, labels: labelsFor(language)}
}

// wording returns a statement in the language or, if it was sent without that, in English.
func (l localizer) wording(statement alerts.Statement) templates.Wording {
	for _, wording := range statement.Wordings {
		if wording.Language == l.language {
			return wording
		}
	}
	return statement.Wordings[0]
}

func (l localizer) subject(alert shownAlert) string {
	return l.library.Subject(l.language, alert.Chain, alert.Template)
}

// ending names how an alert ended. It is empty if the alert has not ended.
func (l localizer) ending(alert shownAlert) string {
	switch alert.Latest().Kind {
	case alerts.Release:
		if alert.followed { // nobody there is clear
			return l.labels.Over
		}
		return l.labels.AllClear
	case alerts.Retraction:
		return l.labels.FalseAlarm
	case alerts.DrillEnded:
		return l.labels.DrillStopped
	default:
		return ""
	}
}

// event omits the action's name once it has ended, because some systems play a preset when they see that name.
func (l localizer) event(alert shownAlert) string {
	event := l.ending(alert)
	if event == "" {
		event = l.subject(alert)
	}
	if alert.Drill {
		return l.labels.Drill + ". " + event
	}
	return event
}

// title is the event and its place, in a few words.
func (l localizer) title(alert shownAlert) string {
	const maxPlaces = 5
	return l.event(alert) + ": " + l.where(alert, maxPlaces)
}

// text returns an ended alert's last message. For any other alert it returns the original, corrected for lost zones.
func (l localizer) text(alert shownAlert) string {
	if hasEnded(alert) {
		return l.wording(alert.Latest()).Text
	}
	return strings.TrimSpace(l.wording(alert.Statements[0]).Text + " " + l.correction(alert, unlimited))
}

// update returns the alert's latest message if that is an update, and otherwise "".
func (l localizer) update(alert shownAlert) string {
	if alert.Latest().Kind != alerts.Update {
		return ""
	}
	return l.wording(alert.Latest()).Text
}

// correction names the places that an action's words include, but where it is not in force.
func (l localizer) correction(alert shownAlert, limit int) string {
	sentences := l.stillInForce(alert, alert.inner, limit)
	if len(alert.overtaken) > 0 {
		sentences = append(sentences, fmt.Sprintf(l.labels.ReplacedAt, l.joinNames(l.zoneNames(alert, alert.overtaken), limit)))
	}
	if len(alert.cleared) > 0 {
		sentences = append(sentences, fmt.Sprintf(l.labels.EndedAt, l.joinNames(l.zoneNames(alert, alert.cleared), limit)))
	}
	return strings.Join(sentences, " ")
}

func (l localizer) stillInForce(alert shownAlert, actions []inforce.Action, limit int) (sentences []string) {
	for _, action := range actions {
		subject, places := l.library.Subject(l.language, action.Chain, ""), l.zoneNames(alert, action.Held())
		sentences = append(sentences, fmt.Sprintf(l.labels.StillInForce, subject, l.joinNames(places, limit)))
	}
	return sentences
}

// withReminder adds the Lockdowns at the site to a text that is read with no other beside it. An ending names them itself.
func (l localizer) withReminder(text string, alert shownAlert) string {
	const maxPlaces = 5
	for _, reminder := range l.stillInForce(alert, alert.lockdowns, maxPlaces) {
		if !hasEnded(alert) && !strings.Contains(text, reminder) {
			text += " " + reminder
		}
	}
	return text
}

// where names the places that an alert covers, and any exceptions inside them.
func (l localizer) where(alert shownAlert, limit int) string {
	held := currentZones(alert)
	places := l.joinNames(l.zoneNames(alert, held), limit)
	exceptions := slices.DeleteFunc(slices.Clone(alert.ReplacedZones), func(id string) bool {
		zone, _ := l.site.Zones.Get(id)
		return slices.Contains(held, id) || !slices.Contains(held, zone.Parent)
	})
	if len(exceptions) == 0 {
		return places
	}
	return places + " (" + fmt.Sprintf(l.labels.Except, l.joinNames(l.zoneNames(alert, exceptions), limit)) + ")"
}

// zoneNames returns the names of the outermost zones, preferring the names that the alert was sent with.
func (l localizer) zoneNames(alert shownAlert, zones []string) []string {
	var names []string
	for _, id := range l.site.outermost(zones) {
		if i := slices.Index(alert.Zones, id); i >= 0 {
			names = append(names, alert.Places[i])
		} else {
			names = append(names, l.site.Zones.FullName(id))
		}
	}
	return names
}

func (s *Site) outermost(zones []string) []string {
	among := make(map[string]bool, len(zones))
	for _, id := range zones {
		among[id] = true
	}
	return slices.DeleteFunc(slices.Clone(zones), func(id string) bool {
		zone, _ := s.Zones.Get(id)
		return among[zone.Parent]
	})
}

func (l localizer) joinNames(names []string, limit int) string {
	if len(names) > limit {
		names = append(names[:limit:limit], fmt.Sprintf(l.labels.More, len(names)-limit))
	}
	return strings.Join(names, ", ")
}

// formatTime returns a local time, with its date unless that is today.
func (l localizer) formatTime(at, now time.Time) string {
	at, now = at.In(l.site.Location), now.In(l.site.Location)
	if at.Format(time.DateOnly) == now.Format(time.DateOnly) {
		return at.Format(l.labels.clock)
	}
	return l.formatDate(at)
}

func (l localizer) formatDate(at time.Time) string {
	at = at.In(l.site.Location)
	return fmt.Sprintf(l.labels.date, l.labels.months[at.Month()-1], at.Day(), at.Format(l.labels.clock))
}
