// Package subscriptions stores people's Web Push subscriptions and the site's VAPID key.
//
// To enroll a device, give the page Service.PublicKey, and pass the subscription that the browser makes to
// Service.Register. Keep the Device.ID to recognize that device later: Find says whose it is, and finds nothing once
// the device has been removed, has moved to somebody else, or has been dropped by its push service.
//
// Register, Remove, Find and Of check no permission, so the caller must know that it acts for that person.
// Service.Add, Service.List and Service.Revoke are the same for staff, and check their role and site.
package subscriptions

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify/push"
)

// maxName is the most characters in a device's name.
const maxName = 60

// Service registers and removes subscriptions.
type Service struct {
	DB    *db.DB
	Clock clock.Clock
	// Settings is nil if the site has not turned push on.
	Settings *config.Push
	Key      push.Key
	// OnRevoke, if set, is called in the transaction in which staff revoke a subscription.
	OnRevoke func(tx *db.Tx, contactID, id, actor string) error
}

// LoadKey returns the site's VAPID key, creating it on first use. It is in the database, so that every node and every
// backup has it.
func LoadKey(ctx context.Context, database *db.DB) (push.Key, error) {
	fresh, err := push.GenerateSecret()
	if err != nil {
		return push.Key{}, err
	}
	secret, err := db.Result(ctx, database, db.Durable, func(tx *db.Tx) (string, error) {
		if err := tx.Exec(`INSERT INTO signing_keys (purpose, secret) VALUES ('vapid', ?) ON CONFLICT DO NOTHING`, fresh); err != nil {
			return "", err
		}
		return db.One[string](tx, `SELECT secret FROM signing_keys WHERE purpose = 'vapid'`)
	})
	if err != nil {
		return push.Key{}, err
	}
	return push.ParseKey(secret)
}

// On reports whether the site has turned push on.
func (s *Service) On() bool { return s.Settings != nil }

// PublicKey returns the applicationServerKey for pushManager.subscribe, in base64url.
func (s *Service) PublicKey() string { return s.Key.Public() }

// A Device is a subscription without its secrets.
type Device struct {
	// ID is random, and is the device's address in deliveries. Staff can see it, so it is not a credential.
	ID        string    `json:"id"`
	ContactID string    `json:"person"`
	Name      string    `json:"name,omitempty"`
	Service   string    `json:"service" doc:"Its push service, such as Apple or Google"`
	AddedAt   time.Time `json:"added_at"`
}

const selectDevices = `SELECT address, contact_id, name, service, added_at FROM push_subscriptions `

// Of returns a person's devices, oldest first.
func Of(r db.Reader, contactID string) ([]Device, error) {
	return db.All[Device](r, selectDevices+`WHERE contact_id = ? ORDER BY added_at, address`, contactID)
}

// Find returns the device with an id.
func Find(r db.Reader, id string) (Device, bool, error) {
	return db.Find[Device](r, selectDevices+`WHERE address = ?`, id)
}

// WithEndpoint returns the device that has a subscription's endpoint.
func WithEndpoint(r db.Reader, endpoint string) (Device, bool, error) {
	return db.Find[Device](r, selectDevices+`WHERE endpoint = ?`, endpoint)
}

// A Registration is a request to send a person's pushes to a subscription.
type Registration struct {
	ContactID    string
	Subscription push.Subscription
	// Name is optional, and helps people tell their devices apart, such as "iPhone".
	Name string
	// Actor is for the journal. It is journal.Recipient when people enroll themselves.
	Actor string
}

