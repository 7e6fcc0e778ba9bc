// Package capfeed polls Atom and RSS feeds of CAP messages.
package capfeed

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/alerting/intake/caprules"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	// maxBackoff is short, since a warning may be waiting when the feed comes back.
	maxBackoff    = 2 * time.Minute
	maxRetryAfter = 15 * time.Minute
	// linkTime is how long a feed's slow links may hold up its other messages.
	linkTime    = 20 * time.Second
	linksAtOnce = 4
)

// A Poller reads one feed.
type Poller struct {
	settings config.CAPFeed
	intake   *intake.Service
	warnings *caprules.Service
	host     *host

	// These belong to Run. A restart loses them, which costs only a full read.
	validators validators
	handled    map[string]bool
	failures   int
	trusted    bool // the stale alarm is known to be off

	mu      sync.Mutex
	health  FeedHealth
	changed chan struct{}
}

// FeedHealth is how a feed is doing.
type FeedHealth struct {
	Name     string    `json:"name"`
	LastRead time.Time `json:"last_read,omitzero" doc:"When it was last read in full, since start-up"`
	NextPoll time.Time `json:"next_poll,omitzero"`
	Stale    bool      `json:"stale"`
	Problem  string    `json:"problem,omitempty" doc:"Why the latest poll failed"`
}

// New returns a poller that contacts nobody until it is run.
func New(settings config.CAPFeed, in *intake.Service, rules *caprules.Service) (*Poller, error) {
	host, err := newHost(settings)
	return &Poller{
		settings: settings, intake: in, warnings: rules, host: host,
		health: FeedHealth{Name: settings.Name}, changed: make(chan struct{}),
	}, err
}

// Health returns how the feed is doing, whichever node polls it.
func (p *Poller) Health() (FeedHealth, error) {
	health, _, err := db.Find[FeedHealth](p.intake.DB, `SELECT document FROM feed_health WHERE name = ?`, p.settings.Name)
	health.Name = p.settings.Name
	return health, err
}

// Watch returns what Run last found, with a channel that closes when there is news.
func (p *Poller) Watch() (FeedHealth, <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.health, p.changed
}

func (p *Poller) report(ctx context.Context, health FeedHealth) {
	p.record(ctx, db.Progress, func(tx *db.Tx) error {
		return tx.Exec(`
			INSERT INTO feed_health (name, document) VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET document = excluded.document`,
			health.Name, health)
	})
	p.mu.Lock()
	defer p.mu.Unlock()
	close(p.changed)
	p.health, p.changed = health, make(chan struct{})
}

// Run polls until ctx ends.
func (p *Poller) Run(ctx context.Context) {
	defer p.host.client.CloseIdleConnections()
	p.trusted = false // another node may have raised the alarm since we last ran
	started, health := p.intake.Clock.Now(), FeedHealth{Name: p.settings.Name}
	for {
		if !p.intake.Clock.Now().Before(health.NextPoll) {
			wait, err := p.poll(ctx)
			if ctx.Err() != nil {
				return
			}
			p.note(&health, wait, err)
		}
		staleAt := cmp.Or(health.LastRead, started).Add(p.settings.StaleAfter.Duration)
		stale := !p.intake.Clock.Now().Before(staleAt)
		p.sound(ctx, &health, stale)
		p.report(ctx, health)

		wake := health.NextPoll
		if !stale && staleAt.Before(wake) {
			wake = staleAt
		}
		if clock.SleepUntil(ctx, p.intake.Clock, wake) != nil {
			return
		}
	}
}

func (p *Poller) note(health *FeedHealth, wait time.Duration, err error) {
	now := p.intake.Clock.Now()
	health.NextPoll = now.Add(wait)
	if err == nil {
		health.LastRead, health.Problem = now, ""
		return
	}
	if health.Problem == "" {
		p.intake.Log.Warn("cannot read a CAP feed", "feed", p.settings.Name, "error", err)
	}
	health.Problem = err.Error()
}

// sound raises the stale alarm once for each spell, and clears it at the first good read, even one left by an earlier run.
func (p *Poller) sound(ctx context.Context, health *FeedHealth, stale bool) {
	raise, silence := stale && !health.Stale, !stale && !p.trusted && health.Problem == ""
	if !raise && !silence {
		return
	}
	recorded := p.record(ctx, db.Durable, func(tx *db.Tx) error {
		if silence {
			return p.intake.Alarms.Clear(tx, p.topic("stale"))
		}
		text := fmt.Sprintf("The CAP feed %s has not been read in full for %s, so warnings may be missed. "+
			"Watch for them another way.", p.settings.Name, p.settings.StaleAfter.Duration)
		return p.intake.Alarms.Raise(tx, p.topic("stale"), text, false)
	})
	if recorded {
		health.Stale, p.trusted = raise, silence
	}
}

func (p *Poller) record(ctx context.Context, class db.Class, work func(*db.Tx) error) (done bool) {
	err := p.intake.DB.Write(ctx, class, work)
	if err != nil && ctx.Err() == nil {
		p.intake.Log.Error("cannot record the state of a CAP feed", "feed", p.settings.Name, "error", err)
	}
	return err == nil
}

func (p *Poller) topic(trouble string) alarms.Topic {
	return alarms.Topic("feed/" + p.settings.Name + "/" + trouble)
}

// poll reads the feed once, and returns how long to wait before the next time.
func (p *Poller) poll(ctx context.Context) (time.Duration, error) {
	page, err := p.host.get(ctx, p.host.feed, p.validators, cap.MaxFeed)
	var entries []cap.Entry
	if err == nil && !page.unchanged {
		entries, err = cap.ReadFeed(page.body)
	}
	every := p.settings.Every.Duration
	if err != nil {
		p.failures++
		backoff := max(every, min(every<<min(p.failures-1, 8), maxBackoff))
		return max(backoff, min(page.retryAfter(p.intake.Clock.Now()), maxRetryAfter)), err
	}
	p.failures = 0
	if page.unchanged {
		return every, nil
	}
	// Until every entry has been dealt with, a "not modified" would hide the rest.
	p.validators = validators{}
	if err = p.take(ctx, entries); err == nil {
		p.validators = page.validators
	}
	return every, err
}
