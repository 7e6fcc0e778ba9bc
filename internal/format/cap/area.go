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
	// Malformed is set if a polygon or circle could not be read.
	Malformed bool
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

// Coverage is whether an area contains a place.
type Coverage int

// The values of Coverage. When areas disagree, the later value wins.
const (
	Outside Coverage = iota
	Unknown          // they have no shape or kind of code to compare
	Inside
)

// Covers reports whether any of the info's areas contains a place.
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

// Codes returns the codes of all of the info's areas.
func (i Info) Codes() (all Codes) {
	for _, area := range i.Areas {
		all.SAME, all.UGC = append(all.SAME, area.SAME...), append(all.UGC, area.UGC...)
	}
	return all
}

// Shaped reports whether any of the info's areas has a polygon, or a circle that is more than a point.
func (i Info) Shaped() bool {
	return slices.ContainsFunc(i.Areas, func(a Area) bool {
		return len(a.Polygons) > 0 || slices.ContainsFunc(a.Circles, hasRadius)
	})
}

func hasRadius(c Circle) bool { return c.Kilometers > 0 }

// covers prefers a shape to the codes, because the codes name every county that the shape touches.
func (a Area) covers(place Place) Coverage {
	byCode := a.coverage(place.Codes)
	if place.Location == nil {
		return byCode
	}
	at := *place.Location
	inRing := func(ring orb.Ring) bool { return ringContains(ring, at) }
	inCircle := func(c Circle) bool { return hasRadius(c) && geo.DistanceHaversine(c.Center, at) <= c.Kilometers*1000 }
	switch {
	case slices.ContainsFunc(a.Polygons, inRing), slices.ContainsFunc(a.Circles, inCircle):
		return Inside
	case a.Malformed:
		return min(byCode, Unknown)
	case len(a.Polygons) > 0, slices.ContainsFunc(a.Circles, hasRadius):
		return Outside
	case len(a.Circles) > 0 && a.Empty():
		return Outside
	default:
		return byCode
	}
}

// ringContains also tries the point 360 degrees east and west, since a ring may cross the antimeridian.
func ringContains(ring orb.Ring, at orb.Point) bool {
	return slices.ContainsFunc([]float64{0, -360, 360}, func(offset float64) bool {
		return planar.RingContains(ring, orb.Point{at.Lon() + offset, at.Lat()})
	})
}

func readArea(block *element) Area {
	area := Area{Description: block.value("areaDesc")}
	for _, polygon := range block.all("polygon") {
		if ring, ok := readRing(shapeFields(polygon)); ok {
			area.Polygons = append(area.Polygons, ring)
		} else if polygon.text() != "" {
			area.Malformed = true
		}
	}
	for _, circle := range block.all("circle") {
		if parsed, ok := readCircle(shapeFields(circle)); ok {
			area.Circles = append(area.Circles, parsed)
		} else if circle.text() != "" {
			area.Malformed = true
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

// readRing takes each edge the short way around the globe, so its longitudes may exceed 180.
func readRing(pairs []string) (ring orb.Ring, ok bool) {
	var previous, wraps float64
	for _, pair := range pairs {
		point, ok := readPoint(pair)
		if !ok {
			return nil, false
		}
		// An edge from -180 to 180 does go all the way around.
		if step := point.Lon() - previous; len(ring) > 0 && math.Abs(step) != 360 {
			wraps -= math.Round(step / 360)
		}
		previous = point.Lon()
		ring = append(ring, orb.Point{point.Lon() + 360*wraps, point.Lat()})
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
	center, centerOK := readPoint(parts[0])
	const maxRadiusKilometers = 20_100
	radius, radiusOK := readNumber(parts[1], maxRadiusKilometers)
	return Circle{center, radius}, centerOK && radiusOK && radius >= 0
}

func readPoint(pair string) (orb.Point, bool) {
	first, second, _ := strings.Cut(pair, ",")
	latitude, latitudeOK := readNumber(first, 90)
	longitude, longitudeOK := readNumber(second, 360) // some senders go past 180
	return orb.Point{longitude, latitude}, latitudeOK && longitudeOK
}

func readNumber(text string, limit float64) (float64, bool) {
	number, err := strconv.ParseFloat(text, 64)
	return number, err == nil && math.Abs(number) <= limit
}
