// Package pdf lays out forms and reports on US Letter, in grayscale. It knows about boxes, tables, charts and page
// breaks, and nothing about emergencies.
package pdf

import (
	"fmt"
	"io"
	"time"

	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/goregular"
)

// Lengths are in points.
const (
	margin    = 36
	footer    = 26
	pad       = 4
	ruleWidth = 0.5
	epsilon   = 0.01
)

// Shades run from black to white.
const (
	black     = 0
	lightGray = 228
	white     = 255
)

var (
	titleStyle   = style{true, 14}
	headingStyle = style{true, 11.5}
	labelStyle   = style{true, 8}
	bodyStyle    = style{false, 9.5}
	cellStyle    = style{false, 8.5}
	smallStyle   = style{false, 7}
)

// Options are the settings that apply to every page.
type Options struct {
	Title, Site string
	// Drill marks every page as practice.
	Drill     bool
	Landscape bool
	// Printed is in the site's time zone.
	Printed time.Time
	// Preparer and Position are whoever is to sign. Either may be left blank.
	Preparer, Position string
	// JournalHead identifies the journal's latest entry, which the footer shows.
	JournalHead string
	// Redact, if set, redacts all text except titles and labels before it is printed.
	Redact func(string) string
}

// A Sheet is the header and footer content that repeats on a run of pages.
type Sheet struct {
	// Warning is a banner under the title.
	Warning     string
	Top, Bottom []Box
}

// A Document is a PDF being written from top to bottom. Call Begin first.
type Document struct {
	Options
	pdf   *fpdf.Fpdf
	sheet Sheet
	// The free space on the page is from y down to contentBottom. contentTop is where y started.
	width, contentTop, y, contentBottom float64
	// heading waits to be printed with whatever follows it.
	heading string
	// missingGlyphPages holds the pages with a character that the font lacks.
	missingGlyphPages map[int]bool
}

// New starts a document.
func New(options Options) *Document {
	orientation := fpdf.OrientationPortrait
	if options.Landscape {
		orientation = fpdf.OrientationLandscape
	}
	if options.Redact == nil {
		options.Redact = func(text string) string { return text }
	}
	pdf := fpdf.New(orientation, fpdf.UnitPoint, fpdf.PageSizeLetter, "")
	pdf.SetAutoPageBreak(false, 0)
	// fpdf writes into the font that it is given, so each document needs its own copy.
	pdf.AddUTF8FontFromBytes(family, "", append([]byte{}, goregular.TTF...))
	pdf.AddUTF8FontFromBytes(family, "B", append([]byte{}, gobold.TTF...))
	pdf.SetTitle(options.Title, true)
	pdf.SetCreator("Tocsin", true)
	pdf.SetLang("en-US")
	pdf.SetCreationDate(options.Printed)
	pdf.SetModificationDate(options.Printed)
	pdf.SetLineWidth(ruleWidth)
	width, _ := pdf.GetPageSize()
	return &Document{Options: options, pdf: pdf, width: width - 2*margin, missingGlyphPages: make(map[int]bool)}
}

// Begin starts a new page, and sets what it and those after it repeat.
func (d *Document) Begin(sheet Sheet) {
	d.endPage()
	d.sheet = sheet
	d.startPage()
}

// NewPage starts another page of the same sheet.
func (d *Document) NewPage() { d.Begin(d.sheet) }

func (d *Document) startPage() {
	d.pdf.AddPage()
	_, height := d.pdf.GetPageSize()
	d.y, d.contentBottom = margin, height-margin-footer+pad
	d.write(margin, d.y, line{titleStyle, d.Title})
	if site := bodyStyle.wrap(d.Site, d.width-titleStyle.width(d.Title)-4*pad); len(site) > 0 {
		site = truncateLines(site, 1)
		d.write(margin+d.width-site[0].width(site[0].text), d.y+titleStyle.size-bodyStyle.size, site[0])
	}
	d.y += titleStyle.leading() + pad
	if d.Drill {
		d.drawBanner("DRILL  •  THIS IS THE RECORD OF AN EXERCISE, NOT OF A REAL EVENT  •  DRILL")
	}
	if d.sheet.Warning != "" {
		d.drawBanner(d.sheet.Warning)
	}
	if top := d.boxes(d.sheet.Top); len(top) > 0 {
		d.draw(top, top.height())
	}
	d.contentTop = d.y
	if bottom := d.boxes(d.sheet.Bottom); len(bottom) > 0 {
		d.contentBottom -= bottom.height()
	}
}

