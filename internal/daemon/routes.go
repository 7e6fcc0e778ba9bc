package daemon

import (
	"net/http"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/respond"
)

func (d *Daemon) routes() http.Handler {
	mux := d.mux
	mux.HandleFunc("GET "+healthPath, d.serveHealth)
	mux.Handle("GET "+readyPath, &readinessHandler{daemon: d})
	mux.Handle(api.Prefix+"/", api.New(api.Services{
		DB:       d.DB,
		Identify: d.identify,
		EOC:      d.EOC,
		Alarms:   d.Alarms,
		Alerts:   d.Alerts,
		Replies:  d.Replies,
		Log:      d.Log,
	}, d.apiRoutes...))
	pages := &respond.Handler{
		DB: d.DB, Signer: d.linkSigner, Router: d.Inbox, Site: d.Config.Name, Location: d.Config.Location, Log: d.Log,
	}
	if d.app != nil {
		pages.Enrollment = d.Enrollment
	}
	mux.Handle("GET "+respond.Prefix+"{token}", pages)
	mux.Handle("POST "+respond.Prefix+"{token}", pages)
	for _, vendor := range d.channels.vendors {
		mux.Handle(vendor.webhookPrefix(), vendor.webhooks(d.Inbox, d.Log))
	}
	mux.Handle("/", d.Console)
	return trackCommits(mux)
}

// trackCommits lets db.Explain tell whether a request that failed had already changed something.
func trackCommits(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet {
			r = r.WithContext(db.TrackCommits(r.Context()))
		}
		next.ServeHTTP(w, r)
	})
}

func (d *Daemon) identify(token string) (auth.Actor, error) {
	actor, err := d.Tokens.Authenticate(token)
	if err != nil {
		return actor, err
	}
	return d.EOC.WithDirectorAuthority(actor)
}
