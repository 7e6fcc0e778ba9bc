package demo

import (
	"context"
	"crypto/rand"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/signin/accounts"
	"github.com/tocsin/tocsin/internal/web/console"
)

// guests has an account for each role, and one that is limited to a site, which anybody may use with one click.
var guests = []accounts.Account{
	{Login: "dispatch", Name: "Police dispatch", Role: auth.Dispatch},
	{Login: "pio", Name: "Public information officer", Role: auth.PIO, ContactID: "public-affairs"},
	{Login: "director", Name: "Director", Role: auth.Director, ContactID: "president"},
	{Login: "admin", Name: "Administrator", Role: auth.Admin},
	{Login: "viewer", Name: "Observer", Role: auth.Viewer},
	{Login: "valley", Name: "Valley Center office", Role: auth.Dispatch, Site: "valley"},
}

func (d *demo) pages() []console.Pages {
	var logins []string
	for _, guest := range guests {
		logins = append(logins, guest.Login)
	}
	return []console.Pages{console.Guests(logins...), console.Phones(d.stage)}
}

func (d *demo) openAccounts(ctx context.Context) error {
	for _, guest := range guests {
		if err := d.daemon.Accounts.Create(ctx, auth.Operator("demo"), guest, rand.Text()); err != nil {
			return err
		}
	}
	return nil
}
