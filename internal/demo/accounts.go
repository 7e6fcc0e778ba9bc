package demo

import (
	"context"
	"crypto/rand"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/signin/accounts"
	"github.com/tocsin/tocsin/internal/web/console"
)

// demoAccounts has one account for each role, and one restricted to a site. Anyone can sign in to them with one click.
var demoAccounts = []accounts.Account{
	{Login: "dispatch", Name: "Police dispatch", Role: auth.Dispatch},
	{Login: "pio", Name: "Public information officer", Role: auth.PIO, ContactID: "public-affairs"},
	{Login: "director", Name: "Director", Role: auth.Director, ContactID: "president"},
	{Login: "admin", Name: "Administrator", Role: auth.Admin},
	{Login: "viewer", Name: "Observer", Role: auth.Viewer},
	{Login: "valley", Name: "Valley Center office", Role: auth.Dispatch, Site: "valley"},
}

func (d *demo) consolePages() []console.Feature {
	var logins []string
	for _, account := range demoAccounts {
		logins = append(logins, account.Login)
	}
	return []console.Feature{console.DemoAccounts(logins...), console.Phones(d.deviceView), console.DemoApp(d.appLink)}
}

func (d *demo) createAccounts(ctx context.Context) error {
	for _, account := range demoAccounts {
		if err := d.daemon.Accounts.Create(ctx, auth.Operator("demo"), account, rand.Text()); err != nil {
			return err
		}
	}
	return nil
}
