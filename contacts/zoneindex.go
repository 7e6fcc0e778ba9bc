package contacts

import (
	"errors"
	"fmt"
	"strings"
)

// maxSuggestions limits the spelling suggestions computed, in case the column does not hold zones at all.
const maxSuggestions = 200

var errNoZone = errors.New("is not a zone: use a zone's id or name, or add it to the settings")

// A zoneIndex finds zones as Zones.Find does, but fast enough for every row of a roster.
type zoneIndex struct {
	zones *Zones
	// byName is keyed by id and by name, in lower case.
	byName map[string][]Zone
	misses map[string]error
}

func newZoneIndex(zones *Zones) *zoneIndex {
	index := &zoneIndex{zones: zones, byName: map[string][]Zone{}, misses: map[string]error{}}
	for _, zone := range zones.all {
		name := strings.ToLower(normalize(zone.Name))
		index.byName[name] = append(index.byName[name], zone)
	}
	for _, zone := range zones.all {
		index.byName[strings.ToLower(zone.ID)] = []Zone{zone}
	}
	return index
}

// lookUp returns the id of the one zone that normalized text names.
func (z *zoneIndex) lookUp(text string) (string, bool) {
	found := z.byName[strings.ToLower(text)]
	if len(found) != 1 {
		return "", false
	}
	return found[0].ID, true
}

// explain says why lookUp failed, to finish a sentence that starts with the text.
func (z *zoneIndex) explain(text string) error {
	text = strings.ToLower(text)
	if found := z.byName[text]; len(found) > 1 {
		return fmt.Errorf("is the name of several zones: use one of the ids %s", listIDs(found))
	}
	if err, ok := z.misses[text]; ok {
		return err
	}
	if len(z.misses) == maxSuggestions || len(text) > 4*maxZoneName {
		return errNoZone
	}
	err := fmt.Errorf("is not a zone: use one of %s, or add it to the settings", listIDs(z.zones.all))
	if near, ok := z.nearest(text); ok {
		err = fmt.Errorf("is not a zone: did you mean %q? Correct it, or add it to the settings", near)
	}
	z.misses[text] = err
	return err
}

// nearest returns the id or name that text is most likely a misspelling of.
func (z *zoneIndex) nearest(text string) (string, bool) {
	wanted := []rune(text)
	nearest, bestDistance := "", min(len(wanted)/3, 4)+1
	for _, zone := range z.zones.all {
		for _, name := range []string{zone.ID, zone.Name} {
			candidate := []rune(strings.ToLower(name))
			if max(len(candidate)-len(wanted), len(wanted)-len(candidate)) >= bestDistance {
				continue
			}
			if distance := editDistance(wanted, candidate); distance < bestDistance {
				nearest, bestDistance = name, distance
			}
		}
	}
	return nearest, nearest != ""
}

// editDistance counts the letters added, dropped, changed or swapped with a neighbor between a and b.
func editDistance(a, b []rune) int {
	older, previous, current := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range current {
		current[j] = j
	}
	for i := range a {
		older, previous, current = previous, current, older
		current[0] = i + 1
		for j := range b {
			change := previous[j]
			if a[i] != b[j] {
				change++
			}
			current[j+1] = min(change, previous[j+1]+1, current[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				current[j+1] = min(current[j+1], older[j-1]+1)
			}
		}
	}
	return current[len(b)]
}
