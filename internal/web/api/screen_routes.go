package api

import (
	"context"
	"net/http"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/screens"
	"github.com/tocsin/tocsin/internal/auth"
)

// ScreenRequest registers a screen.
type ScreenRequest struct {
	Name string `json:"name" doc:"Where it is, in up to 80 characters. A name that the zone already has returns that screen"`
	Zone string `json:"zone" maxLength:"200"`
}

// Screen is a registered screen.
type Screen struct {
	ID     string    `json:"id"`
	Name   string    `json:"name"`
	Zone   string    `json:"zone"`
	Online bool      `json:"online" doc:"Its page has checked in within 100 seconds"`
	SeenAt time.Time `json:"seen_at,omitzero" doc:"Absent if it has never connected"`
	URL    string    `json:"url,omitempty" doc:"The address to open on it. Only an admin is given this"`
}

// ScreenList is the registered screens, offline ones first.
type ScreenList struct {
	Online  int      `json:"online"`
	Offline int      `json:"offline"`
	Screens []Screen `json:"screens"`
}

type registerScreenInput struct {
	Body ScreenRequest
}

type listScreensInput struct {
	Zone string `query:"zone" maxLength:"200" doc:"Only those in this zone or inside it"`
}

type screenRoutes struct{ screens *screens.Service }

// ScreenRoutes serves the register of screens.
func ScreenRoutes(service *screens.Service) Routes {
	r := screenRoutes{service}
	return func(s *server) {
		handle(s, endpoint{"registerScreen", "POST /screens", "Register a screen by name", http.StatusCreated}, r.register)
		handle(s, endpoint{"listScreens", "GET /screens", "See which registered screens are offline", 0}, r.list)
		handle(s, endpoint{"removeScreen", "POST /screens/{id}/remove", "Take a screen off the register", 0}, r.remove)
	}
}

func (r screenRoutes) register(ctx context.Context, by auth.Actor, in *registerScreenInput) (Screen, error) {
	screen, err := r.screens.Register(ctx, by, in.Body.Name, in.Body.Zone)
	return screenView(screen), err
}

func (r screenRoutes) list(_ context.Context, by auth.Actor, in *listScreensInput) (ScreenList, error) {
	all, count, err := r.screens.List(by, in.Zone)
	return ScreenList{Online: count.Online, Offline: count.Offline(), Screens: mapSlice(all, screenView)}, err
}

func (r screenRoutes) remove(ctx context.Context, by auth.Actor, in *idOnlyInput) (Screen, error) {
	id, err := parseID[screens.ID]("screen", in.ID)
	if err != nil {
		return Screen{}, err
	}
	screen, err := r.screens.Remove(ctx, by, id)
	return screenView(screen), err
}

func screenView(s screens.Screen) Screen {
	return Screen{ID: formatID(s.ID), Name: s.Name, Zone: s.Zone, Online: s.Online, SeenAt: s.SeenAt, URL: s.URL}
}
