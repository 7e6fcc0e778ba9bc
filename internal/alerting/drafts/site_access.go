package drafts

import (
	"slices"

	"github.com/tocsin/tocsin/internal/auth"
)

// mayDecide returns an error if the actor lacks the permission or the draft reaches outside their site.
func (s *Service) mayDecide(by auth.Actor, permission auth.Permission, id ID) error {
	if err := by.May(permission.AtOwnSite()); err != nil || !by.Limited() {
		return err
	}
	record, err := load(s.DB, id)
	if err != nil {
		return err
	}
	return record.Content.CheckWithinSite(by)
}

// GetFor is Get for an actor. Unsent text is visible only to those whose site covers the draft.
func (s *Service) GetFor(by auth.Actor, id ID) (Draft, error) {
	if err := s.mayDecide(by, auth.Read, id); err != nil {
		return Draft{}, err
	}
	draft, err := s.Get(id)
	if draft.Review != nil {
		draft.Review.Preview = draft.Review.For(by)
	}
	return draft, err
}

// ListFor is List for an actor, with the same rule as GetFor.
func (s *Service) ListFor(by auth.Actor, limit int) ([]Record, error) {
	searched := limit
	if by.Limited() {
		searched = max(limit, maxPending)
	}
	all, err := s.List(searched)
	all = slices.DeleteFunc(all, func(r Record) bool { return r.Content.CheckWithinSite(by) != nil })
	if firstClosed := slices.IndexFunc(all, func(r Record) bool { return !r.State.Open() }); firstClosed >= 0 {
		all = all[:min(len(all), firstClosed+limit)]
	}
	return all, err
}
