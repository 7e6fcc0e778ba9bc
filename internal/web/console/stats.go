package console

import (
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/reports/afteraction"
)

const (
	// Statistics for an audience this large are computed in the background.
	largeAudience = 10_000
	// After each count, wait this many times as long as it took, to leave the CPU for sending.
	cooldownFactor  = 4
	maxCachedAlerts = 16
	unansweredShown = 8
)

// alertStats is the part of an alert's board that requires reading every delivery.
type alertStats struct {
	Status     alerts.Status
	Reached    int
	Times      afteraction.ReachTimes
	Chart      chart
	Unanswered []directory.ListedPerson
	// Counting is set until a large audience has been counted once, and Failed if the last count did.
	Counting, Failed bool
}

// statsCache holds the latest statistics of the large alerts being watched. All users share it.
type statsCache struct {
	mu      sync.Mutex
	byAlert map[alerts.ID]*statsEntry
}

type statsEntry struct {
	stats   alertStats
	version string
	busy    bool
	// cooldownUntil is in real time, because it limits CPU use.
	cooldownUntil time.Time
}

// statsOf never waits for a large audience to be counted and never fails, because the same page shows the requests
// for help. fresh is false if a later call will return newer statistics.
func (c *Console) statsOf(alert alerts.Alert) (_ alertStats, fresh bool) {
	count := func() alertStats {
		counted, err := c.computeStats(alert.ID)
		if err != nil {
			c.Log.Error("an alert's figures cannot be counted", "alert", alert.ID, "error", err)
			return alertStats{Failed: true}
		}
		return counted
	}
	if alert.Recipients < largeAudience {
		return count(), true
	}
	return c.stats.latest(alert.ID, c.etag(), count)
}

// latest returns what was last counted, and starts another count if that is out of date.
func (cache *statsCache) latest(id alerts.ID, version string, count func() alertStats) (_ alertStats, fresh bool) {
	cache.mu.Lock()
	defer cache.mu.Unlock()
	entry := cache.byAlert[id]
	if entry == nil {
		if cache.byAlert == nil || len(cache.byAlert) >= maxCachedAlerts {
			cache.byAlert = make(map[alerts.ID]*statsEntry)
		}
		entry = &statsEntry{stats: alertStats{Counting: true}}
		cache.byAlert[id] = entry
	}
	if entry.version != version && !entry.busy && !time.Now().Before(entry.cooldownUntil) {
		entry.busy = true
		go cache.recount(entry, version, count)
	}
	return entry.stats, entry.version == version
}

func (cache *statsCache) recount(entry *statsEntry, version string, count func() alertStats) {
	began := time.Now()
	counted := count()
	cache.mu.Lock()
	defer cache.mu.Unlock()
	*entry = statsEntry{stats: counted, version: version, cooldownUntil: time.Now().Add(cooldownFactor * time.Since(began))}
}

func (c *Console) computeStats(id alerts.ID) (stats alertStats, err error) {
	if stats.Status, err = c.Alerts.Status(id); err != nil {
		return stats, err
	}
	progress, err := afteraction.ProgressOf(c.DB, stats.Status.Alert)
	if err != nil {
		return stats, err
	}
	var acknowledged []time.Time
	err = replies.EachAcknowledgment(c.DB, int64(id), func(a replies.Acknowledgment) {
		acknowledged = append(acknowledged, a.At)
	})
	if err != nil {
		return stats, err
	}
	stats.Reached, stats.Times = progress.Reached, progress.ReachTimes
	stats.Chart = newChart(stats.Status.IssuedAt, stats.Status.Recipients, progress.FirstReached, acknowledged)
	// All users share these, so they hold only what any role may see.
	stats.Unanswered, _, err = c.Alerts.Unanswered(auth.Actor{Role: auth.Viewer}, id, directory.Cursor{}, unansweredShown)
	return stats, err
}
