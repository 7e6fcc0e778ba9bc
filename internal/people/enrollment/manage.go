package enrollment

import (
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// AppDeviceList is one person's devices.
type AppDeviceList struct {
	Person       string      `json:"person"`
	Name         string      `json:"name"`
	InPanicGroup bool        `json:"in_panic_group" doc:"If so, each device enrolled by single sign-on or approved has the button"`
	Devices      []AppDevice `json:"devices"`
}

// Devices returns a person's devices.
func (s *Service) Devices(by auth.Actor, contactID string) (AppDeviceList, error) {
	if err := by.May(auth.LookUpPeople.AtOwnSite()); err != nil {
		return AppDeviceList{}, err
	}
	person, devices, err := ownerAndDevices(s.DB, by, contactID)
	return AppDeviceList{person.ID, person.Name, InPanicGroup(s.Settings, person), append([]AppDevice{}, devices...)}, err
}

// ownerAndDevices also finds somebody who has left the roster, since their devices work again if they return.
func ownerAndDevices(r db.Reader, by auth.Actor, contactID string) (contacts.Person, []AppDevice, error) {
	person, onRoster, err := directory.Find(r, contactID)
	if err != nil {
		return person, nil, err
	}
	devices, err := DevicesOf(r, contactID)
	if err != nil {
		return person, nil, err
	}
	if !by.Sees(person.Zones...) || by.Limited() && !onRoster {
		return contacts.Person{}, nil, usererr.Forbidden.Errorf("that person is not at %s: leave them to their own site", by.Site.Name)
	}
	if !onRoster && len(devices) == 0 {
		return person, nil, usererr.NotFound.Errorf("nobody on the roster has the id %q: look the person up first", contactID)
	}
	person.ID = contactID
	return person, devices, nil
}

// change runs work on one of a person's devices.
func (s *Service) change(
	ctx context.Context, by auth.Actor, contactID string, id DeviceID, work func(*db.Tx, Session) error,
) error {
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		person, devices, err := ownerAndDevices(tx, by, contactID)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(devices, func(d AppDevice) bool { return d.ID == id })
		if i < 0 {
			return usererr.NotFound.Errorf("this person has no device %d: take the number from the list of their devices", id)
		}
		return work(tx, Session{devices[i], person})
	})
}

// Approve records that an admin has seen a device in its owner's hands, which gives it the panic button.
func (s *Service) Approve(ctx context.Context, by auth.Actor, contactID string, id DeviceID) error {
	if err := by.May(auth.Administer.AtOwnSite()); err != nil {
		return err
	}
	return s.change(ctx, by, contactID, id, func(tx *db.Tx, owned Session) error {
		// The button can lock down any of its owner's sites.
		if err := by.Covers(owned.Person.Zones...); err != nil {
			return err
		}
		switch {
		case !owned.Device.RevokedAt.IsZero():
			return usererr.Conflict.Errorf("device %d was revoked: have its owner enroll it again, and approve the new number", id)
		case !InPanicGroup(s.Settings, owned.Person):
			return usererr.Conflict.Errorf("this person is in none of panic_button.groups: add them to one on the roster first")
		case owned.Device.Verified():
			return nil
		}
		if err := tx.Exec(`UPDATE app_devices SET approved_by = ? WHERE id = ?`, by.Name, id); err != nil {
			return err
		}
		return s.journalEvent(tx, by.Name, "person.device_approved", owned.Device)
	})
}

// Revoke ends a device's access at once, as for a lost phone.
func (s *Service) Revoke(ctx context.Context, by auth.Actor, contactID string, id DeviceID) error {
	if err := by.May(auth.RevokeDevice.AtOwnSite()); err != nil {
		return err
	}
	return s.change(ctx, by, contactID, id, func(tx *db.Tx, owned Session) error { return s.revoke(tx, by.Name, owned.Device) })
}

// Remove is Revoke by the device's owner. It does nothing if they have no such device.
func (s *Service) Remove(tx *db.Tx, contactID string, id DeviceID) error {
	device, found, err := db.Find[AppDevice](tx, selectDevices+`WHERE id = ? AND contact_id = ?`, id, contactID)
	if err != nil || !found {
		return err
	}
	return s.revoke(tx, journal.Recipient, device)
}

func (s *Service) revoke(tx *db.Tx, actor string, device AppDevice) error {
	if !device.RevokedAt.IsZero() {
		return nil
	}
	if err := markRevoked(tx, s.Subscriptions, actor, device, s.Clock.Now()); err != nil {
		return err
	}
	return s.journalEvent(tx, actor, "person.device_revoked", device)
}

func markRevoked(tx *db.Tx, pushes *subscriptions.Service, actor string, device AppDevice, at time.Time) error {
	if _, err := pushes.Remove(tx, device.ContactID, device.PushAddress, actor); err != nil {
		return err
	}
	return tx.Exec(`UPDATE app_devices SET revoked_at = ?, push_address = '' WHERE id = ?`, at, device.ID)
}

// CopyRevocations copies revocations from another database into a restored backup, and returns how many it copied.
func CopyRevocations(tx *db.Tx, from db.Reader, pushes *subscriptions.Service) (copied int, err error) {
	type revocation struct {
		CodeHash string
		At       time.Time
	}
	revoked, err := db.All[revocation](from, `SELECT code_hash, revoked_at FROM app_devices WHERE revoked_at <> 0`)
	if err != nil {
		return 0, err
	}
	for _, r := range revoked {
		device, found, err := db.Find[AppDevice](tx, selectDevices+`WHERE code_hash = ? AND revoked_at = 0`, r.CodeHash)
		if err == nil && found {
			copied++
			err = markRevoked(tx, pushes, journal.Tocsin, device, r.At)
		}
		if err != nil {
			return 0, err
		}
	}
	return copied, nil
}
