package subscriptions

import (
	"context"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// Add registers a subscription on a person's behalf.
func (s *Service) Add(ctx context.Context, by auth.Actor, r Registration) (Device, error) {
	r.Actor = by.Name
	return db.Result(ctx, s.DB, db.Durable, func(tx *db.Tx) (Device, error) {
		if err := mayActOn(tx, by, auth.Administer, r.ContactID); err != nil {
			return Device{}, err
		}
		return s.Register(tx, r)
	})
}

// List returns a person's devices, oldest first.
func (s *Service) List(by auth.Actor, contactID string) ([]Device, error) {
	if err := mayActOn(s.DB, by, auth.LookUpPeople.AtOwnSite(), contactID); err != nil {
		return nil, err
	}
	return Of(s.DB, contactID)
}

// Revoke removes one of a person's devices, such as a phone that they have lost.
func (s *Service) Revoke(ctx context.Context, by auth.Actor, contactID, id string) error {
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		if err := mayActOn(tx, by, auth.Administer, contactID); err != nil {
			return err
		}
		removed, err := s.Remove(tx, contactID, id, by.Name)
		if err == nil && !removed {
			err = usererr.NotFound.Errorf("%.80q has no device %.80q: list their devices, and give the id exactly", contactID, id)
		}
		if err == nil && s.OnRevoke != nil {
			err = s.OnRevoke(tx, contactID, id, by.Name)
		}
		return err
	})
}

// mayActOn checks a permission for somebody who is on the roster, or was.
func mayActOn(r db.Reader, by auth.Actor, permission auth.Permission, contactID string) error {
	if err := by.May(permission); err != nil {
		return err
	}
	roster, err := directory.Current(r)
	if err != nil {
		return err
	}
	profile, found, err := roster.Profile(r, contactID)
	switch {
	case err != nil:
		return err
	case !found:
		return usererr.NotFound.Errorf("nobody has the id %.80q: search for them, and give the id exactly", contactID)
	case !by.Sees(profile.Zones...):
		return usererr.Forbidden.Errorf("%.80q is not at %s: ask somebody who is not limited to a site", contactID, by.Site.Name)
	}
	return nil
}
