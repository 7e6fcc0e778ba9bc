package caprules

import (
	"fmt"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/test/captest"
)

func TestTheOutermostCoveredZonesAreChosen(t *testing.T) {
	geography := newZoneGeography(&config.Config{File: config.File{Zones: []config.Zone{
		{ID: "floor", Parent: "science"},
		{ID: "main", SAME: []string{"006083"}},
		{ID: "science", Parent: "main", Location: []float64{34.944, -120.421}},
		{ID: "farm", Parent: "main", Location: []float64{34.672, -120.451}},
		{ID: "nowhere"},
	}}})
	for name, c := range map[string]struct {
		area  string
		among []string
		want  string
	}{
		"a building, in a site with no location": {captest.OverMain, nil, "[science] [nowhere]"},
		"the site, by its code":                  {captest.Geocode("SAME", "006083"), nil, "[main] [nowhere]"},
		"a site whose buildings are all outside": {captest.Elsewhere, []string{"main"}, "[] []"},
		"a floor takes its building's location":  {captest.OverMain, []string{"floor", "farm"}, "[floor] []"},
		"and its site's codes":                   {captest.Geocode("SAME", "006083"), []string{"floor"}, "[floor] []"},
	} {
		t.Run(name, func(t *testing.T) {
			alert, err := cap.Read([]byte(captest.Message{ID: "1", Sent: time.Unix(1e9, 0), Area: c.area}.XML()))
			if err != nil {
				t.Fatal(err)
			}
			if got := fmt.Sprint(geography.covered(alert.Infos[0], c.among)); got != c.want {
				t.Errorf("inside and unknown are %s, want %s", got, c.want)
			}
		})
	}
}
