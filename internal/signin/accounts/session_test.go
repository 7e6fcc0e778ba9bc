package accounts

import (
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

func TestAnIdleSessionEndsAfterADay(t *testing.T) {
	f := newFixture(t)
	used, idle := f.signIn("dana"), f.signIn("dana")
	f.time.Advance(24*time.Hour - time.Second)
	expect(t, "signed in just before the limit", f.signedIn(used), true)
	f.time.Advance(time.Second)
	expect(t, "signed in at the limit", f.signedIn(idle), false)

	for range 30 {
		f.time.Advance(23 * time.Hour)
		expect(t, "a session in use is signed in", f.signedIn(used), true)
	}
}

func TestSigningOutEndsOneSession(t *testing.T) {
	f := newFixture(t)
	desk, phone := f.signIn("dana"), f.signIn("dana")
	must(t, f.SignOut(t.Context(), desk))
	expect(t, "the desk is signed in", f.signedIn(desk), false)
	expect(t, "the phone is signed in", f.signedIn(phone), true)
	for _, secret := range []string{"", phone.Device, auth.HashSecret(phone.Secret)} {
		expect(t, "signed in with the secret "+secret, f.signedIn(Session{Secret: secret}), false)
	}
}

func TestARoleChangeReachesAnOpenSession(t *testing.T) {
	f := newFixture(t)
	session := f.signIn("dana")
	must(t, f.Actor(session.Account).May(auth.IssueAction))
	must(t, f.change("dana", func(a *Account) { a.Role = auth.Viewer }))
	session, err := f.Resume(t.Context(), session.Secret)
	must(t, err)
	expectError(t, f.Actor(session.Account).May(auth.IssueAction), usererr.Forbidden, "viewer")
}

func TestEnablingAnAccountAgainDoesNotReviveItsSessions(t *testing.T) {
	f := newFixture(t)
	session := f.signIn("dana")
	must(t, f.change("dana", func(a *Account) { a.Disabled = true }))
	expect(t, "signed in while disabled", f.signedIn(session), false)
	expect(t, "recognized while disabled", f.recognizes(session.Secret, session.Device), false)
	must(t, f.change("dana", func(a *Account) { a.Disabled = false }))
	expect(t, "signed in once enabled", f.signedIn(session), false)
	must(t, f.try("dana", goodPassword))
}

func TestAnAccountsExpiryEndsItsSessionsPermanently(t *testing.T) {
	f := newFixture(t)
	session := f.signIn("dana")
	must(t, f.change("dana", func(a *Account) { a.ExpiresAt = f.time.Now().Add(time.Hour) }))
	f.time.Advance(time.Hour - time.Second)
	expect(t, "signed in just before the expiry", f.signedIn(session), true)
	f.time.Advance(time.Second)
	expect(t, "signed in at the expiry", f.signedIn(session), false)
	expectError(t, f.try("dana", goodPassword), usererr.Unauthenticated, "your account is expired")
	expectBadCredentials(t, f.try("dana", "wrong"))

	must(t, f.change("dana", func(a *Account) { a.ExpiresAt = time.Time{} }))
	expect(t, "signed in once the expiry is removed", f.signedIn(session), false)
	must(t, f.try("dana", goodPassword))
}

func TestABrowserIsRecognizedForAYear(t *testing.T) {
	f := newFixture(t)
	session := f.signIn("dana")
	expect(t, "no secrets", f.recognizes("", ""), false)
	expect(t, "a live session", f.recognizes(session.Secret, ""), true)
	f.time.Advance(365*24*time.Hour - time.Second)
	expect(t, "an idle session", f.recognizes(session.Secret, ""), false)
	expect(t, "the browser just before the limit", f.recognizes("", session.Device), true)
	f.time.Advance(time.Second)
	expect(t, "the browser at the limit", f.recognizes("", session.Device), false)
}

func TestSigningInRotatesTheDeviceSecretAndKeepsItsAccounts(t *testing.T) {
	f := newFixture(t)
	f.create(Account{Login: "eli", Role: auth.Dispatch})
	old := f.signIn("dana").Device
	session, err := f.SignIn(t.Context(), Attempt{Login: "eli", Password: goodPassword, Device: old})
	must(t, err)
	expect(t, "the old secret is recognized", f.recognizes("", old), false)

	f.lockOut(Attempt{Login: "dana", Address: deskAddress})
	must(t, f.attempt(Attempt{Login: "dana", Password: goodPassword, Address: deskAddress, Device: session.Device}))
}

func TestARestoreSignsEveryoneOut(t *testing.T) {
	f := newFixture(t)
	session := f.signIn("dana")
	must(t, f.db.Write(t.Context(), db.Durable, AfterRestore))
	expect(t, "signed in", f.signedIn(session), false)
}

func TestChangesAreJournaledWithoutSecrets(t *testing.T) {
	f := newFixture(t)
	session := f.signIn("dana")
	f.enableTOTP(session)
	must(t, f.ChangePassword(t.Context(), session, goodPassword, otherPassword))
	entries, err := journal.All(f.db, "accounts")
	must(t, err)

	var events []string
	for _, entry := range entries {
		events = append(events, string(entry.Event))
		for _, secret := range []string{goodPassword, otherPassword, "argon2", totpSecret, session.Secret, session.Device} {
			expect(t, entry.Facts+" contains "+secret, strings.Contains(entry.Facts, secret), false)
		}
	}
	expect(t, "events", strings.Join(events, " "),
		"account.created account.signed_in account.totp_enabled account.password_changed")
}
