package protocols

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const timeout = 2 * time.Minute

var noon = time.Date(2027, time.March, 2, 12, 0, 0, 0, time.UTC)

func TestSuccession(t *testing.T) {
	type act func(*Succession) []Move
	accept := func(who string) act { return func(s *Succession) []Move { return s.Accept(noon, who, 1) } }
	decline := func(who string) act { return func(s *Succession) []Move { return s.Pass(noon, who, Declined) } }
	silence := func(s *Succession) []Move { return s.Tick(s.Due) }
	cases := []struct {
		name string
		acts []act
		last string // the moves of the last act
	}{
		{"nothing happens before the timeout", []act{func(s *Succession) []Move { return s.Tick(s.Due.Add(-1)) }}, "[]"},
		{"silence moves on", []act{silence}, "[{pass_over a no_answer} {call b }]"},
		{"a decline moves on", []act{decline("a")}, "[{pass_over a declined} {call b }]"},
		{"a repeated decline does not skip the next", []act{decline("a"), decline("a")}, "[]"},
		{"nobody jumps the line", []act{accept("b")}, "[]"},
		{"somebody passed over may still accept", []act{silence, accept("a")}, "[{fill a } {stand_down b }]"},
		{"a junior who is late is turned away", []act{silence, accept("a"), accept("b")}, "[{turn_away b }]"},
		{"a senior who is late is offered a transfer", []act{silence, accept("b"), accept("a")}, "[{offer_transfer a }]"},
		{"an exhausted line alarms and starts again", []act{silence, silence}, "[{pass_over b no_answer} {raise_alarm  } {call a }]"},
		{"but waits if all declined", []act{decline("a"), decline("b")}, "[{pass_over b declined} {raise_alarm  }]"},
		{
			"a withdrawal calls whoever was stood down",
			[]act{silence, accept("a"), func(s *Succession) []Move { return s.Withdraw(noon, "a") }},
			"[{pass_over a declined} {call b }]",
		},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s, moves := NewSuccession(noon, []string{"a", "b", "a"}, 1, timeout)
			for _, act := range c.acts {
				moves = act(s)
			}
			if got := fmt.Sprint(moves); got != c.last {
				t.Errorf("moves are %s, want %s", got, c.last)
			}
		})
	}
}

// An observer knows a succession only by its moves, as the journal does.
type observer struct {
	t    *testing.T
	line []string
	// waiting is who was called and has no recorded outcome.
	waiting string
	// turns is who has been called in this round.
	turns []string
}

func (o *observer) observe(moves []Move) {
	for _, move := range moves {
		switch move.Kind {
		case Call:
			o.called(move.Who)
		case PassOver, Fill, StandDown:
			if move.Kind == PassOver && move.Cause == "" {
				o.t.Fatalf("%s was passed over with no cause", move.Who)
			}
			if move.Who == o.waiting {
				o.waiting = ""
			}
			if move.Kind == Fill { // a transfer is a recorded cause too
				o.turns = append(o.turns, move.Who)
			}
		case RaiseAlarm:
			o.requireCalled(o.line)
			o.turns = nil
		case TurnAway, OfferTransfer:
		}
	}
}

func (o *observer) called(who string) {
	if o.waiting != "" {
		o.t.Fatalf("%s was called while %s had no outcome", who, o.waiting)
	}
	if i := slices.Index(o.line, who); i >= 0 {
		o.requireCalled(o.line[:i])
	}
	o.waiting, o.turns = who, append(o.turns, who)
}

func (o *observer) requireCalled(seniors []string) {
	for _, senior := range seniors {
		if !slices.Contains(o.turns, senior) {
			o.t.Fatalf("%s was skipped", senior)
		}
	}
}

