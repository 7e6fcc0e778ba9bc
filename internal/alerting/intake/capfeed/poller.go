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
	// linkTimeout is how long a feed's slow links may delay its other messages.
	linkTimeout        = 20 * time.Second
	maxParallelFetches = 4
)

// A Poller reads one feed.
type Poller struct {
	settings config.CAPFeed
	intake   *intake.Service
	rules    *caprules.Service
	client   *feedClient

	// Only Run uses these. A restart loses them, which costs one full read.
	validators   validators
	handled      map[string]outcome
	listing      caprules.Listing // as of the last read, which a 304 repeats
	failures     int
	alarmCleared bool // the stale alarm is known to be off

	mu      sync.Mutex
	health  FeedHealth
	changed chan struct{}
}

// FeedHealth is the result of a feed's recent polls.
type FeedHealth struct {
	Name     string    `json:"name"`
	LastRead time.Time `json:"last_read,omitzero" doc:"When it was last read in full, since start-up"`
	NextPoll time.Time `json:"next_poll,omitzero"`
	Stale    bool      `json:"stale"`
	Problem  string    `json:"problem,omitempty" doc:"Why the latest poll failed"`
}

// New returns a poller. It makes no requests until Run is called.
func New(settings config.CAPFeed, in *intake.Service, rules *caprules.Service) (*Poller, error) {
	client, err := newFeedClient(settings)
	return &Poller{
		settings: settings, intake: in, rules: rules, client: client,
		health: FeedHealth{Name: settings.Name}, changed: make(chan struct{}),
	}, err
}

// Health returns the feed's stored health, whichever node polls it.
func (p *Poller) Health() (FeedHealth, error) {
	health, _, err := db.Find[FeedHealth](p.intake.DB, `SELECT document FROM feed_health WHERE name = ?`, p.settings.Name)
	health.Name = p.settings.Name
	return health, err
}

// Watch returns the health that Run last found, and a channel that closes after the next update.
func (p *Poller) Watch() (FeedHealth, <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.health, p.changed
}

func (p *Poller) saveHealth(ctx context.Context, health FeedHealth) {
	p.write(ctx, db.Progress, func(tx *db.Tx) error {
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
	defer p.client.http.CloseIdleConnections()
	p.alarmCleared = false // another node may have raised the alarm since we last ran
	started, health := p.intake.Clock.Now(), FeedHealth{Name: p.settings.Name}
	for {
		if !p.intake.Clock.Now().Before(health.NextPoll) {
			wait, err := p.poll(ctx)
			if ctx.Err() != nil {
				return
			}
			p.updateHealth(&health, wait, err)
		}
		staleAt := cmp.Or(health.LastRead, started).Add(p.settings.StaleAfter.Duration)
		stale := !p.intake.Clock.Now().Before(staleAt)
		p.updateStaleAlarm(ctx, &health, stale)
		p.saveHealth(ctx, health)

		wake := health.NextPoll
		if !stale && staleAt.Before(wake) {
			wake = staleAt
		}
		if clock.SleepUntil(ctx, p.intake.Clock, wake) != nil {
			return
		}
	}
}

func (p *Poller) updateHealth(health *FeedHealth, wait time.Duration, err error) {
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

// updateStaleAlarm raises the stale alarm once per outage. The first good read clears it, even if an earlier run raised it.
func (p *Poller) updateStaleAlarm(ctx context.Context, health *FeedHealth, stale bool) {
	raise, clearAlarm := stale && !health.Stale, !stale && !p.alarmCleared && health.Problem == ""
	if !raise && !clearAlarm {
		return
	}
	recorded := p.write(ctx, db.Durable, func(tx *db.Tx) error {
		if clearAlarm {
			return p.intake.Alarms.Clear(tx, p.topic("stale"))
		}
		text := fmt.Sprintf("The CAP feed %s has not been read in full for %s, so warnings may be missed. "+
			"Watch for them another way.", p.settings.Name, p.settings.StaleAfter.Duration)
		return p.intake.Alarms.Raise(tx, p.topic("stale"), text, false)
	})
	if recorded {
		health.Stale, p.alarmCleared = raise, clearAlarm
	}
}

func (p *Poller) write(ctx context.Context, class db.Class, work func(*db.Tx) error) (done bool) {
	err := p.intake.DB.Write(ctx, class, work)
	if err != nil && ctx.Err() == nil {
		p.intake.Log.Error("cannot record the state of a CAP feed", "feed", p.settings.Name, "error", err)
	}
	return err == nil
}

func (p *Poller) topic(kind string) alarms.Topic {
	return alarms.Topic("feed/" + p.settings.Name + "/" + kind)
}

// poll reads the feed once, and returns how long to wait before the next time.
func (p *Poller) poll(ctx context.Context) (time.Duration, error) {
	poll := p.rules.BeginPoll(p.settings.Name)
	wait, err := p.read(ctx, poll)
	return wait, cmp.Or(err, poll.End(ctx, p.listing, err != nil))
}

func (p *Poller) read(ctx context.Context, poll *caprules.Poll) (time.Duration, error) {
	result, err := p.client.get(ctx, p.client.feed, p.validators, cap.MaxFeed)
	var feed cap.Feed
	if err == nil && !result.unchanged {
		feed, err = cap.ReadFeed(result.body)
	}
	every := p.settings.Every.Duration
	if err != nil {
		p.failures++
		p.validators, p.listing = validators{}, caprules.Listing{}
		backoff := max(every, min(every<<min(p.failures-1, 8), maxBackoff))
		return max(backoff, min(result.retryAfter(p.intake.Clock.Now()), maxRetryAfter)), err
	}
	p.failures = 0
	if result.unchanged {
		return every, nil
	}
	// Drop the validators until every entry is handled, or a 304 response would hide the remaining ones.
	p.validators = validators{}
	allHandled, err := p.process(ctx, poll, feed)
	if allHandled {
		p.validators = result.validators
	}
	return every, err
}

// kind returns the kind in the settings, or else the one that the feed appears to be.
func (p *Poller) kind(feed cap.Feed) config.CAPFeedKind {
	switch {
	case p.settings.Kind != "":
		return p.settings.Kind
	case feed.IPAWS || cap.MentionsIPAWS(p.settings.Name+" "+p.settings.URL):
		return config.IPAWSFeed
	case feed.Lone:
		return config.RecentFeed
	default:
		return config.ActiveFeed
	}
}
