package alerts

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// Within refuses unless a scope is wholly at the actor's site.
func (s Scope) Within(by auth.Actor) error { return by.Covers(span(s.Zones, s.Audience)...) }

// Concerns reports whether a scope reaches the actor's site.
func (s Scope) Concerns(by auth.Actor) bool { return by.Sees(span(s.Zones, s.Audience)...) }

// Within refuses unless the alert is wholly at the actor's site, as it must be for them to follow it up.
func (a Record) Within(by auth.Actor) error { return by.Covers(span(a.Zones, a.Audience)...) }

// Concerns reports whether the alert reaches the actor's site, as it must for them to see it.
func (a Record) Concerns(by auth.Actor) bool { return by.Sees(span(a.Zones, a.Audience)...) }

// span returns the zones that decide whose an alert is: none, which is every site, for one that goes to everyone.
func span(zones []string, audience directory.Audience) []string {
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
	return scope.Within(by)
}

// Get is Load for an actor, whom the alert must concern.
func (s *Service) Get(by auth.Actor, id ID) (Alert, error) {
	alert, err := Load(s.DB, id)
	if err == nil && !alert.Concerns(by) {
		return Alert{}, alert.Within(by)
	}
	return alert, err
}

// IsWithin reports whether an alert is wholly at the actor's site. It is for replies.Desk.
func IsWithin(r db.Reader, by auth.Actor, id int64) (bool, error) {
	alert, err := Load(r, ID(id))
	return err == nil && alert.Within(by) == nil, err
}

// mayFollowUp comes before the check for a repeat, which would tell a caller yes who had no right to ask.
func (s *Service) mayFollowUp(by auth.Actor, permission auth.Permission, id ID) error {
	if err := by.May(permission.AtOwnSite()); err != nil || !by.Limited() {
		return err
	}
	alert, err := Load(s.DB, id)
	if err != nil {
		return err
	}
	return alert.Within(by)
}
