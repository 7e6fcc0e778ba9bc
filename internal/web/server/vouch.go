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
	// vouchedFor is how long a credential goes unchecked here. That earns it only a way
	// past the limits: the handler checks it every time, so revoking it works at once.
	vouchedFor    = 5 * time.Minute
	vouchesAtOnce = 2
	addressQueues = 1024
)

// vouchers tells staff from those who pretend to be. It turns nobody away
// unchecked, since dispatch may share an address with a flood.
type vouchers struct {
	vouch func(*http.Request) bool
	turns turns
	// An address has one place at a time in the line for turns, so its flood stands in no other's way.
	byAddress [addressQueues]turns
	seed      maphash.Seed

	mu   sync.Mutex
	good recent[time.Time]
}

func newVouchers(vouch func(*http.Request) bool) *vouchers {
	v := &vouchers{vouch: vouch, turns: newTurns(vouchesAtOnce), seed: maphash.MakeSeed()}
	for i := range v.byAddress {
		v.byAddress[i] = newTurns(1)
	}
	return v
}

func (v *vouchers) queueOf(network string) turns {
	return v.byAddress[maphash.String(v.seed, network)%addressQueues]
}

func (v *vouchers) recognise(ctx context.Context, r *http.Request, credential, network string, now time.Time) bool {
	if credential == "" {
		return false
	}
	digest := sha256.Sum256([]byte(credential))
	key := string(digest[:])
	v.mu.Lock()
	until, _ := v.good.get(key)
	v.mu.Unlock()
	if now.Before(until) {
		return true
	}
	for _, line := range []turns{v.queueOf(network), v.turns} {
		if !line.take(ctx) {
			return false
		}
		defer line.give()
	}
	if !v.vouch(r) {
		return false
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	v.good.put(key, now.Add(vouchedFor))
	return true
}
