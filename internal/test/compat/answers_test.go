package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"testing"
)

// rewordable matches the fields that are composed when they are read. They must exist, but their wording may improve.
var rewordable = regexp.MustCompile(`\.(warnings|review|timeline\[\d+\]\.text)$`)

// lostFrom returns what a released JSON value has that the current one lacks. Objects may gain fields, and lists items.
func lostFrom(t *testing.T, where string, released, current json.RawMessage) []string {
	t.Helper()
	switch {
	case len(current) == 0:
		return []string{where + " is missing"}
	case released[0] == '{' && current[0] == '{':
		return lostFields(t, where, released, current)
	case released[0] == '[' && current[0] == '[':
		return lostItems(t, where, released, current)
	case released[0] == '"' && current[0] == '"' && decode[string](t, released) == decode[string](t, current):
		return nil // whichever characters each one escapes
	case string(released) == string(current):
		return nil
	}
	return []string{fmt.Sprintf("%s was %.200s, and is now %.200s", where, released, current)}
}

func lostFields(t *testing.T, where string, released, current json.RawMessage) (lost []string) {
	t.Helper()
	before, now := decode[map[string]json.RawMessage](t, released), decode[map[string]json.RawMessage](t, current)
	for _, field := range slices.Sorted(maps.Keys(before)) {
		if now[field] == nil || !rewordable.MatchString(where+"."+field) {
			lost = append(lost, lostFrom(t, where+"."+field, before[field], now[field])...)
		}
	}
	return lost
}

// lostItems needs the released items in their old order, and reports the first that has no match.
func lostItems(t *testing.T, where string, released, current json.RawMessage) []string {
	t.Helper()
	rest := decode[[]json.RawMessage](t, current)
	for i, item := range decode[[]json.RawMessage](t, released) {
		place := fmt.Sprintf("%s[%d]", where, i)
		match := slices.IndexFunc(rest, func(other json.RawMessage) bool { return len(lostFrom(t, place, item, other)) == 0 })
		switch {
		case len(rest) == 0:
			return lostFrom(t, place, item, nil)
		case match < 0:
			return lostFrom(t, place, item, rest[0])
		}
		rest = rest[match+1:]
	}
	return nil
}

func TestAnAnswerMayOnlyGrow(t *testing.T) {
	const released = `{"id": "1", "zones": ["a", "b"], "tally": {"sent": 2}, "warnings": ["old"]}`
	for current, want := range map[string]string{
		`{"id": "1", "zones": ["a", "x", "b"], "tally": {"sent": 2, "new": 1}, "warnings": []}`: "[]",
		`{"id": 1, "zones": ["a", "b"], "tally": {"sent": 2}, "warnings": []}`:                  `[.id was "1", and is now 1]`,
		`{"id": "1", "zones": ["b", "a"], "tally": {"sent": 2}, "warnings": []}`:                "[.zones[1] is missing]",
		`{"id": "1", "zones": ["a", "b"], "tally": {"sent": 3}, "warnings": []}`:                "[.tally.sent was 2, and is now 3]",
		`{"id": "1", "zones": ["a", "b"], "tally": {"sent": 2}}`:                                "[.warnings is missing]",
	} {
		if got := fmt.Sprint(lostFrom(t, "", []byte(released), []byte(current))); got != want {
			t.Errorf("%s: got %s, want %s", current, got, want)
		}
	}
}
