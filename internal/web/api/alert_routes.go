package api

import (
	"context"
	"net/http"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// KeyHeader is the Idempotency-Key header, which makes a request safe to repeat.
type KeyHeader struct {
	Key idempotency.Key `header:"Idempotency-Key" doc:"A repeat with the same key returns the first result and does nothing more"`
}

// PathID is the id in a path.
type PathID struct {
	ID string `path:"id"`
}

// PageLimit limits the length of a list.
type PageLimit struct {
	Limit int `query:"limit" default:"100" minimum:"1" maximum:"1000"`
}

// AlertList is the actions in force, then the latest other alerts.
type AlertList struct {
	Alerts []Alert `json:"alerts"`
}

// Empty is a body with nothing in it.
type Empty struct{}

type alertInput struct {
	KeyHeader
	Body AlertRequest
}

type updateInput struct {
	KeyHeader
	PathID
	Body UpdateRequest
}

// ReleaseRequest says where to give the All Clear.
type ReleaseRequest struct {
	Zones []string `json:"zones,omitempty" maxItems:"1000" doc:"Release only these and the zones inside them. The default is all"`
}

type releaseInput struct {
	KeyHeader
	PathID
	Body *ReleaseRequest
}

type idOnlyInput struct {
	KeyHeader
	PathID
	Body *Empty
}

func (s *server) alertRoutes() {
	handle(s, endpoint{"issueAlert", "POST /alerts", "Issue an alert", http.StatusCreated}, s.issueAlert)
	handle(s, endpoint{"previewAlert", "POST /alerts/preview", "See what an alert would say and do", 0}, s.previewAlert)
	handle(s, endpoint{"listAlerts", "GET /alerts", "List what is in force, then the latest other alerts", 0}, s.listAlerts)
	handle(s, endpoint{"getAlert", "GET /alerts/{id}", "See how an alert is going", 0}, s.getAlert)
	handle(s, endpoint{"getAlertReach", "GET /alerts/{id}/reach", "See how quickly it has reached people", 0}, s.getAlertReach)
	handle(s, endpoint{"updateAlert", "POST /alerts/{id}/updates", "Send news", http.StatusCreated}, s.updateAlert)
	handle(s, endpoint{"releaseAlert", "POST /alerts/{id}/release", "Give the All Clear", 0}, s.releaseAlert)
	handle(s, endpoint{"retractAlert", "POST /alerts/{id}/retract", "Say that an alert was false", 0}, onAlert(s.Alerts.Retract))
	handle(s, endpoint{"resendAlert", "POST /alerts/{id}/resend", "Resend to the unanswered", 0}, onAlert(s.Alerts.Resend))
	handle(s, endpoint{"retryAlert", "POST /alerts/{id}/retry", "Send again whatever failed", 0}, s.retryAlert)
	handle(s, endpoint{"previewRelease", "POST /alerts/{id}/release/preview", "See what an All Clear would say and do", 0},
		s.previewRelease)
	handle(s, endpoint{"previewRetraction", "POST /alerts/{id}/retract/preview", "See what a retraction would say and do", 0},
		s.previewRetraction)
	s.pausedQueueRoutes()
}

func (s *server) issueAlert(ctx context.Context, by auth.Actor, in *alertInput) (Sent, error) {
	request, err := in.Body.request()
	if err != nil {
		return Sent{}, err
	}
	return viewSent(s.Alerts.Issue(ctx, auth.Caller{Actor: by, Key: in.Key}, request))
}

func (s *server) previewAlert(_ context.Context, by auth.Actor, in *struct{ Body AlertRequest }) (Preview, error) {
	request, err := in.Body.request()
	if err == nil {
		err = s.Alerts.CheckSite(s.DB, by, request)
	}
	if err != nil {
		return Preview{}, err
	}
	preview, err := s.Alerts.Preview(request)
	view := viewPreview(preview.For(by))
	if restricted := preview.Restrictions.Check(by); restricted != nil {
		view.NeedsDirector = restricted.Error()
	}
	return view, err
}

func (s *server) listAlerts(_ context.Context, by auth.Actor, in *PageLimit) (AlertList, error) {
	all, err := s.Alerts.ListFor(by, in.Limit)
	return AlertList{mapSlice(all, viewAlert)}, err
}

func (s *server) getAlert(_ context.Context, by auth.Actor, in *PathID) (AlertStatus, error) {
	id, err := parseID[alerts.ID]("alert", in.ID)
	if err == nil {
		_, err = s.Alerts.Get(by, id)
	}
	if err != nil {
		return AlertStatus{}, err
	}
	status, err := s.Alerts.Status(id)
	if err != nil {
		return AlertStatus{}, err
	}
	return viewStatus(status), nil
}

func (s *server) updateAlert(ctx context.Context, by auth.Actor, in *updateInput) (Sent, error) {
	id, err := parseID[alerts.ID]("alert", in.ID)
	if err != nil {
		return Sent{}, err
	}
	update := alerts.UpdateRequest{Alert: id, FreeText: alerts.FreeText(in.Body.FreeText), Channels: in.Body.Channels}
	update.Guardians = in.Body.Guardians
	update.GuardianNote = alerts.FreeText{Detail: in.Body.GuardianNote, Translations: in.Body.GuardianTranslations}
	return viewSent(s.Alerts.Update(ctx, auth.Caller{Actor: by, Key: in.Key}, update))
}

func (in releaseInput) parse() (id alerts.ID, zones []string, err error) {
	if in.Body != nil {
		zones = in.Body.Zones
	}
	if zones != nil && len(zones) == 0 { // more likely a picker with nothing chosen than a wish to release everything
		return 0, nil, usererr.Invalid.Errorf("zones is empty: name the zones to release, or leave it out to release them all")
	}
	id, err = parseID[alerts.ID]("alert", in.ID)
	return id, zones, err
}

func (s *server) releaseAlert(ctx context.Context, by auth.Actor, in *releaseInput) (Sent, error) {
	id, zones, err := in.parse()
	if err != nil {
		return Sent{}, err
	}
	return viewSent(s.Alerts.Release(ctx, auth.Caller{Actor: by, Key: in.Key}, id, zones...))
}

func (s *server) previewRelease(ctx context.Context, by auth.Actor, in *releaseInput) (EndPreview, error) {
	id, zones, err := in.parse()
	if err != nil {
		return EndPreview{}, err
	}
	return s.previewEnd(ctx, by, id, alerts.Release, zones)
}

func (s *server) previewRetraction(ctx context.Context, by auth.Actor, in *idOnlyInput) (EndPreview, error) {
	id, err := parseID[alerts.ID]("alert", in.ID)
	if err != nil {
		return EndPreview{}, err
	}
	return s.previewEnd(ctx, by, id, alerts.Retraction, nil)
}

// previewEnd is only for those who could send it, since it takes the database's write lock.
func (s *server) previewEnd(
	ctx context.Context, by auth.Actor, id alerts.ID, kind alerts.Kind, zones []string,
) (EndPreview, error) {
	alert, err := s.Alerts.Get(by, id)
	if err != nil {
		return EndPreview{}, err
	}
	permission := auth.Retract
	if kind == alerts.Release {
		permission = alert.ReleasePermission()
	}
	if err := by.May(permission.AtOwnSite()); err != nil {
		return EndPreview{}, err
	}
	return viewEndPreview(s.Alerts.PreviewEnd(ctx, by, id, kind, zones...))
}

type alertMethod func(context.Context, auth.Caller, alerts.ID) (alerts.Sent, error)

// onAlert makes a handler from a service method that needs only the alert's id.
func onAlert(method alertMethod) func(context.Context, auth.Actor, *idOnlyInput) (Sent, error) {
	return func(ctx context.Context, by auth.Actor, in *idOnlyInput) (Sent, error) {
		id, err := parseID[alerts.ID]("alert", in.ID)
		if err != nil {
			return Sent{}, err
		}
		return viewSent(method(ctx, auth.Caller{Actor: by, Key: in.Key}, id))
	}
}
