package ics

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/format/pdf"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
)

// maxSpanOfControl is the limit on one supervisor's direct reports.
const maxSpanOfControl = 7

// A branch is a part of the standard organization.
type branch int

const (
	director branch = iota
	information
	safety
	liaison
	agency
	operations
	planning
	logistics
	finance
	// otherBranch is for a site's own position that fits none of the rest.
	otherBranch
)

// A site names its own positions, so each is placed by the words of its id and title.
var branches = [...]struct {
	title string
	// The first position with a head word leads the branch. Others with one, or with a unit word, report to it.
	heads, units string
}{
	director:    {title: "EOC Director"},
	information: {title: "Public Information Officer", heads: "pio information"},
	safety:      {title: "Safety Officer", heads: "safety"},
	liaison:     {title: "Liaison Officer", heads: "liaison"},
	agency:      {title: "Agency Representative", heads: "agency"},
	operations:  {"Operations Section Chief", "operations ops", "branch division staging rescue shelter"},
	planning:    {"Planning Section Chief", "planning plans", "situation resources documentation demobilization"},
	logistics:   {"Logistics Section Chief", "logistics", "supply facilities communications food transportation"},
	finance:     {"Finance Section Chief", "finance", "time cost procurement claims compensation"},
}

var sections = []branch{operations, planning, logistics, finance}

// A position is a title, with the people who held it in one period.
type position struct {
	title   string
	holders []string
}

type organization struct {
	heads [otherBranch + 1]position
	// units holds the filled positions under each head.
	units [otherBranch + 1][]position
}

func organizationOf(p eventdata.Period) (o organization) {
	for b, standard := range branches {
		o.heads[b].title = standard.title
	}
	if p.Callout == nil {
		return o
	}
	var led [otherBranch + 1]bool
	for _, post := range p.Callout.Posts {
		s := position{post.Title, p.Holders(post)}
		switch b, leads := branchOf(post); {
		case leads && !led[b]:
			o.heads[b], led[b] = s, true
		case len(s.holders) > 0:
			o.units[b] = append(o.units[b], s)
		}
	}
	return o
}

func branchOf(post *eoc.Post) (b branch, leads bool) {
	if post.ID == eoc.DirectorPost {
		return director, true
	}
	words := strings.FieldsFunc(strings.ToLower(post.ID+" "+post.Title), func(r rune) bool { return r < 'a' || r > 'z' })
	has := func(list string) bool {
		return slices.ContainsFunc(strings.Fields(list), func(word string) bool { return slices.Contains(words, word) })
	}
	junior := has("deputy assistant unit branch")
	for b, standard := range branches {
		if has(standard.heads) && (!junior || branch(b) >= operations) {
			return branch(b), !junior
		}
	}
	for b, standard := range branches {
		if has(standard.units) {
			return branch(b), false
		}
	}
	return otherBranch, false
}

// filledPositions returns every filled position, from the top down.
func (o organization) filledPositions() (filled []position) {
	for b := range o.heads {
		filled = append(append(filled, o.heads[b]), o.units[b]...)
	}
	return slices.DeleteFunc(filled, func(s position) bool { return len(s.holders) == 0 })
}

// titlesOf returns the positions that somebody held.
func (o organization) titlesOf(id string) string {
	var titles []string
	for _, s := range o.filledPositions() {
		if slices.Contains(s.holders, id) {
			titles = append(titles, s.title)
		}
	}
	return strings.Join(titles, "; ")
}

// headOf names who led a branch. An unfilled section falls to the Director.
func (f *formWriter) headOf(o organization, b branch) string {
	if covering := o.heads[director].holders; len(o.heads[b].holders) == 0 && b >= operations && len(covering) > 0 {
		return f.names(covering) + " (Director, covering)"
	}
	return f.names(o.heads[b].holders)
}

