// Package selfservice lets people look after their own alerts, with no password:
// those on the roster through an emailed link, and visitors by texting a keyword.
//
// Anybody can make it send something, so all that it sends is throttled, and goes after everything else.
package selfservice

import (
	"log/slog"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// maxAsks is how many requests for a link may wait to be looked up.
const maxAsks = 256

const visitorJoined db.Signal = "visits"

// Config is what a Service works with.
type Config struct {
	DB       *db.DB
	Clock    clock.Clock
	Log      *slog.Logger
	Outbox   *outbox.Outbox
	Settings *config.Config
	// Seal makes links and codes. It must be used for nothing else.
	Seal auth.LinkSigner
}

// Service serves the pages, takes keywords and ends visits.
type Service struct {
	Config
	asks chan ask
}

// New returns a service, which needs SendLinks and EndVisits to be run.
func New(config Config) *Service {
	return &Service{Config: config, asks: make(chan ask, maxAsks)}
}

// note journals that something happened to a person, and no more: an entry can never be erased, and every role reads it.
func (s *Service) note(tx *db.Tx, actor string, event journal.Event, contactID string) error {
	act := journal.Act{At: s.Clock.Now(), Actor: actor, Event: event, Subject: directory.Subject(contactID)}
	return journal.Append(tx, act, struct{}{})
}
