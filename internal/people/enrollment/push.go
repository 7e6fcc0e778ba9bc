package enrollment

import (
	"context"
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/notify/push"
)

// Subscribed reports whether pushes are being sent to the session's device. A push service may have dropped it.
func (s Session) Subscribed() bool {
	return slices.Contains(s.Person.Devices, contacts.Device{Channel: push.Kind, Address: s.Device.PushAddress})
}

// Subscribe sends a device's pushes to a subscription, in place of any that it had.
func (s *Service) Subscribe(ctx context.Context, token string, subscription push.Subscription) error {
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		session, err := s.Authenticate(tx, token)
		if err != nil {
			return err
		}
		device := session.Device
		same, _, err := subscriptions.WithEndpoint(tx, subscription.Endpoint)
		if err == nil && same.ID != device.PushAddress {
			_, err = s.Subscriptions.Remove(tx, device.ContactID, device.PushAddress, journal.Recipient)
		}
		if err != nil {
			return err
		}
		registered, err := s.Subscriptions.Register(tx, subscriptions.Registration{
			ContactID: device.ContactID, Subscription: subscription, Name: device.Kind, Actor: journal.Recipient,
		})
		if err != nil {
			return err
		}
		// A browser that lost its token and enrolled again may still have the subscription of its earlier enrollment.
		err = tx.Exec(`UPDATE app_devices SET push_address = '' WHERE contact_id = ? AND push_address = ?`, device.ContactID,
			registered.ID)
		if err != nil {
			return err
		}
		return tx.Exec(`UPDATE app_devices SET push_address = ? WHERE id = ?`, registered.ID, device.ID)
	})
}

// RevokeSubscriber revokes the device whose subscription staff have removed. It would otherwise subscribe again.
func (s *Service) RevokeSubscriber(tx *db.Tx, contactID, address, actor string) error {
	device, found, err := db.Find[AppDevice](tx, selectDevices+`WHERE contact_id = ? AND push_address = ?`, contactID, address)
	if err != nil || !found {
		return err
	}
	return s.revoke(tx, actor, device)
}
