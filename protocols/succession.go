package protocols

import (
	"slices"
	"time"
)

// A Succession calls the people in a line of succession, one at a time, until enough have accepted: one person for a
// position, or a quantity of units for mutual aid.
//
// It is a state machine. Each method returns the moves that its caller must carry out. Repeated calls are harmless,
// and the state can be saved and restored as JSON.
type Succession struct {
	Line    []Candidate   `json:"line"`
	Needed  int           `json:"needed"`
	Timeout time.Duration `json:"timeout"`
	// Round counts the passes down the line, from 1.
	Round      int       `json:"round"`
	RoundBegan time.Time `json:"round_began"`
	// Due is when to call Tick. It is zero only when nothing more is needed.
	Due time.Time `json:"due,omitzero"`
}

// A Candidate is somebody in a line.
type Candidate struct {
	ID     string `json:"id"`
	Status Status `json:"status"`
	// Round is the last round in which they were called, or 0.
	Round int `json:"round"`
	// Units is how much of what is needed they provide.
	Units int `json:"units"`
}

// A Status is the last thing that happened to a candidate.
type Status string

// The statuses.
const (
	NotCalled   Status = "not_called"
	Called      Status = "called"
	Accepted    Status = "accepted"
	Declined    Status = "declined"
	NoAnswer    Status = "no_answer"
	Unreachable Status = "unreachable"
	Away        Status = "away"
	StoodDown   Status = "stood_down" // another accepted during their turn
	Relieved    Status = "relieved"   // by a transfer
)

// A Move is an instruction to the caller of a Succession, about one candidate or the whole line.
type Move struct {
	Kind MoveKind
	Who  string
	// Cause is why they were passed over.
	Cause Status
}

// A MoveKind says what the caller must do.
type MoveKind string

// The kinds of move.
const (
	Call          MoveKind = "call"           // ask them whether they accept
	PassOver      MoveKind = "pass_over"      // record that they were skipped, for the reason in Move.Cause
	Fill          MoveKind = "fill"           // record that they now hold the position, or provide some of the units
	StandDown     MoveKind = "stand_down"     // tell them that they are no longer needed
	TurnAway      MoveKind = "turn_away"      // they accepted too late
	OfferTransfer MoveKind = "offer_transfer" // too late, but they outrank the holder
	RaiseAlarm    MoveKind = "raise_alarm"    // the line is exhausted
)

// NewSuccession calls the first of a line. Somebody who is in it twice keeps their higher place.
func NewSuccession(now time.Time, line []string, needed int, timeout time.Duration) (*Succession, []Move) {
	s := &Succession{Needed: needed, Timeout: timeout, Round: 1, RoundBegan: now}
	for _, id := range line {
		if s.index(id) < 0 {
			s.Line = append(s.Line, Candidate{ID: id, Status: NotCalled})
		}
	}
	return s, s.callNext(now)
}

// Find returns a candidate, or the zero Candidate for somebody who is not in the line.
func (s *Succession) Find(who string) Candidate {
	if i := s.index(who); i >= 0 {
		return s.Line[i]
	}
	return Candidate{}
}

// Short returns the shortfall: how many units are still needed.
func (s *Succession) Short() int {
	short := s.Needed
	for _, c := range s.Line {
		short -= c.Units
	}
	return short
}

// Holder returns the id of the person who holds the position, or "".
func (s *Succession) Holder() string {
	return s.firstID(func(c Candidate) bool { return c.Units > 0 })
}

// Waiting returns the id of the person whose answer is awaited, or "".
func (s *Succession) Waiting() string {
	return s.firstID(func(c Candidate) bool { return c.Status == Called })
}

// Accept records that somebody offers units in total, and takes as many as are needed. Anybody who has been called may
// accept, even after being passed over. Somebody who has not been called yet may not.
func (s *Succession) Accept(now time.Time, who string, units int) []Move {
	i := s.index(who)
	if i < 0 || s.Line[i].Round == 0 || units < 1 {
		return nil
	}
	c := &s.Line[i]
	units = min(units, c.Units+s.Short())
	switch {
	case units == 0 && s.Needed == 1 && i < s.index(s.Holder()):
		return []Move{{Kind: OfferTransfer, Who: who}}
	case units == 0:
		return []Move{{Kind: TurnAway, Who: who}}
	case units == c.Units && c.Status == Accepted:
		return nil
	}
	noneWaiting := c.Status == Called || s.Due.IsZero()
	c.Status, c.Units = Accepted, units
	return append([]Move{{Kind: Fill, Who: who}}, s.advance(now, noneWaiting)...)
}

