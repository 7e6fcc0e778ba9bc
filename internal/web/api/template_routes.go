package api

import (
	"context"
	"net/http"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/templatestore"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// TemplateContent is the editable part of a template.
type TemplateContent struct {
	Actions []Step                 `json:"actions,omitempty" doc:"What it issues. None for an advisory. It cannot change once saved"`
	Texts   []templates.SourceText `json:"texts" doc:"One for each language. A language that is left out gets the English"`
	Blanks  []Blank                `json:"blanks,omitempty"`
}

// TemplateEdit is a template's next version.
type TemplateEdit struct {
	TemplateContent
	Base *int   `json:"base,omitempty" doc:"The template's latest when editing began. Leave it out for a new template"`
	Note string `json:"note,omitempty" doc:"What changed, for the director"`
}

// TemplateRestore names the latest version that the caller saw, so that a concurrent edit is detected.
type TemplateRestore struct {
	Base int `json:"base" doc:"The template's latest when its history was read"`
}

// TemplateSaved says that a version is stored, and awaits approval.
type TemplateSaved struct {
	Version  int      `json:"version"`
	Warnings []string `json:"warnings"`
}

// TemplateStanding is a template's current content and approval status.
type TemplateStanding struct {
	ID string `json:"id"`
	TemplateContent
	Approved bool   `json:"approved"`
	InUse    int    `json:"in_use" doc:"The version that supplies the words. 0 is the library's files"`
	Latest   int    `json:"latest"`
	Fault    string `json:"fault,omitempty" doc:"Why its stored version no longer loads"`
}

// TemplateHistory is a template and every version of it, newest first.
type TemplateHistory struct {
	TemplateStanding
	Versions []TemplateVersion `json:"versions"`
}

// TemplateVersion is one saved wording.
type TemplateVersion struct {
	Number int `json:"number"`
	TemplateContent
	Note      string              `json:"note,omitempty"`
	Author    string              `json:"author"`
	SavedAt   time.Time           `json:"saved_at,omitzero"`
	State     templatestore.State `json:"state" enum:"waiting,approved,rejected,superseded"`
	DecidedBy string              `json:"decided_by,omitempty"`
	DecidedAt time.Time           `json:"decided_at,omitzero"`
	Reason    string              `json:"reason,omitempty"`
}

// TemplateEditList is the templates that have been edited or added.
type TemplateEditList struct {
	Templates []TemplateStanding `json:"templates"`
}

type versionInput[Body any] struct {
	KeyHeader
	PathID
	Number int `path:"number"`
	Body   Body
}

type templateRoutes struct{ *templatestore.Service }

// TemplateRoutes serves the template editor. None of its routes sends an alert.
func TemplateRoutes(service *templatestore.Service) Routes {
	r := templateRoutes{service}
	const version = "POST /templates/{id}/versions/{number}"
	return func(s *server) {
		handle(s, endpoint{"listTemplateEdits", "GET /template-edits", "List the edited templates, and their approval", 0}, r.list)
		handle(s, endpoint{"getTemplate", "GET /templates/{id}", "Read a template and its versions", 0}, r.get)
		handle(s, endpoint{"previewTemplate", "POST /templates/{id}/preview", "Check and measure an edit", 0}, r.preview)
		handle(s, endpoint{"saveTemplate", "POST /templates/{id}/versions", "Save a new version", http.StatusCreated}, r.save)
		handle(s, endpoint{"restoreTemplate", version + "/restore", "Save an old version as a new one", http.StatusCreated}, r.restore)
		handle(s, endpoint{"approveTemplate", version + "/approve", "Approve a version", 0}, r.approve)
		handle(s, endpoint{"rejectTemplate", version + "/reject", "Reject a version, with a reason", 0}, r.reject)
	}
}

func (r templateRoutes) list(context.Context, auth.Actor, *struct{}) (TemplateEditList, error) {
	all, err := r.List()
	edited := []TemplateStanding{}
	for _, template := range all {
		if template.Latest > 0 {
			edited = append(edited, viewTemplateStatus(template))
		}
	}
	return TemplateEditList{edited}, err
}

func (r templateRoutes) get(_ context.Context, _ auth.Actor, in *PathID) (TemplateHistory, error) {
	template, err := r.Get(in.ID)
	if err != nil {
		return TemplateHistory{}, err
	}
	versions, err := r.History(in.ID)
	view := func(v templatestore.Version) TemplateVersion {
		return TemplateVersion{
			v.Number, viewSource(v.Source), v.Note, v.Author, v.SavedAt, v.State, v.DecidedBy, v.DecidedAt, v.Reason,
		}
	}
	return TemplateHistory{viewTemplateStatus(template), mapSlice(versions, view)}, err
}

func (r templateRoutes) preview(_ context.Context, _ auth.Actor, in *decisionInput[TemplateEdit]) (Preview, error) {
	source, err := in.Body.source(in.ID)
	if err != nil {
		return Preview{}, err
	}
	sample, err := r.Preview(source)
	versions := mapSlice(sample.Versions, func(v templates.Version) outbox.Version { return outbox.Version(v) })
	preview := alerts.Preview{Text: sample.Text, Measure: sample.Measure, Versions: versions, Warnings: sample.Warnings}
	return viewPreview(preview), err
}

func (r templateRoutes) save(ctx context.Context, by auth.Actor, in *decisionInput[TemplateEdit]) (TemplateSaved, error) {
	source, err := in.Body.source(in.ID)
	if err != nil {
		return TemplateSaved{}, err
	}
	edit := templatestore.Edit{Source: source, New: in.Body.Base == nil, Note: in.Body.Note}
	if !edit.New {
		edit.Base = *in.Body.Base
	}
	return viewSaved(r.Save(ctx, auth.Caller{Actor: by, Key: in.Key}, edit))
}

func (r templateRoutes) restore(ctx context.Context, by auth.Actor, in *versionInput[TemplateRestore]) (TemplateSaved, error) {
	return viewSaved(r.Restore(ctx, auth.Caller{Actor: by, Key: in.Key}, in.ID, in.Number, in.Body.Base))
}

func (r templateRoutes) approve(ctx context.Context, by auth.Actor, in *versionInput[*Empty]) (TemplateHistory, error) {
	if err := r.Approve(ctx, by, in.ID, in.Number); err != nil {
		return TemplateHistory{}, err
	}
	return r.get(ctx, by, &in.PathID)
}

func (r templateRoutes) reject(ctx context.Context, by auth.Actor, in *versionInput[Rejection]) (TemplateHistory, error) {
	if err := r.Reject(ctx, by, in.ID, in.Number, in.Body.Reason); err != nil {
		return TemplateHistory{}, err
	}
	return r.get(ctx, by, &in.PathID)
}

func (w TemplateContent) source(id string) (templates.Source, error) {
	var actions AlertRequest
	if len(w.Actions) > 0 {
		actions.Step, actions.Then = w.Actions[0], w.Actions[1:]
	}
	request, err := actions.request()
	blanks := mapSlice(w.Blanks, func(b Blank) templates.Blank { return templates.Blank(b) })
	return templates.Source{ID: id, Chain: request.Chain, Texts: w.Texts, Blanks: blanks}, err
}

func viewSource(s templates.Source) TemplateContent {
	return TemplateContent{
		Actions: mapSlice(s.Chain, func(s protocols.Step) Step { return Step{string(s.Action), s.Destination, s.Hazard, s.Strategy} }),
		Texts:   orEmpty(s.Texts),
		Blanks:  mapSlice(s.Blanks, func(b templates.Blank) Blank { return Blank(b) }),
	}
}

func viewTemplateStatus(s templatestore.TemplateStatus) TemplateStanding {
	return TemplateStanding{s.ID, viewSource(s.Source), s.Approved, s.InUse, s.Latest, s.Fault}
}

func viewSaved(saved templatestore.Saved, err error) (TemplateSaved, error) {
	return TemplateSaved{saved.Version, orEmpty(saved.Warnings)}, err
}
