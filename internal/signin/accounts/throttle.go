package accounts

import (
	"maps"
	"sync"
	"time"
)

const (
	freeTries = 5
	firstWait = 15 * time.Second
	maxWait   = 15 * time.Minute
	// forgetAfter is long enough that waiting for it gains a guesser nothing over one try every maxWait.
	forgetAfter = 3 * time.Hour
	// maxTracked bounds the memory that a flood of guesses can take.
	maxTracked = 20_000
)

// A throttle slows down password guessing. It counts by login and source together, never
// by login alone, so an attacker locks out only themselves.
type throttle struct {
	mu      sync.Mutex
	records map[throttleKey]throttleState
}

type throttleKey struct {
	login string
	// source is a known browser's id, or else a network address.
	source string
}

type throttleState struct {
	tries      int
	last, next time.Time
	// passwordHash is what the tries were made against. A new password starts a new count, whichever process set it.
	passwordHash string
}

// try counts an attempt before its password is checked, so that parallel attempts gain
// nothing. If the attempt is not allowed, it returns how long to wait.
func (t *throttle) try(key throttleKey, passwordHash string, now time.Time) (wait time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	r := t.records[key]
	if r.passwordHash != passwordHash || now.Sub(r.last) >= forgetAfter {
		r = throttleState{passwordHash: passwordHash}
	}
	if now.Before(r.next) {
		return r.next.Sub(now)
	}
	if len(t.records) >= maxTracked {
		maps.DeleteFunc(t.records, func(_ throttleKey, r throttleState) bool { return !now.Before(r.next) })
	}
	if t.records == nil || len(t.records) >= maxTracked {
		t.records = make(map[throttleKey]throttleState)
	}
	if r.tries++; r.tries >= freeTries {
		r.next = now.Add(min(firstWait<<min(r.tries-freeTries, 10), maxWait))
	}
	r.last = now
	t.records[key] = r
	return 0
}

func (t *throttle) reset(key throttleKey) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.records, key)
}
