package push

import (
	"context"
	"crypto/sha256"
	"iter"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// idleAfter is how long after a push Prepare leaves the CPU to sending. It is real time, since it concerns the machine.
const idleAfter = time.Second

// A keyStore holds one unused messageKey for each subscription. It is only ever in memory, and taking a key removes it,
// so no crash, restored backup or second node can bring a used key back.
type keyStore struct {
	mu   sync.Mutex
	keys map[keyID]storedKey
	// The keys themselves are in blocks, where they take half the memory that they would in the map.
	blocks []*[blockSize]messageKey
	free   []int32
	// pass counts the calls to Prepare.
	pass uint8
}

const blockSize = 1024

// A keyID is a hash of a subscription's keys. Holding no pointers, the store costs the garbage collector nothing.
type keyID [16]byte

type storedKey struct {
	slot int32
	// pass is the last one that saw the subscription.
	pass uint8
}

func idOf(keys SubscriptionKeys) keyID {
	var buffer [128]byte
	sum := sha256.Sum256(append(append(append(buffer[:0], keys.P256DH...), ' '), keys.Auth...))
	return keyID(sum[:])
}

// take returns a key that nothing else has had or will have.
func (s *keyStore) take(to SubscriptionKeys) (messageKey, error) {
	id := idOf(to)
	s.mu.Lock()
	key, ready := s.remove(id)
	s.mu.Unlock()
	if ready {
		return key, nil
	}
	return newMessageKey(to)
}

// at, put and remove need the lock.
func (s *keyStore) at(slot int32) *messageKey { return &s.blocks[slot/blockSize][slot%blockSize] }

func (s *keyStore) put(id keyID, key messageKey) {
	if len(s.free) == 0 {
		for i := range blockSize {
			s.free = append(s.free, int32(len(s.blocks)*blockSize+i))
		}
		s.blocks = append(s.blocks, new([blockSize]messageKey))
	}
	last := len(s.free) - 1
	*s.at(s.free[last]) = key
	s.keys[id], s.free = storedKey{s.free[last], s.pass}, s.free[:last]
}

func (s *keyStore) remove(id keyID) (key messageKey, found bool) {
	stored, found := s.keys[id]
	if found {
		key, *s.at(stored.slot) = *s.at(stored.slot), messageKey{}
		s.free = append(s.free, stored.slot)
		delete(s.keys, id)
	}
	return key, found
}

func (s *keyStore) prepare(to SubscriptionKeys) {
	id := idOf(to)
	s.mu.Lock()
	stored, ready := s.keys[id]
	if ready {
		s.keys[id] = storedKey{stored.slot, s.pass}
	}
	s.mu.Unlock()
	if ready {
		return
	}
	if key, err := newMessageKey(to); err == nil { // otherwise Send reports it
		s.mu.Lock()
		defer s.mu.Unlock()
		s.put(id, key)
	}
}

// Prepare does the key agreement for each subscription's next push ahead of time, and forgets the keys of any others.
// It pauses while pushes are being sent. Send works without it, but is slower. Make one call at a time.
func (c *Channel) Prepare(ctx context.Context, all iter.Seq[SubscriptionKeys]) {
	s := &c.keys
	s.mu.Lock()
	s.pass++
	s.mu.Unlock()
	for keys := range all {
		if c.waitUntilIdle(ctx) != nil {
			return
		}
		s.prepare(keys)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, key := range s.keys {
		if key.pass != s.pass {
			s.remove(id)
		}
	}
}

// Prepared returns how many subscriptions have a key ready.
func (c *Channel) Prepared() int {
	c.keys.mu.Lock()
	defer c.keys.mu.Unlock()
	return len(c.keys.keys)
}

// waitUntilIdle goes by first attempts, since retries to a service that is down can go on for hours.
func (c *Channel) waitUntilIdle(ctx context.Context) error {
	for {
		wait := idleAfter - (elapsed() - time.Duration(c.lastFirstAttempt.Load()))
		if wait <= 0 {
			return ctx.Err()
		}
		if err := clock.SleepUntil(ctx, clock.System{}, time.Now().Add(wait)); err != nil {
			return err
		}
	}
}

var longAgo = time.Now().Add(-time.Hour)

// elapsed is a monotonic time that fits in an atomic integer. Its zero is long ago.
func elapsed() time.Duration { return time.Since(longAgo) }
