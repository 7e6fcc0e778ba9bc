package cap

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"
	"github.com/paulmach/orb/planar"
)

// An Area is where an info applies. A Point is longitude, then latitude: the reverse of CAP's order.
type Area struct {
	Description string
	Polygons    []orb.Ring
	Circles     []Circle
	Codes
	// Garbled is set if a polygon or circle could not be read.
	Garbled bool
}

// A Circle with no radius marks a point, such as an epicenter, and covers nothing.
type Circle struct {
	Center     orb.Point
	Kilometers float64
}

// A Place is what is known of where a zone is.
type Place struct {
	Location *orb.Point
	Codes
}

// Coverage is whether an area holds a place.
type Coverage int

// The degrees of coverage, in the order that one outweighs another.
const (
	Outside Coverage = iota
	Unknown          // they have no shape or kind of code to compare
	Inside
)

// Covers says whether any of the info's areas holds a place.
func (i Info) Covers(place Place) Coverage {
	if len(i.Areas) == 0 {
		return Unknown
	}
	coverage := Outside
	for _, area := range i.Areas {
		coverage = max(coverage, area.covers(place))
	}
	return coverage
}

// covers lets a shape overrule the codes, which name every county that the shape so much as touches.
func (a Area) covers(place Place) Coverage {
	byCode := a.include(place.Codes)
	if place.Location == nil {
		return byCode
	}
	at := *place.Location
	inRing := func(ring orb.Ring) bool { return ringHolds(ring, at) }
	wide := func(c Circle) bool { return c.Kilometers > 0 }
	inCircle := func(c Circle) bool { return wide(c) && geo.DistanceHaversine(c.Center, at) <= c.Kilometers*1000 }
	switch {
	case slices.ContainsFunc(a.Polygons, inRing), slices.ContainsFunc(a.Circles, inCircle):
		return Inside
	case a.Garbled:
		return min(byCode, Unknown)
	case len(a.Polygons) > 0, slices.ContainsFunc(a.Circles, wide):
		return Outside
	case len(a.Circles) > 0 && a.Empty():
		return Outside
	default:
		return byCode
	}
}

// ringHolds also tries the point a turn of the globe either way, since a ring may run past the antimeridian.
func ringHolds(ring orb.Ring, at orb.Point) bool {
	return slices.ContainsFunc([]float64{0, -360, 360}, func(turn float64) bool {
		return planar.RingContains(ring, orb.Point{at.Lon() + turn, at.Lat()})
	})
}

func readArea(block *element) Area {
	area := Area{Description: block.value("areaDesc")}
	for _, polygon := range block.all("polygon") {
		if ring, ok := readRing(shapeFields(polygon)); ok {
			area.Polygons = append(area.Polygons, ring)
		} else if polygon.text() != "" {
			area.Garbled = true
		}
	}
	for _, circle := range block.all("circle") {
		if round, ok := readCircle(shapeFields(circle)); ok {
			area.Circles = append(area.Circles, round)
		} else if circle.text() != "" {
			area.Garbled = true
		}
	}
	for _, geocode := range block.all("geocode") {
		area.add(geocode.value("valueName"), geocode.value("value"))
	}
	return area
}

func shapeFields(shape *element) []string {
	return strings.Fields(strings.ReplaceAll(shape.text(), ", ", ","))
}

// readRing takes each edge the short way round the globe, so its longitudes may pass 180.
func readRing(pairs []string) (ring orb.Ring, ok bool) {
	var previous, turns float64
	for _, pair := range pairs {
		point, ok := readPoint(pair)
		if !ok {
			return nil, false
		}
		// An edge from -180 to 180 does mean the whole way round.
		if step := point.Lon() - previous; len(ring) > 0 && math.Abs(step) != 360 {
			turns -= math.Round(step / 360)
		}
		previous = point.Lon()
		ring = append(ring, orb.Point{point.Lon() + 360*turns, point.Lat()})
	}
	if len(ring) > 0 && ring[0] != ring[len(ring)-1] {
		ring = append(ring, ring[0])
	}
	return ring, len(ring) >= 4
}

func readCircle(parts []string) (Circle, bool) {
	if len(parts) != 2 {
		return Circle{}, false
	}
	center, placed := readPoint(parts[0])
	const halfTheGlobe = 20_100
	radius, sized := readNumber(parts[1], halfTheGlobe)
	return Circle{center, radius}, placed && sized && radius >= 0
}

func readPoint(pair string) (orb.Point, bool) {
	first, second, _ := strings.Cut(pair, ",")
	latitude, north := readNumber(first, 90)
	longitude, east := readNumber(second, 360) // some senders carry on past 180
	return orb.Point{longitude, latitude}, north && east
}

func readNumber(text string, most float64) (float64, bool) {
	number, err := strconv.ParseFloat(text, 64)
	return number, err == nil && math.Abs(number) <= most
}
