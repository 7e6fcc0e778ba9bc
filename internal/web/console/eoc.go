package console

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/protocols"
)

const logShown = 200

func eocPages(c *Console) {
	c.nav = append(c.nav, navItem{"EOC", "/eoc", auth.Read, 40})
	c.addPage(page{"/eoc", auth.Read, c.showEOC, []formAction{
		{"preview", auth.StaffEOC, previewOnly},
		{"start", auth.StaffEOC, c.startCallout},
		{"away", auth.MarkAway, func(r *pageRequest) (nextPage, error) {
			return r.reload(""), c.EOC.MarkAway(r.Context(), r.Actor, eoc.Absence{Contact: r.Value("contact")})
		}},
		{"back", auth.MarkAway, func(r *pageRequest) (nextPage, error) {
			return r.reload(""), c.EOC.MarkBack(r.Context(), r.Actor, r.Value("contact"))
		}},
	}})
	var orders []formAction
	for _, form := range orderForms {
		// Who may give an order depends on the posts that they hold, so the service decides.
		submit := func(r *pageRequest) (nextPage, error) { return c.submitOrder(r, form) }
		orders = append(orders, formAction{form.name, auth.Read, submit})
	}
	c.addPage(page{"/eoc/{id}", auth.Read, c.showCallout, orders})
}

func calloutPath(id eoc.ID) string {
	return fmt.Sprintf("/eoc/%d", id)
}

// A lineMember is somebody in a line of succession.
type lineMember struct {
	ID, Name string
	Away     bool
}

type eocView struct {
	Callouts    []eoc.Board
	Levels      []levelView
	LineMembers []lineMember
}

type levelView struct {
	Level     protocols.Level
	Positions string
}

// Open returns the callout that is open, or nil.
func (e eocView) Open() *eoc.Board {
	if len(e.Callouts) == 0 || !e.Callouts[0].ClosedAt.IsZero() {
		return nil
	}
	return &e.Callouts[0]
}

func (c *Console) showEOC(r *pageRequest) (err error) {
	var view eocView
	if view.Callouts, err = c.EOC.Boards(r.Actor, 10); err != nil {
		return err
	}
	if open := view.Open(); open != nil && r.URL.RawQuery == "" && r.Do() == "" && !r.polling() {
		r.redirect(nextPage{path: calloutPath(open.ID)})
		return nil
	}
	for _, level := range protocols.Levels() {
		var titles []string
		for _, position := range c.Config.EOC.PositionsAt(level) {
			titles = append(titles, position.Title)
		}
		view.Levels = append(view.Levels, levelView{level, strings.Join(titles, ", ")})
	}
	if view.LineMembers, err = c.lineMembers(); err != nil {
		return err
	}
	return render(r, "eoc", view)
}

func (c *Console) lineMembers() (members []lineMember, err error) {
	absences, err := c.EOC.Absences()
	for _, id := range c.Config.EOC.SuccessionIDs() {
		if err != nil || slices.ContainsFunc(members, func(m lineMember) bool { return m.ID == id }) {
			continue
		}
		member := lineMember{ID: id, Away: slices.ContainsFunc(absences, func(a eoc.Absence) bool { return a.Contact == id })}
		member.Name, err = c.nameOf(id)
		members = append(members, member)
	}
	return members, err
}

func (c *Console) nameOf(id string) (string, error) {
	if id == "" {
		return "", nil
	}
	person, _, err := c.EOC.Notices.Find(c.DB, id)
	return cmp.Or(person.Name, id), err
}

func (c *Console) startCallout(r *pageRequest) (nextPage, error) {
	request := eoc.CalloutRequest{
		Level:    r.Value("level"),
		Reason:   r.Value("reason"),
		Drill:    r.Has("drill", "1"),
		Override: r.Value("override"),
	}
	board, err := c.EOC.Start(r.Context(), r.caller(), request)
	return nextPage{path: calloutPath(board.ID)}, err
}

type calloutView struct {
	eoc.Board
	// Rows is the organization chart: the Director, the command staff and the sections.
	Rows        [][]eoc.Position
	LineMembers []lineMember
	Levels      []protocols.Level
	Alternate   string
	Log         []logLine
}

// Name returns the name of somebody in a line.
func (c calloutView) Name(id string) string {
	if i := slices.IndexFunc(c.LineMembers, func(m lineMember) bool { return m.ID == id }); i >= 0 {
		return c.LineMembers[i].Name
	}
	return id
}

func orgChartRows(positions []eoc.Position) [][]eoc.Position {
	rows := make([][]eoc.Position, 3)
	for _, position := range positions {
		rank := 1
		if position.ID == eoc.DirectorPost {
			rank = 0
		} else if strings.Contains(position.Title, "Section") {
			rank = 2
		}
		rows[rank] = append(rows[rank], position)
	}
	return slices.DeleteFunc(rows, func(row []eoc.Position) bool { return len(row) == 0 })
}

type logLine struct {
	At            time.Time
	By, Who, Text string
}

func (c *Console) showCallout(r *pageRequest) error {
	id, err := parseID[eoc.ID]("callout", r.PathValue("id"))
	if err != nil {
		return err
	}
	view := calloutView{Levels: protocols.Levels(), Alternate: c.Config.EOC.Alternate}
	if view.Board, err = c.EOC.Board(r.Actor, id); err != nil {
		return err
	}
	view.Rows = orgChartRows(view.Positions)
	if view.LineMembers, err = c.lineMembers(); err != nil {
		return err
	}
	if view.Log, err = c.activityLog(id); err != nil {
		return err
	}
	return render(r, "callout", view)
}

// activityLog returns the latest of a callout's entries, newest first.
func (c *Console) activityLog(id eoc.ID) (log []logLine, err error) {
	const all = 1 << 30
	entries, err := journal.Read(c.DB, id.Subject(), 0, all)
	for i := len(entries) - 1; i >= 0 && len(log) < logShown && err == nil; i-- {
		var facts eoc.Facts
		if err := json.Unmarshal([]byte(entries[i].Facts), &facts); err != nil {
			return nil, err
		}
		line := logLine{At: entries[i].At, By: entries[i].Actor, Text: facts.Text}
		if line.By == journal.Tocsin || line.By == journal.Recipient {
			line.By = ""
		}
		line.Who, err = c.nameOf(facts.Who)
		log = append(log, line)
	}
	return log, err
}
