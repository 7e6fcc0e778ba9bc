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
// A limited actor has no permission as it stands, so whatever has not been taught about sites refuses
// them. What has been asks for the permission AtOwnSite, and then whether the actor Covers the zones.
type Site struct {
	ID, Name string
	// zones are the site and all inside it. There are none if it has left the settings, so a limit never lapses.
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

// AtOwnSite returns the permission in a form that a limited actor can have. Whoever asks for it must keep them there.
func (p Permission) AtOwnSite() Permission {
	p.local = true
	return p
}

// Limited reports whether the actor is limited to a site.
func (a Actor) Limited() bool { return a.Site.ID != "" }

// Covers refuses unless all the zones are at the actor's site. No zone at all stands for every site.
func (a Actor) Covers(zones ...string) error {
	if !a.Limited() {
		return nil
	}
	if len(zones) == 0 {
		return a.beyond("this concerns every site")
	}
	if i := slices.IndexFunc(zones, func(zone string) bool { return !slices.Contains(a.Site.zones, zone) }); i >= 0 {
		return a.beyond(`the zone "` + zones[i] + `" is not there`)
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

// MayAdminister refuses unless the actor may make and change the accounts and tokens of a site, or for "" the unlimited ones.
func (a Actor) MayAdminister(site string) error {
	if err := a.May(Administer.AtOwnSite()); err != nil || !a.Limited() {
		return err
	}
	if site != a.Site.ID || len(a.Site.zones) == 0 {
		return a.beyond("this would be for " + cmp.Or(site, "every site"))
	}
	return nil
}

func (a Actor) beyond(why string) error {
	return usererr.Forbidden.Errorf("you are limited to %s, and %s: ask somebody who is not limited to a site", a.Site.Name, why)
}
