// Package selfservice lets people manage their own alert settings without a password. People
// on the roster use an emailed link, and visitors text a keyword.
//
// Anyone can make it send a message, so everything it sends is throttled and has the lowest priority.
package selfservice

import (
	"log/slog"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// maxLinkRequests is how many link requests may be queued.
const maxLinkRequests = 256

const visitorJoined db.Signal = "visits"

// Config holds a Service's dependencies.
type Config struct {
	DB       *db.DB
	Clock    clock.Clock
	Log      *slog.Logger
	Outbox   *outbox.Outbox
	Settings *config.Config
	// Signer signs links and derives codes. It must not be used for anything else.
	Signer auth.LinkSigner
}

// Service serves the pages, handles keywords and ends visits.
type Service struct {
	Config
	// Enrollment is nil unless the app is on.
	Enrollment   *enrollment.Service
	linkRequests chan linkRequest
}

// New returns a service, which needs SendLinks and EndVisits to be run.
func New(config Config) *Service {
	return &Service{Config: config, linkRequests: make(chan linkRequest, maxLinkRequests)}
}

// journalEvent records an event with no details, because journal entries cannot be erased and every role can read them.
func (s *Service) journalEvent(tx *db.Tx, actor string, event journal.Event, contactID string) error {
	act := journal.Act{At: s.Clock.Now(), Actor: actor, Event: event, Subject: directory.Subject(contactID)}
	return journal.Append(tx, act, struct{}{})
}
