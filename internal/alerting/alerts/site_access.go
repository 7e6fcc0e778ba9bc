package alerts

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// CheckWithinSite returns an error unless the scope is entirely at the actor's site.
func (s Scope) CheckWithinSite(by auth.Actor) error {
	return by.Covers(accessZones(s.Zones, s.Audience)...)
}

// VisibleTo reports whether a scope reaches the actor's site.
func (s Scope) VisibleTo(by auth.Actor) bool { return by.Sees(accessZones(s.Zones, s.Audience)...) }

// CheckWithinSite returns an error unless the alert is entirely at the actor's site, which is required to follow it up.
func (a Record) CheckWithinSite(by auth.Actor) error {
	return by.Covers(accessZones(a.Zones, a.Audience)...)
}

// VisibleTo reports whether the alert reaches the actor's site, which is required to see it.
func (a Record) VisibleTo(by auth.Actor) bool { return by.Sees(accessZones(a.Zones, a.Audience)...) }

// accessZones returns the zones used for site access checks. For an alert to everyone it returns nil, meaning every site.
func accessZones(zones []string, audience directory.Audience) []string {
	if audience.Reach == protocols.Everyone {
		return nil
	}
	return zones
}

// CheckSite refuses a request that would go beyond the actor's site.
func (s *Service) CheckSite(r db.Reader, by auth.Actor, req Request) error {
	if !by.Limited() {
		return nil
	}
	scope, err := s.ScopeOf(r, req)
	if err != nil {
		return err
	}
	return scope.CheckWithinSite(by)
}

// Get is Load, but refuses an alert that the actor's site may not see.
func (s *Service) Get(by auth.Actor, id ID) (Alert, error) {
	alert, err := Load(s.DB, id)
	if err == nil && !alert.VisibleTo(by) {
		return Alert{}, alert.CheckWithinSite(by)
	}
	return alert, err
}

// IsWithinSite reports whether an alert is entirely at the actor's site. It is for replies.Service.
func IsWithinSite(r db.Reader, by auth.Actor, id int64) (bool, error) {
	alert, err := Load(r, ID(id))
	return err == nil && alert.CheckWithinSite(by) == nil, err
}

// authorizeFollowUp must run before the duplicate check, which would give an unauthorized caller the earlier result.
func (s *Service) authorizeFollowUp(by auth.Actor, permission auth.Permission, id ID) error {
	if err := by.May(permission.AtOwnSite()); err != nil || !by.Limited() {
		return err
	}
	alert, err := Load(s.DB, id)
	if err != nil {
		return err
	}
	return alert.CheckWithinSite(by)
}
