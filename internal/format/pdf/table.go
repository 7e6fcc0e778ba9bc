package pdf

import (
	"cmp"
	"slices"
)

const (
	// blankRowHeight leaves enough space to fill in a row by hand.
	blankRowHeight = 19
	// maxUnsplitHeight is the tallest row that moves whole to the next page instead of being split.
	maxUnsplitHeight = 120
)

// A Box is a labeled block of a form.
type Box struct {
	Label, Text string
	// Share is its width relative to the others in its row. The default is 1.
	Share float64
	// MinHeight is its minimum height, to leave room for writing.
	MinHeight float64
}

// A cell is a box, or a table's cell, broken into lines.
type cell struct {
	label              string
	lines              []line
	width, minHeight   float64
	shaded, alignRight bool
}

type row []cell

func (r row) height() (height float64) {
	for _, c := range r {
		height = max(height, heightOf(c.lines)+pad+1, c.minHeight)
	}
	return height
}

// split returns as much of the row as fits a height, and the rest.
func (r row) split(height float64) (first, rest row) {
	first, rest = slices.Clone(r), slices.Clone(r)
	for i, c := range r {
		fit := 0
		for used := pad + 1.0; fit < len(c.lines) && used+c.lines[fit].leading() <= height; fit++ {
			used += c.lines[fit].leading()
		}
		first[i].lines, rest[i].lines, rest[i].minHeight = c.lines[:fit], c.lines[fit:], 0
		if c.label != "" && fit < len(c.lines) {
			rest[i].lines = append(labelStyle.wrap(c.label+" (continued)", c.width-2*pad), rest[i].lines...)
		}
	}
	return first, rest
}

func (d *Document) boxes(boxes []Box) row {
	var shares float64
	for _, b := range boxes {
		shares += cmp.Or(b.Share, 1)
	}
	cells := make(row, len(boxes))
	for i, b := range boxes {
		width := d.width * cmp.Or(b.Share, 1) / shares
		lines := append(labelStyle.wrap(b.Label, width-2*pad), bodyStyle.wrap(d.Redact(b.Text), width-2*pad)...)
		cells[i] = cell{label: b.Label, lines: lines, width: width, minHeight: max(b.MinHeight, 30)}
	}
	return cells
}

func (d *Document) draw(r row, height float64) {
	x := float64(margin)
	for _, c := range r {
		if c.shaded {
			d.fillRect(lightGray, x, d.y, c.width, height)
		}
		d.pdf.Rect(x, d.y, c.width, height, "D")
		y := d.y + pad/2 + 0.5
		for _, l := range c.lines {
			if c.alignRight {
				d.write(x+c.width-pad-l.width(l.text), y, l)
			} else {
				d.write(x+pad, y, l)
			}
			y += l.leading()
		}
		x += c.width
	}
	d.y += height
}

// drawAcrossPages prints a row over as many pages as it takes, and calls resume at the top of each new one.
func (d *Document) drawAcrossPages(r row, resume func()) {
	for r.height() > d.remainingHeight()+epsilon {
		if r.height() > maxUnsplitHeight && d.remainingHeight() > 3*blankRowHeight {
			first, rest := r.split(d.remainingHeight())
			d.draw(first, d.remainingHeight())
			if r = rest; !slices.ContainsFunc(r, func(c cell) bool { return len(c.lines) > 0 }) {
				return
			}
		}
		d.NewPage()
		resume()
	}
	d.draw(r, r.height())
}

// Row prints boxes side by side. Long text goes on to the next page.
func (d *Document) Row(boxes ...Box) {
	r := d.boxes(boxes)
	d.reserve(min(r.height(), maxUnsplitHeight))
	d.drawAcrossPages(r, func() {})
}

// FillPage prints a box that fills the rest of the page on which it ends, except for the last keep points.
func (d *Document) FillPage(b Box, keep float64) {
	r := d.boxes([]Box{b})
	d.reserve(min(r.height(), maxUnsplitHeight))
	r[0].minHeight = max(r[0].minHeight, d.remainingHeight()-keep)
	d.drawAcrossPages(r, func() {})
}

// A Table is rows under column titles, which are repeated on every page.
type Table struct {
	// Title is the label of the block that the table fills.
	Title   string
	Columns []Column
	Rows    [][]string
	// MinRows is the number of rows to pad the table to with blank ones. Fill pads it to the bottom of the page.
	MinRows int
	Fill    bool
}

// A Column is one column of a table. If no column has a title, there is no header row.
type Column struct {
	Title string
	// Share is its width relative to the other columns. The default is 1.
	Share float64
	// Number right-aligns the column.
	Number bool
}

func (d *Document) cells(t Table, s style, texts []string) row {
	var shares float64
	for _, column := range t.Columns {
		shares += cmp.Or(column.Share, 1)
	}
	cells := make(row, len(t.Columns))
	for i, column := range t.Columns {
		cells[i] = cell{width: d.width * cmp.Or(column.Share, 1) / shares, alignRight: column.Number, minHeight: s.leading() + pad + 1}
		if i < len(texts) {
			cells[i].lines = s.wrap(texts[i], cells[i].width-2*pad)
		}
	}
	return cells
}

func (d *Document) header(t Table, suffix string) (rows []row) {
	if t.Title != "" {
		rows = append(rows, row{{lines: labelStyle.wrap(t.Title+suffix, d.width-2*pad), width: d.width, shaded: true}})
	}
	titles := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		titles[i] = column.Title
	}
	if cmp.Or(titles...) != "" {
		cells := d.cells(t, labelStyle, titles)
		for i := range cells {
			cells[i].shaded = t.Title == ""
		}
		rows = append(rows, cells)
	}
	return rows
}

// Table prints a table.
func (d *Document) Table(t Table) {
	var body []row
	for _, texts := range t.Rows {
		censored := make([]string, len(texts))
		for i, text := range texts {
			censored[i] = d.Redact(text)
		}
		body = append(body, d.cells(t, cellStyle, censored))
	}
	blank := d.cells(t, cellStyle, nil)
	blank[0].minHeight = blankRowHeight

	drawHeader := func(suffix string) {
		for _, r := range d.header(t, suffix) {
			d.draw(r, r.height())
		}
	}
	needed := min(append(body, blank)[0].height(), maxUnsplitHeight)
	for _, r := range d.header(t, "") {
		needed += r.height()
	}
	d.reserve(needed)
	drawHeader("")
	for _, r := range body {
		d.drawAcrossPages(r, func() { drawHeader(" (continued)") })
	}
	// Blank rows never start a page of their own.
	for rows := len(body); rows < t.MinRows && d.remainingHeight() >= blankRowHeight; rows++ {
		d.draw(blank, blankRowHeight)
	}
	for rows := int(d.remainingHeight() / blankRowHeight); t.Fill && rows > 0; rows-- {
		d.draw(blank, d.remainingHeight()/float64(rows))
	}
}
