package alerts

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/templates"
)

// Status is an alert with its delivery progress and reply counts.
type Status struct {
	Alert
	replies.Counts
	// Messages is the original, then its follow-ups.
	Messages []Message
	// GuardianMessages is what guardians were sent. No other count includes them.
	GuardianMessages []Message
	// FollowUpDue is when a live action next needs an update, or zero.
	FollowUpDue time.Time
}

// A Message is one of an alert's messages, with its delivery progress.
type Message struct {
	MessageRecord
	outbox.Progress
}

// MessageRecord is a row of the alert_messages table.
type MessageRecord struct {
	ID     outbox.MessageID
	Alert  ID
	Kind   Kind
	Text   string
	SentBy string
	SentAt time.Time
}

const selectMessages = `SELECT message_id, alert_id, kind, text, sent_by, sent_at FROM alert_messages `

// Status counts an alert's deliveries and answers.
func (s *Service) Status(id ID) (status Status, err error) {
	if status.Alert, err = Load(s.DB, id); err != nil {
		return status, err
	}
	if status.Counts, err = replies.Count(s.DB, int64(id)); err != nil {
		return status, err
	}
	all, err := db.All[MessageRecord](s.DB, selectMessages+`WHERE alert_id = ? AND kind <> ? ORDER BY message_id`, id, Repeat)
	if err != nil {
		return status, err
	}
	for _, record := range all {
		progress, err := outbox.ProgressOf(s.DB, record.ID)
		if err != nil {
			return status, err
		}
		status.Messages = append(status.Messages, Message{record, progress})
		if status.State == Active && !status.Drill && !status.Advisory() && record.Kind != Resend && record.Kind != CatchUp {
			status.FollowUpDue = record.SentAt.Add(s.Site.FollowUp)
		}
	}
	toGuardians, err := GuardianMessages(s.DB, id)
	for i := 0; i < len(toGuardians) && err == nil; i++ {
		message := Message{MessageRecord: toGuardians[i]}
		message.Progress, err = outbox.ProgressOf(s.DB, message.ID)
		status.GuardianMessages = append(status.GuardianMessages, message)
	}
	return status, err
}

// List returns the actions in force, however old, and then the latest other alerts.
func (s *Service) List(limit int) ([]Alert, error) {
	active, err := loadAll(s.DB, `WHERE state = ? AND advisory = 0 ORDER BY id DESC`, Active)
	if err != nil {
		return nil, err
	}
	others, err := loadAll(s.DB, `WHERE state <> 'active' OR advisory = 1 ORDER BY id DESC LIMIT ?`, limit)
	return append(active, others...), err
}

// ListFor is List limited to the alerts that the actor's site may see. It scans only the latest few hundred.
func (s *Service) ListFor(by auth.Actor, limit int) ([]Alert, error) {
	if !by.Limited() {
		return s.List(limit)
	}
	const maxScanned = 500
	all, err := s.List(max(limit, maxScanned))
	all = slices.DeleteFunc(all, func(a Alert) bool { return !a.VisibleTo(by) })
	if others := slices.IndexFunc(all, func(a Alert) bool { return a.State != Active || a.Advisory() }); others >= 0 {
		all = all[:min(len(all), others+limit)]
	}
	return all, err
}

// Unanswered returns up to limit people in an alert's audience who have neither acknowledged
// it nor asked for help, zone members first, and the cursor for the next page.
func (s *Service) Unanswered(
	by auth.Actor, id ID, from directory.Cursor, limit int,
) ([]directory.ListedPerson, directory.Cursor, error) {
	alert, err := s.Get(by, id)
	var unanswered []directory.ListedPerson
	for err == nil && !from.Done() {
		var people []directory.ListedPerson
		if people, from, err = alert.Audience.List(s.DB, from, limit); err != nil {
			break
		}
		for _, person := range people {
			if !by.Sees(person.Zones...) {
				continue
			}
			answered, err := replies.Answered(s.DB, int64(id), person.ID)
			if err != nil {
				return nil, from, err
			}
			if answered {
				continue
			}
			if by.May(auth.LookUpPeople.AtOwnSite()) != nil {
				person.Phones, person.Emails, person.Devices = nil, nil, nil
			}
			if unanswered = append(unanswered, person); len(unanswered) == limit {
				return unanswered, person.Next, nil
			}
		}
	}
	return unanswered, from, err
}

// ForMessage returns the alert that a message belongs to, if it belongs to one.
func ForMessage(r db.Reader, message outbox.MessageID) (Alert, bool, error) {
	id, found, err := db.Find[ID](r, `
		SELECT alert_id FROM alert_messages WHERE message_id = ?
		UNION ALL SELECT alert_id FROM guardian_messages WHERE message_id = ?`, message, message)
	if err != nil || !found {
		return Alert{}, false, err
	}
	alert, err := Load(r, id)
	return alert, err == nil, err
}

// LatestReplacement follows an alert's replacements to the last one, and returns that alert with its History.
func LatestReplacement(r db.Reader, alert Alert, language string) (Alert, []MessageRecord, error) {
	for alert.State == Superseded {
		var err error
		if alert, err = Load(r, alert.ReplacedBy); err != nil {
			return alert, nil, err
		}
	}
	history, err := History(r, alert.ID, language)
	return alert, history, err
}

// History returns an alert's messages, newest first and without resends or repeats. Each is
// in the given language, or else in English.
func History(r db.Reader, id ID, language string) ([]MessageRecord, error) {
	history, err := db.All[MessageRecord](r, selectMessages+`WHERE alert_id = ? AND `+notCopy+` ORDER BY message_id DESC`, id)
	for i, record := range history {
		wordings, err := db.One[[]templates.Wording](r, `SELECT wordings FROM alert_messages WHERE message_id = ?`, record.ID)
		if err != nil {
			return nil, err
		}
		for _, wording := range wordings {
			if wording.Language == language {
				history[i].Text = wording.Text
			}
		}
	}
	return history, err
}
