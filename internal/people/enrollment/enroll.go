package enrollment

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const maxDevices = 10

var secretPattern = regexp.MustCompile(`^[A-Za-z0-9_-]{32,100}$`)

// A Request is an app trading a code for a token.
type Request struct {
	Code Code
	// Secret is made by the app, so that it can repeat the request if the response is lost.
	Secret string
	// Token is the one that the app already has, if any.
	Token string
	// Switch confirms that the device is to change from one person to another.
	Switch    bool
	UserAgent string
}

// An Enrollment is the result of a Request.
type Enrollment struct {
	// Token is empty if the device belongs to somebody else, and the request did not have Switch.
	Token string `json:"token,omitempty"`
	Name  string `json:"name"`
}

// Enroll trades a code for a token.
func (s *Service) Enroll(ctx context.Context, req Request) (Enrollment, error) {
	if !secretPattern.MatchString(req.Secret) {
		return Enrollment{}, usererr.Invalid.Errorf("the secret must be 32 to 100 letters, digits, dashes or underscores")
	}
	// A wrong code is refused by a read, so that guessing takes no turn at writing.
	if _, err := s.findInvitation(s.DB, req); err != nil {
		return Enrollment{}, err
	}
	return db.Result(ctx, s.DB, db.Durable, func(tx *db.Tx) (Enrollment, error) { return s.enroll(tx, req) })
}

func (s *Service) findInvitation(r db.Reader, req Request) (invited Session, err error) {
	var found bool
	invited.Device, found, err = db.Find[AppDevice](r,
		selectDevices+`WHERE code_hash = ? AND revoked_at = 0 AND (enrolled_at = 0 AND code_expires > ? OR secret_hash = ?)`,
		req.Code.hash(), s.Clock.Now(), auth.HashSecret(req.Secret))
	if err == nil && found {
		invited.Person, found, err = directory.Find(r, invited.Device.ContactID)
	}
	if err == nil && !found {
		err = usererr.NotFound.Errorf("that code is wrong, used or more than an hour old: get a new one")
	}
	return invited, err
}

func (s *Service) enroll(tx *db.Tx, req Request) (Enrollment, error) {
	invited, err := s.findInvitation(tx, req)
	if err != nil {
		return Enrollment{}, err
	}
	device := invited.Device
	result := Enrollment{Token: s.Signer.Token(int64(device.ID)) + "." + req.Secret,
		Name: cmp.Or(invited.Person.Name, device.ContactID)}
	if !device.EnrolledAt.IsZero() {
		return result, nil
	}
	before, err := s.Authenticate(tx, req.Token)
	if err != nil && usererr.ReasonOf(err) == 0 {
		return Enrollment{}, err
	}
	samePerson := before.Device.ContactID == device.ContactID
	switch {
	case samePerson && (before.Device.Verified() || !stronger(device.Proof, before.Device.Proof)):
		// Following another link must not cost a device its panic button.
		result.Token = req.Token
		return result, tx.Exec(`DELETE FROM app_devices WHERE id = ?`, device.ID)
	case err == nil && !samePerson && !req.Switch:
		return Enrollment{Name: result.Name}, nil
	case before.Device.ID != 0:
		if err := s.revoke(tx, journal.Recipient, before.Device); err != nil {
			return Enrollment{}, err
		}
	}
	if err := s.makeRoom(tx, device); err != nil {
		return Enrollment{}, err
	}
	err = tx.Exec(`UPDATE app_devices SET secret_hash = ?, kind = ?, enrolled_at = ? WHERE id = ?`,
		auth.HashSecret(req.Secret), deviceKind(req.UserAgent), s.Clock.Now(), device.ID)
	if err == nil && device.Proof == AlertLink {
		err = s.tellOwner(tx, invited)
	}
	if err != nil {
		return Enrollment{}, err
	}
	return result, s.journalEvent(tx, journal.Recipient, "person.device_enrolled", device)
}

func stronger(a, b Proof) bool {
	return slices.Index(proofsByStrength, a) > slices.Index(proofsByStrength, b)
}

// makeRoom revokes a person's oldest device if they have the most allowed. A weak proof cannot displace a stronger one.
func (s *Service) makeRoom(tx *db.Tx, added AppDevice) error {
	devices, err := ActiveDevicesOf(tx, added.ContactID)
	if err != nil || len(devices) < maxDevices {
		return err
	}
	for _, proof := range proofsByStrength {
		for _, old := range devices {
			if old.Proof == proof && !stronger(proof, added.Proof) && (added.Verified() || !old.Verified()) {
				return s.revoke(tx, journal.Tocsin, old)
			}
		}
	}
	return usererr.Conflict.Errorf("a person can have at most %d devices: remove one first", maxDevices)
}

// deviceKind keeps only a fixed word from a User-Agent header, which is enough to tell somebody's devices apart.
func deviceKind(userAgent string) string {
	kinds := []struct{ marker, name string }{
		{"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Android", "Android"}, {"CrOS", "Chromebook"},
		{"Windows", "Windows"}, {"Macintosh", "Mac or iPad"}, {"Linux", "Linux"},
	}
	for _, kind := range kinds {
		if strings.Contains(userAgent, kind.marker) {
			return kind.name
		}
	}
	return "Browser"
}
