// Package templatestore keeps a site's message templates: the library's files, overlaid with
// the edits made while the daemon runs. It never sends an alert.
package templatestore

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/tocsin/tocsin/internal/alerting/approvers"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

// Service edits templates and checks permissions.
type Service struct {
	*Store
	DB        *db.DB
	Clock     clock.Clock
	Approvers approvers.Notifier
	// Sender and Place are the site's name and one zone's, for previews.
	Sender, Place string
}

// A Store supplies the text in use. It is separate from Service because the outbox needs it, and Service needs the
// outbox to notify approvers.
type Store struct {
	// Files is the built-in library, overlaid with the site's templates folder.
	Files *templates.Library

	cached atomic.Pointer[snapshot]
}

// A snapshot is the compiled library at one stamp. Stamps are random because a counter would be reused
// after a rollback, and would then match what the rolled-back transaction saw.
type snapshot struct {
	stamp   string
	library *templates.Library
	active  map[string]activeVersion
}

// An activeVersion is the stored version that supplies a template's text: the latest
// one, or the latest approved one if the latest was rejected.
type activeVersion struct {
	number int
	state  State
	// fault says why the version no longer loads. The text from the files is used instead.
	fault string
}

// Library returns the wording in use. If nothing has changed, it costs a one-row query.
func (s *Store) Library(r db.Reader) (*templates.Library, error) {
	snap, err := s.snapshot(r)
	if err != nil {
		return nil, err
	}
	return snap.library, nil
}

// Approved returns an error if no director has approved the template's text. Text from the files needs no approval.
func (s *Store) Approved(r db.Reader, id string) error {
	snap, err := s.snapshot(r)
	if err != nil || snap.approved(id) {
		return err
	}
	instead := "submit the message as a draft"
	if t, _ := snap.library.Template(id); len(t.Chain) > 0 {
		instead = "have dispatch issue " + t.Chain[0].Action.Title() + " itself, which needs no approval"
	}
	return usererr.Conflict.Errorf(
		"the %s template has been edited, and version %d awaits a director's approval: ask for it, or %s",
		id, snap.active[id].number, instead)
}

func (snap *snapshot) approved(id string) bool {
	return snap.active[id].state != Waiting || snap.active[id].fault != ""
}

// Faults names each stored edit that no longer loads, and each placeholder in the wording in use.
func (s *Service) Faults() ([]string, error) {
	snap, err := s.snapshot(s.DB)
	if err != nil {
		return nil, err
	}
	faults := snap.library.Faults()
	for _, edit := range snap.active {
		if edit.fault != "" {
			faults = append(faults, edit.fault)
		}
	}
	slices.Sort(faults)
	return faults, nil
}

func readStamp(r db.Reader) (string, error) {
	stamp, _, err := db.Find[string](r, `SELECT stamp FROM template_stamp`)
	return stamp, err
}

func (s *Store) snapshot(r db.Reader) (*snapshot, error) {
	stamp, err := readStamp(r)
	if err != nil {
		return nil, err
	}
	if snap := s.cached.Load(); snap != nil && snap.stamp == stamp {
		return snap, nil
	}
	snap, err := s.compile(r)
	if err != nil {
		return nil, err
	}
	// Outside a transaction, an edit may have been committed between the queries.
	if snap.stamp, err = readStamp(r); err == nil && snap.stamp == stamp {
		s.cached.Store(snap)
	}
	return snap, err
}

func (s *Store) compile(r db.Reader) (*snapshot, error) {
	type row struct {
		ID     string
		Number int
		State  State
		Source string
	}
	// Only a template's latest version can be waiting.
	rows, err := db.All[row](r, `
		SELECT template_id, number, state, source FROM template_versions v
		WHERE number = (SELECT MAX(number) FROM template_versions WHERE template_id = v.template_id AND state IN (?, ?))`,
		Waiting, Approved)
	snap := &snapshot{library: s.Files, active: map[string]activeVersion{}}
	for _, stored := range rows {
		edit := activeVersion{number: stored.Number, state: stored.State}
		if edited, err := overlay(snap.library, stored.Source); err == nil {
			snap.library = edited
		} else {
			edit.fault = fmt.Sprintf("Version %d of the %s template no longer loads, so it is not used (%v). Save the template again.",
				stored.Number, stored.ID, err)
		}
		snap.active[stored.ID] = edit
	}
	return snap, err
}

func overlay(library *templates.Library, stored string) (*templates.Library, error) {
	var source templates.Source
	decodeErr := json.Unmarshal([]byte(stored), &source)
	edited, err := library.WithStored(dropUnusedLanguages(library, source))
	return edited, cmp.Or(decodeErr, err)
}

// dropUnusedLanguages removes any language that the site has dropped since a version was saved.
func dropUnusedLanguages(library *templates.Library, source templates.Source) templates.Source {
	source.Texts = slices.DeleteFunc(slices.Clone(source.Texts), func(t templates.SourceText) bool {
		return !slices.Contains(library.Languages(), t.Language)
	})
	return source
}
