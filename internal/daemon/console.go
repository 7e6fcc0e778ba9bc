package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/signin/accounts"
	"github.com/tocsin/tocsin/internal/signin/oidc"
	"github.com/tocsin/tocsin/internal/web/console"
)

// ConsoleServices holds the staff web interface, and the services that only it and the API use.
type ConsoleServices struct {
	Accounts *accounts.Service
	Tokens   auth.Tokens
	Replies  replies.Service
	Console  *console.Console
}

// addConsole must run last, because the console has pages for every other feature.
func (d *Daemon) addConsole(context.Context) error {
	d.Accounts = accounts.New(d.DB, d.Clock, d.Config.Tree)
	d.Tokens = auth.Tokens{DB: d.DB, Clock: d.Clock, Zones: d.Config.Tree}
	d.Replies = replies.Service{DB: d.DB, Clock: d.Clock, AlertIsWithin: alerts.IsWithinSite}
	features := []console.Feature{
		console.LDAP(d.LDAP),
		console.People(d.People, d.RosterImports, d.Subscriptions),
		console.Drills(d.Drills, d.Corrective),
		console.Records(d.Reports, d.Corrective),
		console.Offers(d.Intake),
		console.App(d.Enrollment, d.PanicButton),
	}
	if d.Config.OIDC != nil {
		provider, err := oidc.New(d.Config, d.Clock, d.Log)
		if !d.disabled.add("single sign-on", err) {
			features = append(features, console.SingleSignOn(provider))
		}
	}
	d.inspectors = append(d.inspectors, d.inspectSignIn)
	d.Console = console.New(console.Services{
		DB:        d.DB,
		Clock:     d.Clock,
		Log:       d.Log,
		Config:    d.Config,
		Accounts:  d.Accounts,
		Tokens:    d.Tokens,
		Alerts:    d.Alerts,
		Replies:   d.Replies,
		Alarms:    d.Alarms,
		EOC:       d.EOC,
		Drafts:    d.Drafts,
		Templates: d.Templates,
		Screens:   d.Screens,
	}, append(features, d.Pages...)...)
	return nil
}

// inspectSignIn reports problems that could lock staff out during an emergency.
func (d *Daemon) inspectSignIn(found *Findings) error {
	operator := auth.Operator("check")
	expiring, tokensErr := d.Tokens.Expiring(operator)
	for _, token := range expiring {
		found.Notes = append(found.Notes, fmt.Sprintf("The token %s expires on %s. Replace it: see `tocsin token list`.",
			token.ID, token.ExpiresAt.In(d.Config.Location).Format("01/02/2006")))
	}
	all, err := d.Accounts.List(operator)
	fallback := func(a accounts.Account) bool {
		return a.Local() && a.Status(d.Clock.Now()) == auth.StatusActive && d.Accounts.Actor(a).May(auth.IssueAction) == nil
	}
	if d.Config.OIDC != nil && !slices.ContainsFunc(all, fallback) {
		found.Notes = append(found.Notes, "While the identity provider is down, nobody can sign in to send an alert to every site. "+
			"Make a local account for the dispatch desk with `tocsin account create`.")
	}
	return errors.Join(tokensErr, err)
}
