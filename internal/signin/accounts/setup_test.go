package accounts

import (
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

const (
	goodPassword  = "maple river lantern"
	otherPassword = "copper valley window"
	deskAddress   = "192.0.2.1"
)

var (
	operator = auth.Operator("root")
	// productionHashParams keeps the real cost, which newFixture lowers.
	productionHashParams = defaultHashParams
)

// A fixture is a service on an empty database and a fake clock, with one local dispatcher, dana.
type fixture struct {
	*Service
	t    *testing.T
	time *clock.Fake
}

// newFixture makes hashing cheap by changing a package variable, so these tests must not run in parallel.
func newFixture(t *testing.T) fixture {
	t.Helper()
	defaultHashParams = hashParams{memory: 8, passes: 1, threads: 1}
	t.Cleanup(func() { defaultHashParams = productionHashParams })

	database, err := db.Open(t.Context(), testenv.Database(t))
	must(t, err)
	t.Cleanup(func() { database.Close() })
	fake := clock.NewFake(time.Date(2027, 3, 2, 10, 0, 0, 0, time.UTC))
	zones, err := contacts.NewZones([]contacts.Zone{
		{ID: "main", Name: "Main Campus"},
		{ID: "library", Name: "Library", Parent: "main"},
		{ID: "valley", Name: "Valley Center"},
	})
	must(t, err)
	f := fixture{Service: New(database, fake, zones), t: t, time: fake}
	f.create(Account{Login: "dana", Role: auth.Dispatch})
	return f
}

func (f fixture) create(a Account) {
	f.t.Helper()
	a.Name = "Test User"
	must(f.t, f.Create(f.t.Context(), operator, a, goodPassword))
}

func (f fixture) account(login string) Account {
	f.t.Helper()
	a, err := f.Get(login)
	must(f.t, err)
	return a
}

// change edits an account as the operator.
func (f fixture) change(login string, edit func(*Account)) error {
	f.t.Helper()
	a := f.account(login)
	edit(&a)
	return f.Change(f.t.Context(), operator, a)
}

// try attempts to sign in from the desk's address, with a new browser and no one-time code.
func (f fixture) try(login, password string) error {
	return f.attempt(Attempt{Login: login, Password: password, Address: deskAddress})
}

func (f fixture) attempt(a Attempt) error {
	_, err := f.SignIn(f.t.Context(), a)
	return err
}

func (f fixture) signIn(login string) Session {
	f.t.Helper()
	session, err := f.SignIn(f.t.Context(), Attempt{Login: login, Password: goodPassword, Address: deskAddress})
	must(f.t, err)
	return session
}

// signedIn resumes a session, which also counts as using it.
func (f fixture) signedIn(session Session) bool {
	f.t.Helper()
	_, err := f.Resume(f.t.Context(), session.Secret)
	if err != nil {
		expectError(f.t, err, usererr.Unauthenticated, "not signed in")
	}
	return err == nil
}

func (f fixture) recognizes(session, device string) bool {
	f.t.Helper()
	known, err := f.Recognizes(session, device)
	must(f.t, err)
	return known
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func expectError(t *testing.T, err error, reason usererr.Reason, text string) {
	t.Helper()
	if err == nil || usererr.ReasonOf(err) != reason || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v (reason %v), want one with %q (reason %v)", err, usererr.ReasonOf(err), text, reason)
	}
}

func expectBadCredentials(t *testing.T, err error) {
	t.Helper()
	expectError(t, err, usererr.Unauthenticated, "the login, password or code is wrong")
}
