package api

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/corrective"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/reports"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
)

// IncidentList is the open incidents, then the latest others.
type IncidentList struct {
	Incidents []incidents.Incident `json:"incidents"`
}

// IncidentDetail is an incident with its alerts, callouts, messages and timeline.
type IncidentDetail struct {
	incidents.Incident
	Alerts   []string                   `json:"alerts" doc:"Their ids"`
	Callouts []string                   `json:"callouts" doc:"Their ids"`
	Periods  int                        `json:"periods" doc:"How many operational periods its forms have"`
	Messages []incidents.GeneralMessage `json:"messages"`
	Actions  []corrective.Action        `json:"corrective_actions"`
	Timeline []eventdata.Happening      `json:"timeline"`
}

// SignerParams names the person who will sign a record.
type SignerParams struct {
	PreparedBy string `query:"prepared_by" doc:"The default is the token's name"`
	Position   string `query:"position" doc:"Their position or title"`
}

type recordInput struct {
	PathID
	SignerParams
}

type formInput struct {
	PathID
	SignerParams
	Form    string `path:"form" doc:"201, 203, 205A, 207, 211, 213, 214 or 230"`
	Period  int    `query:"period" doc:"One operational period, instead of all"`
	Message int    `query:"message" doc:"For 213: one general message, instead of all"`
}

type yearInput struct {
	SignerParams
	Year int `path:"year"`
}

type newIncidentInput struct {
	KeyHeader
	Body incidents.NewIncident
}

type incidentOrderInput[Order incidents.Order] struct {
	KeyHeader
	PathID
	Body *Order
}

// RecordRoutes serves incidents, and the records of incidents and drills.
func RecordRoutes(service *reports.Service) Routes {
	return func(s *server) {
		incidentRoutes(s, service)
		reportRoutes(s, service, "incident", "Incident")
		reportRoutes(s, service, "drill", "Drill")
		handleDownload(s, endpoint{"getCleryLog", "GET /records/{year}/clery-log", "Print a year's Clery test log", 0},
			"application/pdf",
			func(ctx context.Context, by auth.Actor, in *yearInput) (reports.File, error) {
				return service.CleryLog(ctx, by, in.Year, reports.Signer(in.SignerParams))
			})
		handleDownload(s, endpoint{"getYearArchive", "GET /records/{year}/archive", "Download all of a year's records", 0},
			"application/zip",
			func(ctx context.Context, by auth.Actor, in *yearInput) (reports.File, error) {
				return service.YearArchive(ctx, by, in.Year, reports.Signer(in.SignerParams))
			})
	}
}

func incidentRoutes(s *server, service *reports.Service) {
	handle(s, endpoint{"listIncidents", "GET /incidents", "List the incidents", 0},
		func(ctx context.Context, _ auth.Actor, in *PageLimit) (IncidentList, error) {
			all, err := service.Incidents.List(ctx, in.Limit)
			return IncidentList{orEmpty(all)}, err
		})
	handle(s, endpoint{"openIncident", "POST /incidents", "Open an incident by hand", http.StatusCreated},
		func(ctx context.Context, by auth.Actor, in *newIncidentInput) (incidents.Incident, error) {
			return service.Incidents.Start(ctx, auth.Caller{Actor: by, Key: in.Key}, in.Body)
		})
	handle(s, endpoint{"getIncident", "GET /incidents/{id}", "See an incident and its timeline", 0},
		func(ctx context.Context, by auth.Actor, in *PathID) (IncidentDetail, error) {
			return incidentDetail(ctx, service, by, in.ID)
		})
	incidentService := service.Incidents
	incidentOrder[incidents.Renaming](s, incidentService, "renameIncident", "name", "Rename or renumber an incident")
	incidentOrder[incidents.LogNote](s, incidentService, "logInIncident", "log", "Add to an incident's log")
	incidentOrder[incidents.NewGeneralMessage](s, incidentService,
		"writeGeneralMessage", "messages", "Record an ICS 213 general message")
	incidentOrder[incidents.GeneralReply](s, incidentService, "answerGeneralMessage", "messages/reply", "Record its reply")
	incidentOrder[incidents.Refiling](s, incidentService,
		"moveIntoIncident", "move-in", "Move an alert or callout into this incident")
	incidentOrder[incidents.Closure](s, incidentService, "closeIncident", "close", "Close an incident")
}

