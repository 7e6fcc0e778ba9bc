package selfservice

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"log/slog"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

const (
	day = 24 * time.Hour
	// lowestPriority is below even drills, so self-service uses the provider's capacity only when nothing else needs it.
	lowestPriority = notify.Routine + 10
	// sendDeadline is shorter than the lifetime of any link or code.
	sendDeadline = 10 * time.Minute

	perAddressDaily = 4
	perPersonDaily  = 6
	// hourlyShare stops one hour of abuse from using up the daily allowance.
	hourlyShare = 4
	codeTries   = 5
)

// A purpose is why a message was sent. All messages with the same purpose have the same text.
type purpose string

const (
	forLink purpose = "link"
	forCode purpose = "code"
)

// A sentMessage is a link, code or confirmation sent within about the last day. It is a row of the errands table.
type sentMessage struct {
	Delivery  outbox.DeliveryID
	Purpose   purpose
	Address   string
	At        time.Time
	TriesLeft int
}

const selectSentMessages = `SELECT delivery_id, purpose, address, at, tries_left FROM errands `

func findSentMessage(r db.Reader, id outbox.DeliveryID) (sentMessage, bool, error) {
	return db.Find[sentMessage](r, selectSentMessages+`WHERE delivery_id = ?`, id)
}

// Secrets derives the links and codes in self-service messages. The outbox needs it, so it does not depend on Service.
type Secrets struct {
	DB        db.Reader
	Log       *slog.Logger
	PublicURL string
	// Signer must be the same as the Service's.
	Signer auth.LinkSigner
}

// For returns the link or code for a self-service delivery. The outbox substitutes it for
// the link mark just before sending, so no stored message contains it.
func (s Secrets) For(id outbox.DeliveryID) (string, bool) {
	e, found, err := findSentMessage(s.DB, id)
	if err != nil {
		s.Log.Error("cannot tell whether a delivery carries a code", "error", err)
	}
	switch {
	case !found:
		return "", false
	case e.Purpose == forCode:
		return confirmationCode(s.Signer, id), true
	default:
		return s.PublicURL + Path + "/" + s.Signer.Token(int64(id)), true
	}
}

func confirmationCode(signer auth.LinkSigner, id outbox.DeliveryID) string {
	digest := sha256.Sum256([]byte(signer.Token(int64(id))))
	return fmt.Sprintf("%06d", binary.BigEndian.Uint64(digest[:])%1_000_000)
}

// send queues a message, and returns false if a throttle stopped it.
func (s *Service) send(tx *db.Tx, why purpose, to outbox.Recipient, versions []outbox.Version) (bool, error) {
	now := s.Clock.Now()
	if err := tx.Exec(`DELETE FROM errands WHERE channel = ? AND at <= ?`, to.Channel, now.Add(-day)); err != nil {
		return false, err
	}
	if allowed, err := s.withinLimits(tx, to); err != nil || !allowed {
		return false, err
	}
	// Deliveries from the same minute share an outbox message, so that a backlog does not slow down claiming an alert's.
	earlier, shared, err := db.Find[outbox.DeliveryID](tx, `
		SELECT delivery_id FROM errands WHERE channel = ? AND at >= ? AND purpose = ? ORDER BY delivery_id DESC LIMIT 1`,
		to.Channel, now.Truncate(time.Minute), why)
	message := earlier.Message()
	if err == nil && shared {
		shared, err = s.Outbox.Append(tx, message, to)
	}
	if err == nil && !shared {
		fresh := outbox.Message{Priority: lowestPriority, Versions: versions, Expires: now.Add(sendDeadline)}
		message, err = s.Outbox.Add(tx, fresh, outbox.Page{Recipients: []outbox.Recipient{to}})
	}
	if err != nil {
		return false, err
	}
	delivery, _, err := outbox.DeliveryTo(tx, message, to.Channel, to.Address)
	if err != nil {
		return false, err
	}
	return true, tx.Exec(`
		INSERT INTO errands (delivery_id, purpose, channel, address, contact_id, at, tries_left) VALUES (?, ?, ?, ?, ?, ?, ?)`,
		delivery.ID, why, to.Channel, to.Address, to.ContactID, now, codeTries)
}

// withinLimits assumes that rows over a day old have been deleted.
func (s *Service) withinLimits(tx *db.Tx, to outbox.Recipient) (bool, error) {
	type counts struct{ AddressMinute, AddressDay, PersonDay, AllHour, AllDay int }
	now := s.Clock.Now()
	sent, err := db.One[counts](tx, `
		SELECT (SELECT COUNT(*) FROM errands WHERE address = ? AND at > ?),
		       (SELECT COUNT(*) FROM errands WHERE address = ?),
		       (SELECT COUNT(*) FILTER (WHERE channel = ?) FROM errands WHERE contact_id = ? AND contact_id <> ''),
		       (SELECT COUNT(*) FROM errands WHERE channel = ? AND at > ?),
		       (SELECT COUNT(*) FROM errands WHERE channel = ?)`,
		to.Address, now.Add(-time.Minute), to.Address, to.Channel, to.ContactID, to.Channel, now.Add(-time.Hour), to.Channel)
	daily, setting := s.Settings.SelfService.TextsPerDay, "self_service.texts_per_day"
	if to.Channel == notify.Email {
		daily, setting = s.Settings.SelfService.EmailsPerDay, "self_service.emails_per_day"
	}
	left := min(daily-sent.AllDay, (daily+hourlyShare-1)/hourlyShare-sent.AllHour)
	allowed := left > 0 && sent.AddressMinute == 0 && sent.AddressDay < perAddressDaily && sent.PersonDay < perPersonDaily
	if allowed && left == 1 {
		s.Log.Warn("self-service has used its allowance for now: raise the setting if the demand is real", "setting", setting)
	}
	return allowed, err
}
