package drafts

import (
	"fmt"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/approvers"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// maxQuoted is how many characters of a draft a notice quotes.
const maxQuoted = 160

// A transition changes one draft's state in one transaction.
type transition struct {
	*Service
	tx       *db.Tx
	by       auth.Actor
	now      time.Time
	draft    Record
	warnings []string
}

func (s *Service) newTransition(tx *db.Tx, by auth.Actor) *transition {
	return &transition{Service: s, tx: tx, by: by, now: s.Clock.Now()}
}

func (tr *transition) signature() Signature {
	return Signature{By: tr.by.Name, At: tr.now.UTC().Truncate(time.Millisecond)}
}

// requestApproval marks the draft as waiting and notifies the approvers.
func (tr *transition) requestApproval(event journal.Event, why string) (err error) {
	d := &tr.draft
	d.State, d.Why, d.Approved, d.Digest = Waiting, why, Signature{}, ""
	d.Due = tr.signature().At.Add(tr.LapseAfter)
	timing := "at once"
	if d.Content.SendAt.After(tr.now) {
		d.Due, timing = d.Content.SendAt.Add(tr.Grace), "at "+tr.FormatTime(d.Content.SendAt)
	}
	text := fmt.Sprintf("NOT SENT: draft %d by %s, to go %s: %s", d.ID, d.Drafted.By, timing, tr.quoted())
	if d.Holds > 0 {
		text += " " + why
	}
	question := approvers.Request{
		Subject: fmt.Sprintf("Approval needed: draft %d", d.ID), Text: text, Page: d.ID.Page(), Drill: d.Content.Drill,
	}
	if d.Asked, err = tr.Approvers.Ask(tr.tx, question); err != nil {
		return err
	}
	return tr.saveAndJournal(event)
}

// sendOrSchedule sends an approved draft, or schedules it if its time is in the future.
func (tr *transition) sendOrSchedule(request alerts.Request) error {
	d := &tr.draft
	if d.Content.SendAt.After(tr.now) {
		d.State, d.Why, d.Due = Scheduled, "", d.Content.SendAt
		return tr.saveAndJournal("draft.scheduled")
	}
	sent, err := tr.Alerts.IssueIn(tr.tx, tr.by, request)
	if err != nil {
		return err
	}
	d.Alert, tr.warnings = sent.Alert, append(tr.warnings, sent.Warnings...)
	if err := tr.end(Sent, ""); err != nil {
		return err
	}
	return journal.Append(tr.tx, tr.act("alert.drafted", d.Alert.Subject()), tr.journalFacts())
}

func (tr *transition) end(state State, why string) error {
	d := &tr.draft
	d.State, d.Why, d.Due, d.Ended = state, why, time.Time{}, tr.signature()
	return tr.saveAndJournal("draft." + journal.Event(state))
}

// saveAndJournal saves the draft and journals the event.
func (tr *transition) saveAndJournal(event journal.Event) error {
	if err := tr.draft.save(tr.tx); err != nil {
		return err
	}
	tr.tx.Signal(dueChanged)
	return tr.appendJournal(event)
}

func (tr *transition) appendJournal(event journal.Event) error {
	return journal.Append(tr.tx, tr.act(event, tr.draft.ID.Subject()), tr.journalFacts())
}

func (tr *transition) act(event journal.Event, subject journal.Subject) journal.Act {
	return journal.Act{At: tr.now, Actor: tr.by.Name, Event: event, Subject: subject}
}

type journalFacts struct {
	Draft      ID        `json:"draft"`
	Alert      alerts.ID `json:"alert,omitempty"`
	DraftedBy  string    `json:"drafted_by"`
	ApprovedBy string    `json:"approved_by,omitempty"`
	Digest     string    `json:"digest,omitempty"`
	Why        string    `json:"why,omitempty"`
	Content
}

func (tr *transition) journalFacts() journalFacts {
	d := tr.draft
	proof := d.Content
	proof.Versions = nil
	for _, version := range d.Content.Versions {
		version.Content = outbox.WithLink(version.Content, "(their own link)")
		version.Content.HTML, version.Content.Phrases = "", nil // these repeat the text
		proof.Versions = append(proof.Versions, version)
	}
	return journalFacts{d.ID, d.Alert, d.Drafted.By, d.Approved.By, d.Digest, d.Why, proof}
}

// notifyDrafter tells the drafter what someone else did with their draft.
func (tr *transition) notifyDrafter(outcome string) error {
	d := tr.draft
	if tr.by.Name == d.Drafted.By {
		return nil
	}
	text := strings.TrimSpace(fmt.Sprintf("Your draft %d %s. %s", d.ID, outcome, d.Why))
	return tr.Approvers.NotifyAuthor(tr.tx, d.Contact, fmt.Sprintf("Draft %d %s", d.ID, outcome), text, d.Content.Drill)
}

func (tr *transition) quoted() string {
	text := []rune(tr.draft.Content.Text)
	if len(text) > maxQuoted {
		return `"` + string(text[:maxQuoted]) + `..."`
	}
	return `"` + string(text) + `"`
}

func (tr *transition) topic() alarms.Topic {
	return alarms.Topic(tr.draft.ID.Subject())
}
