package server

import (
	"context"
	"crypto/sha256"
	"hash/maphash"
	"net/http"
	"sync"
	"time"
)

const (
	// credentialTTL is how long a valid credential is cached here. The cache only exempts it from the limits: the
	// handler checks it on every request, so revoking it works at once.
	credentialTTL       = 5 * time.Minute
	maxConcurrentChecks = 2
	addressQueues       = 1024
)

// credentialChecker verifies staff credentials with bounded concurrency. It never rejects one unchecked, since
// dispatch may share an address with a flood.
type credentialChecker struct {
	isStaff func(*http.Request) bool
	slots   semaphore
	// Each address waits for one slot at a time, so a flood from one address does not delay the others.
	byAddress [addressQueues]semaphore
	seed      maphash.Seed

	mu         sync.Mutex
	validUntil recentMap[time.Time]
}

func newCredentialChecker(isStaff func(*http.Request) bool) *credentialChecker {
	c := &credentialChecker{isStaff: isStaff, slots: newSemaphore(maxConcurrentChecks), seed: maphash.MakeSeed()}
	for i := range c.byAddress {
		c.byAddress[i] = newSemaphore(1)
	}
	return c
}

func (c *credentialChecker) queueOf(network string) semaphore {
	return c.byAddress[maphash.String(c.seed, network)%addressQueues]
}

func (c *credentialChecker) check(ctx context.Context, r *http.Request, credential, network string, now time.Time) bool {
	if credential == "" {
		return false
	}
	digest := sha256.Sum256([]byte(credential))
	key := string(digest[:])
	c.mu.Lock()
	until, _ := c.validUntil.get(key)
	c.mu.Unlock()
	if now.Before(until) {
		return true
	}
	for _, queue := range []semaphore{c.queueOf(network), c.slots} {
		if !queue.acquire(ctx) {
			return false
		}
		defer queue.release()
	}
	if !c.isStaff(r) {
		return false
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.validUntil.put(key, now.Add(credentialTTL))
	return true
}
