package accounts

import (
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

func TestBadAccountsAreRejected(t *testing.T) {
	f := newFixture(t)
	for _, c := range []struct {
		edit   func(*Account)
		reason usererr.Reason
		want   string
	}{
		{func(a *Account) { a.Login = "" }, usererr.Invalid, "the login must be"},
		{func(a *Account) { a.Login = "sso:eli" }, usererr.Invalid, "the login must be"},
		{func(a *Account) { a.Login = strings.Repeat("e", 65) }, usererr.Invalid, "the login must be"},
		{func(a *Account) { a.Login = " DANA " }, usererr.Conflict, "is taken"},
		{func(a *Account) { a.Name = "" }, usererr.Invalid, "name"},
		{func(a *Account) { a.Role = "owner" }, usererr.Invalid, "not a role"},
		{func(a *Account) { a.Site = "library" }, usererr.Invalid, `use "main"`},
		{func(a *Account) { a.ContactID = "p1" }, usererr.Invalid, "on the roster"},
	} {
		a := Account{Login: "eli", Name: "Eli", Role: auth.Viewer}
		c.edit(&a)
		expectError(t, f.Create(t.Context(), operator, a, otherPassword), c.reason, c.want)
	}
	expect(t, "accounts", f.logins(operator), "dana")
	must(t, f.try("dana", goodPassword))
}

func (f fixture) logins(by auth.Actor) string {
	f.t.Helper()
	all, err := f.List(by)
	must(f.t, err)
	var logins []string
	for _, a := range all {
		logins = append(logins, a.Login)
	}
	return strings.Join(logins, " ")
}

// expectCannotAdminister checks every admin operation against an existing account and its site.
func (f fixture) expectCannotAdminister(by auth.Actor, login, why string) {
	f.t.Helper()
	ctx, before := f.t.Context(), f.account(login)
	added, changed := before, before
	added.Login = "added"
	changed.Role, changed.Site = auth.Admin, by.Site.ID
	_, err := f.GetAsAdmin(by, login)
	expectError(f.t, err, usererr.Forbidden, why)
	expectError(f.t, f.Create(ctx, by, added, otherPassword), usererr.Forbidden, why)
	expectError(f.t, f.Change(ctx, by, changed), usererr.Forbidden, why)
	expectError(f.t, f.Reset(ctx, by, login, otherPassword), usererr.Forbidden, why)
	expect(f.t, "the account", f.account(login), before)
	must(f.t, f.try(login, goodPassword))
}

func TestOnlyAnAdminAdministersAccounts(t *testing.T) {
	f := newFixture(t)
	for _, role := range []auth.Role{auth.Dispatch, auth.PIO, auth.Director, auth.Viewer} {
		by := auth.Actor{Name: "test", Role: role, InCommand: true}
		f.expectCannotAdminister(by, "dana", "admin role")
		_, err := f.List(by)
		expectError(t, err, usererr.Forbidden, "admin role")
	}
}

func TestASiteAdminAdministersOnlyTheirOwnSite(t *testing.T) {
	f := newFixture(t)
	f.create(Account{Login: "val", Role: auth.Admin, Site: "Valley Center"})
	f.create(Account{Login: "max", Role: auth.Dispatch, Site: "main"})
	val := f.Actor(f.account("val"))

	must(t, f.Create(t.Context(), val, Account{Login: "vic", Name: "Vic", Role: auth.Dispatch, Site: "valley"}, goodPassword))
	must(t, f.Reset(t.Context(), val, "vic", otherPassword))
	expect(t, "accounts listed", f.logins(val), "val vic")
	f.expectCannotAdminister(val, "max", "limited to Valley Center")
	f.expectCannotAdminister(val, "dana", "limited to Valley Center")
	for _, site := range []string{"", "main"} {
		own := f.account("val")
		own.Site = site
		expectError(t, f.Change(t.Context(), val, own), usererr.Forbidden, "limited to Valley Center")
	}
}

func TestTheLastPermanentAdminIsKept(t *testing.T) {
	f := newFixture(t)
	tomorrow := f.time.Now().Add(24 * time.Hour)
	f.create(Account{Login: "ada", Role: auth.Admin})
	// None of these three could take over from ada.
	f.create(Account{Login: "limited", Role: auth.Admin, Site: "main"})
	f.create(Account{Login: "temporary", Role: auth.Admin, ExpiresAt: tomorrow})
	fromProvider := f.identity()
	fromProvider.Role = auth.Admin
	f.signInAs(fromProvider)

	before := f.account("ada")
	for _, edit := range []func(*Account){
		func(a *Account) { a.Role = auth.Director },
		func(a *Account) { a.Site = "main" },
		func(a *Account) { a.ExpiresAt = tomorrow },
		func(a *Account) { a.Disabled = true },
	} {
		expectError(t, f.change("ada", edit), usererr.Conflict, "the only admin")
		expect(t, "the account", f.account("ada"), before)
	}
	f.create(Account{Login: "abe", Role: auth.Admin})
	must(t, f.change("ada", func(a *Account) { a.Disabled = true }))
}
