package enrollment

import (
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

const (
	// noticePriority is below even drills, so a notice is sent only when nothing else is waiting.
	noticePriority = notify.Routine + 10
	noticeLifetime = 24 * time.Hour
)

// noticeTexts holds format strings. The Spanish is model-written.
var noticeTexts = []struct{ language, subject, text, removeAt, askOffice string }{
	{
		"en", "%s: a device now gets your alerts",
		"The link in one of your alert emails was used to set up %s alerts on a phone or computer. " +
			"If that was you, there is nothing to do.\n\nIf you forwarded that email, somebody else can now answer alerts in your name. ",
		"Remove the device here:\n%s/me\n", "Ask the office to remove the device.\n",
	},
	{
		"es", "%s: un dispositivo ya recibe sus alertas",
		"Se usó el enlace de uno de sus correos de alerta para activar las alertas de %s en un teléfono o una computadora. " +
			"Si fue usted, no tiene que hacer nada.\n\nSi reenvió ese correo, otra persona puede responder a las alertas en su nombre. ",
		"Quite el dispositivo aquí:\n%s/me\n", "Pida en la oficina que quiten el dispositivo.\n",
	},
}

// tellOwner emails the address whose link enrolled a device, in case somebody else used it.
func (s *Service) tellOwner(tx *db.Tx, enrolled Session) error {
	link, err := db.One[outbox.DeliveryID](tx, `SELECT delivery_id FROM app_devices WHERE id = ?`, enrolled.Device.ID)
	if err != nil {
		return err
	}
	email, found, err := outbox.Get(tx, link)
	if err != nil || !found || !s.Outbox.HasChannel(notify.Email) {
		return err
	}
	to := outbox.Recipient{Channel: notify.Email, Address: email.Address, ContactID: email.ContactID, Language: email.Language}
	// Notices share an outbox message, so that a backlog of them does not slow down claiming an alert's deliveries.
	message, shared, err := db.Find[outbox.MessageID](tx, `
		SELECT notice_id FROM app_devices WHERE notice_id = (SELECT MAX(notice_id) FROM app_devices) AND notice_id <> 0
		AND enrolled_at >= ? LIMIT 1`, s.Clock.Now().Truncate(time.Minute))
	if err == nil && shared {
		shared, err = s.Outbox.Append(tx, message, to)
	}
	if err == nil && !shared {
		notice := outbox.Message{Priority: noticePriority, Versions: s.noticeVersions(), Expires: s.Clock.Now().Add(noticeLifetime)}
		message, err = s.Outbox.Add(tx, notice, outbox.Page{Recipients: []outbox.Recipient{to}})
	}
	if err != nil {
		return err
	}
	return tx.Exec(`UPDATE app_devices SET notice_id = ? WHERE id = ?`, message, enrolled.Device.ID)
}

func (s *Service) noticeVersions() (versions []outbox.Version) {
	for _, w := range noticeTexts {
		remedy := w.askOffice
		if s.Settings.SelfService.Pages {
			remedy = fmt.Sprintf(w.removeAt, s.Settings.PublicURL)
		}
		content := notify.Content{
			Language: w.language, Subject: fmt.Sprintf(w.subject, s.Settings.Name), Text: fmt.Sprintf(w.text, s.Settings.Name) + remedy,
		}
		versions = append(versions, outbox.Version{Channel: notify.Email, Content: content})
	}
	return versions
}
