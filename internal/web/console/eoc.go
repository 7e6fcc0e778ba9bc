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
	c.sections = append(c.sections, section{"EOC", "/eoc", auth.Read, 40})
	c.add(page{"/eoc", auth.Read, c.drawEOC, []action{
		{"preview", auth.StaffEOC, redraw},
		{"start", auth.StaffEOC, c.startCallout},
		{"away", auth.MarkAway, func(v *visit) (next, error) {
			return v.here(""), c.EOC.MarkAway(v.Context(), v.Actor, eoc.Absence{Contact: v.Value("contact")})
		}},
		{"back", auth.MarkAway, func(v *visit) (next, error) {
			return v.here(""), c.EOC.MarkBack(v.Context(), v.Actor, v.Value("contact"))
		}},
	}})
	var orders []action
	for _, form := range orderForms {
		// Who may give an order depends on the posts that they hold, so the service decides.
		orders = append(orders, action{form.name, auth.Read, func(v *visit) (next, error) { return c.giveOrder(v, form) }})
	}
	c.add(page{"/eoc/{id}", auth.Read, c.drawCallout, orders})
}

func calloutPath(id eoc.ID) string {
	return fmt.Sprintf("/eoc/%d", id)
}

// An officer is somebody in a line of succession.
type officer struct {
	ID, Name string
	Away     bool
}

type eocView struct {
	Callouts []eoc.Board
	Levels   []levelView
	Officers []officer
}

type levelView struct {
	Level protocols.Level
	Calls string
}

// Open returns the callout that is open, or nil.
func (e eocView) Open() *eoc.Board {
	if len(e.Callouts) == 0 || !e.Callouts[0].ClosedAt.IsZero() {
		return nil
	}
	return &e.Callouts[0]
}

func (c *Console) drawEOC(v *visit) (err error) {
	var view eocView
	if view.Callouts, err = c.EOC.Boards(v.Actor, 10); err != nil {
		return err
	}
	if open := view.Open(); open != nil && v.URL.RawQuery == "" && v.Do() == "" && !v.polling() {
		v.redirect(next{path: calloutPath(open.ID)})
		return nil
	}
	for _, level := range protocols.Levels() {
		var titles []string
		for _, position := range c.Config.EOC.PositionsAt(level) {
			titles = append(titles, position.Title)
		}
		view.Levels = append(view.Levels, levelView{level, strings.Join(titles, ", ")})
	}
	if view.Officers, err = c.officers(); err != nil {
		return err
	}
	return show(v, "eoc", view)
}

func (c *Console) officers() (officers []officer, err error) {
	absences, err := c.EOC.Absences()
	for _, id := range c.Config.EOC.InLines() {
		if err != nil || slices.ContainsFunc(officers, func(o officer) bool { return o.ID == id }) {
			continue
		}
		one := officer{ID: id, Away: slices.ContainsFunc(absences, func(a eoc.Absence) bool { return a.Contact == id })}
		one.Name, err = c.nameOf(id)
		officers = append(officers, one)
	}
	return officers, err
}

func (c *Console) nameOf(id string) (string, error) {
	if id == "" {
		return "", nil
	}
	person, _, err := c.EOC.Notices.Find(c.DB, id)
	return cmp.Or(person.Name, id), err
}

func (c *Console) startCallout(v *visit) (next, error) {
	request := eoc.CalloutRequest{
		Level:    v.Value("level"),
		Reason:   v.Value("reason"),
		Drill:    v.Has("drill", "1"),
		Override: v.Value("override"),
	}
	board, err := c.EOC.Start(v.Context(), v.caller(), request)
	return next{path: calloutPath(board.ID)}, err
}

type calloutView struct {
	eoc.Board
	// Rows is the organization chart: the Director, the command staff and the sections.
	Rows      [][]eoc.Position
	Officers  []officer
	Levels    []protocols.Level
	Alternate string
	Log       []logLine
}

// Name returns the name of somebody in a line.
func (c calloutView) Name(id string) string {
	if i := slices.IndexFunc(c.Officers, func(o officer) bool { return o.ID == id }); i >= 0 {
		return c.Officers[i].Name
	}
	return id
}

func chartRows(positions []eoc.Position) [][]eoc.Position {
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

func (c *Console) drawCallout(v *visit) error {
	id, err := parseID[eoc.ID]("callout", v.PathValue("id"))
	if err != nil {
		return err
	}
	view := calloutView{Levels: protocols.Levels(), Alternate: c.Config.EOC.Alternate}
	if view.Board, err = c.EOC.Board(v.Actor, id); err != nil {
		return err
	}
	view.Rows = chartRows(view.Positions)
	if view.Officers, err = c.officers(); err != nil {
		return err
	}
	if view.Log, err = c.activityLog(id); err != nil {
		return err
	}
	return show(v, "callout", view)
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
