package inforce

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

var (
	noon     = time.Date(2027, time.March, 2, 12, 0, 0, 0, time.UTC)
	allZones = []string{"main", "science", "lab", "library", "valley"}
)

func emptySituation(t *testing.T) *Situation {
	tree, err := contacts.NewZones([]contacts.Zone{
		{ID: "main", Name: "Main"},
		{ID: "science", Name: "Science", Parent: "main"},
		{ID: "lab", Name: "Lab", Parent: "science"},
		{ID: "library", Name: "Library", Parent: "main"},
		{ID: "valley", Name: "Valley"},
	})
	if err != nil {
		t.Fatal(err)
	}
	return New(tree, nil, noon)
}

// decide carries out "ACTION ZONE... [ID to replace]", "release ID [ZONE...]" or "retract ID". Ids count from 1.
func decide(s *Situation, step string) (Change, *Conflict) {
	words := strings.Fields(step)
	var ids []ID
	var zones []string
	for _, word := range words[1:] {
		if id, err := strconv.Atoi(word); err == nil {
			ids = append(ids, ID(id))
		} else {
			zones = append(zones, word)
		}
	}
	switch words[0] {
	case "release":
		return s.Release(ids[0], zones), nil
	case "retract":
		return s.Retract(ids[0]), nil
	}
	chain := protocols.Chain{{Action: protocols.Action(words[0])}}
	return s.Issue(Proposal{Action: Action{ID: ID(len(s.actions) + 1), Chain: chain, Named: zones}, Replace: ids})
}

// holders gives the id of the action in each of allZones, or a dash.
func holders(s *Situation) string {
	var all []string
	for _, zone := range allZones {
		if action, found := s.In(zone); found {
			all = append(all, fmt.Sprint(action.ID))
		} else {
			all = append(all, "-")
		}
	}
	return strings.Join(all, " ")
}

func TestWhatIsInForce(t *testing.T) {
	cases := []struct{ name, steps, want string }{
		{"a more severe inner action stays", "lockdown science; secure main", "2 1 1 2 -"},
		{"unless it is listed", "lockdown science; secure main 1", "2 2 2 2 -"},
		{"or its zone is named", "lockdown science; secure main science", "2 2 2 2 -"},
		{"a less severe inner action is replaced for good", "secure science; lockdown main; release 2", "- - - - -"},
		{"naming a zone replaces its action in the zones inside", "lockdown main; secure main", "2 2 2 2 -"},
		{"but not where it was also named further in", "lockdown main lab; secure main", "2 2 1 2 -"},
		{"a building can step out of its campus's action", "lockdown main; evacuate science", "1 2 2 1 -"},
		{"and returns however many actions came between", "lockdown main; evacuate science; shelter science; release 3", "1 1 1 1 -"},
		{"to one that came later too", "lockdown science; secure main; release 1", "2 2 2 2 -"},
		{"the nearest one", "secure main; evacuate science; lockdown lab; release 3", "1 2 2 1 -"},
		{"but not to one that it replaced", "lockdown science library; secure science; release 2", "- - - 1 -"},
		{"one named zone can be released", "secure science library; release 1 library", "- 1 1 - -"},
		{"and so can one inside", "lockdown main; release 1 science", "1 - - 1 -"},
		{"which never returns to that action", "lockdown main; release 1 science; hold lab; release 2", "1 - - 1 -"},
		{"but does to the one around that", "secure main; lockdown science; release 2 lab", "1 2 1 1 -"},
		{"a release leaves an inner action", "secure main; lockdown lab; release 1", "- - 2 - -"},
		{"a retraction brings back what was replaced", "secure science; lockdown main; retract 2", "- 1 1 - -"},
		{"unless a later action would have replaced it", "secure science; lockdown science; evacuate main; retract 2", "3 3 3 3 -"},
		{"or it has been released", "secure science library; lockdown science; release 1; retract 2", "- - - - -"},
		{"even where the false one was released", "shelter main; lockdown main; release 2 science; retract 2", "1 1 1 1 -"},
		{"retractions go in any order", "hold science; secure main; lockdown science; retract 2; retract 3", "- 1 1 - -"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := emptySituation(t)
			for step := range strings.SplitSeq(c.steps, ";") {
				change, conflict := decide(s, step)
				if conflict != nil {
					t.Fatalf("%s: %v", step, conflict.Reason)
				}
				s = change.After
			}
			if got := holders(s); got != c.want {
				t.Fatalf("%v are held by %s, want %s", allZones, got, c.want)
			}
		})
	}
}

func randomStep(rng *rand.Rand, s *Situation) string {
	zone := func() string { return allZones[rng.IntN(len(allZones))] }
	active := s.InForce()
	if len(active) == 0 || rng.IntN(3) > 0 {
		step := string(protocols.Actions()[rng.IntN(len(protocols.Actions()))]) + " " + zone()
		if rng.IntN(4) == 0 {
			step += " " + zone()
		}
		return step
	}
	action := active[rng.IntN(len(active))]
	held := action.Held()
	return []string{
		fmt.Sprint("retract ", action.ID),
		fmt.Sprint("release ", action.ID),
		fmt.Sprint("release ", action.ID, " ", held[rng.IntN(len(held))]),
	}[rng.IntN(3)]
}

func TestAnySeriesOfDecisionsLeavesASoundSituation(t *testing.T) {
	for seed := range uint64(1000) {
		rng, s := rand.New(rand.NewPCG(seed, 0)), emptySituation(t)
		var steps []string
		for range 12 {
			step := randomStep(rng, s)
			change, conflict := decide(s, step)
			if conflict != nil {
				continue
			}
			steps = append(steps, step)
			if fault := unsound(change); fault != "" {
				t.Fatalf("after %s: %s (held by %s)", strings.Join(steps, "; "), fault, holders(change.After))
			}
			s = change.After
		}
	}
}

func unsound(change Change) string {
	s := change.After
	var held []string
	for _, action := range s.InForce() {
		if len(action.Held()) == 0 {
			return "an active action holds no zone"
		}
		held = append(held, action.Held()...)
	}
	slices.Sort(held)
	if len(held) != len(slices.Compact(slices.Clone(held))) {
		return "two actions hold one zone"
	}
	if holders(s.Extend().After) != holders(s) {
		return "a zone has not returned to the action around it"
	}
	if len(s.actions) > len(change.Before.actions) && holders(s.Retract(ID(len(s.actions))).After) != holders(change.Before) {
		return "retracting the new action at once does not undo it"
	}
	return ""
}

func TestANewActionRingsPhonesWhenTheClockWasSetBackAfterALockdown(t *testing.T) {
	zones := []string{"science"}
	actions := []Action{
		{
			ID: 1, Chain: protocols.Chain{{Action: protocols.Lockdown}}, State: Released, Named: zones,
			Coverage: []Coverage{{Zone: "science"}}, IssuedAt: noon, EndedAt: noon.Add(time.Minute),
		},
		{
			ID: 2, Chain: protocols.Chain{{Action: protocols.Evacuate}}, State: Active, Named: zones,
			Coverage: []Coverage{{Zone: "science"}}, IssuedAt: noon.Add(-time.Hour),
		},
	}
	s := New(emptySituation(t).tree, actions, noon.Add(-time.Hour))
	message := Message{Purpose: Instruction, About: 2, After: 2, Chain: actions[1].Chain, Zones: zones}
	if verdict := s.Judge(message, Recipient{Channel: notify.Voice, Zones: zones}); verdict.Decision != Send {
		t.Errorf("the verdict is %+v", verdict)
	}
}
