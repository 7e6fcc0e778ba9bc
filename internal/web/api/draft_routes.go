package api

import (
	"context"
	"net/http"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// DraftRequest asks for a template or an advisory to be sent, now or later.
type DraftRequest struct {
	Template string           `json:"template,omitempty" doc:"A pre-scripted message"`
	Blanks   []templates.Fill `json:"blanks,omitempty" doc:"The words for each of the template's blanks"`
	Advisory bool             `json:"advisory,omitempty" doc:"Send the detail alone, instead of a template"`
	FreeText
	Zones    []string `json:"zones,omitempty" doc:"Zone ids or names. Required, unless there are groups"`
	Groups   []string `json:"groups,omitempty" doc:"Send only to these groups"`
	Drill    bool     `json:"drill,omitempty"`
	Channels []string `json:"channels,omitempty" doc:"Some of {channels}. An advisory's default is all but pa"`
	Reach    string   `json:"reach,omitempty" doc:"members, site or everyone. The default is site"`
	Replace  []string `json:"replace,omitempty" doc:"For an action: ids of alerts inside the zones to end on purpose"`
	SendAt   string   `json:"send_at,omitempty" doc:"RFC 3339, or like 2027-03-02 18:30 in the site's time zone. The default is now"`
	Seen     string   `json:"seen,omitempty" doc:"A preview's digest. Nothing is submitted if the preview no longer holds"`

	Guardians *bool `json:"guardians,omitempty" doc:"Whether guardians are told. By default they are, unless there are groups"`
}

// DraftApproval approves exactly what was read.
type DraftApproval struct {
	Digest string `json:"digest" doc:"From the draft's review"`
}

// Rejection tells an author why their draft or template edit was rejected.
type Rejection struct {
	Reason string `json:"reason"`
}

// DraftScope is whom a draft is for, and when.
type DraftScope struct {
	Zones    []string        `json:"zones"`
	Places   []string        `json:"places"`
	Groups   []string        `json:"groups"`
	Reach    protocols.Reach `json:"reach"`
	Channels []notify.Kind   `json:"channels"`
	Drill    bool            `json:"drill"`
	SendAt   time.Time       `json:"send_at,omitzero" doc:"With the site's offset"`
}

// DraftReview is what to read before submitting or approving.
type DraftReview struct {
	Preview
	Scope       DraftScope `json:"scope"`
	Waits       string     `json:"waits,omitempty" doc:"Why it needs a director, if it does"`
	Emergencies []string   `json:"emergencies" doc:"The live alerts at the sites that it would reach"`
	Digest      string     `json:"digest" doc:"Stands for the words, the scope and the emergencies"`
}

// Draft is a submitted message and its approval or scheduling state.
type Draft struct {
	ID         string       `json:"id"`
	State      drafts.State `json:"state" enum:"waiting,scheduled,sent,rejected,cancelled,lapsed,missed"`
	Why        string       `json:"why,omitempty" doc:"Why it waits, or was never sent"`
	Text       string       `json:"text"`
	Scope      DraftScope   `json:"scope"`
	Due        time.Time    `json:"due,omitzero" doc:"When a scheduled draft goes, or a waiting one lapses"`
	DraftedBy  string       `json:"drafted_by"`
	DraftedAt  time.Time    `json:"drafted_at"`
	ApprovedBy string       `json:"approved_by,omitempty"`
	ApprovedAt time.Time    `json:"approved_at,omitzero"`
	EndedBy    string       `json:"ended_by,omitempty" doc:"Who sent, rejected or canceled it"`
	EndedAt    time.Time    `json:"ended_at,omitzero"`
	Alert      string       `json:"alert,omitempty" doc:"The id of the alert that it became"`
	Asked      []string     `json:"asked" doc:"The contact ids of the approvers who were notified"`
	Review     *DraftReview `json:"review,omitempty" doc:"A waiting draft as it would go now. A list leaves it out"`
	Warnings   []string     `json:"warnings"`
}

// DraftList is the drafts that are waiting or scheduled, then the latest others.
type DraftList struct {
	Drafts []Draft `json:"drafts"`
}

type draftInput struct {
	KeyHeader
	Body DraftRequest
}

type decisionInput[Body any] struct {
	KeyHeader
	PathID
	Body Body
}

type draftRoutes struct{ *drafts.Service }

// DraftRoutes serves drafts and their approval.
func DraftRoutes(service *drafts.Service) Routes {
	r := draftRoutes{service}
	approve := func(ctx context.Context, by auth.Caller, id drafts.ID, body DraftApproval) (drafts.Draft, error) {
		return r.Approve(ctx, by, id, body.Digest)
	}
	reject := func(ctx context.Context, by auth.Caller, id drafts.ID, body Rejection) (drafts.Draft, error) {
		return r.Reject(ctx, by, id, body.Reason)
	}
	cancel := func(ctx context.Context, by auth.Caller, id drafts.ID, _ *Empty) (drafts.Draft, error) {
		return r.Cancel(ctx, by, id)
	}
	return func(s *server) {
		handle(s, endpoint{"submitDraft", "POST /drafts", "Send, schedule or ask approval for a message", http.StatusCreated},
			r.submit)
		handle(s, endpoint{"previewDraft", "POST /drafts/preview", "See what submitting a message would do", 0}, r.preview)
		handle(s, endpoint{"listDrafts", "GET /drafts", "List what is waiting or scheduled, then the latest others", 0}, r.list)
		handle(s, endpoint{"getDraft", "GET /drafts/{id}", "Read a draft", 0}, r.get)
		handle(s, endpoint{"approveDraft", "POST /drafts/{id}/approve", "Approve a draft as it was read", 0}, onDraft(r, approve))
		handle(s, endpoint{"rejectDraft", "POST /drafts/{id}/reject", "Reject a draft, with a reason", 0}, onDraft(r, reject))
		handle(s, endpoint{"cancelDraft", "POST /drafts/{id}/cancel", "Cancel a waiting or scheduled draft", 0}, onDraft(r, cancel))
	}
}

func (r draftRoutes) submission(body DraftRequest) (drafts.Submission, error) {
	request, err := AlertRequest{
		Template: body.Template, Blanks: body.Blanks, Advisory: body.Advisory, FreeText: body.FreeText,
		Zones: body.Zones, Groups: body.Groups, Drill: body.Drill, Channels: body.Channels, Reach: body.Reach, Replace: body.Replace,
		Guardians: body.Guardians,
	}.request()
	if err != nil {
		return drafts.Submission{}, err
	}
	sendAt, err := r.ParseTime(body.SendAt)
	return drafts.Submission{Request: request, SendAt: sendAt, Seen: body.Seen}, err
}

func (r draftRoutes) submit(ctx context.Context, by auth.Actor, in *draftInput) (Draft, error) {
	submission, err := r.submission(in.Body)
	if err != nil {
		return Draft{}, err
	}
	draft, err := r.Submit(ctx, auth.Caller{Actor: by, Key: in.Key}, submission)
	return r.view(draft), err
}

func (r draftRoutes) preview(_ context.Context, by auth.Actor, in *struct{ Body DraftRequest }) (DraftReview, error) {
	submission, err := r.submission(in.Body)
	if err != nil {
		return DraftReview{}, err
	}
	review, err := r.Review(by, submission)
	return r.viewReview(review), err
}

func (r draftRoutes) list(_ context.Context, by auth.Actor, in *PageLimit) (DraftList, error) {
	records, err := r.ListFor(by, in.Limit)
	return DraftList{mapSlice(records, func(record drafts.Record) Draft { return r.view(drafts.Draft{Record: record}) })}, err
}

func (r draftRoutes) get(_ context.Context, by auth.Actor, in *PathID) (Draft, error) {
	id, err := parseID[drafts.ID]("draft", in.ID)
	if err != nil {
		return Draft{}, err
	}
	draft, err := r.GetFor(by, id)
	return r.view(draft), err
}

type draftMethod[Body any] func(context.Context, auth.Caller, drafts.ID, Body) (drafts.Draft, error)

// onDraft makes a handler of a decision about one draft.
func onDraft[Body any](
	r draftRoutes, method draftMethod[Body],
) func(context.Context, auth.Actor, *decisionInput[Body]) (Draft, error) {
	return func(ctx context.Context, by auth.Actor, in *decisionInput[Body]) (Draft, error) {
		id, err := parseID[drafts.ID]("draft", in.ID)
		if err != nil {
			return Draft{}, err
		}
		draft, err := method(ctx, auth.Caller{Actor: by, Key: in.Key}, id, in.Body)
		return r.view(draft), err
	}
}

func (r draftRoutes) view(d drafts.Draft) Draft {
	view := Draft{
		ID: formatID(d.ID), State: d.State, Why: d.Why, Text: d.Content.Text, Scope: r.viewScope(d.Content), Due: r.siteTime(d.Due),
		DraftedBy: d.Drafted.By, DraftedAt: d.Drafted.At,
		ApprovedBy: d.Approved.By, ApprovedAt: d.Approved.At,
		EndedBy: d.Ended.By, EndedAt: d.Ended.At,
		Alert: formatID(d.Alert), Asked: orEmpty(d.Asked), Warnings: orEmpty(d.Warnings),
	}
	if d.Review != nil {
		view.Review = new(r.viewReview(*d.Review))
	}
	return view
}

func (r draftRoutes) viewReview(review drafts.Review) DraftReview {
	return DraftReview{
		Preview: viewPreview(review.Preview), Scope: r.viewScope(review.Content),
		Waits: review.ApprovalReason, Emergencies: orEmpty(review.Emergencies), Digest: review.Digest,
	}
}

func (r draftRoutes) viewScope(p drafts.Content) DraftScope {
	return DraftScope{
		Zones: p.Zones, Places: p.Places, Groups: orEmpty(p.Audience.Groups), Reach: p.Audience.Reach,
		Channels: orEmpty(p.Channels), Drill: p.Drill, SendAt: r.siteTime(p.SendAt),
	}
}

func (r draftRoutes) siteTime(t time.Time) time.Time { return t.In(r.Alerts.Site.Location) }
