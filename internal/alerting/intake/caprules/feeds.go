package caprules

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// maxFeedWait is the longest that a prompt about an expiry waits for the feeds to be polled.
const maxFeedWait = 2 * time.Minute

// A Listing is the messages in a feed that lists every warning in force.
type Listing struct {
	Names []cap.Name
	// Complete is set if every entry was read. Only then does a missing message mean anything.
	Complete bool
}

// A Poll is one attempt to read a feed. Dispatch is prompted only when it ends, so that a feed's messages are judged together.
type Poll struct {
	rules   *Service
	feed    string
	began   time.Time
	holding bool
}

// BeginPoll is called before a feed is requested. The caller must call End.
func (s *Service) BeginPoll(feed string) *Poll {
	return &Poll{rules: s, feed: feed, began: s.intake.Clock.Now()}
}

// Receive acts on one of the feed's messages.
func (p *Poll) Receive(ctx context.Context, alert cap.Alert) error {
	if !p.holding {
		p.holding = true
		p.rules.feeds.update(func(f *feedProgress) { f.delivering++ })
	}
	_, err := p.rules.receive(ctx, "feed "+p.feed, alert, false)
	return err
}

// End notes what the feed listed, and prompts dispatch about any warnings that are now over.
func (p *Poll) End(ctx context.Context, listing Listing, failed bool) error {
	err := p.noteListing(ctx, listing)
	p.rules.feeds.update(func(f *feedProgress) {
		if p.holding {
			f.delivering--
		}
		f.polls[p.feed] = pollResult{began: p.began, failed: failed}
	})
	if err == nil {
		_, err = p.rules.Review(ctx)
	}
	return err
}

func (p *Poll) noteListing(ctx context.Context, listing Listing) error {
	s := p.rules
	if watched, err := watchedWarnings(s.intake.DB); err != nil || len(watched) == 0 {
		return err
	}
	return s.intake.DB.Write(ctx, db.Progress, func(tx *db.Tx) error {
		watched, err := watchedWarnings(tx)
		for i := 0; i < len(watched) && err == nil; i++ {
			watched[i].noteListing(p.feed, listing)
			err = watched[i].save(tx, s.geography, s.intake.Clock.Now())
		}
		return err
	})
}

// feedProgress is how far this node has read the feeds. A warning that expired since
// they were last polled may have been extended, or followed by another, in the meantime.
type feedProgress struct {
	names []string

	mu         sync.Mutex
	started    time.Time
	polls      map[string]pollResult
	delivering int
}

type pollResult struct {
	began  time.Time
	failed bool
}

func (f *feedProgress) update(change func(*feedProgress)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change(f)
}

func (f *feedProgress) start(now time.Time) {
	f.update(func(f *feedProgress) { f.started = now })
}

func (f *feedProgress) busy() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.delivering > 0
}

// horizon returns the time up to which an expiry is certain.
func (f *feedProgress) horizon(now time.Time) time.Time {
	f.mu.Lock()
	defer f.mu.Unlock()
	times := []time.Time{now}
	for _, name := range f.names {
		times = append(times, f.polls[name].began)
	}
	polled, longAgo := slices.MinFunc(times, time.Time.Compare), now.Add(-maxFeedWait)
	if !f.started.IsZero() && !longAgo.Before(f.started) && polled.Before(longAgo) {
		return longAgo
	}
	return polled
}

// deadline returns when the horizon passes an expiry, even if no poll ends.
func (f *feedProgress) deadline(expiry time.Time) time.Time {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.names) == 0 {
		return expiry
	}
	return later(expiry, f.started).Add(maxFeedWait)
}

// cautions returns a sentence for each feed whose latest poll failed.
func (f *feedProgress) cautions() (sentences []string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, name := range f.names {
		if f.polls[name].failed {
			sentences = append(sentences, fmt.Sprintf("The feed %s cannot be read, so first check for a newer warning.", name))
		}
	}
	return sentences
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
