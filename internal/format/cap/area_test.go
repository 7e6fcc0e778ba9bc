package cap_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/test/captest"
)

func coverage(t *testing.T, area string, place cap.Place) cap.Coverage {
	t.Helper()
	message := captest.Message{ID: "1", Sent: time.Unix(1e9, 0), Area: area}
	return read(t, message.XML()).Infos[0].Covers(place)
}

func TestCoverage(t *testing.T) {
	county, code := captest.Geocode("SAME", "006083"), captest.Geocode
	valley := at(34.672, -120.451)
	valley.SAME = []string{"006083"}
	const dateLine = "<polygon>51,179 53,179 53,-179 51,-179 51,179</polygon>"
	for name, c := range map[string]struct {
		area  string
		place cap.Place
		want  cap.Coverage
	}{
		"in a polygon":                        {captest.OverMain, at(34.944, -120.421), cap.Inside},
		"on its edge":                         {captest.OverMain, at(35, -120.4), cap.Inside},
		"a polygon left open":                 {"<polygon>0,0 0,2 2,1</polygon>", at(1, 1), cap.Inside},
		"a polygon overrules its counties":    {captest.OverMain + county, valley, cap.Outside},
		"codes serve a place with no point":   {captest.OverMain + county, same("006083"), cap.Inside},
		"codes serve when a polygon is empty": {"<polygon/>" + county, valley, cap.Inside},
		"a garbled polygon is never a yes":    {"<polygon>34,NaN 1,1 2,2 3,3</polygon>" + county, valley, cap.Unknown},
		"latitude and longitude swapped":      {"<circle>-120.451,34.672 5</circle>", valley, cap.Unknown},
		"across the antimeridian":             {dateLine, at(52, -179.5), cap.Inside},
		"not the long way round":              {dateLine, at(52, 0), cap.Outside},
		"the whole world":                     {"<polygon>-90,-180 90,-180 90,180 -90,180 -90,-180</polygon>", valley, cap.Inside},
		"just in a circle of kilometers":      {"<circle>0,0 112</circle>", at(1, 0), cap.Inside},
		"just outside it":                     {"<circle>0,0 110</circle>", at(1, 0), cap.Outside},
		"a circle across the antimeridian":    {"<circle>0,179.9 30</circle>", at(0, -179.9), cap.Inside},
		"an epicenter leaves it to the codes": {"<circle>0,0 0</circle>" + county, valley, cap.Inside},
		"FIPS6 is SAME":                       {code("FIPS6", "006083"), valley, cap.Inside},
		"another county":                      {code("SAME", "006079"), valley, cap.Outside},
		"the whole state":                     {code("SAME", "006000"), valley, cap.Inside},
		"another whole state":                 {code("SAME", "032000"), valley, cap.Outside},
		"part of our county":                  {code("SAME", "106083"), valley, cap.Inside},
		"another part of it":                  {code("SAME", "106083"), same("906083"), cap.Outside},
		"our forecast zone, in a list":        {code("UGC", "CAZ345 CAZ346"), ugc("CAZ346"), cap.Inside},
		"another forecast zone":               {code("UGC", "CAZ345"), ugc("CAZ346", "CAC083"), cap.Outside},
		"a forecast zone against a county":    {code("UGC", "CAZ346"), ugc("CAC083"), cap.Unknown},
		"a forecast zone in another state":    {code("UGC", "NVZ346"), ugc("CAC083"), cap.Outside},
		"codes against only a point":          {county, at(34.672, -120.451), cap.Unknown},
		"only a description":                  {" ", valley, cap.Unknown},
	} {
		t.Run(name, func(t *testing.T) {
			if got := coverage(t, c.area, c.place); got != c.want {
				t.Errorf("got %d, want %d", got, c.want)
			}
		})
	}
}

func TestABoxHoldsItsCenterAtEveryLongitude(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		center, half := 160+40*random.Float64(), 0.1+20*random.Float64()
		west, east := math.Remainder(center-half, 360), math.Remainder(center+half, 360)
		box := fmt.Sprintf("<polygon>10,%f 20,%[1]f 20,%f 10,%[2]f 10,%[1]f</polygon>", west, east)
		for offset, want := range map[float64]cap.Coverage{0: cap.Inside, half + 1: cap.Outside, 180: cap.Outside} {
			if got := coverage(t, box, at(15, math.Remainder(center+offset, 360))); got != want {
				t.Fatalf("%s at %f from its center: got %d, want %d", box, offset, got, want)
			}
		}
	}
}
