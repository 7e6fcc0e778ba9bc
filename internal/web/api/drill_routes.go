package api

import (
	"context"
	"net/http"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// DrillList is a year's drills, in order of time.
type DrillList struct {
	drills.DrillYear
	Drills []drills.Drill `json:"drills"`
}

// CalendarFeedList is the feeds that have not been revoked.
type CalendarFeedList struct {
	Feeds []drills.CalendarFeed `json:"feeds"`
}

// CorrectionList is some corrective actions.
type CorrectionList struct {
	Actions []corrective.Action `json:"corrective_actions"`
}

// CorrectionDone completes a corrective action.
type CorrectionDone struct {
	Note string `json:"note,omitempty" doc:"What was done"`
}

type drillYearInput struct {
	Year int `query:"year" doc:"The calendar year in which the site's year starts. The default is the current one"`
}

type correctionsInput struct {
	Subject journal.Subject `query:"subject" doc:"Such as drill/3. The default is every action that is not done"`
}

type drillRoutes struct {
	drills      *drills.Service
	corrections *corrective.Service
}

// DrillRoutes serves drills, their calendar feeds, and corrective actions.
func DrillRoutes(service *drills.Service, corrections *corrective.Service) Routes {
	r := drillRoutes{service, corrections}
	return func(s *server) {
		const created = http.StatusCreated
		handleCreate(s, endpoint{"planDrill", "POST /drills", "Plan a drill, once or by a cron schedule", created}, service.Plan)
		handleCreate(s, endpoint{"recordDrill", "POST /drills/records", "Record a drill that had no plan", created}, service.Record)
		handle(s, endpoint{"listDrills", "GET /drills", "List a year's drills", 0}, r.list)
		handle(s, endpoint{"drillStatus", "GET /drills/status", "See what each site has met and still owes", 0}, r.status)
		handle(s, endpoint{"getDrill", "GET /drills/{id}", "See a drill", 0}, r.get)
		handleByID(s, "drill", endpoint{"changeDrill", "POST /drills/{id}/change", "Change a planned drill", 0}, service.Change)
		handleByID(s, "drill",
			endpoint{"cancelDrill", "POST /drills/{id}/cancel", "Cancel a drill or its schedule", 0}, service.Cancel)
		handleByID(s, "drill", endpoint{"startDrill", "POST /drills/{id}/start", "Start a planned drill", 0}, service.Start)
		handleByID(s, "drill", endpoint{"completeDrill", "POST /drills/{id}/complete", "Say how a drill went", 0}, service.Complete)

		handle(s, endpoint{"createCalendarFeed", "POST /calendar-feeds", "Make a private feed of drills", created}, r.createFeed)
		handle(s, endpoint{"listCalendarFeeds", "GET /calendar-feeds", "List the feeds that work", 0}, r.listFeeds)
		handle(s, endpoint{"revokeCalendarFeed", "POST /calendar-feeds/{id}/revoke", "Revoke a feed", 0}, r.revokeFeed)

		handleCreate(s, endpoint{"addCorrection", "POST /corrective-actions", "Add a corrective action", created}, corrections.Add)
		handle(s, endpoint{"listCorrections", "GET /corrective-actions", "List corrective actions", 0}, r.listCorrections)
		handleByID(s, "corrective action",
			endpoint{"completeCorrection", "POST /corrective-actions/{id}/complete", "Mark one as done", 0}, r.completeCorrection)
	}
}

type createInput[Body any] struct {
	KeyHeader
	Body Body
}

type byIDInput[Body any] struct {
	KeyHeader
	PathID
	Body *Body
}

// handleCreate registers a service method that takes a body.
func handleCreate[In, Out any](s *server, e endpoint, method func(context.Context, auth.Caller, In) (Out, error)) {
	handle(s, e, func(ctx context.Context, by auth.Actor, in *createInput[In]) (Out, error) {
		return method(ctx, auth.Caller{Actor: by, Key: in.Key}, in.Body)
	})
}

// handleByID registers a service method that takes the id in the path and an optional body.
func handleByID[ID ~int64, In, Out any](
	s *server, what string, e endpoint, method func(context.Context, auth.Caller, ID, In) (Out, error),
) {
	handle(s, e, func(ctx context.Context, by auth.Actor, in *byIDInput[In]) (zero Out, err error) {
		id, err := parseID[ID](what, in.ID)
		if err != nil {
			return zero, err
		}
		if in.Body == nil {
			in.Body = new(In)
		}
		return method(ctx, auth.Caller{Actor: by, Key: in.Key}, id, *in.Body)
	})
}

func (r drillRoutes) list(ctx context.Context, by auth.Actor, in *drillYearInput) (DrillList, error) {
	year, err := r.drills.Year(in.Year)
	if err != nil {
		return DrillList{}, err
	}
	all, err := r.drills.List(ctx, by, year.From, year.Until)
	return DrillList{year, orEmpty(all)}, err
}

func (r drillRoutes) status(ctx context.Context, by auth.Actor, in *drillYearInput) (drills.Compliance, error) {
	return r.drills.Compliance(ctx, by, in.Year)
}

func (r drillRoutes) get(ctx context.Context, by auth.Actor, in *PathID) (drills.DrillPage, error) {
	id, err := parseID[drills.ID]("drill", in.ID)
	if err != nil {
		return drills.DrillPage{}, err
	}
	return r.drills.Page(ctx, by, id)
}

type calendarFeedInput struct {
	Body drills.CalendarFeedRequest
}

func (r drillRoutes) createFeed(ctx context.Context, by auth.Actor, in *calendarFeedInput) (drills.NewCalendarFeed, error) {
	return r.drills.CreateFeed(ctx, by, in.Body)
}

func (r drillRoutes) listFeeds(_ context.Context, by auth.Actor, _ *struct{}) (CalendarFeedList, error) {
	feeds, err := r.drills.Feeds(by)
	return CalendarFeedList{orEmpty(feeds)}, err
}

func (r drillRoutes) revokeFeed(ctx context.Context, by auth.Actor, in *idOnlyInput) (drills.CalendarFeed, error) {
	id, err := parseID[drills.FeedID]("feed", in.ID)
	if err != nil {
		return drills.CalendarFeed{}, err
	}
	return r.drills.RevokeFeed(ctx, by, id)
}

func (r drillRoutes) listCorrections(_ context.Context, _ auth.Actor, in *correctionsInput) (list CorrectionList, err error) {
	if in.Subject == "" {
		list.Actions, err = corrective.Open(r.corrections.DB)
	} else {
		list.Actions, err = corrective.For(r.corrections.DB, in.Subject)
	}
	return CorrectionList{orEmpty(list.Actions)}, err
}

func (r drillRoutes) completeCorrection(
	ctx context.Context, by auth.Caller, id corrective.ID, done CorrectionDone,
) (corrective.Action, error) {
	return r.corrections.Complete(ctx, by, id, done.Note)
}
