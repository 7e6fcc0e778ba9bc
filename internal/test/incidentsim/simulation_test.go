package incidentsim

import (
	"flag"
	"maps"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"testing"
)

var (
	incidents = flag.Int("incidents", 0, "how many random incidents to run (default 200, or 12 with -short)")
	firstSeed = flag.Uint64("seed", 1, "the seed of the first incident; the rest follow it")
	toShrink  = flag.Int("shrink", 1, "how many failures to shrink and print for each rule")
	oneStory  = flag.String("story", "", "steps, separated by semicolons, for TestStory to play")
)

// commonOutcomes must all happen in any run of the default size. Otherwise the generator has stopped testing something.
var commonOutcomes = []string{
	"issues", "drills", "updates", "releases", "retracts", "advises", "approves", "calls-out", "schedules", "refused",
	"machine sent", "machine offered", "machine joined", "stops", "starts", "visits", "moves",
	"sent on sms", "sent on email", "sent on voice", "sent on pa", "deferred", "lose", "bounce", "cut short", "paused",
}

func TestRandomIncidents(t *testing.T) {
	const usual = 200
	count := *incidents
	if count == 0 {
		if count = usual; testing.Short() {
			count = 12
		}
	}
	f := newFixture(t)
	outcomes, failures := make(map[string]int), make(map[rule][]uint64)
	f.playSeeds(t, count, func(seed uint64, r result) {
		for outcome, n := range r.outcomes {
			outcomes[outcome] += n
		}
		if len(r.violations) > 0 {
			failures[r.violations[0].rule] = append(failures[r.violations[0].rule], seed)
		}
	})
	t.Logf("%d incidents from seed %d: %v", count, *firstSeed, outcomes)

	for _, broken := range slices.Sorted(maps.Keys(failures)) {
		seeds := slices.Sorted(slices.Values(failures[broken]))
		t.Errorf("%d of %d incidents broke %q. The first seeds: %v", len(seeds), count, broken, seeds[:min(len(seeds), 10)])
		for _, seed := range seeds[:min(len(seeds), *toShrink)] {
			small := shrink(generate(seed), func(s story) bool { return f.play(t.Context(), s).broke(broken) })
			t.Errorf("Seed %d, shrunk to -story %q\n%v", seed, small, f.play(t.Context(), small))
		}
	}
	for _, outcome := range commonOutcomes {
		if count >= usual && outcomes[outcome] == 0 {
			t.Errorf("no incident had the outcome %q", outcome)
		}
	}
}

// playSeeds plays incidents on every core, and reports their results one at a time.
func (f *fixture) playSeeds(t *testing.T, count int, report func(uint64, result)) {
	defer debug.SetGCPercent(debug.SetGCPercent(1000)) // the heap is tiny, so the default collects all the time
	var workers sync.WaitGroup
	var reporting sync.Mutex
	seeds := make(chan uint64)
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for seed := range seeds {
				r := f.play(t.Context(), generate(seed))
				reporting.Lock()
				report(seed, r)
				reporting.Unlock()
			}
		})
	}
	for i := range uint64(count) {
		seeds <- *firstSeed + i
	}
	close(seeds)
	workers.Wait()
}

func TestStory(t *testing.T) {
	if *oneStory == "" {
		t.Skip("this plays the steps given with -story")
	}
	t.Logf("\n%v", newFixture(t).mustHold(t, *oneStory))
}

// mustHold plays a story, and fails the test if it breaks a rule.
func (f *fixture) mustHold(t *testing.T, text string) result {
	t.Helper()
	steps, err := parseStory(text)
	if err != nil {
		t.Fatal(err)
	}
	r := f.play(t.Context(), steps)
	if len(r.violations) > 0 {
		t.Fatalf("\n%v", r)
	}
	return r
}

func TestAPrintedStoryReadsBackTheSame(t *testing.T) {
	for seed := range uint64(200) {
		printed := generate(seed).String()
		if steps, err := parseStory(printed); err != nil || steps.String() != printed {
			t.Fatalf("seed %d printed\n%s\nwhich read back as\n%v\nwith the error %v", seed, printed, steps, err)
		}
	}
}

func TestASeedAlwaysPlaysTheSame(t *testing.T) {
	f := newFixture(t)
	for seed := range uint64(3) {
		first, second := f.play(t.Context(), generate(seed)), f.play(t.Context(), generate(seed))
		if first.String() != second.String() {
			t.Errorf("seed %d played as\n%v\nand then as\n%v", seed, first, second)
		}
	}
}
