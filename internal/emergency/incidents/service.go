package incidents

import (
	"context"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	maxNumberLength = 40
	maxNameLength   = 120
	maxLogLength    = 4000
)

// Service manages incidents. Every change goes through it, and it checks permissions.
type Service struct {
	DB     *db.DB
	Clock  clock.Clock
	Config *config.Config
}

// Facts is the payload of an incident's journal entries.
type Facts struct {
	// Text says what happened, for the activity log.
	Text string          `json:"text"`
	Part journal.Subject `json:"part,omitempty"`
	// Digest is the SHA-256 of text that is stored outside the journal.
	Digest string `json:"digest,omitempty"`
}

// A change is one transaction's work on an incident.
type change struct {
	*Service
	Incident
	tx  *db.Tx
	by  string
	now time.Time
}

func (s *Service) newChange(tx *db.Tx, incident Incident, by string) *change {
	return &change{Service: s, Incident: incident, tx: tx, by: by, now: s.Clock.Now()}
}

func (c *change) record(event journal.Event, facts Facts) error {
	return journal.Append(c.tx, journal.Act{At: c.now, Actor: c.by, Event: event, Subject: c.ID.Subject()}, facts)
}

// An Order is a change to an incident. Each order's struct is also its API request body. Orders work on a closed
// incident too, since a correction is a later entry. Do not rename an order type: its name is part of stored
// idempotency fingerprints.
type Order interface {
	permission() auth.Permission
	apply(c *change) error
}

// Do applies an order at most once per idempotency key, and returns the updated incident.
func (s *Service) Do(ctx context.Context, by auth.Caller, id ID, order Order) (Incident, error) {
	if err := by.May(order.permission()); err != nil {
		return Incident{}, err
	}
	return s.writeOnce(ctx, by, idempotency.Fingerprint(fmt.Sprintf("%T %d", order, id), order), func(c *change) (err error) {
		if c.Incident, err = Load(c.tx, id); err != nil {
			return err
		}
		return order.apply(c)
	})
}

// NewIncident opens an incident manually, for an event with no alert or to move an alert into.
type NewIncident struct {
	Name string `json:"name"`
	Zone string `json:"zone,omitempty" doc:"Where it is. With none, an alert at any site may join it"`
}

// Start opens an incident.
func (s *Service) Start(ctx context.Context, by auth.Caller, req NewIncident) (Incident, error) {
	if err := by.May(auth.EditRecords); err != nil {
		return Incident{}, err
	}
	name, err := requiredText("name", oneLine(req.Name), maxNameLength)
	if err != nil {
		return Incident{}, err
	}
	var sites []string
	if req.Zone != "" {
		zone, err := s.Config.Tree.Find(req.Zone)
		if err != nil {
			return Incident{}, usererr.Invalid.Wrap(err)
		}
		sites = []string{s.Config.Tree.Site(zone.ID)}
	}
	return s.writeOnce(ctx, by, idempotency.Fingerprint("incident", req), func(c *change) error {
		err := c.open(name, by.Name, c.now)
		c.Sites = sites
		return err
	})
}

func (s *Service) writeOnce(
	ctx context.Context, by auth.Caller, fingerprint string, work func(*change) error,
) (Incident, error) {
	type storedResult struct {
		Incident ID `json:"incident"`
	}
	done, err := db.Result(ctx, s.DB, db.Durable, func(tx *db.Tx) (storedResult, error) {
		if err := s.assignPending(tx); err != nil {
			return storedResult{}, err
		}
		c := s.newChange(tx, Incident{}, by.Name)
		request := idempotency.Request{Actor: by.Name, Key: by.Key, Fingerprint: fingerprint, At: c.now}
		return idempotency.Do(tx, request, func() (storedResult, error) {
			if err := work(c); err != nil {
				return storedResult{}, err
			}
			return storedResult{c.ID}, c.save(tx)
		})
	})
	if err != nil {
		return Incident{}, err
	}
	return Load(s.DB, done.Incident)
}

// List returns the latest incidents, the open ones first.
func (s *Service) List(ctx context.Context, limit int) ([]Incident, error) {
	if err := s.AssignPending(ctx); err != nil {
		return nil, err
	}
	return db.All[Incident](s.DB, selectIncidents+`ORDER BY closed_at <> 0, id DESC LIMIT ?`, limit)
}

// optionalText tidies free text. A record keeps its line breaks, and may say "TBD" or "[inaudible]", unlike an alert.
func optionalText(field, text string, limit int) (string, error) {
	text = strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case r == '\n':
			return r
		case r == '\t':
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r):
			return -1
		default:
			return r
		}
	}, text))
	if length := utf8.RuneCountInString(text); length > limit {
		return "", usererr.Invalid.Errorf("the %s has %d characters: shorten it to %d", field, length, limit)
	}
	return text, nil
}

func requiredText(field, text string, limit int) (string, error) {
	text, err := optionalText(field, text, limit)
	if err == nil && text == "" {
		err = usererr.Invalid.Errorf("the %s is empty: fill it in", field)
	}
	return text, err
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
