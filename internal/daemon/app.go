package daemon

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/people/panicbutton"
	"github.com/tocsin/tocsin/internal/signin/oidc"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/app"
	"github.com/tocsin/tocsin/notify/email"
)

// AppServices holds the installable app and the panic button.
type AppServices struct {
	Enrollment  *enrollment.Service
	PanicButton *panicbutton.Service
	// app is nil unless the settings turn it on.
	app *app.App
}

// addApp builds the services even if the app is off, so that staff can still revoke a device or acknowledge a press.
func (d *Daemon) addApp(ctx context.Context) error {
	signer, err := auth.LoadLinkSigner(ctx, d.DB, "app devices")
	if err != nil {
		return err
	}
	d.Enrollment = &enrollment.Service{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, Subscriptions: d.Subscriptions, Settings: d.Config, Signer: signer,
	}
	d.Subscriptions.OnRevoke = d.Enrollment.RevokeSubscriber
	d.PanicButton = &panicbutton.Service{Intake: d.Intake, Enrollment: d.Enrollment, Settings: d.Config}
	d.leaderWorkers = append(d.leaderWorkers, d.Enrollment.Run, d.PanicButton.Run)
	d.apiRoutes = append(d.apiRoutes, api.AppRoutes(d.Enrollment, d.PanicButton))
	if !d.Config.AppOn() {
		return nil
	}
	services := app.Services{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Settings: d.Config, Enrollment: d.Enrollment, PanicButton: d.PanicButton, Router: d.Inbox,
		StaffCallback: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { d.Console.ServeHTTP(w, r) }),
	}
	if d.Config.OIDC != nil {
		// The app has a client of its own, so that a crowd enrolling cannot use up staff's share. addConsole reports any error.
		if provider, err := oidc.New(d.Config, d.Clock, d.Log); err == nil {
			services.Provider = provider
		}
	}
	d.app = app.New(services)
	d.app.Handle(d.mux)
	d.Alerts.Watchers = append(d.Alerts.Watchers, app.Watch)
	d.SelfService.Enrollment = d.Enrollment
	d.inspectors = append(d.inspectors, d.inspectApp)
	return nil
}

// appFooters invites the reader of every email to the app. The Spanish is model-written.
func appFooters(c *config.Config) *email.Footers {
	if !c.AppOn() {
		return nil
	}
	page := c.PublicURL + enrollment.Path
	return &email.Footers{
		{Language: "en", Label: "Get alerts on your phone or computer", URL: page},
		{Language: "es", Label: "Reciba alertas en su teléfono o computadora", URL: page + "?lang=es"},
	}
}

func (d *Daemon) inspectApp(found *Findings) error {
	c := d.Config
	if public, err := url.Parse(c.PublicURL); err == nil && public.Scheme != "https" && !isLocal(public.Hostname()) {
		found.Faults = append(found.Faults, "public_url is not https, so browsers will not install the app or allow its notifications.")
	}
	if c.OIDC == nil && !c.SelfService.Pages {
		found.Notes = append(found.Notes,
			"People can enroll in the app only from an alert's email. Turn on self_service.pages or [oidc], so that the poster works.")
	}
	if c.PanicButton == nil {
		return nil
	}
	if c.PanicButton.Test {
		found.Notes = append(found.Notes, "The panic button is in test mode, so a press sends NOTHING and alarms nobody.")
	}
	if len(c.Alarms.Notify) == 0 {
		found.Notes = append(found.Notes, "alarms.notify is empty, so nobody is texted when the panic button is pressed.")
	}
	report, err := d.Enrollment.Report(auth.Operator("check"))
	if err == nil && report.All.PanicGroup == 0 {
		found.Notes = append(found.Notes,
			fmt.Sprintf("Nobody on the roster is in panic_button.groups %q, so nobody can get the button.", c.PanicButton.Groups))
	}
	return err
}

// isLocal reports whether browsers trust a host without TLS.
func isLocal(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}
