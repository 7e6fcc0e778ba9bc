package console

import (
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
)

const (
	// Figures for an audience this large are counted apart from the requests that show them.
	largeAudience = 10_000
	// Counting then rests for this many times as long as it took, to leave the machine to sending.
	restFactor      = 4
	maxTallies      = 16
	unansweredShown = 8
)

// figures is all of a board that takes reading every delivery.
type figures struct {
	Status     alerts.Status
	Reached    int
	Chart      chart
	Unanswered []directory.Listed
	// Counting is set until a large audience has been counted once, and Failed if the last count did.
	Counting, Failed bool
}

// tallies keeps the latest figures of the large alerts being watched, for every desk to share.
type tallies struct {
	mu      sync.Mutex
	byAlert map[alerts.ID]*tally
}

type tally struct {
	figures figures
	version string
	busy    bool
	// restUntil is real time: it is about the machine, not the rules.
	restUntil time.Time
}

// figuresOf never waits for a large audience to be counted, and never fails, since
// the same page has the requests for help. fresh is false if a later call will do better.
func (c *Console) figuresOf(alert alerts.Alert) (_ figures, fresh bool) {
	count := func() figures {
		counted, err := c.count(alert.ID)
		if err != nil {
			c.Log.Error("an alert's figures cannot be counted", "alert", alert.ID, "error", err)
			return figures{Failed: true}
		}
		return counted
	}
	if alert.Recipients < largeAudience {
		return count(), true
	}
	return c.tallies.latest(alert.ID, c.version(), count)
}

// latest returns what was last counted, and starts another count if that is out of date.
func (all *tallies) latest(id alerts.ID, version string, count func() figures) (_ figures, fresh bool) {
	all.mu.Lock()
	defer all.mu.Unlock()
	t := all.byAlert[id]
	if t == nil {
		if all.byAlert == nil || len(all.byAlert) >= maxTallies {
			all.byAlert = make(map[alerts.ID]*tally)
		}
		t = &tally{figures: figures{Counting: true}}
		all.byAlert[id] = t
	}
	if t.version != version && !t.busy && !time.Now().Before(t.restUntil) {
		t.busy = true
		go all.recount(t, version, count)
	}
	return t.figures, t.version == version
}

func (all *tallies) recount(t *tally, version string, count func() figures) {
	began := time.Now()
	counted := count()
	all.mu.Lock()
	defer all.mu.Unlock()
	*t = tally{figures: counted, version: version, restUntil: time.Now().Add(restFactor * time.Since(began))}
}

func (c *Console) count(id alerts.ID) (f figures, err error) {
	if f.Status, err = c.Alerts.Status(id); err != nil {
		return f, err
	}
	reached, err := outbox.FirstReached(c.DB, f.Status.Messages[0].ID)
	if err != nil {
		return f, err
	}
	var acknowledged []time.Time
	err = replies.EachAcknowledgement(c.DB, int64(id), func(a replies.Acknowledgement) { acknowledged = append(acknowledged, a.At) })
	if err != nil {
		return f, err
	}
	f.Reached, f.Chart = len(reached), newChart(f.Status.IssuedAt, f.Status.Recipients, reached, acknowledged)
	// Every desk shares these, so they hold only what any role may see.
	f.Unanswered, _, err = c.Alerts.Unanswered(auth.Actor{Role: auth.Viewer}, id, directory.Cursor{}, unansweredShown)
	return f, err
}
