package incidentsim

import (
	"slices"
	"strings"
	"testing"
)

// shrink returns a story that still fails, but would not with any step removed or made simpler.
func shrink(steps story, fails func(story) bool) story {
	// Most failures need only a few steps, so first try removing several at once.
	for size := len(steps) / 2; size > 1; size /= 2 {
		for end := len(steps); end >= size; end -= size {
			if candidate := slices.Delete(slices.Clone(steps), end-size, end); fails(candidate) {
				steps = candidate
			}
		}
	}
	for shrunk := true; shrunk; {
		shrunk = false
		for i := len(steps) - 1; i >= 0; i-- {
			for _, candidate := range simplifications(steps, i) {
				if fails(candidate) {
					steps, shrunk = candidate, true
					break
				}
			}
		}
	}
	return steps
}

// simplifications returns the story without one step, and then with each simpler form of it.
func simplifications(steps story, i int) []story {
	all, s := []story{slices.Delete(slices.Clone(steps), i, i+1)}, steps[i]
	add := func(applies bool, change func(*step)) {
		if applies {
			simpler := slices.Clone(steps)
			change(&simpler[i])
			all = append(all, simpler)
		}
	}
	add(s.reach != "", func(s *step) { s.reach = "" })
	add(s.kind != nil && len(s.channels) > 0, func(s *step) { s.channels = nil })
	add(s.kind != nil && s.target != 0, func(s *step) { s.target = 0 })
	add(s.kind != nil && s.actor != dispatch, func(s *step) { s.actor = dispatch })
	add(s.kind == chain || s.kind == tornado, func(s *step) { s.kind = evacuate })
	add(s.verb == releases && len(s.zones) > 0, func(s *step) { s.zones = nil })
	add(len(s.zones) > 1, func(s *step) { s.zones = s.zones[:1] })
	add(len(s.zones) > 1, func(s *step) { s.zones = s.zones[1:] })
	add(s.count > 1, func(s *step) { s.count /= 2 })
	return all
}

func TestShrinkingKeepsOnlyWhatFails(t *testing.T) {
	long, err := parseStory(`wait 3m; #1 pio issues secure in Gym Labs on sms reaching everyone; settle; ben stops
		director releases #1 in Labs; send 3 on sms`)
	if err != nil {
		t.Fatal(err)
	}
	fails := func(s story) bool {
		secureInLabs := func(s step) bool { return s.kind == secure && slices.Contains(s.zones, "Labs") }
		return slices.ContainsFunc(s, secureInLabs) && strings.Contains(s.String(), "releases")
	}
	const want = "#1 dispatch issues secure in Labs; director releases #1"
	if got := shrink(long, fails).String(); got != want {
		t.Errorf("it shrank to %q, not %q", got, want)
	}
}
