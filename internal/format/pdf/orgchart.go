package pdf

import "slices"

// A Node is one box of an organization chart.
type Node struct {
	Title, Name string
	// Staff stand beside the line down from the top box, and may have one report each. Reports stand below it.
	Staff, Reports []Node
}

const (
	nodeWidth = 170.0
	nodeGap   = 12.0
	// A box has a fixed position, so its title and name are limited to this total line width, in points.
	maxTitleWidth = 500
	maxNameWidth  = 720
)

type measuredNode struct {
	title, name []line
	width       float64
}

func (d *Document) measure(n Node, width float64) measuredNode {
	return measuredNode{
		title: truncateLines(labelStyle.wrap(n.Title, width-2*pad), max(int(maxTitleWidth/width), 2)),
		name:  truncateLines(cellStyle.wrap(d.Redact(n.Name), width-2*pad), max(int(maxNameWidth/width), 4)),
		width: width,
	}
}

func (p measuredNode) height() float64 {
	return heightOf(p.title) + max(heightOf(p.name), cellStyle.leading()) + 2*pad + 2
}

func (d *Document) drawNode(p measuredNode, x, y float64) {
	d.fillRect(lightGray, x, y, p.width, heightOf(p.title)+pad)
	d.pdf.Rect(x, y, p.width, p.height(), "D")
	y += pad / 2
	for _, lines := range [][]line{p.title, p.name} {
		for _, l := range lines {
			d.write(x+(p.width-l.width(l.text))/2, y, l)
			y += l.leading()
		}
		y += pad + 1
	}
}

// OrgChart fills the page with an organization chart. A branch that does not fit gets a page of its own.
func (d *Document) OrgChart(label string, root Node) {
	d.FillPage(Box{Label: label}, 0)
	d.y = d.contentTop + nodeGap
	middle, top := margin+d.width/2, d.measure(root, nodeWidth*1.3)
	d.drawNode(top, middle-top.width/2, d.y)
	d.y += top.height()
	trunk := d.y
	end := d.drawStaff(root.Staff, middle, trunk)

	var deferred []Node
	var tallest float64
	for _, report := range root.Reports {
		tallest = max(tallest, d.measure(report, d.columnPitch(len(root.Reports))-nodeGap/2).height())
	}
	if len(root.Staff) > 0 && d.remainingHeight() < tallest+3*nodeGap {
		deferred = []Node{{Title: root.Title, Name: root.Name, Reports: root.Reports}}
	} else if len(root.Reports) > 0 {
		end = d.y + nodeGap
		deferred = d.drawReports(root.Reports, end)
	}
	d.pdf.Line(middle, trunk, middle, end)
	d.y = d.contentBottom
	for _, branch := range deferred {
		d.NewPage()
		d.OrgChart(label+" (continued)", branch)
	}
}

// drawStaff returns how far down the trunk must reach.
func (d *Document) drawStaff(staff []Node, trunk, end float64) float64 {
	width := min(nodeWidth, (d.width/2-2*nodeGap-pad)/2) // an officer and their report must fit side by side
	for _, officer := range staff {
		d.y += nodeGap / 2
		x, height := trunk, 0.0
		end = d.y + nodeGap
		for _, n := range append([]Node{officer}, officer.Reports...) {
			p := d.measure(n, width)
			d.pdf.Line(x, end, x+nodeGap, end)
			d.drawNode(p, x+nodeGap, d.y)
			x, height = x+nodeGap+width, max(height, p.height())
		}
		d.y += height
	}
	return end
}

func (d *Document) columnPitch(columns int) float64 {
	return min((d.width-nodeGap)/float64(columns), nodeWidth+nodeGap)
}

// drawReports hangs a column for each report from a line at y, and returns those whose own reports did not fit.
func (d *Document) drawReports(reports []Node, y float64) (deferred []Node) {
	pitch := d.columnPitch(len(reports))
	width := pitch - nodeGap/2
	first := margin + (d.width-pitch*float64(len(reports)-1))/2
	d.pdf.Line(first, y, first+pitch*float64(len(reports)-1), y)
	for i, report := range reports {
		center := first + pitch*float64(i)
		p, x := d.measure(report, width), center-width/2
		d.pdf.Line(center, y, center, y+nodeGap)
		d.drawNode(p, x, y+nodeGap)
		if below := y + nodeGap + p.height(); !d.drawStack(report.Reports, x, below, width) {
			d.write(x, below+1, line{smallStyle, "See a later page"})
			deferred = append(deferred, report)
		}
	}
	return deferred
}

func (d *Document) drawStack(nodes []Node, x, y, width float64) (fitted bool) {
	bottom := y
	for _, n := range nodes {
		bottom += nodeGap/2 + d.measure(n, width-nodeGap).height()
	}
	hasReports := func(n Node) bool { return len(n.Reports) > 0 }
	if len(nodes) > 0 && bottom > d.contentBottom-pad || slices.ContainsFunc(nodes, hasReports) {
		return false
	}
	spine := y
	for _, n := range nodes {
		p := d.measure(n, width-nodeGap)
		y += nodeGap / 2
		d.pdf.Line(x+nodeGap/2, spine, x+nodeGap/2, y+nodeGap)
		d.pdf.Line(x+nodeGap/2, y+nodeGap, x+nodeGap, y+nodeGap)
		d.drawNode(p, x+nodeGap, y)
		y += p.height()
	}
	return true
}