// endPage prints the sheet's bottom last, so that the text of the page reads in order.
func (d *Document) endPage() {
	if bottom := d.boxes(d.sheet.Bottom); len(bottom) > 0 && d.pdf.PageNo() > 0 {
		d.y = d.contentBottom
		d.draw(bottom, bottom.height())
	}
}

// PreparedBy returns the boxes with which every form ends.
func (d *Document) PreparedBy(label string) []Box {
	return []Box{
		{Label: label, Text: d.Preparer, Share: 1.5, MinHeight: 36},
		{Label: "Position/Title", Text: d.Position, Share: 1.4},
		{Label: "Signature", Share: 1.5},
		{Label: "Date/Time", Text: FormatTime(d.Printed, d.Printed.Location())},
	}
}

func (d *Document) drawBanner(text string) {
	words := line{style{true, 9}, text}
	height := words.leading() + pad
	d.fillRect(black, margin, d.y, d.width, height)
	d.pdf.SetTextColor(white, white, white)
	d.write(margin+(d.width-words.width(text))/2, d.y+pad/2, words)
	d.pdf.SetTextColor(black, black, black)
	d.y += height + 1
}

func (d *Document) fillRect(gray int, x, y, width, height float64) {
	d.pdf.SetFillColor(gray, gray, gray)
	d.pdf.Rect(x, y, width, height, "F")
	d.pdf.SetFillColor(black, black, black)
}

func (d *Document) remainingHeight() float64 { return d.contentBottom - d.y }

// reserve starts a new page unless there is room for height and for any pending heading, then prints that heading.
func (d *Document) reserve(height float64) {
	const above = 14
	heading := headingStyle.wrap(d.heading, d.width)
	if len(heading) > 0 {
		height += above + heightOf(heading) + pad
	}
	if height > d.remainingHeight() && d.y > d.contentTop {
		d.NewPage()
	}
	if len(heading) > 0 {
		d.y = d.writeLines(d.y+above, heading) + pad
		d.heading = ""
	}
}

func (d *Document) writeLines(y float64, lines []line) (bottom float64) {
	for _, l := range lines {
		d.write(margin, y, l)
		y += l.leading()
	}
	return y
}

// Heading starts a section of a report. It is never left alone at the foot of a page.
func (d *Document) Heading(text string) { d.heading = text }

// Paragraph prints running text.
func (d *Document) Paragraph(text string) { d.flow(bodyStyle, text) }

// Note prints small text under a table or chart.
func (d *Document) Note(text string) {
	d.y += pad / 2
	d.flow(smallStyle, text)
}

func (d *Document) flow(s style, text string) {
	for _, l := range s.wrap(d.Redact(text), d.width) {
		d.reserve(l.leading())
		d.y = d.writeLines(d.y, []line{l})
	}
	d.Gap()
}

// Gap leaves a little space.
func (d *Document) Gap() { d.y = min(d.y+2*pad, d.contentBottom) }

// truncateLines keeps at most maxLines, and ends the last with an ellipsis if any were dropped.
func truncateLines(lines []line, maxLines int) []line {
	if len(lines) <= maxLines {
		return lines
	}
	last := []rune(lines[maxLines-1].text)
	lines[maxLines-1].text = string(last[:max(len(last)-2, 0)]) + "…"
	return lines[:maxLines]
}

// Finish numbers the pages and writes the PDF.
func (d *Document) Finish(w io.Writer) error {
	d.endPage()
	_, height := d.pdf.GetPageSize()
	pages, y := d.pdf.PageCount(), height-margin-footer+2*pad
	for page := 1; page <= pages; page++ {
		d.pdf.SetPage(page)
		number := fmt.Sprintf("Page %d of %d", page, pages)
		notes := []line{
			{smallStyle, fmt.Sprintf("Printed by Tocsin %s. Times are on the 24-hour clock, in %s.",
				d.Printed.Format("01/02/2006 15:04 MST"), d.Printed.Location())},
			{smallStyle, "Journal head " + d.JournalHead},
		}
		if d.missingGlyphPages[page] {
			note := string(missingGlyph) + " stands for a character that this font lacks. The PDF's text has it."
			notes = append(notes, line{smallStyle, note})
		}
		d.writeLines(y, notes)
		d.write(margin+d.width-labelStyle.width(number), y, line{labelStyle, number})
	}
	return d.pdf.Output(w)
}
