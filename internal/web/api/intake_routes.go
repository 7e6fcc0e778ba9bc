package api

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/alerting/intake/capfeed"
	"github.com/tocsin/tocsin/internal/alerting/intake/caprules"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// OfferList is the alerts that triggers and feeds have proposed, and that wait for dispatch.
type OfferList struct {
	Offers []intake.Offer `json:"offers"`
}

// ArrivalList is the messages received from triggers and feeds, with the outcome of each.
type ArrivalList struct {
	Arrivals []intake.Arrival `json:"arrivals"`
}

// CAPFeedList is the health of each polled feed.
type CAPFeedList struct {
	Feeds []capfeed.FeedHealth `json:"feeds"`
}

// IntakeRoutes serves offers, arrivals and CAP.
func IntakeRoutes(service *intake.Service, rules *caprules.Service, pollers []*capfeed.Poller) Routes {
	routes := intakeRoutes{service, pollers}
	return func(s *server) {
		handle(s, endpoint{"listOffers", "GET /offers", "List the alerts that wait for dispatch", 0}, routes.listOffers)
		handle(s, endpoint{"acceptOffer", "POST /offers/{id}/accept", "Send an offered alert", 0}, routes.acceptOffer)
		handle(s, endpoint{"dismissOffer", "POST /offers/{id}/dismiss", "Close an offer unsent", 0}, routes.dismissOffer)
		handle(s, endpoint{"listArrivals", "GET /arrivals", "List what machines have sent", 0}, routes.listArrivals)
		handle(s, endpoint{"listCAPFeeds", "GET /cap/feeds", "See how the polled feeds are doing", 0}, routes.listFeeds)
		s.capRoute(rules)
	}
}

type intakeRoutes struct {
	service *intake.Service
	pollers []*capfeed.Poller
}

func (r intakeRoutes) listOffers(_ context.Context, by auth.Actor, _ *struct{}) (OfferList, error) {
	offers, err := r.service.Offers(by)
	return OfferList{orEmpty(offers)}, err
}

// AcceptOfferRequest has the choices that a person can make about an offered alert.
type AcceptOfferRequest struct {
	Replace []string `json:"replace,omitempty" doc:"Ids of alerts inside the offer's zones to end on purpose"`
}

func (r intakeRoutes) acceptOffer(ctx context.Context, by auth.Actor, in *decisionInput[*AcceptOfferRequest]) (Sent, error) {
	id, err := parseID[intake.OfferID]("offer", in.ID)
	if err != nil {
		return Sent{}, err
	}
	replace, err := parseReplace(cmp.Or(in.Body, &AcceptOfferRequest{}).Replace)
	if err != nil {
		return Sent{}, err
	}
	return viewSent(r.service.AcceptWith(ctx, by, id, replace, nil))
}

func (r intakeRoutes) dismissOffer(ctx context.Context, by auth.Actor, in *idOnlyInput) (Empty, error) {
	id, err := parseID[intake.OfferID]("offer", in.ID)
	if err != nil {
		return Empty{}, err
	}
	return Empty{}, r.service.Dismiss(ctx, by, id)
}

func (r intakeRoutes) listArrivals(_ context.Context, by auth.Actor, in *PageLimit) (ArrivalList, error) {
	arrivals, err := r.service.Arrivals(by, in.Limit)
	return ArrivalList{orEmpty(arrivals)}, err
}

func (r intakeRoutes) listFeeds(context.Context, auth.Actor, *struct{}) (CAPFeedList, error) {
	all := make([]capfeed.FeedHealth, len(r.pollers))
	for i, poller := range r.pollers {
		var err error
		if all[i], err = poller.Health(); err != nil {
			return CAPFeedList{}, err
		}
	}
	return CAPFeedList{all}, nil
}

// capInput takes the body unread, since it is XML and has a limit of its own.
type capInput struct {
	body io.Reader
}

// Resolve implements huma.Resolver.
func (in *capInput) Resolve(ctx huma.Context) []error {
	in.body = ctx.BodyReader()
	return nil
}

func (in *capInput) read() (cap.Alert, error) {
	raw, err := io.ReadAll(io.LimitReader(in.body, cap.MaxAlert+1))
	if err != nil {
		return cap.Alert{}, usererr.Invalid.Errorf("the body was cut short: send it again")
	}
	alert, err := cap.Read(raw)
	if errors.Is(err, cap.ErrTooLarge) {
		return alert, err
	}
	return alert, usererr.Invalid.Wrap(err)
}

func (s *server) capRoute(rules *caprules.Service) {
	const id = "submitCAP"
	operation := huma.Operation{OperationID: id, Method: http.MethodPost, Path: Prefix + "/cap", Summary: "Submit a CAP message"}
	huma.Register(s.api, operation, func(ctx context.Context, in *capInput) (*response[ArrivalList], error) {
		arrivals, err := rules.Submit(ctx, ctx.Value(actorKey{}).(auth.Actor), in.read)
		if errors.Is(err, cap.ErrTooLarge) {
			return nil, newProblem(http.StatusRequestEntityTooLarge, err.Error())
		}
		if err != nil {
			return nil, s.problem(ctx, id, err)
		}
		return &response[ArrivalList]{ArrivalList{arrivals}}, nil
	})
	// The body is described after registration, or Huma would read it as JSON.
	s.api.OpenAPI().Paths[operation.Path].Post.RequestBody = &huma.RequestBody{
		Required: true,
		Content:  map[string]*huma.MediaType{"application/cap+xml": {Schema: &huma.Schema{Type: huma.TypeString}}},
	}
}
