// Package enrollment keeps track of the phones and computers that have the app, and whose they are.
//
// A person proves who they are and gets a short-lived code, which the app trades for a token of its own. The code
// exists because an iPhone's Home Screen app shares no storage with the browser in which the proof was given.
package enrollment

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	// Path is where the app is served.
	Path = "/app/"
	// SignInPath begins enrollment by single sign-on.
	SignInPath = "/sign-in/app"
)

const (
	purgeInterval = 24 * time.Hour
	// keepRevoked is how long a revoked device stays on record.
	keepRevoked = 90 * 24 * time.Hour
)

// Service enrolls, recognizes and revokes devices.
type Service struct {
	DB            *db.DB
	Clock         clock.Clock
	Log           *slog.Logger
	Outbox        *outbox.Outbox
	Subscriptions *subscriptions.Service
	Settings      *config.Config
	// Signer signs device numbers. It must not be used for anything else.
	Signer auth.LinkSigner
}

// DeviceID numbers devices. The app shows the number, so that staff can tell which device is which.
type DeviceID int64

// A Proof is how somebody showed who they are.
type Proof string

// The proofs.
const (
	AlertLink       Proof = "alert_link"
	SelfServiceLink Proof = "self_service_link"
	SingleSignOn    Proof = "single_sign_on"
)

// Description names a proof for staff.
func (p Proof) Description() string {
	switch p {
	case AlertLink:
		return "the link in an alert's email"
	case SelfServiceLink:
		return "an emailed self-service link"
	default:
		return "single sign-on"
	}
}

// proofsByStrength has the weakest first.
var proofsByStrength = []Proof{AlertLink, SelfServiceLink, SingleSignOn}

// An AppDevice is one enrolled phone or computer.
type AppDevice struct {
	ID          DeviceID  `json:"id,string"`
	ContactID   string    `json:"person"`
	Proof       Proof     `json:"enrolled_by" enum:"alert_link,self_service_link,single_sign_on"`
	Kind        string    `json:"kind" doc:"Such as iPhone or Android, as the browser described itself"`
	PushAddress string    `json:"push_address,omitempty" doc:"Set if it has allowed notifications"`
	EnrolledAt  time.Time `json:"enrolled_at"`
	ApprovedBy  string    `json:"approved_by,omitempty" doc:"The admin who approved it for the panic button"`
	RevokedAt   time.Time `json:"revoked_at,omitzero"`
}

const selectDevices = `SELECT id, contact_id, proof, kind, push_address, enrolled_at, approved_by, revoked_at FROM app_devices `

// Verified reports whether the device is known to be its owner's. No email can show that, since any email can be forwarded.
func (d AppDevice) Verified() bool { return d.Proof == SingleSignOn || d.ApprovedBy != "" }

// A Session is a device that has shown its token, and its owner.
type Session struct {
	Device AppDevice
	Person contacts.Person
}

// InPanicGroup reports whether the settings give a person the panic button, once they have a verified device.
func InPanicGroup(settings *config.Config, person contacts.Person) bool {
	button := settings.PanicButton
	if button == nil || person.Role != contacts.OnSite {
		return false
	}
	return slices.ContainsFunc(person.Groups, func(group string) bool { return slices.Contains(button.Groups, group) })
}

// Recognize returns the device that a token claims to be, without reading the database. It is for rate limits.
func (s *Service) Recognize(token string) (DeviceID, bool) {
	signed, _, _ := strings.Cut(token, ".")
	id, valid := s.Signer.Verify(signed)
	return DeviceID(id), valid
}

// Authenticate returns a token's session. The error is Unauthenticated only if the token will never work again.
func (s *Service) Authenticate(r db.Reader, token string) (session Session, err error) {
	id, found := s.Recognize(token)
	if found {
		_, secret, _ := strings.Cut(token, ".")
		// Only a hash is compared, so the time that the query takes reveals nothing of use.
		session.Device, found, err = db.Find[AppDevice](r, selectDevices+`WHERE id = ? AND secret_hash = ? AND revoked_at = 0`,
			id, auth.HashSecret(secret))
	}
	if err != nil {
		return session, err
	}
	if !found {
		return session, usererr.Unauthenticated.Errorf("this device is not enrolled, or was removed: enroll it again")
	}
	if session.Person, found, err = directory.Find(r, session.Device.ContactID); err == nil && !found {
		err = usererr.Forbidden.Errorf("this device's owner is not on the roster: ask the records office")
	}
	return session, err
}

// DevicesOf returns a person's devices, oldest first, including any that were revoked recently.
func DevicesOf(r db.Reader, contactID string) ([]AppDevice, error) {
	return db.All[AppDevice](r, selectDevices+`WHERE contact_id = ? AND enrolled_at <> 0 ORDER BY id`, contactID)
}

// ActiveDevicesOf is DevicesOf without the revoked ones.
func ActiveDevicesOf(r db.Reader, contactID string) ([]AppDevice, error) {
	all, err := DevicesOf(r, contactID)
	return slices.DeleteFunc(all, func(d AppDevice) bool { return !d.RevokedAt.IsZero() }), err
}

// Erase deletes a person's devices, so that their tokens stop working.
func Erase(tx *db.Tx, contactID string) error {
	return tx.Exec(`DELETE FROM app_devices WHERE contact_id = ?`, contactID)
}

// Run deletes unused invitations and old revoked devices once a day, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	for clock.SleepUntil(ctx, s.Clock, s.Clock.Now().Truncate(purgeInterval).Add(purgeInterval)) == nil {
		err := s.DB.Write(ctx, db.Bulk, func(tx *db.Tx) error {
			now := s.Clock.Now()
			return tx.Exec(`DELETE FROM app_devices WHERE enrolled_at = 0 AND code_expires < ? OR revoked_at <> 0 AND revoked_at < ?`,
				now, now.Add(-keepRevoked))
		})
		if err != nil && ctx.Err() == nil {
			s.Log.Error("old app devices were not deleted; this will be tried again tomorrow", "error", err)
		}
	}
}

func (s *Service) journalEvent(tx *db.Tx, actor string, event journal.Event, device AppDevice) error {
	type facts struct {
		Device DeviceID `json:"device"`
		Proof  Proof    `json:"proof"`
	}
	act := journal.Act{At: s.Clock.Now(), Actor: actor, Event: event, Subject: directory.Subject(device.ContactID)}
	return journal.Append(tx, act, facts{device.ID, device.Proof})
}
