package alarms

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// ActiveTopics returns the topics with a prefix that have an active alarm, oldest first.
func ActiveTopics(r db.Reader, prefix string) ([]Topic, error) {
	return db.All[Topic](r, `SELECT topic FROM alarms WHERE cleared_at = 0 AND topic LIKE ? ORDER BY id`, prefix+"%")
}

// LastAcknowledged returns when a person last acknowledged a topic's alarm, or zero.
func LastAcknowledged(r db.Reader, topic Topic) (time.Time, error) {
	return db.One[time.Time](r, `SELECT MAX(cleared_at) FROM alarms WHERE topic = ? AND cleared_by <> ?`, topic, journal.Tocsin)
}
