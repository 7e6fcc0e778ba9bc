// Package api is the JSON API. It converts requests and responses, and leaves every decision to the services. The
// OpenAPI document is generated from these handlers and types.
//
// The name of a type used in a request or response body is its OpenAPI schema name, so it must not change once released.
package api

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Prefix begins every route.
const Prefix = "/api/v1"

const maxBody = 64 << 10

// Services is what the API exposes.
type Services struct {
	DB *db.DB
	// Identify returns the actor that a bearer token belongs to.
	Identify func(token string) (auth.Actor, error)
	Alerts   *alerts.Service
	Replies  replies.Service
	EOC      *eoc.Service
	Alarms   *alarms.Service
	Log      *slog.Logger
}

type server struct {
	Services
	api huma.API
}

// Routes adds one feature's routes.
type Routes func(*server)

// New returns the handler for everything under Prefix.
func New(services Services, features ...Routes) http.Handler {
	config := huma.DefaultConfig("Tocsin", "1")
	config.Info.Description = "Standard Response Protocol alerts and EOC callouts."
	config.OpenAPIPath = Prefix + "/openapi"
	config.DocsPath = "" // that page would load scripts from outside
	config.SchemasPath = ""
	config.CreateHooks = nil // no $schema member in every response
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}}
	config.Security = []map[string][]string{{"token": {}}}

	describeIDs(config.Components.Schemas)

	mux := http.NewServeMux()
	s := &server{Services: services, api: humago.New(mux, config)}
	s.api.UseMiddleware(s.authenticate)
	s.alertRoutes()
	s.replyRoutes()
	s.calloutRoutes()
	s.siteRoutes()
	for _, add := range features {
		add(s)
	}
	describeChannels(config.Components.Schemas)
	mux.HandleFunc("/", notFound)

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Every body is JSON. A script that forgot to say so must not lose its alert for that.
		r.Header.Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, r)
	})
}

type actorKey struct{}

// authenticate runs before the body is read, so an anonymous client learns nothing from validation errors.
func (s *server) authenticate(ctx huma.Context, next func(huma.Context)) {
	actor, err := s.Identify(BearerToken(ctx.Header("Authorization")))
	if err != nil {
		ctx.SetHeader("WWW-Authenticate", "Bearer")
	} else {
		err = cmp.Or(checkSiteLimit(actor, ctx.Operation().OperationID), checkNoMisplacedFlag(ctx))
	}
	if err != nil {
		problem := s.problem(ctx.Context(), ctx.Operation().OperationID, err)
		ctx.SetHeader("Content-Type", problemType)
		ctx.SetStatus(problem.Status)
		_ = json.NewEncoder(ctx.BodyWriter()).Encode(problem) // fails only if the client has disconnected
		return
	}
	next(huma.WithValue(ctx, actorKey{}, actor))
}

// BearerToken returns the token in an Authorization header, or "".
func BearerToken(authorization string) string {
	scheme, token, _ := strings.Cut(authorization, " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// An endpoint describes one route.
type endpoint struct {
	id      string
	route   string // a method, and a path under Prefix
	summary string
	status  int // when not 200
}

type response[Body any] struct {
	Body Body
}

// handle registers a handler that takes the actor and returns a body.
func handle[In, Out any](s *server, e endpoint, handler func(context.Context, auth.Actor, *In) (Out, error)) {
	method, path, _ := strings.Cut(e.route, " ")
	operation := huma.Operation{
		OperationID:   e.id,
		Method:        method,
		Path:          Prefix + path,
		Summary:       e.summary,
		DefaultStatus: e.status,
		MaxBodyBytes:  maxBody,
	}
	huma.Register(s.api, operation, func(ctx context.Context, in *In) (*response[Out], error) {
		out, err := handler(ctx, ctx.Value(actorKey{}).(auth.Actor), in)
		if err != nil {
			return nil, s.problem(ctx, e.id, err)
		}
		return &response[Out]{out}, nil
	})
}

// mapSlice converts a slice. It never returns nil, which JSON would show as null.
func mapSlice[From, To any](all []From, convert func(From) To) []To {
	converted := make([]To, len(all))
	for i, one := range all {
		converted[i] = convert(one)
	}
	return converted
}

func orEmpty[T any](all []T) []T {
	if all == nil {
		return []T{}
	}
	return all
}
