// Package templatestore keeps a site's pre-scripted messages: the library's files, and
// over them the edits made while the daemon runs. Nothing here sends an alert.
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

// Service is the one way to edit a template, and where permission is checked. It implements alerts.Scripts.
type Service struct {
	DB        *db.DB
	Clock     clock.Clock
	Approvers approvers.Panel
	// Files is the shipped library with the site's folder laid over it.
	Files *templates.Library
	// Sender and Place are the site's name and one zone's, for previews.
	Sender, Place string

	cached atomic.Pointer[edition]
}

// An edition is the library as it stood at one stamp. A stamp is random where a
// counter would be reused, so what a rolled-back transaction saw never matches again.
type edition struct {
	stamp   string
	library *templates.Library
	inUse   map[string]inUse
}

// inUse is the stored version that supplies a template's words: its latest, or
// its latest approved one if that was rejected.
type inUse struct {
	number int
	state  State
	// fault says why it no longer loads. The files' wording then stands in.
	fault string
}

// Library returns the wording in use. If nothing has changed, it costs a one-row query.
func (s *Service) Library(r db.Reader) (*templates.Library, error) {
	e, err := s.edition(r)
	if err != nil {
		return nil, err
	}
	return e.library, nil
}

// Approved refuses a template whose words no director has approved. The files' words need no approval.
func (s *Service) Approved(r db.Reader, id string) error {
	e, err := s.edition(r)
	if err != nil || e.approved(id) {
		return err
	}
	instead := "submit the message as a draft"
	if t, _ := e.library.Template(id); len(t.Chain) > 0 {
		instead = "have dispatch issue " + t.Chain[0].Action.Title() + " itself, which needs no approval"
	}
	return usererr.Conflict.Errorf("the %s template has been edited, and version %d awaits a director's approval: ask for it, or %s",
		id, e.inUse[id].number, instead)
}

func (e *edition) approved(id string) bool {
	return e.inUse[id].state != Waiting || e.inUse[id].fault != ""
}

// Faults names each stored edit that no longer loads.
func (s *Service) Faults() ([]string, error) {
	e, err := s.edition(s.DB)
	if err != nil {
		return nil, err
	}
	var faults []string
	for _, edit := range e.inUse {
		if edit.fault != "" {
			faults = append(faults, edit.fault)
		}
	}
	slices.Sort(faults)
	return faults, nil
}

func stampIn(r db.Reader) (string, error) {
	stamp, _, err := db.Find[string](r, `SELECT stamp FROM template_stamp`)
	return stamp, err
}

func (s *Service) edition(r db.Reader) (*edition, error) {
	stamp, err := stampIn(r)
	if err != nil {
		return nil, err
	}
	if e := s.cached.Load(); e != nil && e.stamp == stamp {
		return e, nil
	}
	e, err := s.compile(r)
	if err != nil {
		return nil, err
	}
	// Outside a transaction, an edit may have been committed between the queries.
	if e.stamp, err = stampIn(r); err == nil && e.stamp == stamp {
		s.cached.Store(e)
	}
	return e, err
}

func (s *Service) compile(r db.Reader) (*edition, error) {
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
	e := &edition{library: s.Files, inUse: map[string]inUse{}}
	for _, stored := range rows {
		edit := inUse{number: stored.Number, state: stored.State}
		if edited, err := layOver(e.library, stored.Source); err == nil {
			e.library = edited
		} else {
			edit.fault = fmt.Sprintf("Version %d of the %s template no longer loads, so it is not used (%v). Save the template again.",
				stored.Number, stored.ID, err)
		}
		e.inUse[stored.ID] = edit
	}
	return e, err
}

func layOver(library *templates.Library, stored string) (*templates.Library, error) {
	var source templates.Source
	unreadable := json.Unmarshal([]byte(stored), &source)
	edited, err := library.With(spokenHere(library, source))
	return edited, cmp.Or(unreadable, err)
}

// spokenHere leaves out any language that the site has dropped since a version was saved.
func spokenHere(library *templates.Library, source templates.Source) templates.Source {
	source.Texts = slices.DeleteFunc(slices.Clone(source.Texts), func(t templates.SourceText) bool {
		return !slices.Contains(library.Languages(), t.Language)
	})
	return source
}