// tree charts the filled positions. With no EOC, it is the standard chart, blank.
func (f *formWriter) tree(p eventdata.Period) pdf.Node {
	o := organizationOf(p)
	node := func(b branch) pdf.Node { return pdf.Node{Title: o.heads[b].title, Name: f.headOf(o, b)} }
	shown := func(b branch) bool { return p.Callout == nil || len(o.heads[b].holders) > 0 }
	units := func(of ...branch) (nodes []pdf.Node) {
		for _, b := range of {
			for _, s := range o.units[b] {
				nodes = append(nodes, pdf.Node{Title: s.title, Name: f.names(s.holders)})
			}
		}
		return nodes
	}
	root := node(director)
	for _, b := range []branch{information, safety, liaison, agency} {
		switch {
		case !shown(b):
		case b == agency && shown(liaison):
			root.Staff[len(root.Staff)-1].Reports = []pdf.Node{node(b)}
		default:
			root.Staff = append(root.Staff, node(b))
		}
	}
	for _, b := range sections {
		chief := node(b)
		chief.Reports = limitSpanOfControl(units(b), maxSpanOfControl)
		root.Reports = append(root.Reports, chief)
	}
	others := units(information, safety, liaison, agency, otherBranch)
	// The officers alone can use up the span, and then the last section must share a deputy with the others.
	root.Reports = limitSpanOfControl(append(root.Reports, others...), maxSpanOfControl-len(root.Staff))
	return root
}

// limitSpanOfControl moves the reports beyond the limit under a deputy, whose name is left blank.
func limitSpanOfControl(reports []pdf.Node, limit int) []pdf.Node {
	if len(reports) <= limit {
		return reports
	}
	deputy := pdf.Node{Title: "Deputy (to be named)", Reports: limitSpanOfControl(reports[limit-1:], maxSpanOfControl)}
	return append(slices.Clone(reports[:limit-1]), deputy)
}

// chart is ICS 207.
func (f *formWriter) chart(p eventdata.Period) {
	f.beginPeriod(p, 4, "")
	f.page.OrgChart("3. Organization Chart", f.tree(p))
}

// assignments is ICS 203.
func (f *formWriter) assignments(p eventdata.Period) {
	f.beginPeriod(p, 9, "")
	o := organizationOf(p)
	block := func(title string, minRows int, rows [][]string, of ...branch) {
		var own [][]string
		for _, b := range of {
			if b != otherBranch {
				own = append(own, []string{o.heads[b].title, f.headOf(o, b)})
			}
			for _, unit := range o.units[b] {
				own = append(own, []string{unit.title, f.names(unit.holders)})
			}
		}
		columns := []pdf.Column{{}, {}}
		f.page.Table(pdf.Table{Title: title, Columns: columns, Rows: append(own, rows...), MinRows: minRows, Fill: of[0] == finance})
	}
	block("3. Incident Commander(s) and Command Staff", 6, nil, director, information, safety, liaison, otherBranch)
	var visitors [][]string
	for _, id := range p.Present() {
		if person := f.Person(id); person.Agency != f.Config.Name && o.titlesOf(id) == "" {
			visitors = append(visitors, []string{person.Agency, person.Name})
		}
	}
	block("4. Agency/Organization Representatives", 4, visitors, agency)
	block("5. Planning Section", 4, nil, planning)
	block("6. Logistics Section", 4, nil, logistics)
	block("7. Operations Section", 5, nil, operations)
	block("8. Finance/Administration Section", 3, nil, finance)
}

// communications is ICS 205A.
func (f *formWriter) communications(p eventdata.Period) {
	f.beginPeriod(p, 4, "SENSITIVE: CONTAINS PERSONAL CONTACT DETAILS. NOT FOR PUBLIC RELEASE.")
	o := organizationOf(p)
	var rows [][]string
	var listed []string
	list := func(position string, ids ...string) {
		for _, id := range ids {
			if !slices.Contains(listed, id) {
				listed = append(listed, id)
				rows = append(rows, []string{cmp.Or(o.titlesOf(id), position), f.Person(id).Name, f.contactMethods(id)})
			}
		}
	}
	for _, s := range o.filledPositions() {
		list("", s.holders...)
	}
	if p.Callout != nil {
		list("Checked in", p.Present()...)
		list("Policy Group", f.Config.EOC.PolicyGroup...)
		for _, request := range p.Callout.Aid {
			for _, commitment := range request.Commitments {
				list("Mutual aid, "+commitment.Agency, commitment.Coordinator)
			}
		}
	}
	f.page.Table(pdf.Table{
		Title:   "3. Basic Local Communications Information",
		Columns: []pdf.Column{{Title: "Incident Assigned Position"}, {Title: "Name"}, {Title: "Method(s) of Contact"}},
		Rows:    rows,
		Fill:    true,
	})
}
