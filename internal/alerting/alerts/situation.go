package alerts

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/templates"
)

// InForce returns the active actions, oldest first. Each zone has at most one.
func InForce(r db.Reader) ([]Alert, error) {
	return loadAll(r, `WHERE state = ? AND advisory = 0 ORDER BY id`, Active)
}

// Situation returns what is in force now, for any service that must follow the rules for several actions at once.
func Situation(r db.Reader, tree *contacts.Zones, now time.Time) (*inforce.Situation, error) {
	return situationSince(r, tree, now, now)
}

// situationSince also includes the actions that have ended since some time.
func situationSince(r db.Reader, tree *contacts.Zones, now, since time.Time) (*inforce.Situation, error) {
	if quiet := now.Add(-inforce.QuietPeriod); quiet.Before(since) {
		since = quiet
	}
	found, err := loadAll(r, `
		WHERE id IN (SELECT id FROM alerts WHERE state = 'active' AND advisory = 0
		             UNION
		             SELECT id FROM alerts WHERE advisory = 0 AND ended_at >= ?)`, since)
	actions := make([]inforce.Action, len(found))
	for i, alert := range found {
		actions[i] = alert.action()
	}
	return inforce.New(tree, actions, now), err
}

func (a Alert) action() inforce.Action {
	return inforce.Action{
		ID: inforce.ID(a.ID), State: a.State, Chain: a.Chain, Drill: a.Drill, Named: a.Zones, Reach: a.Audience.Reach,
		Channels: a.Channels, Coverage: a.coverage, IssuedAt: a.IssuedAt, EndedAt: a.EndedAt, ReplacedBy: inforce.ID(a.ReplacedBy),
		Updated: a.updated,
	}
}

func (s Site) placeNames(zones []string) []string {
	names := slices.Clone(zones)
	for i, id := range zones {
		names[i] = s.Zones.FullName(id)
	}
	return names
}

// namesIn names zones as an alert did, even if they have since been renamed.
func (s Site) namesIn(alert Alert, zones []string) []string {
	names := s.placeNames(zones)
	for i, zone := range zones {
		if named := slices.Index(alert.Zones, zone); named >= 0 {
			names[i] = alert.Places[named]
		}
	}
	return names
}

// maxSitesNamed is the most sites that a message lists. Beyond that, each recipient reads their own and a count of the rest.
const maxSitesNamed = 3

func (s Site) namesOwnSiteOnly(zones []string) bool {
	sites := make(map[string]bool)
	for _, zone := range zones {
		sites[s.Zones.Site(zone)] = true
	}
	return len(sites) > maxSitesNamed
}

// standing describes actions for a recipient at some sites: where each is in force, and the places inside those where it is not.
func (s Site) standing(
	situation *inforce.Situation, actions []inforce.Action, sites []string,
) (standing, exceptions []templates.Standing) {
	for _, action := range actions {
		zones, _ := situation.Extent(action)
		zones = situation.AtSites(zones, sites)
		standing = append(standing, templates.Standing{Chain: situation.ChainToRepeat(action), Places: s.placeNames(zones)})
		if except := situation.Exceptions(action, zones); len(except) > 0 {
			exceptions = append(exceptions, templates.Standing{Chain: action.Chain, Places: s.placeNames(except)})
		}
	}
	return standing, exceptions
}

// describe names an action for staff, as in "the Lockdown at Science Building (alert 7)".
func (s Site) describe(situation *inforce.Situation, action inforce.Action) string {
	zones, _ := situation.Extent(action)
	if len(zones) == 0 {
		zones = action.Named
	}
	return fmt.Sprintf("the %s at %s (alert %d)", action.Chain.Final().Title(), strings.Join(s.placeNames(zones), ", "), action.ID)
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(id string) bool { return slices.Contains(b, id) })
}
