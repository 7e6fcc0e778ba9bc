package staffview

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/people/panicbutton"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/notify"
)

const withheld = "A need for help when evacuating, if there is one, is shown only to responders and on the person's own page."

// A PersonExport is what is held about one person.
type PersonExport struct {
	PersonDetails
	ExportedAt   time.Time                `json:"exported_at"`
	History      []PersonVersion          `json:"history" doc:"Each way that the roster has had them, oldest first"`
	Messages     []PersonMessage          `json:"messages"`
	Replies      []PersonReply            `json:"replies"`
	Journal      []PersonEvent            `json:"journal"`
	AppDevices   []enrollment.AppDevice   `json:"app_devices,omitempty"`
	PanicPresses []panicbutton.PanicPress `json:"panic_presses,omitempty"`
	Withheld     string                   `json:"withheld"`
}

// A PersonVersion is a person's roster entry from a given time on.
type PersonVersion struct {
	PersonCard
	Since       time.Time             `json:"since,omitzero"`
	Links       []contacts.Link       `json:"links,omitempty" doc:"Their guardians and emergency contacts"`
	Enrollments []contacts.Enrollment `json:"enrollments,omitempty"`
}

// A PersonMessage is a message that was sent or queued to a person.
type PersonMessage struct {
	Channel notify.Kind  `json:"channel"`
	To      string       `json:"to"`
	Text    string       `json:"text"`
	State   outbox.State `json:"state"`
	Cause   notify.Cause `json:"cause,omitempty"`
	SentAt  time.Time    `json:"sent_at,omitzero"`
}

// A PersonReply is something that a person sent.
type PersonReply struct {
	At      time.Time          `json:"at"`
	From    string             `json:"from"`
	Text    string             `json:"text"`
	Meaning replyparse.Meaning `json:"meaning"`
	Answer  string             `json:"answer,omitempty"`
	Shared  bool               `json:"shared,omitempty" doc:"Others have that number, and may have written it"`
}

// A PersonEvent is a journal entry about a person.
type PersonEvent struct {
	At    time.Time     `json:"at"`
	Actor string        `json:"actor"`
	Event journal.Event `json:"event"`
}

// Export returns the data held about a person, and journals the export.
func (s *Service) Export(ctx context.Context, by auth.Actor, id string) (export PersonExport, err error) {
	if err := by.May(auth.Administer); err != nil {
		return export, err
	}
	if export.PersonDetails, err = s.Get(by, id); err != nil {
		return export, err
	}
	// The need is withheld even from an admin who is in command, because exports are passed on to others.
	export.Evacuation, export.Withheld, export.ExportedAt = nil, withheld, s.Clock.Now()
	found, err := findPersonRows(s.DB, id)
	if err != nil {
		return export, err
	}
	parts := []func(db.Reader, *personRows) error{export.addRoster, export.addMessages, export.addJournal, export.addApp}
	for _, add := range parts {
		if err := add(s.DB, found); err != nil {
			return PersonExport{}, err
		}
	}
	return export, s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error { return s.journalEvent(tx, by, "person.exported", id) })
}

func (s *Service) journalEvent(tx *db.Tx, by auth.Actor, event journal.Event, id string) error {
	act := journal.Act{At: s.Clock.Now(), Actor: by.Name, Event: event, Subject: directory.Subject(id)}
	return journal.Append(tx, act, struct{}{})
}

// addRoster adds their history, and the consents and replies of the addresses in it.
func (e *PersonExport) addRoster(r db.Reader, found *personRows) error {
	versions, err := directory.History(r, e.ID)
	if err != nil {
		return err
	}
	held := slices.Clone(e.Choices.Phones)
	for _, version := range versions {
		e.History = append(e.History, PersonVersion{cardOf(version.Person), version.Since, version.Links, version.Classes})
		held = append(held, directory.AllAddresses(version.Person)...)
	}
	e.Replies = []PersonReply{}
	for _, reply := range found.replies {
		// A number may have been somebody else's before, or have been typed by mistake.
		if slices.Contains(reply.ContactIDs, e.ID) || len(reply.ContactIDs) == 0 && slices.Contains(held, reply.Address) {
			e.Replies = append(e.Replies,
				PersonReply{reply.At, reply.Address, reply.Text, reply.Meaning, reply.Answer, len(reply.ContactIDs) > 1})
		}
	}
	e.Consents, err = consentsOf(r, append(held, found.who.OwnAddresses...))
	return err
}

func (e *PersonExport) addMessages(r db.Reader, found *personRows) error {
	e.Messages = []PersonMessage{}
	for _, d := range found.deliveries.Found {
		if d.ContactID != e.ID {
			continue
		}
		versions, err := outbox.VersionsOf(r, d.ID.Message())
		if err != nil {
			return err
		}
		content := outbox.WithLink(outbox.ChooseVersion(versions, d.Channel, d.Language), "(their own link or code)")
		e.Messages = append(e.Messages, PersonMessage{d.Channel, d.Address, content.Text, d.State, d.Cause, d.SentAt})
	}
	return nil
}

func (e *PersonExport) addJournal(r db.Reader, _ *personRows) error {
	entries, err := journal.Read(r, directory.Subject(e.ID), 0, math.MaxInt32)
	e.Journal = []PersonEvent{}
	for _, entry := range entries {
		e.Journal = append(e.Journal, PersonEvent{entry.At, entry.Actor, entry.Event})
	}
	return err
}

func (e *PersonExport) addApp(r db.Reader, _ *personRows) (err error) {
	if e.AppDevices, err = enrollment.DevicesOf(r, e.ID); err != nil {
		return err
	}
	e.PanicPresses, err = panicbutton.PressesBy(r, e.ID)
	return err
}
