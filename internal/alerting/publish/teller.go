package publish

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/templates"
)

// A teller puts stories into one of the library's languages, the same way for every outlet.
type teller struct {
	site     *Site
	library  *templates.Library
	language string
	// words are English if we have none in the language.
	words *words
}

func (s *Site) teller(library *templates.Library, language string) teller {
	if !slices.Contains(library.Languages(), language) {
		language = english.Language
	}
	return teller{site: s, library: library, language: language, words: wordsFor(language)}
}

// wording returns a statement in the language or, if it was sent without that, in English.
func (t teller) wording(statement alerts.Statement) templates.Wording {
	for _, wording := range statement.Wordings {
		if wording.Language == t.language {
			return wording
		}
	}
	return statement.Wordings[0]
}

func (t teller) subject(story alerts.PublicAlert) string {
	return t.library.Subject(t.language, story.Chain, story.Template)
}

// ending names how a story ended, or is empty if it has not.
func (t teller) ending(story alerts.PublicAlert) string {
	switch story.Latest().Kind {
	case alerts.Release:
		return t.words.AllClear
	case alerts.Retraction:
		return t.words.FalseAlarm
	case alerts.DrillEnded:
		return t.words.DrillStopped
	default:
		return ""
	}
}

// event never names the action once it has ended, since some systems sound a preset for the name alone.
func (t teller) event(story alerts.PublicAlert) string {
	event := t.ending(story)
	if event == "" {
		event = t.subject(story)
	}
	if story.Drill {
		return t.words.Drill + ". " + event
	}
	return event
}

// title is the event and its place, in a few words.
func (t teller) title(story alerts.PublicAlert) string {
	const mostPlaces = 5
	return t.event(story) + ": " + t.where(story, mostPlaces)
}

// text is the ending of a story that is over. For any other it is the original, corrected for zones since lost.
func (t teller) text(story alerts.PublicAlert) string {
	if over(story) {
		return t.wording(story.Latest()).Text
	}
	return strings.TrimSpace(t.wording(story.Statements[0]).Text + " " + t.correction(story, everything))
}

// update is the latest news of a story that is not over, if it has any.
func (t teller) update(story alerts.PublicAlert) string {
	if story.Latest().Kind != alerts.Update {
		return ""
	}
	return t.wording(story.Latest()).Text
}

// correction says where an action's own words are no longer true.
func (t teller) correction(story alerts.PublicAlert, most int) string {
	if len(story.Lost) == 0 || !standing(story) {
		return ""
	}
	return fmt.Sprintf(t.words.ReplacedAt, t.list(t.names(story, story.Lost), most))
}

// where names the places of a story's area, and any holes in them.
func (t teller) where(story alerts.PublicAlert, most int) string {
	held := area(story)
	places := t.list(t.names(story, held), most)
	holes := slices.DeleteFunc(slices.Clone(story.Lost), func(id string) bool {
		zone, _ := t.site.Zones.Get(id)
		return slices.Contains(held, id) || !slices.Contains(held, zone.Parent)
	})
	if len(holes) == 0 {
		return places
	}
	return places + " (" + fmt.Sprintf(t.words.Except, t.list(t.names(story, holes), most)) + ")"
}

// names names the outermost of some zones, as the alert itself did where it can.
func (t teller) names(story alerts.PublicAlert, zones []string) []string {
	var names []string
	for _, id := range t.site.outermost(zones) {
		if i := slices.Index(story.Zones, id); i >= 0 {
			names = append(names, story.Places[i])
		} else if zone, known := t.site.Zones.Get(id); known {
			names = append(names, zone.Name)
		} else {
			names = append(names, id) // it has since been dropped from the settings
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

func (t teller) list(names []string, most int) string {
	if len(names) > most {
		names = append(names[:most:most], fmt.Sprintf(t.words.More, len(names)-most))
	}
	return strings.Join(names, ", ")
}

// when gives a local time, with its date unless that is today's.
func (t teller) when(at, now time.Time) string {
	at, now = at.In(t.site.Location), now.In(t.site.Location)
	if at.Format(time.DateOnly) == now.Format(time.DateOnly) {
		return at.Format(t.words.clock)
	}
	return t.date(at)
}

func (t teller) date(at time.Time) string {
	at = at.In(t.site.Location)
	return fmt.Sprintf(t.words.date, t.words.months[at.Month()-1], at.Day(), at.Format(t.words.clock))
}
