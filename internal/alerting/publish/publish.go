// Package publish tells the public and other systems what is in force: by a
// status page, by CAP and banner feeds, and by webhooks.
package publish

import (
	"log/slog"
	"net/url"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/templates"
)

// Site is the settings that shape what is published.
type Site struct {
	Name string
	// URL is the public address, with no final slash. Without one, links are relative.
	URL      string
	Location *time.Location
	Zones    *contacts.Zones
	// Points holds the zones that have a location, by id, and Radius is the kilometres to draw around each.
	Points map[string]Point
	Radius float64
	// AdvisoriesFor is how long an advisory is shown after its latest message, and EndedFor how long an ending is.
	AdvisoriesFor, EndedFor time.Duration

	Hooks []Hook
	// Lifetime is how long a message to a hook stays worth sending.
	Lifetime time.Duration
}

// A Point is a place on the map.
type Point struct {
	Latitude, Longitude float64
}

// Config is what a Service works with.
type Config struct {
	DB      *db.DB
	Clock   clock.Clock
	Log     *slog.Logger
	Outbox  *outbox.Outbox
	Alarms  *alarms.Service
	Library func(db.Reader) (*templates.Library, error)
	Site    Site
}

// Service publishes. It takes no orders: all that it does follows from the alerts.
type Service struct {
	Config
	cache cache
}

// New returns a service that has yet to be given to the alerts as Watchers, and to be Run.
func New(config Config) *Service {
	s := &Service{Config: config}
	s.DB.OnSignal(publicMessage, func() { s.cache.changes.Add(1) })
	return s
}

// Watchers returns two, so that the status page shows an alert even if writing its CAP fails.
func (s *Service) Watchers() []alerts.Watcher {
	return []alerts.Watcher{s.outdate, s.record}
}

// Sender returns the site's name in CAP.
func (s Site) Sender() string {
	if public, err := url.Parse(s.URL); err == nil && public.Host != "" {
		return cap.SenderOf(public.Hostname())
	}
	return cap.SenderOf(s.Name)
}

// absolute returns the public URL of a path, or "" if the site has none.
func (s Site) absolute(path string) string {
	if s.URL == "" {
		return ""
	}
	return s.URL + path
}

// published reports whether a kind of message says anything new.
func published(kind alerts.Kind) bool {
	return kind != alerts.Resend && kind != alerts.Repeat
}
