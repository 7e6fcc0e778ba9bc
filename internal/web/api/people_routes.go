package api

import (
	"context"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/people/staffview"
)

// EvacueeList is those who need help to evacuate, the alert's own zones first.
type EvacueeList struct {
	People []staffview.Evacuee `json:"people"`
}

// PeoplePageParams selects a page of a list of people.
type PeoplePageParams struct {
	PageLimit
	After string `query:"after" maxLength:"1024" doc:"The previous page's next"`
}

type peopleInput struct {
	PeoplePageParams
	Text   string `query:"q" doc:"Part of a name, id, phone or email"`
	Former bool   `query:"former" doc:"Also find those who have left the roster"`
}

type reachInput struct {
	PeoplePageParams
	Zone   string `query:"zone" maxLength:"255"`
	Group  string `query:"group" maxLength:"255"`
	Partly bool   `query:"partly" doc:"Also list those with a marked address and another that works"`
}

// PeopleRoutes serves people, their reachability and their erasure.
func PeopleRoutes(service *staffview.Service) Routes {
	return func(s *server) {
		handle(s, endpoint{"searchPeople", "GET /people", "Find people by name, id, phone or email", 0},
			func(_ context.Context, by auth.Actor, in *peopleInput) (staffview.SearchPage, error) {
				return service.Search(by, directory.Search{Text: in.Text, Former: in.Former, After: in.After, Limit: in.Limit})
			})
		handle(s, endpoint{"getPerson", "GET /people/{id}", "See a person, with their marks and consents", 0},
			func(_ context.Context, by auth.Actor, in *PathID) (staffview.PersonDetails, error) {
				return service.Get(by, in.ID)
			})
		handle(s, endpoint{"exportPerson", "POST /people/{id}/export", "Export what is held about a person", 0},
			func(ctx context.Context, by auth.Actor, in *idOnlyInput) (staffview.PersonExport, error) {
				return service.Export(ctx, by, in.ID)
			})
		handle(s, endpoint{"erasePerson", "POST /people/{id}/erase", "Erase a person for good", 0},
			func(ctx context.Context, by auth.Actor, in *idOnlyInput) (staffview.Erased, error) {
				return service.Erase(ctx, by, in.ID)
			})
		handle(s, endpoint{"reportReach", "GET /reachability", "Report who cannot be reached, and why", 0},
			func(_ context.Context, by auth.Actor, in *reachInput) (staffview.ReachReport, error) {
				q := staffview.ReachQuery{Zone: in.Zone, Group: in.Group, IncludePartlyReachable: in.Partly, After: in.After, Limit: in.Limit}
				return service.Reach(by, q)
			})
		handle(s, endpoint{"listEvacuees", "GET /alerts/{id}/evacuation-help", "List who needs help to evacuate", 0},
			func(_ context.Context, by auth.Actor, in *PathID) (EvacueeList, error) {
				id, err := parseID[alerts.ID]("alert", in.ID)
				if err != nil {
					return EvacueeList{}, err
				}
				evacuees, err := service.Evacuees(by, id)
				return EvacueeList{evacuees}, err
			})
	}
}