// Register stores a subscription for somebody on the roster, who can have 10. A repeat changes nothing and returns the same
// Device. If somebody else had the subscription, as on a shared computer, they lose it, and it gets a new ID. A device that
// is registered during an alert is sent the current instruction. Every refusal is a usererr.
func (s *Service) Register(tx *db.Tx, r Registration) (Device, error) {
	device, err := s.newDevice(tx, r)
	if err != nil {
		return Device{}, err
	}
	old, known, err := WithEndpoint(tx, r.Subscription.Endpoint)
	if err != nil {
		return Device{}, err
	}
	keys := r.Subscription.Keys
	tx.Signal(registered)
	if known && old.ContactID == r.ContactID {
		return old, tx.Exec(`UPDATE push_subscriptions SET p256dh = ?, auth = ? WHERE address = ?`, keys.P256DH, keys.Auth, old.ID)
	}
	if known {
		if err := s.remove(tx, old, r.Actor, "moved to another person"); err != nil {
			return Device{}, err
		}
	}
	add := func(all []contacts.Device) []contacts.Device { return append(all, device.address()) }
	if err := changeDevices(tx, r.ContactID, add); err != nil {
		return Device{}, err
	}
	err = tx.Exec(`
		INSERT INTO push_subscriptions (address, contact_id, endpoint, p256dh, auth, name, service, added_at)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?)`,
		device.ID, device.ContactID, r.Subscription.Endpoint, keys.P256DH, keys.Auth, device.Name, device.Service, device.AddedAt)
	if err != nil {
		return Device{}, err
	}
	return device, s.journal(tx, r.Actor, "person.device_added", device, "")
}

func (s *Service) newDevice(r db.Reader, request Registration) (Device, error) {
	if !s.On() {
		return Device{}, usererr.Conflict.Errorf("push notifications are off: an admin must add a [push] section to the settings")
	}
	service, err := s.Settings.Allowlist().Service(request.Subscription.Endpoint)
	if err == nil {
		err = request.Subscription.Keys.Check()
	}
	name := strings.TrimSpace(request.Name)
	if !utf8.ValidString(name) || utf8.RuneCountInString(name) > maxName || strings.ContainsFunc(name, unicode.IsControl) {
		err = fmt.Errorf("a device's name is one line of up to %d characters: shorten it", maxName)
	}
	if err != nil {
		return Device{}, usererr.Invalid.Wrap(err)
	}
	_, found, err := directory.Find(r, request.ContactID)
	if err == nil && !found {
		err = usererr.NotFound.Errorf("nobody on the roster has the id %.80q: give the id exactly", request.ContactID)
	}
	id := "push-" + strings.ToLower(rand.Text()[:16])
	now := s.Clock.Now().UTC().Truncate(time.Millisecond)
	return Device{ID: id, ContactID: request.ContactID, Name: name, Service: service, AddedAt: now}, err
}

// Remove deletes one of a person's devices. It reports false if they have none with that id.
func (s *Service) Remove(tx *db.Tx, contactID, id, actor string) (bool, error) {
	device, found, err := Find(tx, id)
	if err != nil || !found || device.ContactID != contactID {
		return false, err
	}
	return true, s.remove(tx, device, actor, "")
}

func (s *Service) remove(tx *db.Tx, device Device, actor, reason string) error {
	without := func(all []contacts.Device) []contacts.Device {
		return slices.DeleteFunc(all, func(d contacts.Device) bool { return d == device.address() })
	}
	if err := changeDevices(tx, device.ContactID, without); err != nil {
		return err
	}
	if err := tx.Exec(`DELETE FROM push_subscriptions WHERE address = ?`, device.ID); err != nil {
		return err
	}
	return s.journal(tx, actor, "person.device_removed", device, reason)
}

// Erase deletes the subscriptions of somebody whom the directory is erasing.
func Erase(tx *db.Tx, contactID string) error {
	return tx.Exec(`DELETE FROM push_subscriptions WHERE contact_id = ?`, contactID)
}

func (d Device) address() contacts.Device { return contacts.Device{Channel: push.Kind, Address: d.ID} }

func changeDevices(tx *db.Tx, contactID string, change func([]contacts.Device) []contacts.Device) error {
	choices, err := directory.ChoicesOf(tx, contactID)
	if err != nil {
		return err
	}
	if choices.Devices = change(choices.Devices); len(choices.Devices) == 0 {
		choices.Devices = nil
	}
	return directory.SetChoices(tx, contactID, choices)
}

func (s *Service) journal(tx *db.Tx, actor string, event journal.Event, device Device, reason string) error {
	type facts struct {
		Service string `json:"service"`
		Reason  string `json:"reason,omitempty"`
	}
	act := journal.Act{At: s.Clock.Now(), Actor: actor, Event: event, Subject: directory.Subject(device.ContactID)}
	return journal.Append(tx, act, facts{device.Service, reason})
}
