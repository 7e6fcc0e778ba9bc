package alerts

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/notify"
)

// A Speaker is a PA address and the zone where it sounds.
type Speaker struct {
	Name, Zone string
	// Device is the same for speakers that play each other's pages, such as two zones on one multicast group.
	Device string
}

// Paging holds the settings for PA announcements.
type Paging struct {
	// Languages are spoken in this order. None means English.
	Languages []string
	// RepeatEvery is the time from one announcement of an action to the next, or zero for only one.
	RepeatEvery time.Duration
}

func (s *Service) speakersIn(zones []string) []outbox.Recipient {
	var speakers []outbox.Recipient
	for _, speaker := range s.Site.Speakers {
		if slices.Contains(zones, speaker.Zone) {
			speakers = append(speakers, speaker.recipient())
		}
	}
	return speakers
}

// devicesIn returns the equipment that sounds in any of the zones.
func (s Site) devicesIn(zones []string) []string {
	var devices []string
	for _, speaker := range s.Speakers {
		if slices.Contains(zones, speaker.Zone) {
			devices = append(devices, speaker.device())
		}
	}
	return devices
}

func (s Speaker) recipient() outbox.Recipient {
	return outbox.Recipient{Channel: notify.PA, Address: s.Name, Language: "en"}
}

func (s Speaker) device() string { return cmp.Or(s.Device, s.Name) }

// mergePAVersions replaces a message's PA versions with a single one, stored as English,
// that speaks each configured language in turn. It is idempotent.
func (s Site) mergePAVersions(versions []outbox.Version) []outbox.Version {
	languages := s.Paging.Languages
	english := outbox.ChooseVersion(versions, notify.PA, "en")
	page := notify.Content{Language: "en", Drill: english.Drill}
	for _, language := range languages {
		content := outbox.ChooseVersion(versions, notify.PA, language)
		if content.Language != language { // Choose fell back
			continue
		}
		for _, phrase := range content.Phrases {
			if language != "en" {
				// An untranslated detail is spoken once, by the English voice.
				if phrase.Optional && slices.Contains(languages, "en") && slices.Contains(english.Phrases, phrase) {
					continue
				}
				if phrase.Language = language; phrase.Recording == "drill" {
					phrase.Text = strings.Replace(phrase.Text, " / ", ". ", 1) // or the slash is read out
				}
			}
			page.Phrases = append(page.Phrases, phrase)
		}
	}
	if len(page.Phrases) == 0 {
		return versions
	}
	others := slices.DeleteFunc(slices.Clone(versions), func(v outbox.Version) bool { return v.Channel == notify.PA })
	return append(others, paVersion(page))
}

// paVersion returns the PA version that speaks a page's phrases.
func paVersion(page notify.Content) outbox.Version {
	texts := make([]string, len(page.Phrases))
	for i, phrase := range page.Phrases {
		texts[i] = phrase.Text
	}
	page.Text = strings.Join(texts, " ")
	return outbox.Version{Channel: notify.PA, Content: page}
}
