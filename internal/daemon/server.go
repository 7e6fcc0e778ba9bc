package daemon

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/screens"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/people/selfservice"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/respond"
	"github.com/tocsin/tocsin/internal/web/server"
)

// certificateWarningPeriod is short enough that any automatic renewal should already have happened.
const certificateWarningPeriod = 7 * 24 * time.Hour

// serverSite returns the handler and settings that the HTTP server uses for this daemon.
func (d *Daemon) serverSite() server.Site {
	limits := d.Config.Limits
	return server.Site{
		Handler:     d.routes(),
		Classify:    d.classify,
		IsStaff:     d.isStaff,
		Certificate: d.certificate,
		Proxies:     d.Config.Server.Proxies,
		Limits: server.Limits{
			Connections: limits.Connections, PerSecond: limits.RequestsPerSecond, PerAddress: limits.PerAddress,
		},
		Log: d.Log,
	}
}

func (d *Daemon) classify(r *http.Request) server.Classification {
	path, isPost := r.URL.Path, r.Method == http.MethodPost
	switch {
	case path == healthPath || path == readyPath:
		return server.Classification{Class: server.Probe}
	case screens.IsRoute(path) && d.hasOwnRoute(r):
		return server.Classification{Class: server.Screen}
	case isPost && d.isVendorWebhook(path) && d.hasOwnRoute(r):
		return server.Classification{Class: server.Callback}
	case isPost && strings.HasPrefix(path, "/triggers/") && d.hasOwnRoute(r):
		return server.Classification{Class: server.Trigger}
	}
	if d.app != nil {
		if claim, ok := d.app.Classify(r); ok {
			return claim
		}
	}
	if link, ok := strings.CutPrefix(path, respond.Prefix); ok {
		if _, valid := d.linkSigner.Verify(link); valid {
			return server.Classification{Class: server.Recipient, Link: link}
		}
	}
	if token, valid := d.receiptToken(r); valid {
		return server.Classification{Class: server.Recipient, Link: token}
	}
	claim := server.Classification{Class: server.Public, Credential: d.credential(r)}
	switch signIn := strings.HasPrefix(path, "/sign-in"); {
	case signIn && isPost:
		claim.Class = server.Password
	case signIn || path == "/" || strings.HasPrefix(path, "/static/"):
		claim.Class = server.SignIn
	case isPost && strings.HasPrefix(path, selfservice.Path):
		claim.Class = server.Form
	}
	return claim
}

func (d *Daemon) isVendorWebhook(path string) bool {
	return slices.ContainsFunc(d.channels.vendors, func(v phoneVendor) bool { return strings.HasPrefix(path, v.webhookPrefix()) })
}

// hasOwnRoute reports whether a request matches a specific route. The rest go to the console, which reads the database.
func (d *Daemon) hasOwnRoute(r *http.Request) bool {
	_, pattern := d.mux.Handler(r)
	return pattern != "/"
}

// credential returns every part of the request that isStaff depends on.
func (d *Daemon) credential(r *http.Request) string {
	return strings.TrimSpace(bearerToken(r) + "\n" + d.Console.Credential(r))
}

func (d *Daemon) isStaff(r *http.Request) bool {
	return d.hasToken(r) || d.Console.IsStaff(r)
}

func (d *Daemon) hasToken(r *http.Request) bool {
	token := bearerToken(r)
	if token == "" {
		return false
	}
	_, err := d.Tokens.Authenticate(token)
	return err == nil
}

func bearerToken(r *http.Request) string {
	return api.BearerToken(r.Header.Get("Authorization"))
}

func (d *Daemon) loadCertificate(context.Context) (err error) {
	settings := d.Config.Server
	if settings.CertFile == "" {
		return nil
	}
	certFile, keyFile := d.Config.Resolve(settings.CertFile), d.Config.Resolve(settings.KeyFile)
	d.certificate, err = server.LoadCertificate(certFile, keyFile, d.Clock, d.Log)
	if d.certificate == nil {
		return err
	}
	d.disabled.add("its TLS certificate, so until that is fixed browsers warn and no replies by text arrive", err)
	d.inspectors = append(d.inspectors, d.inspectCertificate)
	return nil
}

func (d *Daemon) inspectCertificate(found *Findings) error {
	expires := d.certificate.Expires()
	when := expires.In(d.Config.Location).Format("01/02/2006 15:04")
	switch remaining := expires.Sub(d.Clock.Now()); {
	case remaining < 0:
		found.Faults = append(found.Faults, fmt.Sprintf(
			"The certificate in server.cert_file expired on %s, so %s and browsers refuse it. Renew it.", when, config.PhoneVendor))
	case remaining < certificateWarningPeriod:
		found.Notes = append(found.Notes, fmt.Sprintf("The certificate in server.cert_file expires on %s. Renew it.", when))
	}
	return nil
}
