package alerts

import (
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
)

// An Extent is where an action is in force, in the fewest zones.
type Extent struct {
	// Zones holds the ids of Places. Except names the places inside those where the action is not in force.
	Zones, Places, Except []string
}

func (e Extent) String() string {
	if len(e.Except) == 0 {
		return strings.Join(e.Places, ", ")
	}
	return strings.Join(e.Places, ", ") + ", except " + strings.Join(e.Except, ", ")
}

// Extent returns where an action is in force, or where it last was. For an advisory, that is the zones that it names.
func (s *Service) Extent(alert Alert) Extent {
	zones, except := inforce.New(s.Site.Zones, nil, s.Clock.Now()).Extent(alert.action())
	if len(zones) == 0 {
		return Extent{Zones: alert.Zones, Places: alert.Places}
	}
	return Extent{Zones: zones, Places: s.Site.placeNames(zones), Except: s.Site.placeNames(except)}
}