// Pass moves on at once from somebody who has Declined, or is Unreachable or Away. If it is not their turn, only a
// decline is recorded.
func (s *Succession) Pass(now time.Time, who string, cause Status) []Move {
	i := s.index(who)
	if i < 0 {
		return nil
	}
	c := &s.Line[i]
	theirTurn := c.Status == Called
	if !theirTurn && (cause != Declined || c.Status == Declined || c.Round == 0 || c.Units > 0) {
		return nil
	}
	c.Status = cause
	moves := []Move{{Kind: PassOver, Who: who, Cause: cause}}
	if theirTurn {
		moves = append(moves, s.callNext(now)...)
	}
	return moves
}

// Withdraw cancels everything that somebody accepted, and resumes calling down the line.
func (s *Succession) Withdraw(now time.Time, who string) []Move {
	i := s.index(who)
	if i < 0 || s.Line[i].Units == 0 {
		return nil
	}
	noneWaiting := s.Line[i].Status == Called || s.Due.IsZero()
	s.Line[i].Status, s.Line[i].Units = Declined, 0
	return append([]Move{{Kind: PassOver, Who: who, Cause: Declined}}, s.advance(now, noneWaiting)...)
}

// Transfer gives the position to somebody, who need not be in its line. It is the only way to replace the holder.
func (s *Succession) Transfer(now time.Time, to string) []Move {
	holder := s.Holder()
	if holder == to {
		return nil
	}
	if holder != "" {
		from := &s.Line[s.index(holder)]
		from.Status, from.Units = Relieved, 0
	}
	if s.index(to) < 0 {
		s.Line = append(s.Line, Candidate{ID: to})
	}
	s.Line[s.index(to)] = Candidate{ID: to, Status: Accepted, Round: s.Round, Units: s.Needed}
	return append([]Move{{Kind: Fill, Who: to}}, s.advance(now, false)...)
}

// Tick does nothing before Due. After that, it passes over somebody who has not answered, or starts the next round.
func (s *Succession) Tick(now time.Time) []Move {
	if s.Due.IsZero() || now.Before(s.Due) {
		return nil
	}
	if unanswered := s.Waiting(); unanswered != "" {
		return s.Pass(now, unanswered, NoAnswer)
	}
	s.Round, s.RoundBegan = s.Round+1, now
	return s.callNext(now)
}

// advance ends the search if the need is met. Otherwise, if no answer is awaited, it calls the next person.
func (s *Succession) advance(now time.Time, noneWaiting bool) (moves []Move) {
	if s.Short() > 0 {
		if noneWaiting {
			return s.callNext(now)
		}
		return nil
	}
	if s.Due.IsZero() {
		return nil
	}
	s.Due = time.Time{}
	for i, c := range s.Line {
		switch {
		case c.Status == Called && c.Units > 0:
			s.Line[i].Status = Accepted
		case c.Status == Called:
			s.Line[i].Status = StoodDown
		case c.Status != NoAnswer: // those who did not answer may be on their way, so tell them too
			continue
		}
		moves = append(moves, Move{Kind: StandDown, Who: c.ID})
	}
	return moves
}

func (s *Succession) callNext(now time.Time) []Move {
	next := slices.IndexFunc(s.Line, func(c Candidate) bool { return c.Round < s.Round || c.Status == StoodDown })
	if next >= 0 {
		s.Line[next].Status, s.Line[next].Round = Called, s.Round
		s.Due = now.Add(s.Timeout)
		return []Move{{Kind: Call, Who: s.Line[next].ID}}
	}
	// A round takes at least one timeout, or a line of unreachable people would loop without pause.
	s.Due = s.RoundBegan.Add(s.Timeout)
	return append([]Move{{Kind: RaiseAlarm}}, s.Tick(now)...)
}

func (s *Succession) index(who string) int {
	return slices.IndexFunc(s.Line, func(c Candidate) bool { return c.ID == who })
}

func (s *Succession) firstID(match func(Candidate) bool) string {
	if i := slices.IndexFunc(s.Line, match); i >= 0 {
		return s.Line[i].ID
	}
	return ""
}
