package pdf

import (
	"fmt"
	"strings"
	"sync"
	"unicode"
	"unicode/utf16"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"golang.org/x/text/unicode/norm"
)

// The Go fonts have Latin, Greek and Cyrillic. They lack most Vietnamese vowels,
// whose marks we draw ourselves. Any other character is printed as a box.
const (
	family       = "go"
	missingGlyph = '□'
	lastGlyph    = 0x2700
)

// The marks that can be drawn.
const (
	grave    = '\u0300'
	acute    = '\u0301'
	tilde    = '\u0303'
	hook     = '\u0309'
	horn     = '\u031b'
	dotBelow = '\u0323'
)

var lookalikes = map[rune]rune{'ʻ': '‘', 'ʼ': '’', '‐': '-', '‑': '-', '\u202f': ' '}

// advances is the width of each character of a font, in ems.
type advances map[rune]float64

var (
	regularAdvances = sync.OnceValue(func() advances { return advancesOf(goregular.TTF) })
	boldAdvances    = sync.OnceValue(func() advances { return advancesOf(gobold.TTF) })
)

func advancesOf(ttf []byte) advances {
	const em = 1000
	parsed, err := sfnt.Parse(ttf)
	if err != nil {
		panic(err) // the font is compiled in
	}
	widths := make(advances)
	var buffer sfnt.Buffer
	for r := ' '; r <= lastGlyph; r++ {
		if glyph, err := parsed.GlyphIndex(&buffer, r); err == nil && glyph != 0 && unicode.IsGraphic(r) {
			if advance, err := parsed.GlyphAdvance(&buffer, glyph, fixed.I(em), font.HintingNone); err == nil {
				widths[r] = float64(advance.Round()) / em
			}
		}
	}
	return widths
}

// glyphFor returns the character of the font that stands for r, and the marks to draw on it.
func (a advances) glyphFor(r rune) (base rune, marks []rune) {
	if _, has := a[r]; has {
		return r, nil
	}
	if like, has := lookalikes[r]; has {
		return like, nil
	}
	parts := []rune(norm.NFD.String(string(r)))
	base = parts[0]
	if _, has := a[base]; !has {
		return missingGlyph, nil
	}
	for _, mark := range parts[1:] {
		joined := []rune(norm.NFC.String(string([]rune{base, mark})))
		if _, has := a[joined[0]]; has && len(joined) == 1 {
			base = joined[0]
		} else if strings.ContainsRune(string([]rune{grave, acute, tilde, hook, horn, dotBelow}), mark) {
			marks = append(marks, mark)
		} else {
			return missingGlyph, nil
		}
	}
	return base, marks
}

// A style is a weight and a size in points.
type style struct {
	bold bool
	size float64
}

func (s style) advances() advances {
	if s.bold {
		return boldAdvances()
	}
	return regularAdvances()
}

func (s style) leading() float64 { return s.size * 1.32 }

func (s style) width(text string) (width float64) {
	widths := s.advances()
	for _, r := range text {
		base, _ := widths.glyphFor(r)
		width += widths[base] * s.size
	}
	return width
}

// A line is styled text that has been wrapped to fit its width.
type line struct {
	style
	text string
}

// wrap breaks text at its own line ends and between words, and inside a word only if that is wider than a line.
func (s style) wrap(text string, width float64) (lines []line) {
	if text == "" {
		return nil
	}
	for paragraph := range strings.SplitSeq(norm.NFC.String(text), "\n") {
		var current strings.Builder
		var used float64
		flush := func() {
			lines = append(lines, line{s, current.String()})
			current.Reset()
			used = 0
		}
		for word := range strings.FieldsSeq(paragraph) {
			if used > 0 && used+s.width(" "+word) > width {
				flush()
			} else if used > 0 {
				word = " " + word
			}
			for _, r := range word {
				advance := s.width(string(r))
				if used > 0 && used+advance > width+epsilon {
					flush()
				}
				current.WriteRune(r)
				used += advance
			}
		}
		flush()
	}
	return lines
}

func heightOf(lines []line) (height float64) {
	for _, l := range lines {
		height += l.leading()
	}
	return height
}

// write prints a line whose top left corner is at x, y. Where what is printed
// differs from the text, the PDF keeps the text too, for searching and copying.
func (d *Document) write(x, y float64, l line) {
	if l.text == "" {
		return
	}
	weight, widths, baseline := "", l.advances(), y+l.size
	if l.bold {
		weight = "B"
	}
	d.pdf.SetFont(family, weight, l.size)
	var shown strings.Builder
	left := x
	for _, r := range l.text {
		base, marks := widths.glyphFor(r)
		shown.WriteRune(base)
		for _, mark := range marks {
			d.drawMark(mark, base, left, baseline, l.style)
		}
		if base == missingGlyph && r != missingGlyph {
			d.missingGlyphPages[d.pdf.PageNo()] = true
		}
		left += widths[base] * l.size
	}
	if shown.String() == l.text {
		d.pdf.Text(x, baseline, l.text)
		return
	}
	var actual strings.Builder
	for _, unit := range utf16.Encode([]rune(l.text)) {
		fmt.Fprintf(&actual, "%04X", unit)
	}
	d.pdf.RawWriteStr("/Span <</ActualText <FEFF" + actual.String() + ">>> BDC")
	d.pdf.Text(x, baseline, shown.String())
	d.pdf.RawWriteStr("EMC")
}

// strokes holds each mark as a cubic curve, in ems right of and above the place where it sits.
var strokes = map[rune][4][2]float64{
	grave: {{.06, 0}, {.02, .04}, {-.02, .08}, {-.07, .13}},
	acute: {{-.06, 0}, {-.02, .04}, {.02, .08}, {.07, .13}},
	tilde: {{-.15, .02}, {-.08, .22}, {.08, -.1}, {.15, .1}},
	hook:  {{0, 0}, {.16, .08}, {.08, .22}, {-.07, .16}},
	horn:  {{-.04, -.04}, {.06, -.04}, {.11, .02}, {.09, .13}},
}

func (d *Document) drawMark(mark, base rune, left, baseline float64, s style) {
	width := s.width(string(base))
	x, top := left+width/2, .54
	if unicode.IsUpper(base) {
		top = .73
	}
	switch {
	case mark == dotBelow:
		if base == 'y' {
			x = left + width*.8 // clear of its tail
		}
		d.pdf.Circle(x, baseline+.14*s.size, .06*s.size, "F")
		return
	case mark == horn:
		x, top = left+width-.1*s.size, top-.03
	case len([]rune(norm.NFD.String(string(base)))) > 1 || base == 'i': // above the mark that it already has
		top += .28
	default:
		top += .1
	}
	var at [4][2]float64
	for i, point := range strokes[mark] {
		at[i] = [2]float64{x + point[0]*s.size, baseline - (top+point[1])*s.size}
	}
	d.pdf.SetLineWidth(.065 * s.size)
	d.pdf.CurveBezierCubic(at[0][0], at[0][1], at[1][0], at[1][1], at[2][0], at[2][1], at[3][0], at[3][1], "D")
	d.pdf.SetLineWidth(ruleWidth)
}
