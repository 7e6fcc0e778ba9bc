package api

import (
	"context"
	"net/http"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
)

// Keyed is the header that makes a request safe to repeat.
type Keyed struct {
	Key idempotency.Key `header:"Idempotency-Key" doc:"A repeat with the same key returns the first result and does nothing more"`
}

// ByID is the id in a path.
type ByID struct {
	ID string `path:"id"`
}

// Paged limits a list.
type Paged struct {
	Limit int `query:"limit" default:"100" minimum:"1" maximum:"1000"`
}

// AlertList is the actions in force, then the latest other alerts.
type AlertList struct {
	Alerts []Alert `json:"alerts"`
}

// Empty is a body with nothing in it.
type Empty struct{}

type alertInput struct {
	Keyed
	Body AlertRequest
}

type updateInput struct {
	Keyed
	ByID
	Body UpdateRequest
}

type bareInput struct {
	Keyed
	ByID
	Body *Empty
}

func (s *server) alertRoutes() {
	handle(s, endpoint{"issueAlert", "POST /alerts", "Issue an alert", http.StatusCreated}, s.issueAlert)
	handle(s, endpoint{"previewAlert", "POST /alerts/preview", "See what an alert would say and do", 0}, s.previewAlert)
	handle(s, endpoint{"listAlerts", "GET /alerts", "List what is in force, then the latest other alerts", 0}, s.listAlerts)
	handle(s, endpoint{"getAlert", "GET /alerts/{id}", "See how an alert is going", 0}, s.getAlert)
	handle(s, endpoint{"updateAlert", "POST /alerts/{id}/updates", "Send news", http.StatusCreated}, s.updateAlert)
	handle(s, endpoint{"releaseAlert", "POST /alerts/{id}/release", "Give the All Clear", 0}, onAlert(s.Alerts.Release))
	handle(s, endpoint{"retractAlert", "POST /alerts/{id}/retract", "Say that an alert was false", 0}, onAlert(s.Alerts.Retract))
	handle(s, endpoint{"resendAlert", "POST /alerts/{id}/resend", "Resend to the unanswered", 0}, onAlert(s.Alerts.Resend))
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
	return viewPreview(preview), err
}

func (s *server) listAlerts(_ context.Context, by auth.Actor, in *Paged) (AlertList, error) {
	all, err := s.Alerts.ListFor(by, in.Limit)
	return AlertList{each(all, viewAlert)}, err
}

func (s *server) getAlert(_ context.Context, by auth.Actor, in *ByID) (AlertStatus, error) {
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
	news := alerts.UpdateRequest{Alert: id, Words: alerts.Words(in.Body.Words), Channels: in.Body.Channels}
	return viewSent(s.Alerts.Update(ctx, auth.Caller{Actor: by, Key: in.Key}, news))
}

type alertAct func(context.Context, auth.Caller, alerts.ID) (alerts.Sent, error)

// onAlert makes a handler of an act that needs only the alert's id.
func onAlert(act alertAct) func(context.Context, auth.Actor, *bareInput) (Sent, error) {
	return func(ctx context.Context, by auth.Actor, in *bareInput) (Sent, error) {
		id, err := parseID[alerts.ID]("alert", in.ID)
		if err != nil {
			return Sent{}, err
		}
		return viewSent(act(ctx, auth.Caller{Actor: by, Key: in.Key}, id))
	}
}
