package accounts

import (
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// lockOut uses up the free tries of an attempt's login and source.
func (f fixture) lockOut(a Attempt) {
	f.t.Helper()
	a.Password = "wrong"
	for range 5 {
		expectBadCredentials(f.t, f.attempt(a))
	}
	a.Password = goodPassword
	expectError(f.t, f.attempt(a), usererr.Conflict, "wait 15s")
}

func TestTheLockoutDoublesUpToFifteenMinutes(t *testing.T) {
	f := newFixture(t)
	f.lockOut(Attempt{Login: "dana", Address: deskAddress})
	for _, seconds := range []time.Duration{15, 30, 60, 120, 240, 480, 900, 900} {
		wait := seconds * time.Second
		expectError(t, f.try("dana", goodPassword), usererr.Conflict, "wait "+wait.String())
		f.time.Advance(wait - time.Second)
		expectError(t, f.try("dana", goodPassword), usererr.Conflict, "wait 1s")
		f.time.Advance(time.Second)
		expectBadCredentials(t, f.try("dana", "wrong"))
	}
	f.time.Advance(15 * time.Minute)
	must(t, f.try("dana", goodPassword))
	f.lockOut(Attempt{Login: "dana", Address: deskAddress}) // signing in restored the free tries
}

func TestALockoutAppliesToOneLoginFromOneSource(t *testing.T) {
	f := newFixture(t)
	f.create(Account{Login: "eli", Role: auth.Viewer})
	danasBrowser, elisBrowser := f.signIn("dana").Device, f.signIn("eli").Device
	f.lockOut(Attempt{Login: "dana", Address: deskAddress})

	must(t, f.try("eli", goodPassword))
	must(t, f.attempt(Attempt{Login: "dana", Password: goodPassword, Address: "192.0.2.2"}))
	must(t, f.attempt(Attempt{Login: "dana", Password: goodPassword, Address: deskAddress, Device: danasBrowser}))
	for _, device := range []string{"", "made up", elisBrowser} {
		err := f.attempt(Attempt{Login: " Dana", Password: goodPassword, Address: deskAddress, Device: device})
		expectError(t, err, usererr.Conflict, "too many tries")
	}
}

func TestKnownBrowsersAndUnknownLoginsAreThrottledToo(t *testing.T) {
	f := newFixture(t)
	f.lockOut(Attempt{Login: "dana", Address: deskAddress, Device: f.signIn("dana").Device})
	must(t, f.try("dana", goodPassword))
	f.lockOut(Attempt{Login: "nobody", Address: deskAddress})
}

func TestWrongCurrentPasswordsLockOutOnlyThatSession(t *testing.T) {
	f := newFixture(t)
	unattended, own := f.signIn("dana"), f.signIn("dana")
	for range 5 {
		expectError(t, f.ChangePassword(t.Context(), unattended, "wrong", otherPassword), usererr.Invalid, "is wrong")
	}
	expectError(t, f.ChangePassword(t.Context(), unattended, goodPassword, otherPassword), usererr.Conflict, "too many tries")
	must(t, f.ChangePassword(t.Context(), own, goodPassword, otherPassword))
}

func TestParallelAttemptsGetNoExtraTries(t *testing.T) {
	f := newFixture(t)
	var checked atomic.Int32
	var attempts sync.WaitGroup
	for range 30 {
		attempts.Go(func() {
			if usererr.ReasonOf(f.try("dana", "wrong")) == usererr.Unauthenticated {
				checked.Add(1)
			}
		})
	}
	attempts.Wait()
	expect(t, "passwords checked", checked.Load(), 5)
}

func TestNoTimingOfAttemptsBeatsTheThrottle(t *testing.T) {
	// Five free tries, six more in the first 945 seconds, then one every 15 minutes.
	const maxPerDay = 5 + 6 + 94
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		var limiter throttle
		allowed := 0
		for elapsed := time.Duration(0); elapsed < 24*time.Hour; elapsed += time.Duration(random.IntN(20)) * time.Second {
			wait := limiter.try(throttleKey{"dana", deskAddress}, "", time.Unix(0, 0).Add(elapsed))
			if wait == 0 {
				allowed++
			} else if wait < 0 || wait > 15*time.Minute {
				t.Fatalf("seed %d: told to wait %s", seed, wait)
			}
		}
		if allowed > maxPerDay || allowed < maxPerDay-3 {
			t.Errorf("seed %d: %d tries in a day, want at most %d and close to it", seed, allowed, maxPerDay)
		}
	}
}

func TestAFloodOfLoginsUsesBoundedMemoryAndKeepsALockout(t *testing.T) {
	var limiter throttle
	now, locked := time.Unix(0, 0), throttleKey{"dana", deskAddress}
	for range 5 {
		limiter.try(locked, "", now)
	}
	for i := range 2 * maxTracked {
		limiter.try(throttleKey{strconv.Itoa(i), deskAddress}, "", now)
		if len(limiter.records) > maxTracked {
			t.Fatalf("%d records are kept, over the limit of %d", len(limiter.records), maxTracked)
		}
	}
	expect(t, "dana's wait", limiter.try(locked, "", now), 15*time.Second)
}

func TestWrongTriesAreForgottenAfterThreeHours(t *testing.T) {
	f := newFixture(t)
	desk := Attempt{Login: "dana", Address: deskAddress}
	f.lockOut(desk)
	f.time.Advance(3*time.Hour - time.Second)
	expectBadCredentials(t, f.try("dana", "wrong"))
	expectError(t, f.try("dana", goodPassword), usererr.Conflict, "wait 30s")
	f.time.Advance(3 * time.Hour)
	f.lockOut(desk)
}

func TestAResetEndsALockoutEvenFromAnotherProcess(t *testing.T) {
	f := newFixture(t)
	f.lockOut(Attempt{Login: "dana", Address: deskAddress})
	commandLine := New(f.db, f.clock, f.zones)
	must(t, commandLine.Reset(t.Context(), auth.Actor{Name: "root", Role: auth.Admin}, "dana", otherPassword))
	must(t, f.try("dana", otherPassword))
}
