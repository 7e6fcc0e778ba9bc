package alerts

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// holdingMessageDuration is how long a holding message counts as an emergency, since nothing releases it.
const holdingMessageDuration = time.Hour

// A Scope is the audience and channels of a request, independent of who is on the roster.
type Scope struct {
	// Zones are the zone ids in the request, and Places are their names.
	Zones    []string           `json:"zones"`
	Places   []string           `json:"places"`
	Audience directory.Audience `json:"audience"`
	Channels []notify.Kind      `json:"channels"`
	Drill    bool               `json:"drill"`
	// SpokenLanguages is the site's choice of languages for PA, if that is among the channels.
	SpokenLanguages []string `json:"spoken,omitempty"`
}

// ScopeOf resolves a request's zones, groups, reach and channels against the current settings.
func (s *Service) ScopeOf(r db.Reader, req Request) (Scope, error) {
	alert, _, err := s.resolve(r, req)
	if err != nil {
		return Scope{}, err
	}
	audience := directory.NewAudience(0, s.Site.Zones, alert.Zones, alert.Audience.Reach).WithGroups(req.Groups)
	scope := Scope{Zones: alert.Zones, Places: alert.Places, Audience: audience, Channels: alert.Channels, Drill: alert.Drill}
	if slices.Contains(scope.Channels, notify.PA) {
		scope.SpokenLanguages = s.Site.Paging.Languages
	}
	return scope, nil
}

// Emergencies returns the live actions in force, and the recent holding messages, at the sites that a scope reaches.
func (s *Service) Emergencies(r db.Reader, scope Scope) ([]Alert, error) {
	actions, err := InForce(r)
	if err != nil {
		return nil, err
	}
	since := s.Clock.Now().Add(-holdingMessageDuration)
	holding, err := loadAll(r, `WHERE advisory = 1 AND urgent = 1 AND issued_at > ? ORDER BY id`, since)
	if err != nil {
		return nil, err
	}
	situation, err := Situation(r, s.Site.Zones, s.Clock.Now())
	return slices.DeleteFunc(append(actions, holding...), func(a Alert) bool {
		otherSite := !situation.ShareSite(a.affectedZones(), accessZones(scope.Zones, scope.Audience))
		return a.Drill || a.State != Active || otherSite
	}), err
}
