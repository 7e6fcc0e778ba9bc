package eoc

import (
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// A Board is the status view of a callout, with people's names. It is also the API response.
type Board struct {
	ID        ID              `json:"id,string"`
	State     string          `json:"state" enum:"calling,activated,closed"`
	Level     protocols.Level `json:"level" enum:"standby,limited,full"`
	Reason    string          `json:"reason"`
	Drill     bool            `json:"drill"`
	Location  string          `json:"location"`
	StartedBy string          `json:"started_by"`
	StartedAt time.Time       `json:"started_at"`
	// Activated stays set once the quorum has checked in, even if some then leave.
	Activated   bool      `json:"activated"`
	ActivatedAt time.Time `json:"activated_at,omitzero"`
	ClosedAt    time.Time `json:"closed_at,omitzero"`

	Positions    []Position    `json:"positions"`
	Designee     string        `json:"designee,omitempty"`
	Quorum       int           `json:"quorum"`
	Present      []Attendee    `json:"present"`
	BriefingDue  time.Time     `json:"briefing_due,omitzero"`
	Period       *Period       `json:"period,omitempty"`
	Proclamation *Proclamation `json:"proclamation,omitempty" doc:"The one that stands"`
	Aid          []Mission     `json:"aid"`
}

// A Position is one post on the board.
type Position struct {
	ID         string    `json:"id"`
	Title      string    `json:"title"`
	Holder     *string   `json:"holder" doc:"A contact id, or null"`
	HolderName string    `json:"holder_name,omitempty"`
	ETA        time.Time `json:"eta,omitzero"`
	CheckedIn  bool      `json:"checked_in"`
	CoveredBy  string    `json:"covered_by,omitempty" doc:"The Director, to whom an unfilled post falls"`
	Offer      string    `json:"transfer_offered_to,omitempty" doc:"A senior who accepted late"`
	Line
	Relief *Line `json:"relief,omitempty"`
}

// A Line shows the progress of a search down a line of succession.
type Line struct {
	Key     string    `json:"key" doc:"What an answer names in its for"`
	Code    string    `json:"code" doc:"The letter that its replies may carry"`
	Round   int       `json:"round"`
	MovesOn time.Time `json:"moves_on_at,omitzero"`
	Places  []Place   `json:"line"`
}

// A Place is one person in a line.
type Place struct {
	Contact string           `json:"contact"`
	Name    string           `json:"name"`
	Status  protocols.Status `json:"status" doc:"Such as not_called, called, accepted, declined, no_answer or away"`
}

// An Attendee is somebody who is checked in.
type Attendee struct {
	Contact string    `json:"contact"`
	Name    string    `json:"name"`
	Since   time.Time `json:"since"`
}

// A Mission is a request for aid on the board.
type Mission struct {
	Number      int               `json:"number"`
	State       string            `json:"state" enum:"asking,filled,cancelled"`
	Mission     string            `json:"mission"`
	Kind        string            `json:"kind"`
	Quantity    int               `json:"quantity"`
	Committed   int               `json:"committed"`
	Mode        protocols.AidMode `json:"mode" enum:"scramble,standard,extended"`
	Level       int               `json:"level"`
	Staging     string            `json:"staging"`
	Contact     string            `json:"contact"`
	CodeWord    string            `json:"code_word,omitempty" doc:"Shown only to dispatch and the director"`
	Commitments []*Commitment     `json:"commitments"`
	Line
}

// Board returns a callout as an actor may see it.
func (s *Service) Board(by auth.Actor, id ID) (Board, error) {
	if err := by.May(auth.Read); err != nil {
		return Board{}, err
	}
	callout, err := load(s.DB, id)
	if err != nil {
		return Board{}, err
	}
	return s.board(by, callout)
}

// Boards returns the latest callouts. Only the first can be open.
func (s *Service) Boards(by auth.Actor, limit int) ([]Board, error) {
	if err := by.May(auth.Read); err != nil {
		return nil, err
	}
	all, err := db.All[Callout](s.DB, `SELECT document FROM callouts ORDER BY id DESC LIMIT ?`, limit)
	boards := make([]Board, len(all))
	for i := 0; i < len(all) && err == nil; i++ {
		boards[i], err = s.board(by, &all[i])
	}
	return boards, err
}

func (s *Service) board(by auth.Actor, c *Callout) (Board, error) {
	r := s.readOnlyRunner(c)
	board := Board{
		ID: c.ID, State: "calling", Level: c.Level, Reason: c.Reason, Drill: c.Drill, Location: c.Location,
		StartedBy: c.StartedBy, StartedAt: c.StartedAt,
		Activated: !c.ActivatedAt.IsZero(), ActivatedAt: c.ActivatedAt, ClosedAt: c.ClosedAt,
		Designee: c.Designee, Quorum: s.Config.EOC.Quorum, Proclamation: c.proclamation(),
		Positions: []Position{}, Present: []Attendee{}, Aid: []Mission{},
	}
	if board.Activated {
		board.State = "activated"
	}
	if c.Open() {
		board.BriefingDue, board.Period = c.BriefingDue, c.period()
	} else {
		board.State = "closed"
	}
	for _, post := range c.Posts {
		if post.Search != nil {
			board.Positions = append(board.Positions, r.position(post))
		}
	}
	for _, who := range c.present() {
		board.Present = append(board.Present, Attendee{who, r.name(who), c.visit(who).In})
	}
	for _, request := range c.Aid {
		board.Aid = append(board.Aid, r.mission(request, c.checkPermission(by, auth.StaffEOC) == nil))
	}
	return board, r.err
}

func (r *runner) position(post *Post) Position {
	position := Position{ID: post.ID, Title: post.Title, ETA: post.ETA, Offer: post.Offer, Line: r.line(postOpening{post})}
	if holder := post.Holder(); holder == "" {
		position.CoveredBy = r.post(DirectorPost).Holder()
	} else {
		position.Holder, position.HolderName, position.CheckedIn = &holder, r.name(holder), r.visit(holder) != nil
	}
	if post.Relief != nil {
		position.Relief = new(r.line(reliefOpening{post}))
	}
	return position
}

func (r *runner) line(o opening) Line {
	line := Line{Key: o.key(), Places: []Place{}}
	search := o.search()
	if search == nil {
		return line
	}
	line.Code, line.Round = search.Code, search.Round
	if r.Open() {
		line.MovesOn = search.Due
	}
	for _, c := range search.Line {
		line.Places = append(line.Places, Place{c.ID, r.name(c.ID), c.Status})
	}
	return line
}

func (r *runner) mission(a *AidRequest, showCodeWord bool) Mission {
	mission := Mission{
		Number: a.Number, State: "asking", Mission: a.Mission, Kind: a.Kind, Quantity: a.Quantity, Mode: a.Mode, Level: a.Level,
		Staging: a.Staging, Contact: a.Contact, Commitments: append([]*Commitment{}, a.Commitments...), Line: r.line(a),
	}
	for _, c := range a.Commitments {
		mission.Committed += c.Quantity
	}
	switch {
	case a.Search == nil:
		mission.State = "cancelled"
	case a.Search.Short() == 0:
		mission.State = "filled"
	}
	if showCodeWord {
		mission.CodeWord = a.CodeWord
	}
	return mission
}
