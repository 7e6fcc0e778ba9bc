package console

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// The plot is drawn in a square of plotSide units and stretched to fit. Its labels are HTML, so they are not stretched.
const (
	plotSide  = 100
	plotSteps = 100
)

// A chart is the share of an audience reached, and acknowledging, as time went on.
type chart struct {
	// Reached and Acknowledged are the points of SVG polylines.
	Reached, Acknowledged string
	Half, Span            time.Duration
}

// axisSpans are the lengths that the time axis may have. Half of each is a round number.
var axisSpans = []time.Duration{
	20 * time.Second, 40 * time.Second, 2 * time.Minute, 4 * time.Minute, 10 * time.Minute, 20 * time.Minute,
	40 * time.Minute, 2 * time.Hour, 4 * time.Hour, 12 * time.Hour, 24 * time.Hour,
}

func newChart(start time.Time, audience int, reached, acknowledged []time.Time) chart {
	last := slices.MaxFunc(slices.Concat([]time.Time{start}, reached, acknowledged), time.Time.Compare)
	index, _ := slices.BinarySearch(axisSpans, last.Sub(start))
	span := axisSpans[min(index, len(axisSpans)-1)]
	step := span / plotSteps
	// The lines stop at the latest event, so that they do not extend into the future.
	steps := min(int(last.Sub(start)/step)+1, plotSteps)

	line := func(times []time.Time) string {
		perStep := make([]int, steps)
		for _, moment := range times {
			perStep[min(int(max(moment.Sub(start), 0)/step), steps-1)]++
		}
		points, total := []string{fmt.Sprintf("0,%d", plotSide)}, 0
		for i, count := range perStep {
			total += count
			share := min(float64(total)/float64(max(audience, 1)), 1)
			points = append(points, fmt.Sprintf("%d,%.1f", (i+1)*plotSide/plotSteps, plotSide*(1-share)))
		}
		return strings.Join(points, " ")
	}
	return chart{Reached: line(reached), Acknowledged: line(acknowledged), Half: span / 2, Span: span}
}
