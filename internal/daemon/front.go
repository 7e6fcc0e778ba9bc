package daemon

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/people/selfservice"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/respond"
	"github.com/tocsin/tocsin/internal/web/server"
)

// renewalOverdue is well after any automatic renewal should have happened.
const renewalOverdue = 7 * 24 * time.Hour

// site is this daemon as the front is to serve it.
func (d *Daemon) site() server.Site {
	limits := d.Config.Limits
	return server.Site{
		Handler:     d.routes(),
		Classify:    d.classify,
		IsStaff:     d.vouch,
		Certificate: d.certificate,
		Proxies:     d.Config.Server.Proxies,
		Limits:      server.Limits{Connections: limits.Connections, PerSecond: limits.RequestsPerSecond, PerAddress: limits.PerAddress},
		Log:         d.Log,
	}
}

func (d *Daemon) classify(r *http.Request) server.Claim {
	path, posted := r.URL.Path, r.Method == http.MethodPost
	switch {
	case path == healthPath || path == readyPath:
		return server.Claim{Class: server.Probe}
	case posted && strings.HasPrefix(path, twilioPrefix) && d.Config.Twilio != nil && d.routed(r):
		return server.Claim{Class: server.Callback}
	case posted && strings.HasPrefix(path, "/triggers/") && d.routed(r):
		return server.Claim{Class: server.Trigger}
	}
	if link, ok := strings.CutPrefix(path, respond.Prefix); ok {
		if _, genuine := d.seal.Open(link); genuine {
			return server.Claim{Class: server.Recipient, Link: link}
		}
	}
	claim := server.Claim{Class: server.Public, Credential: d.credential(r)}
	switch signIn := strings.HasPrefix(path, "/sign-in"); {
	case signIn && posted:
		claim.Class = server.Password
	case signIn || path == "/" || strings.HasPrefix(path, "/static/"):
		claim.Class = server.SignIn
	case posted && strings.HasPrefix(path, selfservice.Path):
		claim.Class = server.Form
	}
	return claim
}

// routed reports whether a request has a handler of its own. The console, which takes the rest, reads the database.
func (d *Daemon) routed(r *http.Request) bool {
	_, pattern := d.mux.Handler(r)
	return pattern != "/"
}

// credential is everything that vouch goes by.
func (d *Daemon) credential(r *http.Request) string {
	return strings.TrimSpace(tokenOf(r) + "\n" + d.Console.Credential(r))
}

func (d *Daemon) vouch(r *http.Request) bool {
	return d.hasToken(r) || d.Console.Recognises(r)
}

func (d *Daemon) hasToken(r *http.Request) bool {
	token := tokenOf(r)
	if token == "" {
		return false
	}
	_, err := d.Tokens.Identify(token)
	return err == nil
}

func tokenOf(r *http.Request) string {
	return api.BearerToken(r.Header.Get("Authorization"))
}

func (d *Daemon) loadCertificate(context.Context) (err error) {
	settings := d.Config.Server
	if settings.CertFile == "" {
		return nil
	}
	certFile, keyFile := d.Config.Resolve(settings.CertFile), d.Config.Resolve(settings.KeyFile)
	d.certificate, err = server.LoadCertificate(certFile, keyFile, d.Clock, d.Log)
	d.inspectors = append(d.inspectors, d.inspectCertificate)
	return err
}

func (d *Daemon) inspectCertificate(found *Findings) error {
	expires := d.certificate.Expires()
	when := expires.In(d.Config.Location).Format("01/02/2006 15:04")
	switch left := expires.Sub(d.Clock.Now()); {
	case left < 0:
		found.Faults = append(found.Faults,
			fmt.Sprintf("The certificate in server.cert_file expired on %s, so Twilio and browsers refuse it. Renew it.", when))
	case left < renewalOverdue:
		found.Notes = append(found.Notes, fmt.Sprintf("The certificate in server.cert_file expires on %s. Renew it.", when))
	}
	return nil
}
