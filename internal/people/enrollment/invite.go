package enrollment

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

const (
	codeLength = 12
	codeTTL    = time.Hour
	// alertLinkTTL limits how long an old email, wherever it has ended up, can enroll a device.
	alertLinkTTL = 7 * 24 * time.Hour
)

// A Code lets one device enroll as one person. It is short enough to type.
type Code string

// Page returns the path at which the app uses the code.
func (c Code) Page(language string) string { return Path + "?code=" + string(c) + "&lang=" + language }

// lookalikes corrects typing. The alphabet is base32, which has no 0, 1 or 8.
var lookalikes = strings.NewReplacer(" ", "", "-", "", "0", "O", "1", "I", "8", "B")

func (c Code) hash() string { return auth.HashSecret(lookalikes.Replace(strings.ToUpper(string(c)))) }

// Invite returns a code for somebody who has just proved who they are. It replaces any unused code from the same proof.
func (s *Service) Invite(ctx context.Context, contactID string, proof Proof) (Code, error) {
	return db.Result(ctx, s.DB, db.Progress, func(tx *db.Tx) (Code, error) { return s.invite(tx, contactID, proof, 0) })
}

// InviteByLink is Invite for the link in an alert's email. It returns "" if that link cannot enroll a device.
func (s *Service) InviteByLink(ctx context.Context, email outbox.Delivery) (Code, error) {
	return db.Result(ctx, s.DB, db.Progress, func(tx *db.Tx) (Code, error) {
		if usable, err := s.LinkCanEnroll(tx, email); err != nil || !usable {
			return "", err
		}
		return s.invite(tx, email.ContactID, AlertLink, email.ID)
	})
}

// LinkCanEnroll reports whether the link in an alert's email can enroll a device. Such emails are often forwarded, so
// each enrolls only one, and none does for somebody whose device would also be sent callouts or alarms.
func (s *Service) LinkCanEnroll(r db.Reader, email outbox.Delivery) (bool, error) {
	responders := slices.Concat(s.Settings.EOC.SuccessionIDs(), s.Settings.Alarms.Notify)
	expired := !email.SentAt.IsZero() && s.Clock.Now().Sub(email.SentAt) > alertLinkTTL
	if email.Channel != notify.Email || expired || slices.Contains(responders, email.ContactID) {
		return false, nil
	}
	roster, err := directory.Current(r)
	if err != nil {
		return false, err
	}
	// At a shared address, a guardian could otherwise enroll as their child and answer for them.
	holders, err := roster.WithAddress(r, email.Address)
	if err != nil || len(holders) != 1 || holders[0].ID != email.ContactID {
		return false, err
	}
	return db.One[bool](r,
		`SELECT NOT EXISTS (SELECT 1 FROM app_devices WHERE contact_id = ? AND delivery_id = ? AND enrolled_at <> 0)`,
		email.ContactID, int64(email.ID))
}

func (s *Service) invite(tx *db.Tx, contactID string, proof Proof, email outbox.DeliveryID) (Code, error) {
	if err := tx.Exec(`DELETE FROM app_devices WHERE contact_id = ? AND proof = ? AND enrolled_at = 0`, contactID,
		proof); err != nil {
		return "", err
	}
	id, err := tx.NextID("app_devices")
	if err != nil {
		return "", err
	}
	code := Code(rand.Text()[:codeLength])
	return code, tx.Exec(`
		INSERT INTO app_devices (id, contact_id, proof, delivery_id, code_hash, code_expires) VALUES (?, ?, ?, ?, ?, ?)`,
		id, contactID, proof, int64(email), code.hash(), s.Clock.Now().Add(codeTTL))
}
