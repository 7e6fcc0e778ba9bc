// Package screens shows each zone's alerts on hallway displays, projectors and kiosks. It serves the page and its
// event stream, and keeps the register of named screens. Package publish decides what a screen says.
package screens

import (
	"log/slog"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/publish"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Config holds a Service's dependencies.
type Config struct {
	DB        *db.DB
	Clock     clock.Clock
	Log       *slog.Logger
	Zones     *contacts.Zones
	Publisher *publish.Service
	// Signer makes the key in a registered screen's address.
	Signer    auth.LinkSigner
	PublicURL string
	// Streams outlives the Service, so that a reload disconnects no screen.
	Streams *Streams
	// MaxStreams is how many screens may be connected to this node.
	MaxStreams int
}

// Service serves screens. Every node must run Broadcast and RecordCheckIns.
type Service struct {
	Config
	checkIns checkIns
}

// New returns a service.
func New(config Config) *Service {
	s := &Service{Config: config}
	s.MaxStreams = withinFileLimit(s.MaxStreams)
	s.checkIns.arrived = clock.NewWakeup()
	return s
}
