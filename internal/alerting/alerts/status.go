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

// Status is how an alert is going.
type Status struct {
	Alert
	replies.Counts
	// Messages is the original, then its follow-ups.
	Messages []Message
	// FollowUpDue is when a live action is owed more news, or zero.
	FollowUpDue time.Time
}

// A Message is one thing that was said about an alert.
type Message struct {
	MessageRecord
	outbox.Progress
}

// MessageRecord is a message's own row.
type MessageRecord struct {
	ID     outbox.MessageID
	Alert  ID
	Kind   Kind
	Text   string
	SentBy string
	SentAt time.Time
}

const selectSaid = `SELECT message_id, alert_id, kind, text, sent_by, sent_at FROM alert_messages `

// Status counts an alert's deliveries and answers.
func (s *Service) Status(id ID) (status Status, err error) {
	if status.Alert, err = Load(s.DB, id); err != nil {
		return status, err
	}
	if status.Counts, err = replies.Count(s.DB, int64(id)); err != nil {
		return status, err
	}
	all, err := db.All[MessageRecord](s.DB, selectSaid+`WHERE alert_id = ? AND kind <> ? ORDER BY message_id`, id, Repeat)
	if err != nil {
		return status, err
	}
	for _, said := range all {
		progress, err := outbox.ProgressOf(s.DB, said.ID)
		if err != nil {
			return status, err
		}
		status.Messages = append(status.Messages, Message{said, progress})
		if status.State == Active && !status.Drill && !status.Advisory() && said.Kind != Resend {
			status.FollowUpDue = said.SentAt.Add(s.Site.FollowUp)
		}
	}
	return status, nil
}

// List returns the actions in force, however old, and then the latest other alerts.
func (s *Service) List(most int) ([]Alert, error) {
	standing, err := loadAll(s.DB, `WHERE state = ? AND advisory = 0 ORDER BY id DESC`, Active)
	if err != nil {
		return nil, err
	}
	others, err := loadAll(s.DB, `WHERE state <> 'active' OR advisory = 1 ORDER BY id DESC LIMIT ?`, most)
	return append(standing, others...), err
}

// ListFor is List for an actor: the alerts that concern their site, of the latest few hundred.
func (s *Service) ListFor(by auth.Actor, most int) ([]Alert, error) {
	if !by.Limited() {
		return s.List(most)
	}
	const searched = 500
	all, err := s.List(max(most, searched))
	all = slices.DeleteFunc(all, func(a Alert) bool { return !a.Concerns(by) })
	if others := slices.IndexFunc(all, func(a Alert) bool { return a.State != Active || a.Advisory() }); others >= 0 {
		all = all[:min(len(all), others+most)]
	}
	return all, err
}

// Unanswered returns up to most of an alert's audience who have neither
// acknowledged it nor asked for help, members first, and where to go on from.
func (s *Service) Unanswered(
	by auth.Actor, id ID, from directory.Cursor, most int,
) ([]directory.Listed, directory.Cursor, error) {
	alert, err := s.Get(by, id)
	var silent []directory.Listed
	for err == nil && !from.Done() {
		var people []directory.Listed
		if people, from, err = alert.Audience.List(s.DB, from, most); err != nil {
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
				person.Phones, person.Emails = nil, nil
			}
			if silent = append(silent, person); len(silent) == most {
				return silent, person.Next, nil
			}
		}
	}
	return silent, from, err
}

// Of returns the alert that a message belongs to, if it belongs to one.
func Of(r db.Reader, message outbox.MessageID) (Alert, bool, error) {
	id, found, err := db.Find[ID](r, `SELECT alert_id FROM alert_messages WHERE message_id = ?`, message)
	if err != nil || !found {
		return Alert{}, false, err
	}
	alert, err := Load(r, id)
	return alert, err == nil, err
}

// Latest follows an alert through whatever replaced it, and returns the one it ends at with its History.
func Latest(r db.Reader, alert Alert, language string) (Alert, []MessageRecord, error) {
	for alert.State == Superseded {
		var err error
		if alert, err = Load(r, alert.ReplacedBy); err != nil {
			return alert, nil, err
		}
	}
	history, err := History(r, alert.ID, language)
	return alert, history, err
}

// History returns what was said about an alert, newest first and without the
// resends and repeats, in a language or else in English.
func History(r db.Reader, id ID, language string) ([]MessageRecord, error) {
	history, err := db.All[MessageRecord](r, selectSaid+`WHERE alert_id = ? AND kind NOT IN (?, ?) ORDER BY message_id DESC`,
		id, Resend, Repeat)
	for i, said := range history {
		wordings, err := db.One[[]templates.Wording](r, `SELECT wordings FROM alert_messages WHERE message_id = ?`, said.ID)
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
