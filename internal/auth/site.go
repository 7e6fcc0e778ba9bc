package auth

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// A Site is the top-level zone to which an actor is limited. The zero value is no limit.
//
// A limited actor is denied every plain permission, so code that is not site-aware rejects them by default. Site-aware
// code checks Permission.AtOwnSite, and then checks the zones with Actor.Covers.
type Site struct {
	ID, Name string
	// zones are the site and all zones inside it. The list is empty if the site was removed from the settings, so that
	// removing a site never lifts the limit.
	zones []string
}

// SiteOf returns the limit for a stored id, or none for "".
func SiteOf(tree *contacts.Zones, id string) Site {
	if id == "" {
		return Site{}
	}
	zone, found := tree.Get(id)
	if !found || zone.Parent != "" {
		return Site{ID: id, Name: id}
	}
	return Site{ID: id, Name: zone.Name, zones: tree.Within(id)}
}

// ParseSite returns the id of the site with this id or name, or "" for "".
func ParseSite(tree *contacts.Zones, name string) (string, error) {
	if strings.TrimSpace(name) == "" {
		return "", nil
	}
	zone, err := tree.Find(name)
	if err == nil && zone.Parent != "" {
		return "", usererr.Invalid.Errorf("%s is inside another zone, and a limit is to a whole site: use %q",
			zone.Name, tree.Site(zone.ID))
	}
	return zone.ID, usererr.Invalid.Wrap(err)
}

// AtOwnSite returns the permission in a form that a site-limited actor can have. The caller must then check that the
// request stays within the actor's site.
func (p Permission) AtOwnSite() Permission {
	p.siteScoped = true
	return p
}

// Limited reports whether the actor is limited to a site.
func (a Actor) Limited() bool { return a.Site.ID != "" }

// Covers returns an error unless all the zones are at the actor's site. An empty list means every site.
func (a Actor) Covers(zones ...string) error {
	if !a.Limited() {
		return nil
	}
	if len(zones) == 0 {
		return a.siteLimitError("this concerns every site")
	}
	if i := slices.IndexFunc(zones, func(zone string) bool { return !slices.Contains(a.Site.zones, zone) }); i >= 0 {
		return a.siteLimitError(`the zone "` + zones[i] + `" is not there`)
	}
	return nil
}

// Sees reports whether any of the zones is at the actor's site. As on the roster, what has no zone is at every site.
func (a Actor) Sees(zones ...string) bool {
	if !a.Limited() || len(zones) == 0 && len(a.Site.zones) > 0 {
		return true
	}
	return slices.ContainsFunc(zones, func(zone string) bool { return slices.Contains(a.Site.zones, zone) })
}

// MayAdminister returns an error unless the actor may create and change a site's accounts and tokens. The site ""
// means those that have no site limit.
func (a Actor) MayAdminister(site string) error {
	if err := a.May(Administer.AtOwnSite()); err != nil || !a.Limited() {
		return err
	}
	if site != a.Site.ID || len(a.Site.zones) == 0 {
		return a.siteLimitError("this would be for " + cmp.Or(site, "every site"))
	}
	return nil
}

func (a Actor) siteLimitError(why string) error {
	return usererr.Forbidden.Errorf("you are limited to %s, and %s: ask somebody who is not limited to a site", a.Site.Name, why)
}