func TestSuccessionUnderRandomEvents(t *testing.T) {
	for seed := range uint64(2000) {
		random := rand.New(rand.NewPCG(seed, 0))
		line := []string{"a", "b", "c", "d", "e"}[:random.IntN(6)]
		needed := []int{1, 1, 5}[random.IntN(3)]
		now := noon
		s, moves := NewSuccession(now, line, needed, timeout)
		seen := observer{t: t, line: line}
		seen.observe(moves)

		for range 60 {
			now = now.Add(time.Duration(random.IntN(100)) * time.Second)
			holder, round := s.Holder(), s.Round
			event, mayReplaceHolder := randomEvent(random, now, needed)
			moves := event(s)
			seen.observe(moves)
			if random.IntN(3) == 0 {
				s = jsonRoundTrip(t, s)
			}
			// A duplicate changes nothing, unless it meets the same person in a new turn.
			if again := event(jsonRoundTrip(t, s)); s.Round == round && !callsAnyone(moves) && changes(again) {
				t.Fatalf("seed %d: a repeat of %v made %v", seed, moves, again)
			}
			if needed == 1 && holder != "" && s.Holder() != holder && !mayReplaceHolder {
				t.Fatalf("seed %d: the post went silently from %s to %q", seed, holder, s.Holder())
			}
			checkInvariants(t, seed, now, s, seen.waiting)
			if s.Short() == 0 && seen.turns == nil {
				t.Fatalf("seed %d: filled with no move to say so", seed)
			}
			if s.Round == round && slices.ContainsFunc(moves, func(m Move) bool { return m.Kind == RaiseAlarm }) {
				seen.turns = slices.Clone(line) // it is between rounds, and a withdrawal may alarm again before the next one
			} else if s.Round > round {
				seen.turns = []string{s.Waiting()}
			}
		}
	}
}

func randomEvent(random *rand.Rand, now time.Time, needed int) (event func(*Succession) []Move, mayReplaceHolder bool) {
	who := []string{"a", "b", "c", "d", "e", "stranger"}[random.IntN(6)]
	units := 1 + random.IntN(needed)
	cause := []Status{Declined, Unreachable, Away}[random.IntN(3)]
	switch roll := random.IntN(20); {
	case roll < 3:
		return func(s *Succession) []Move { return s.Accept(now, who, units) }, false
	case roll < 9:
		return func(s *Succession) []Move { return s.Pass(now, who, cause) }, false
	case roll < 12:
		return func(s *Succession) []Move { return s.Withdraw(now, who) }, true
	case roll < 13 && needed == 1:
		return func(s *Succession) []Move { return s.Transfer(now, who) }, true
	default:
		return func(s *Succession) []Move { return s.Tick(now) }, false
	}
}

func callsAnyone(moves []Move) bool {
	return slices.ContainsFunc(moves, func(m Move) bool { return m.Kind == Call })
}

func changes(moves []Move) bool {
	return slices.ContainsFunc(moves, func(m Move) bool { return m.Kind != TurnAway && m.Kind != OfferTransfer })
}

func checkInvariants(t *testing.T, seed uint64, now time.Time, s *Succession, waiting string) {
	t.Helper()
	switch {
	case s.Short() < 0:
		t.Fatalf("seed %d: more than one holder, or more than was asked for: %+v", seed, s)
	case s.Waiting() != waiting:
		t.Fatalf("seed %d: it waits for %q, but its moves say %q", seed, s.Waiting(), waiting)
	case s.Short() > 0 && (s.Due.IsZero() || s.Due.After(now.Add(timeout))):
		t.Fatalf("seed %d: it has stalled: %+v", seed, s)
	case s.Short() == 0 && (!s.Due.IsZero() || waiting != ""):
		t.Fatalf("seed %d: it is filled and still calling: %+v", seed, s)
	}
}

func jsonRoundTrip(t *testing.T, s *Succession) (again *Succession) {
	t.Helper()
	stored, err := json.Marshal(s)
	if err == nil {
		err = json.Unmarshal(stored, &again)
	}
	if err != nil {
		t.Fatal(err)
	}
	return again
}
