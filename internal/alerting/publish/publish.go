// Package publish makes the alerts in force available to the public and to other systems
// through a status page, CAP and banner feeds, and webhooks.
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
	// Points holds the zones that have a location, by id. Radius is the circle to draw around each, in kilometers.
	Points map[string]Point
	Radius float64
	// AdvisoriesFor is how long an advisory is shown after its latest message. EndedFor is the same for an ended alert.
	AdvisoriesFor, EndedFor time.Duration

	Hooks []Hook
	// Lifetime is how long a webhook message may wait before it expires.
	Lifetime time.Duration
}

// A Point is a place on the map.
type Point struct {
	Latitude, Longitude float64
}

// Config holds a Service's dependencies.
type Config struct {
	DB      *db.DB
	Clock   clock.Clock
	Log     *slog.Logger
	Outbox  *outbox.Outbox
	Alarms  *alarms.Service
	Library func(db.Reader) (*templates.Library, error)
	Site    Site
}

// Service publishes alerts. It has no commands of its own and only reacts to alert messages.
type Service struct {
	Config
	cache   cache
	changed clock.Wakeup
}

// New returns a service. The caller must call Run, and give InvalidateCache and Record to the alerts service as two
// separate watchers, so that the status page shows an alert even if writing its CAP message fails.
func New(config Config) *Service {
	s := &Service{Config: config, changed: clock.NewWakeup()}
	s.DB.OnSignal(publicMessage, func() {
		s.cache.changes.Add(1)
		s.changed.Notify()
	})
	return s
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

// isPublished reports whether a kind of message is published. Resends and repeats say nothing new.
func isPublished(kind alerts.Kind) bool {
	return !kind.IsCopy()
}
