package templatestore

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

// A State is a version's approval status.
type State string

// The states.
const (
	Waiting    State = "waiting"
	Approved   State = "approved"
	Rejected   State = "rejected"
	Superseded State = "superseded" // edited again before anybody decided
)

// A Version is one saved wording of a template. Number 0 is that of the library's files.
type Version struct {
	Number        int
	Source        templates.Source
	Note          string
	Author        string
	AuthorContact string
	SavedAt       time.Time
	State         State
	DecidedBy     string
	DecidedAt     time.Time
	// Reason is why it was rejected.
	Reason string
}

// A TemplateStatus is a template's current text and approval status.
type TemplateStatus struct {
	// Template and Source are the text in use. For a new template that was
	// rejected, they are its latest text and Offered is false.
	templates.Template
	Source  templates.Source
	Offered bool
	// Approved is false while version InUse awaits a director.
	Approved bool
	InUse    int
	// Latest is the Base for the next edit.
	Latest int
	// Fault says why its stored version no longer loads, if it does not.
	Fault string
}

// Languages returns the codes of the site's languages, English first.
func (s *Service) Languages() []string { return s.Files.Languages() }

// List returns the templates that can be sent, the urgent one first.
func (s *Service) List() ([]TemplateStatus, error) {
	library, err := s.Library(s.DB)
	if err != nil {
		return nil, err
	}
	var all []TemplateStatus
	for _, template := range library.Templates() {
		script, err := s.Get(template.ID)
		if err != nil {
			return nil, err
		}
		all = append(all, script)
	}
	return all, nil
}

// Get returns one template.
func (s *Service) Get(id string) (TemplateStatus, error) {
	// Read this first. If an edit commits in the meantime, the next edit is rejected as stale and cannot overwrite it.
	latest, err := latestVersion(s.DB, id)
	if err != nil {
		return TemplateStatus{}, err
	}
	snap, err := s.snapshot(s.DB)
	if err != nil {
		return TemplateStatus{}, err
	}
	script := TemplateStatus{Latest: latest, Fault: snap.active[id].fault}
	if script.Fault == "" {
		script.InUse = snap.active[id].number
	}
	script.Template, script.Offered = snap.library.Template(id)
	script.Source, _ = snap.library.Source(id)
	script.Approved = script.Offered && snap.approved(id)
	if script.Offered {
		return script, nil
	}
	last, err := s.version(s.DB, id, latest)
	script.ID, script.Source = id, last.Source
	if len(last.Source.Texts) > 0 {
		script.Title, script.Text = last.Source.Texts[0].Title, last.Source.Texts[0].Text
	}
	return script, err
}

// History returns every version of a template, newest first.
func (s *Service) History(id string) ([]Version, error) {
	return s.history(s.DB, id)
}

func (s *Service) history(r db.Reader, id string) ([]Version, error) {
	type row struct {
		Number                              int
		Source, Note, Author, AuthorContact string
		SavedAt                             time.Time
		State                               State
		DecidedBy                           string
		DecidedAt                           time.Time
		Reason                              string
	}
	var all []Version
	add := func(v row) error {
		var source templates.Source
		_ = json.Unmarshal([]byte(v.Source), &source) // a damaged version appears empty, and the others still load
		all = append(all, Version{
			Number: v.Number, Source: source, Note: v.Note, Author: v.Author, AuthorContact: v.AuthorContact, SavedAt: v.SavedAt,
			State: v.State, DecidedBy: v.DecidedBy, DecidedAt: v.DecidedAt, Reason: v.Reason,
		})
		return nil
	}
	err := db.Each(r, add, `
		SELECT number, source, note, author, author_contact, saved_at, state, decided_by, decided_at, reason
		FROM template_versions WHERE template_id = ? ORDER BY number DESC`, id)
	if source, ok := s.Files.Source(id); ok {
		all = append(all, Version{Source: source, Author: "the library's files", State: Approved})
	}
	if err == nil && len(all) == 0 {
		err = usererr.NotFound.Errorf("there is no template %.80q: take the id from the list of templates", id)
	}
	return all, err
}

func (s *Service) version(r db.Reader, id string, number int) (Version, error) {
	all, err := s.history(r, id)
	if err != nil {
		return Version{}, err
	}
	i := slices.IndexFunc(all, func(v Version) bool { return v.Number == number })
	if i < 0 {
		return Version{}, usererr.NotFound.Errorf("the %s template has no version %d: take the number from its history", id, number)
	}
	return all[i], nil
}

func latestVersion(r db.Reader, id string) (int, error) {
	return db.One[int](r, `SELECT COALESCE(MAX(number), 0) FROM template_versions WHERE template_id = ?`, id)
}
