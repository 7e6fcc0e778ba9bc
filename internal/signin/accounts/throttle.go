package accounts

import (
	"maps"
	"sync"
	"time"
)

const (
	freeTries   = 5
	firstWait   = 15 * time.Second
	longestWait = 15 * time.Minute
	// maxTracked bounds the memory that a flood of guesses can take.
	maxTracked = 20_000
)

// A throttle slows down guessing. It counts by login and by where the guess
// came from, never by login alone, so an outsider locks out only themselves.
type throttle struct {
	mu      sync.Mutex
	records map[guesser]record
}

type guesser struct {
	login string
	// from is a known browser's id, or else a network address.
	from string
}

type record struct {
	tries int
	next  time.Time
}

// try counts an attempt before it is checked, so that many at once gain
// nothing. It returns how long to wait if the attempt may not be made.
func (t *throttle) try(who guesser, now time.Time) (wait time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	r := t.records[who]
	if now.Before(r.next) {
		return r.next.Sub(now)
	}
	if len(t.records) >= maxTracked {
		maps.DeleteFunc(t.records, func(_ guesser, r record) bool { return !now.Before(r.next) })
	}
	if t.records == nil || len(t.records) >= maxTracked {
		t.records = make(map[guesser]record)
	}
	if r.tries++; r.tries >= freeTries {
		r.next = now.Add(min(firstWait<<min(r.tries-freeTries, 10), longestWait))
	}
	t.records[who] = r
	return 0
}

func (t *throttle) forgive(who guesser) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.records, who)
}
