package accounts

import (
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// identity returns a provider user whose handle is the same as the local account's login.
func (f fixture) identity() Identity {
	return Identity{
		Issuer: "https://idp.example.edu", Subject: "42", Name: "Dana Diaz", Handle: "dana",
		Role: auth.Director, Until: f.time.Now().Add(12 * time.Hour),
	}
}

func (f fixture) signInAs(id Identity) Session {
	f.t.Helper()
	session, err := f.SignInAs(f.t.Context(), id, "")
	must(f.t, err)
	return session
}

func TestAProviderSessionEndsOnTimeEvenWhileInUse(t *testing.T) {
	f := newFixture(t)
	session := f.signInAs(f.identity())
	f.time.Advance(12*time.Hour - time.Second)
	expect(t, "signed in just before the end", f.signedIn(session), true)
	f.time.Advance(time.Second)
	expect(t, "signed in at the end", f.signedIn(session), false)
}

func TestOnlyIssuerAndSubjectIdentifyAProviderUser(t *testing.T) {
	f := newFixture(t)
	first := f.signInAs(f.identity())
	expect(t, "label", first.Label(), "sso:dana")
	expect(t, "the local account's role", f.account("dana").Role, auth.Dispatch)

	renamed, otherSubject, otherIssuer := f.identity(), f.identity(), f.identity()
	renamed.Handle, renamed.Role = "ddiaz", auth.Viewer
	otherSubject.Subject, otherIssuer.Issuer = "43", "https://other.example.edu"
	expect(t, "login after a rename", f.signInAs(renamed).Login, first.Login)
	expect(t, "another subject shares the account", f.signInAs(otherSubject).Login == first.Login, false)
	expect(t, "another issuer shares the account", f.signInAs(otherIssuer).Login == first.Login, false)
	expect(t, "role", f.account(first.Login).Role, auth.Viewer)
}

func TestLosingEveryRoleAtTheProviderEndsOpenSessions(t *testing.T) {
	f := newFixture(t)
	id := f.identity()
	session := f.signInAs(id)
	id.Role = ""
	_, err := f.SignInAs(t.Context(), id, "")
	expectError(t, err, usererr.Forbidden, "in no group")
	expect(t, "signed in", f.signedIn(session), false)
}

func TestAnAdminCanDisableAProviderUserButNotChangeTheirCredentials(t *testing.T) {
	f := newFixture(t)
	session := f.signInAs(f.identity())
	expectBadCredentials(t, f.try(session.Login, ""))
	expectError(t, f.Reset(t.Context(), operator, session.Login, goodPassword), usererr.Conflict, "identity provider")
	expectError(t, f.ChangePassword(t.Context(), session, "", goodPassword), usererr.Conflict, "identity provider")
	expectError(t, f.change(session.Login, func(a *Account) { a.Role = auth.Admin }), usererr.Conflict, "identity provider")

	must(t, f.change(session.Login, func(a *Account) { a.Disabled = true }))
	_, err := f.SignInAs(t.Context(), f.identity(), "")
	expectError(t, err, usererr.Unauthenticated, "your account is revoked")
}