func incidentDetail(ctx context.Context, service *reports.Service, by auth.Actor, text string) (IncidentDetail, error) {
	id, err := parseID[incidents.ID]("incident", text)
	if err != nil {
		return IncidentDetail{}, err
	}
	d, err := service.EventData(ctx, by, id.Subject())
	if err != nil {
		return IncidentDetail{}, err
	}
	detail := IncidentDetail{
		Alerts:   mapSlice(d.Alerts, func(a eventdata.Alert) string { return formatID(a.ID) }),
		Callouts: mapSlice(d.Callouts, func(c *eoc.Callout) string { return formatID(c.ID) }),
		Periods:  len(d.Periods()), Messages: orEmpty(d.Messages), Actions: orEmpty(d.CorrectiveActions), Timeline: orEmpty(d.Timeline),
	}
	detail.Incident, err = incidents.Load(service.DB, id)
	return detail, err
}

func incidentOrder[Order incidents.Order](s *server, incidentService *incidents.Service, id, path, summary string) {
	e := endpoint{id: id, route: "POST /incidents/{id}/" + path, summary: summary}
	handle(s, e, func(ctx context.Context, by auth.Actor, in *incidentOrderInput[Order]) (incidents.Incident, error) {
		incident, err := parseID[incidents.ID]("incident", in.ID)
		if err != nil {
			return incidents.Incident{}, err
		}
		if in.Body == nil {
			in.Body = new(Order)
		}
		return incidentService.Do(ctx, auth.Caller{Actor: by, Key: in.Key}, incident, *in.Body)
	})
}

// reportRoutes registers the reports that incidents and drills both have.
func reportRoutes(s *server, service *reports.Service, kind, title string) {
	route := "GET /" + kind + "s/{id}/"
	subject := func(in PathID) journal.Subject { return journal.Subject(kind + "/" + in.ID) }
	handleDownload(s, endpoint{"get" + title + "Form", route + "forms/{form}", "Print an ICS form", 0}, "application/pdf",
		func(ctx context.Context, by auth.Actor, in *formInput) (reports.File, error) {
			return service.Form(ctx, by, reports.FormRequest{
				Of: subject(in.PathID), Form: in.Form, Period: in.Period, Message: in.Message, Signer: reports.Signer(in.SignerParams),
			})
		})
	handleDownload(s, endpoint{"get" + title + "AfterAction", route + "after-action", "Print its report", 0}, "application/pdf",
		func(ctx context.Context, by auth.Actor, in *recordInput) (reports.File, error) {
			return service.AfterAction(ctx, by, subject(in.PathID), reports.Signer(in.SignerParams))
		})
	handleDownload(s, endpoint{"get" + title + "Archive", route + "archive", "Download all of its records", 0}, "application/zip",
		func(ctx context.Context, by auth.Actor, in *recordInput) (reports.File, error) {
			return service.Archive(ctx, by, subject(in.PathID), reports.Signer(in.SignerParams))
		})
}

// handleDownload registers a handler that returns a file.
func handleDownload[In any](
	s *server, e endpoint, mediaType string, get func(context.Context, auth.Actor, *In) (reports.File, error),
) {
	content := map[string]*huma.MediaType{mediaType: {Schema: &huma.Schema{Type: "string", Format: "binary"}}}
	operation := huma.Operation{
		OperationID: e.id,
		Method:      http.MethodGet,
		Path:        Prefix + e.route[len("GET "):],
		Summary:     e.summary,
		Responses:   map[string]*huma.Response{"200": {Description: "The file", Content: content}},
	}
	huma.Register(s.api, operation, func(ctx context.Context, in *In) (*huma.StreamResponse, error) {
		file, err := get(ctx, ctx.Value(actorKey{}).(auth.Actor), in)
		if err != nil {
			return nil, s.problem(ctx, e.id, err)
		}
		return &huma.StreamResponse{Body: func(ctx huma.Context) {
			request, w := humago.Unwrap(ctx)
			if err := file.Serve(w); err != nil {
				if request.Context().Err() == nil {
					s.Log.Error("a download was cut short", "operation", e.id, "error", err)
				}
				panic(http.ErrAbortHandler) // so that the client does not mistake a partial file for a complete one
			}
		}}, nil
	})
}
