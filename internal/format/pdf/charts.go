package pdf

import (
	"fmt"
	"time"
)

// A Bar is one line of a bar chart. Inner is a subset of Part, which is a subset of Whole.
type Bar struct {
	Label              string
	Whole, Part, Inner int
}

// BarChart draws each bar's parts as shares of its whole. The names are those of Inner, the rest of Part, and the rest of Whole.
func (d *Document) BarChart(bars []Bar, names [3]string) {
	const labels, thickness, pitch = 150.0, 10, 15
	shades := [3]int{black, 170, white}
	left, length := margin+labels, d.width-labels
	d.reserve(float64(min(len(bars), 8)+2) * pitch)
	x := left
	for i, name := range names {
		d.swatch(shades[i], x, d.y+1, thickness, thickness-2)
		d.write(x+thickness+pad, d.y, line{smallStyle, name})
		x += thickness + smallStyle.width(name) + 5*pad
	}
	d.y += pitch
	for _, bar := range bars {
		d.reserve(2 * pitch)
		d.writeLines(d.y-1, truncateLines(cellStyle.wrap(d.Redact(bar.Label), labels-2*pad), 1))
		for i, count := range []int{bar.Whole, bar.Part, bar.Inner} {
			if count > 0 {
				d.swatch(shades[2-i], left, d.y, length*float64(min(count, bar.Whole))/float64(max(bar.Whole, 1)), thickness)
			}
		}
		d.y += pitch
	}
	for quarter := range 5 {
		label := fmt.Sprintf("%d%%", 25*quarter)
		at := float64(quarter) / 4
		d.pdf.Line(left+length*at, d.y-pad, left+length*at, d.y-1)
		d.write(left+(length-smallStyle.width(label))*at, d.y, line{smallStyle, label})
	}
	d.y += pitch
}

func (d *Document) swatch(gray int, x, y, width, height float64) {
	d.fillRect(gray, x, y, width, height)
	d.pdf.Rect(x, y, width, height, "D")
}

// A Curve is the time taken to reach 0%, 1% and so on. It may stop short of 100%.
type Curve struct {
	Name  string
	Times []time.Duration
}

// Curves differ by dash and weight, so that they survive a photocopier.
var lineStyles = []struct {
	width  float64
	dashes []float64
}{{1.6, nil}, {1.4, []float64{6, 3}}, {1.6, []float64{1.5, 2.5}}, {1, []float64{8, 2, 1.5, 2}}, {0.6, nil}}

// LineChart draws the share done against time.
func (d *Document) LineChart(curves []Curve) {
	const height, gutter, legend = 110.0, 30.0, 100.0
	d.reserve(height + 32)
	left, top, length := margin+gutter, d.y+2*pad, d.width-gutter-legend
	var longest time.Duration
	for _, curve := range curves {
		if len(curve.Times) > 0 {
			longest = max(longest, curve.Times[len(curve.Times)-1])
		}
	}
	step := axisStep(longest)
	steps := max(int((longest+step-1)/step), 1)
	xOf := func(t time.Duration) float64 { return left + length*float64(t)/float64(step)/float64(steps) }
	yOf := func(percent int) float64 { return top + height*(1-float64(percent)/100) }

	d.pdf.SetDrawColor(190, 190, 190)
	for _, percent := range []int{0, 50, 90, 100} {
		label := fmt.Sprintf("%d%%", percent)
		d.pdf.Line(left, yOf(percent), left+length, yOf(percent))
		d.write(left-pad-smallStyle.width(label), yOf(percent)-smallStyle.size*.65, line{smallStyle, label})
	}
	for i := range steps + 1 {
		at := step * time.Duration(i)
		d.pdf.Line(xOf(at), top, xOf(at), top+height+2)
		d.write(xOf(at)-smallStyle.width(FormatDuration(at))/2, top+height+pad, line{smallStyle, FormatDuration(at)})
	}
	d.pdf.SetDrawColor(black, black, black)

	for i, curve := range curves {
		lineStyle, key := lineStyles[i%len(lineStyles)], top+pad+float64(i)*14
		d.pdf.SetLineWidth(lineStyle.width)
		d.pdf.SetDashPattern(lineStyle.dashes, 0)
		d.pdf.Line(left+length+10, key, left+length+34, key)
		for percent, took := range curve.Times {
			if percent == 0 {
				d.pdf.MoveTo(xOf(took), yOf(0))
			}
			d.pdf.LineTo(xOf(took), yOf(percent))
		}
		d.pdf.DrawPath("D")
		d.pdf.SetDashPattern(nil, 0)
		d.pdf.SetLineWidth(ruleWidth)
		d.write(left+length+38, key-smallStyle.size*.65, line{smallStyle, curve.Name})
	}
	d.y = top + height + 20
}

// axisStep returns a round tick interval that covers a length of time in at most six steps.
func axisStep(longest time.Duration) time.Duration {
	for _, unit := range []time.Duration{time.Second, time.Minute, time.Hour} {
		for _, count := range []time.Duration{1, 2, 5, 10, 15, 30} {
			if longest <= 6*count*unit {
				return count * unit
			}
		}
	}
	return (longest / 6).Truncate(time.Hour) + time.Hour
}

// FormatDuration formats a duration for a report, such as "1.5 s" or "2 min 10 s".
func FormatDuration(d time.Duration) string {
	both := func(large time.Duration, largeUnit string, small time.Duration, smallUnit string) string {
		rounded := d.Round(small)
		if rounded%large == 0 {
			return fmt.Sprintf("%d %s", rounded/large, largeUnit)
		}
		return fmt.Sprintf("%d %s %d %s", rounded/large, largeUnit, rounded%large/small, smallUnit)
	}
	switch {
	case d < time.Second:
		return fmt.Sprintf("%g s", float64(d.Milliseconds())/1000)
	case d < time.Minute:
		return fmt.Sprintf("%g s", float64(d.Round(time.Second/10).Milliseconds())/1000)
	case d < time.Hour:
		return both(time.Minute, "min", time.Second, "s")
	default:
		return both(time.Hour, "h", time.Minute, "min")
	}
}

// FormatTime formats a time in a zone, as forms show it. The zero time is left blank.
func FormatTime(t time.Time, zone *time.Location) string {
	if t.IsZero() {
		return ""
	}
	return t.In(zone).Format("01/02/2006 15:04")
}
