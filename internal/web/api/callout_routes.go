package api

import (
	"context"
	"net/http"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
)

// CalloutList is the latest callouts. Only the first can be open.
type CalloutList struct {
	Callouts []eoc.Board `json:"callouts"`
}

// AbsenceList is who is marked away.
type AbsenceList struct {
	Absences []eoc.Absence `json:"absences"`
}

// AlarmList is the alarms that still need a person.
type AlarmList struct {
	Alarms []alarms.Alarm `json:"alarms"`
}

type calloutInput struct {
	KeyHeader
	Body eoc.CalloutRequest
}

type orderInput[Order eoc.Order] struct {
	KeyHeader
	PathID
	Body *Order
}

func (s *server) calloutRoutes() {
	handle(s, endpoint{"startCallout", "POST /callouts", "Start or join a callout", http.StatusCreated}, s.startCallout)
	handle(s, endpoint{"listCallouts", "GET /callouts", "List the latest callouts", 0}, s.listCallouts)
	handle(s, endpoint{"getCallout", "GET /callouts/{id}", "See a callout's board", 0}, s.getCallout)

	calloutOrder[eoc.Answer](s, "answerCallout", "answers", "Record a yes or no given by radio or in person")
	calloutOrder[eoc.CheckIn](s, "checkIn", "check-in", "Check somebody in")
	calloutOrder[eoc.CheckOut](s, "checkOut", "check-out", "Check somebody out")
	calloutOrder[eoc.Transfer](s, "transferPost", "transfer", "Transfer a post, with a briefing")
	calloutOrder[eoc.Designation](s, "nameDesignee", "designee", "Name the Director's designee")
	calloutOrder[eoc.LevelChange](s, "changeLevel", "level", "Raise or lower the level")
	calloutOrder[eoc.Relocation](s, "moveEOC", "move", "Move to the alternate EOC")
	calloutOrder[eoc.Briefing](s, "recordBriefing", "briefings", "Record a briefing")
	calloutOrder[eoc.LogEntry](s, "addLogEntry", "log", "Add to the activity log")
	calloutOrder[eoc.NewPeriod](s, "startPeriod", "periods", "Start an operational period")
	calloutOrder[eoc.Proclaim](s, "proclaim", "proclamation", "Proclaim a campus state of emergency")
	calloutOrder[eoc.EndProclamation](s, "endProclamation", "proclamation/end", "End the state of emergency")
	calloutOrder[eoc.Closing](s, "closeEOC", "close", "Close the EOC and release everybody")
	calloutOrder[eoc.AskForAid](s, "requestAid", "aid", "Request mutual aid")
	calloutOrder[eoc.AidProgress](s, "reportAid", "aid/progress", "Record that aid is en route or has arrived")
	calloutOrder[eoc.CancelAid](s, "cancelAid", "aid/cancel", "End a request for aid")
	calloutOrder[eoc.AidStandby](s, "standByAid", "aid/standby", "Put the neighbors on standby")

	handle(s, endpoint{"listAbsences", "GET /absences", "List who is marked away", 0}, s.listAbsences)
	handle(s, endpoint{"markAway", "POST /absences", "Mark somebody as away", 0}, s.markAway)
	handle(s, endpoint{"markBack", "POST /absences/{id}/end", "Mark a contact as back", 0}, s.markBack)
	handle(s, endpoint{"listAlarms", "GET /alarms", "List the alarms that need a person", 0}, s.listAlarms)
	handle(s, endpoint{"acknowledgeAlarm", "POST /alarms/{id}/acknowledge", "Acknowledge an alarm", 0}, s.acknowledgeAlarm)
}

// calloutOrder registers a route whose body is an order to a callout.
func calloutOrder[Order eoc.Order](s *server, id, path, summary string) {
	e := endpoint{id: id, route: "POST /callouts/{id}/" + path, summary: summary}
	handle(s, e, func(ctx context.Context, by auth.Actor, in *orderInput[Order]) (eoc.Board, error) {
		callout, err := parseID[eoc.ID]("callout", in.ID)
		if err != nil {
			return eoc.Board{}, err
		}
		if in.Body == nil {
			in.Body = new(Order)
		}
		return s.EOC.Do(ctx, auth.Caller{Actor: by, Key: in.Key}, callout, *in.Body)
	})
}

func (s *server) startCallout(ctx context.Context, by auth.Actor, in *calloutInput) (eoc.Board, error) {
	return s.EOC.Start(ctx, auth.Caller{Actor: by, Key: in.Key}, in.Body)
}

func (s *server) listCallouts(_ context.Context, by auth.Actor, in *PageLimit) (CalloutList, error) {
	boards, err := s.EOC.Boards(by, in.Limit)
	return CalloutList{boards}, err
}

func (s *server) getCallout(_ context.Context, by auth.Actor, in *PathID) (eoc.Board, error) {
	id, err := parseID[eoc.ID]("callout", in.ID)
	if err != nil {
		return eoc.Board{}, err
	}
	return s.EOC.Board(by, id)
}

func (s *server) listAbsences(context.Context, auth.Actor, *struct{}) (AbsenceList, error) {
	absences, err := s.EOC.Absences()
	return AbsenceList{orEmpty(absences)}, err
}

func (s *server) markAway(ctx context.Context, by auth.Actor, in *struct{ Body eoc.Absence }) (Empty, error) {
	return Empty{}, s.EOC.MarkAway(ctx, by, in.Body)
}

func (s *server) markBack(ctx context.Context, by auth.Actor, in *idOnlyInput) (Empty, error) {
	return Empty{}, s.EOC.MarkBack(ctx, by, in.ID)
}

func (s *server) listAlarms(context.Context, auth.Actor, *struct{}) (AlarmList, error) {
	active, err := s.Alarms.Active()
	return AlarmList{orEmpty(active)}, err
}

func (s *server) acknowledgeAlarm(ctx context.Context, by auth.Actor, in *idOnlyInput) (Empty, error) {
	id, err := parseID[alarms.ID]("alarm", in.ID)
	if err != nil {
		return Empty{}, err
	}
	return Empty{}, s.Alarms.Acknowledge(ctx, by, id)
}
