// Package console is the web interface for staff. Pages are rendered on the server and every form works without
// JavaScript, which only keeps them up to date. Like the API, it leaves every decision to the services.
package console

import (
	"log/slog"
	"net/http"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/alerting/screens"
	"github.com/tocsin/tocsin/internal/alerting/templatestore"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/signin/accounts"
	"github.com/tocsin/tocsin/internal/signin/oidc"
)

// Services is what the console's own pages work with.
type Services struct {
	DB        *db.DB
	Clock     clock.Clock
	Log       *slog.Logger
	Config    *config.Config
	Accounts  *accounts.Service
	Tokens    auth.Tokens
	Alerts    *alerts.Service
	Replies   replies.Service
	Alarms    *alarms.Service
	EOC       *eoc.Service
	Drafts    *drafts.Service
	Templates *templatestore.Service
	Screens   *screens.Service
}

// Feature adds one feature's pages.
type Feature func(*Console)

// Console is the handler for every page.
type Console struct {
	Services
	mux     *http.ServeMux
	handler http.Handler
	views   views
	routes  []Route
	nav     []navItem
	// banners each add what must be seen from every page, such as an offer waiting for dispatch.
	banners []func(*pageRequest) ([]banner, error)
	changes changeTracker
	stats   statsCache
	// demoLogins are the accounts that anybody may use. Only the demo has any.
	demoLogins []string
	// provider is nil unless there is single sign-on.
	provider *oidc.Provider
}

// A navItem is an entry in the navigation bar.
type navItem struct {
	Title, Path string
	permission  auth.Permission
	// order sorts the entries from left to right.
	order int
}

// New returns a console with its own pages and those of these features.
func New(services Services, features ...Feature) *Console {
	c := &Console{Services: services, mux: http.NewServeMux()}
	c.banners = append(c.banners, inForceBanners, pausedBanners, attentionBanners, approvalBanners)
	c.views = loadViews(c.templateFuncs())
	c.mux.Handle("GET /static/", serveStatic())
	c.mux.HandleFunc("/", c.notFound)
	own := []Feature{
		signInPages, dispatchPages, boardPages, followUpPages, endPages, messagePages, templatePages, eocPages,
		accountPages, tokenPages, screenPages,
	}
	for _, add := range append(own, features...) {
		add(c)
	}
	c.handler = http.NewCrossOriginProtection().Handler(c.mux)
	return c
}

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; " +
	"media-src 'self'; connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"

func (c *Console) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", contentSecurityPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
	c.handler.ServeHTTP(w, r)
}
