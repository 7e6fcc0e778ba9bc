package templatestore

import (
	"context"
	"crypto/rand"
	"fmt"
	"reflect"

	"github.com/tocsin/tocsin/internal/alerting/approvers"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

const (
	maxNote = 300 // characters, and for a reason too
	// maxEdited limits the work of compiling the library, which an alert may have to wait for.
	maxEdited = 100
)

// An Edit is a template's new text. Its Chain matters only for a new template.
type Edit struct {
	templates.Source
	// Base is the Latest that the editor started from.
	Base int
	// New rejects an id that is already in use. With Base alone, the edit would override a template from the files.
	New bool
	// Note says what changed, for the director.
	Note string
}

// Saved is the result of an edit. It is stored, so that a repeated request gets the same result.
type Saved struct {
	Version  int      `json:"version"`
	Warnings []string `json:"warnings,omitempty"`
}

// Save stores a new version, which withdraws the template's approval, and notifies the approvers. A stale edit is a
// Conflict: the caller should keep the editor's text and offer it again on the new Latest.
func (s *Service) Save(ctx context.Context, by auth.Caller, edit Edit) (Saved, error) {
	return s.write(ctx, by, idempotency.Fingerprint("save template", edit), func(tx *db.Tx) (Saved, error) {
		return s.save(tx, by.Actor, edit)
	})
}

// Restore saves an old version's text as a new version.
func (s *Service) Restore(ctx context.Context, by auth.Caller, id string, number, base int) (Saved, error) {
	fingerprint := idempotency.Fingerprint("restore template "+id, []int{number, base})
	return s.write(ctx, by, fingerprint, func(tx *db.Tx) (Saved, error) {
		old, err := s.version(tx, id, number)
		if err != nil {
			return Saved{}, err
		}
		note := fmt.Sprintf("Restores version %d.", number)
		return s.save(tx, by.Actor, Edit{Source: dropUnusedLanguages(s.Files, old.Source), Base: base, Note: note})
	})
}

type saveFunc func(*db.Tx) (Saved, error)

func (s *Service) write(ctx context.Context, by auth.Caller, fingerprint string, work saveFunc) (Saved, error) {
	if err := by.May(auth.Draft); err != nil {
		return Saved{}, err
	}
	return db.Result(ctx, s.DB, db.Durable, func(tx *db.Tx) (Saved, error) {
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: fingerprint, At: s.Clock.Now()}
		return idempotency.Do(tx, request, func() (Saved, error) { return work(tx) })
	})
}

func (s *Service) save(tx *db.Tx, by auth.Actor, edit Edit) (Saved, error) {
	snap, err := s.snapshot(tx)
	if err != nil {
		return Saved{}, err
	}
	source, sample, err := s.renderSample(snap.library, edit.Source)
	if err != nil {
		return Saved{}, err
	}
	current, exists := snap.library.Source(source.ID)
	stored, edited := snap.active[source.ID]
	switch {
	case reflect.DeepEqual(current, source) && stored.fault == "": // a double click, for example
		return Saved{Version: stored.number, Warnings: []string{"These are already the template's words, so nothing changed."}}, nil
	case exists && edit.New:
		return Saved{}, usererr.Conflict.Errorf("there is already a %s template: choose another id, or edit that one", source.ID)
	case !edited && len(snap.active) >= maxEdited:
		return Saved{}, usererr.Conflict.Errorf(
			"%d templates have been edited or added, which is the limit: put further ones in the templates folder", maxEdited)
	}
	if err := s.checkBase(tx, source.ID, edit.Base); err != nil {
		return Saved{}, err
	}
	note, err := templates.Clean("the note", edit.Note, maxNote)
	if err != nil {
		return Saved{}, usererr.Invalid.Wrap(err)
	}
	version := Version{Number: edit.Base + 1, Source: source, Note: note}
	if err := s.insert(tx, by, version); err != nil {
		return Saved{}, err
	}

	asked, err := s.Approvers.Ask(tx, approvers.Request{
		Subject: "Approval needed: the " + source.ID + " template",
		Text:    fmt.Sprintf("%s saved version %d of the %s template. Nothing was sent.", by.Name, version.Number, source.ID),
		Page:    "/templates/" + source.ID,
	})
	saved := Saved{Version: version.Number, Warnings: sample.Warnings}
	if len(asked) == 0 && by.May(auth.Approve) != nil {
		saved.Warnings = append(saved.Warnings, approvers.NoApproverWarning)
	}
	return saved, err
}

func (s *Service) checkBase(tx *db.Tx, id string, base int) error {
	latest, err := latestVersion(tx, id)
	switch {
	case err != nil || latest == base:
		return err
	case base > latest || base < 0:
		return usererr.Invalid.Errorf("the %s template has no version %d: base the edit on version %d", id, base, latest)
	}
	theirs, err := s.version(tx, id, latest)
	if err != nil {
		return err
	}
	return usererr.Conflict.Errorf(
		"%s saved version %d of the %s template after you started from version %d, so yours is not saved: "+
			"read theirs, then save yours again based on version %[2]d", theirs.Author, latest, id, base)
}

func (s *Service) insert(tx *db.Tx, by auth.Actor, v Version) error {
	id := v.Source.ID
	err := tx.Exec(`UPDATE template_versions SET state = ? WHERE template_id = ? AND state = ?`, Superseded, id, Waiting)
	if err != nil {
		return err
	}
	err = tx.Exec(`
		INSERT INTO template_versions (template_id, number, source, note, author, author_contact, saved_at, state)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?)`,
		id, v.Number, v.Source, v.Note, by.Name, by.ContactID, s.Clock.Now(), Waiting)
	if err != nil {
		return err
	}
	return s.recordChange(tx, by, "template.saved", id, v)
}

// recordChange journals a change to a version and invalidates the cached library.
func (s *Service) recordChange(tx *db.Tx, by auth.Actor, event journal.Event, id string, v Version) error {
	if err := tx.Exec(`UPDATE template_stamp SET stamp = ?`, rand.Text()); err != nil {
		return err
	}
	type facts struct {
		Version int              `json:"version"`
		Source  templates.Source `json:"source"`
		Note    string           `json:"note,omitempty"`
		Reason  string           `json:"reason,omitempty"`
	}
	act := journal.Act{At: s.Clock.Now(), Actor: by.Name, Event: event, Subject: journal.Subject("template/" + id)}
	return journal.Append(tx, act, facts{v.Number, v.Source, v.Note, v.Reason})
}
