package accounts

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

func TestWeakPasswordsAreRejected(t *testing.T) {
	f := newFixture(t)
	const login = "night.dispatcher"
	for password, want := range map[string]string{
		"":                                "12 to 200 characters",
		"eleven char":                     "12 to 200 characters",
		"áéíóúñáéíóú":                     "12 to 200 characters", // 11 characters in 22 bytes
		strings.Repeat("abcde", 40) + "f": "12 to 200 characters",
		"abcdabcdabcd":                    "too easy",
		"Password for work":               "too easy",
		"12345678 and more":               "too easy",
		"Night.Dispatcher":                "too easy",
	} {
		err := f.Create(t.Context(), operator, Account{Login: login, Name: "Night", Role: auth.Dispatch}, password)
		expectError(t, err, usererr.Invalid, want)
	}
	_, err := f.Get(login)
	expectError(t, err, usererr.NotFound, "no account")
}

func TestPasswordsAtTheLimitsWork(t *testing.T) {
	f := newFixture(t)
	for _, password := range []string{"abcdeabcdeab", strings.Repeat("áéíóú", 40)} {
		must(t, f.Reset(t.Context(), operator, "dana", password))
		must(t, f.try("dana", password))
		expectBadCredentials(t, f.try("dana", password[:len(password)-2]))
	}
}

func TestAccentedLettersMatchInEitherEncoding(t *testing.T) {
	f := newFixture(t)
	must(t, f.Reset(t.Context(), operator, "dana", "caf\u00e9 by the river"))
	must(t, f.try("dana", "cafe\u0301 by the river"))
	expectBadCredentials(t, f.try("dana", "cafe by the river"))
}

func TestPasswordsAreStoredAsSaltedArgon2id(t *testing.T) {
	f := newFixture(t)
	defaultHashParams = productionHashParams
	f.create(Account{Login: "eli", Role: auth.Viewer})
	f.create(Account{Login: "flo", Role: auth.Viewer})
	hashes, err := db.All[string](f.db, `SELECT password_hash FROM accounts WHERE login <> 'dana'`)
	must(t, err)
	for _, hash := range hashes {
		expect(t, "the parameters of "+hash, strings.HasPrefix(hash, "$argon2id$v=19$m=19456,t=2,p=1$"), true)
	}
	expect(t, "equal passwords have equal hashes", hashes[0] == hashes[1], false)
	must(t, f.try("dana", goodPassword)) // her hash has the old, lower cost
}

func TestPasswordMatchesReadsStandardHashes(t *testing.T) {
	const hash = "$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ$nf65EOgLrQMR/uIPnA4rEsF5h7TKyQwu9U1bMCHGi/4"
	expect(t, "the right password", passwordMatches(hash, "password"), true)
	expect(t, "a wrong password", passwordMatches(hash, "Password"), false)
	for _, damaged := range []string{
		"", "password", hash[:len(hash)-1], strings.Replace(hash, "m=256", "m=x", 1), strings.Replace(hash, "c29t", "!!!!", 1),
	} {
		expect(t, "the damaged hash "+damaged, passwordMatches(damaged, "password"), false)
	}
}

func TestEveryFailedSignInGetsTheSameError(t *testing.T) {
	f := newFixture(t)
	f.create(Account{Login: "former", Role: auth.Viewer})
	must(t, f.change("former", func(a *Account) { a.Disabled = true }))

	must(t, f.try("  DANA ", goodPassword))
	expectBadCredentials(t, f.try("dana", otherPassword))
	expectBadCredentials(t, f.try("dana", ""))
	expectBadCredentials(t, f.try("nobody", goodPassword))
	expectBadCredentials(t, f.try("nobody", ""))
	expectBadCredentials(t, f.try("not a login\x00", goodPassword))
	expectBadCredentials(t, f.try("former", goodPassword))
}

func TestChangingAPasswordSignsOutOtherSessions(t *testing.T) {
	f := newFixture(t)
	desk, phone := f.signIn("dana"), f.signIn("dana")
	expectError(t, f.ChangePassword(t.Context(), desk, "wrong", otherPassword), usererr.Invalid, "current password is wrong")
	expectError(t, f.ChangePassword(t.Context(), desk, goodPassword, "short"), usererr.Invalid, "12 to 200")
	expect(t, "the phone is signed in after failed changes", f.signedIn(phone), true)

	must(t, f.ChangePassword(t.Context(), desk, goodPassword, otherPassword))
	expect(t, "the desk is signed in", f.signedIn(desk), true)
	expect(t, "the phone is signed in", f.signedIn(phone), false)
	expectBadCredentials(t, f.try("dana", goodPassword))
	must(t, f.try("dana", otherPassword))
}

func TestAFullHashQueueDoesNotBlockKnownBrowsers(t *testing.T) {
	f := newFixture(t)
	device := f.signIn("dana").Device
	for range cap(f.unknownQueue.waiting) {
		f.unknownQueue.waiting <- struct{}{}
	}
	expectError(t, f.try("dana", goodPassword), usererr.Conflict, "too many people are signing in")
	must(t, f.attempt(Attempt{Login: "dana", Password: goodPassword, Device: device}))
}

func TestACanceledRequestLeavesTheHashQueue(t *testing.T) {
	queue := newHashQueue()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	must(t, queue.run(t.Context(), func() {
		err := queue.run(ctx, func() { t.Error("two hashes ran at once") })
		expect(t, "the second request was canceled", errors.Is(err, context.Canceled), true)
	}))
	expect(t, "slots in use", len(queue.waiting)+len(queue.running), 0)
}
