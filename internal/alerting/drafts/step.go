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

// A step moves one draft on, in one transaction.
type step struct {
	*Service
	tx       *db.Tx
	by       auth.Actor
	now      time.Time
	draft    Record
	warnings []string
}

func (s *Service) begin(tx *db.Tx, by auth.Actor) *step {
	return &step{Service: s, tx: tx, by: by, now: s.Clock.Now()}
}

func (st *step) signature() Signature {
	return Signature{By: st.by.Name, At: st.now.UTC().Truncate(time.Millisecond)}
}

// wait puts the draft before the directors.
func (st *step) wait(event journal.Event, why string) (err error) {
	d := &st.draft
	d.State, d.Why, d.Approved, d.Digest = Waiting, why, Signature{}, ""
	d.Due = st.signature().At.Add(st.LapseAfter)
	timing := "at once"
	if d.Proof.SendAt.After(st.now) {
		d.Due, timing = d.Proof.SendAt.Add(st.Grace), "at "+st.When(d.Proof.SendAt)
	}
	text := fmt.Sprintf("NOT SENT: draft %d by %s, to go %s: %s", d.ID, d.Drafted.By, timing, st.quoted())
	if d.Holds > 0 {
		text += " " + why
	}
	question := approvers.Question{
		Subject: fmt.Sprintf("Approval needed: draft %d", d.ID), Text: text, Page: d.ID.Page(), Drill: d.Proof.Drill,
	}
	if d.Asked, err = st.Approvers.Ask(st.tx, question); err != nil {
		return err
	}
	return st.record(event)
}

// release sends a cleared draft, or schedules it if its time is still to come.
func (st *step) release(request alerts.Request) error {
	d := &st.draft
	if d.Proof.SendAt.After(st.now) {
		d.State, d.Why, d.Due = Scheduled, "", d.Proof.SendAt
		return st.record("draft.scheduled")
	}
	sent, err := st.Alerts.IssueIn(st.tx, st.by, request)
	if err != nil {
		return err
	}
	d.Alert, st.warnings = sent.Alert, append(st.warnings, sent.Warnings...)
	if err := st.end(Sent, ""); err != nil {
		return err
	}
	return journal.Append(st.tx, st.act("alert.drafted", d.Alert.Subject()), st.facts())
}

func (st *step) end(state State, why string) error {
	d := &st.draft
	d.State, d.Why, d.Due, d.Ended = state, why, time.Time{}, st.signature()
	return st.record("draft." + journal.Event(state))
}

// record saves the draft and journals what has just happened to it.
func (st *step) record(event journal.Event) error {
	if err := st.draft.save(st.tx); err != nil {
		return err
	}
	st.tx.Signal(dueChanged)
	return st.note(event)
}

func (st *step) note(event journal.Event) error {
	return journal.Append(st.tx, st.act(event, st.draft.ID.Subject()), st.facts())
}

func (st *step) act(event journal.Event, subject journal.Subject) journal.Act {
	return journal.Act{At: st.now, Actor: st.by.Name, Event: event, Subject: subject}
}

type facts struct {
	Draft      ID        `json:"draft"`
	Alert      alerts.ID `json:"alert,omitempty"`
	DraftedBy  string    `json:"drafted_by"`
	ApprovedBy string    `json:"approved_by,omitempty"`
	Digest     string    `json:"digest,omitempty"`
	Why        string    `json:"why,omitempty"`
	Proof
}

func (st *step) facts() facts {
	d := st.draft
	proof := d.Proof
	proof.Versions = nil
	for _, version := range d.Proof.Versions {
		version.Content = outbox.WithLink(version.Content, "(their own link)")
		version.Content.HTML, version.Content.Phrases = "", nil // the same words again
		proof.Versions = append(proof.Versions, version)
	}
	return facts{d.ID, d.Alert, d.Drafted.By, d.Approved.By, d.Digest, d.Why, proof}
}

// tell lets the drafter know what somebody else has done with their draft.
func (st *step) tell(outcome string) error {
	d := st.draft
	if st.by.Name == d.Drafted.By {
		return nil
	}
	text := strings.TrimSpace(fmt.Sprintf("Your draft %d %s. %s", d.ID, outcome, d.Why))
	return st.Approvers.Tell(st.tx, d.Contact, fmt.Sprintf("Draft %d %s", d.ID, outcome), text, d.Proof.Drill)
}

func (st *step) quoted() string {
	text := []rune(st.draft.Proof.Text)
	if len(text) > maxQuoted {
		return `"` + string(text[:maxQuoted]) + `..."`
	}
	return `"` + string(text) + `"`
}

func (st *step) topic() alarms.Topic {
	return alarms.Topic(st.draft.ID.Subject())
}
