package daemon

import (
	"context"
	"net/http"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/emergency/replyrouter"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/internal/web/respond"
)

// Services holds all of the daemon's services.
type Services struct {
	DB      *db.DB
	Tokens  auth.Tokens
	Outbox  *outbox.Outbox
	Alerts  *alerts.Service
	Replies replies.Service
	Notices *notices.Sender
	Alarms  *alarms.Service
	EOC     *eoc.Service
	Inbox   *replyrouter.Router

	ConsoleServices
	AdvisoryServices
	RosterServices
	DrillServices
	RecordServices
	IntakeServices
	PublishServices
	ProviderServices
	MaintenanceServices
}

// wiring collects the routes, workers and checks that the features register.
type wiring struct {
	gate          alerts.Gate
	linkSigner    auth.LinkSigner
	mux           *http.ServeMux
	apiRoutes     []api.Routes
	leaderWorkers []func(context.Context)
	inspectors    []func(*Findings) error
}

// buildServices creates every service. It starts nothing and contacts no provider, so Check can use it too.
func (d *Daemon) buildServices(ctx context.Context) error {
	d.mux = http.NewServeMux()
	features := []func(context.Context) error{
		d.addAlerts, d.addAdvisories, d.addRoster, d.addDrills, d.addRecords, d.addIntake, d.addPublishing, d.addPaging,
		d.addProviders, d.addMaintenance, d.addMetrics, d.addConsole,
	}
	for _, add := range features {
		if err := add(ctx); err != nil {
			return err
		}
	}
	d.gate = alerts.Gate{Clock: d.Clock, Site: d.Alerts.Site}
	return nil
}

func (d *Daemon) addAlerts(ctx context.Context) (err error) {
	if d.linkSigner, err = auth.LoadLinkSigner(ctx, d.DB, "delivery links"); err != nil {
		return err
	}
	d.Tokens = auth.Tokens{DB: d.DB, Clock: d.Clock}
	d.Replies = replies.Service{DB: d.DB, Clock: d.Clock}
	d.Outbox = outbox.New(outbox.Config{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Channels: d.fencedChannels(),
		SentLog: d.sentLogPath(), Observe: d.metrics.recordAttempts, Link: d.deliveryLink, Gate: &d.gate,
	})
	d.Outbox.Register(alerts.PagerName, alerts.ListRecipients)
	d.Notices = &notices.Sender{Outbox: d.Outbox, Clock: d.Clock, Site: d.Config.Name}
	for _, partner := range d.Config.EOC.Partners {
		d.Notices.Partners = append(d.Notices.Partners, partner.Person)
	}
	d.Alarms = &alarms.Service{DB: d.DB, Clock: d.Clock, Log: d.Log, Notices: d.Notices, Notify: d.Config.Alarms.Notify}
	d.EOC = &eoc.Service{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, Notices: d.Notices, Alarms: d.Alarms, Config: d.Config,
	}
	d.Alerts = &alerts.Service{DB: d.DB, Clock: d.Clock, Log: d.Log,
		Outbox: d.Outbox, Alarms: d.Alarms, Watchers: []alerts.Watcher{d.EOC.Watch}}
	d.Alerts.Site = alerts.Site{
		Name:           d.Config.Name,
		Zones:          d.Config.Tree,
		Speakers:       d.channels.speakers,
		Location:       d.Config.Location,
		Quiet:          d.Config.Quiet,
		Lifetime:       d.Config.Alerts.ExpireAfter.Duration,
		FollowUp:       d.Config.Alerts.FollowUpAfter.Duration,
		AcceptsReplies: d.Config.PublicURL != "",
	}
	d.Inbox = &replyrouter.Router{DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, EOC: d.EOC}
	d.leaderWorkers = append(d.leaderWorkers, d.Outbox.Run, d.EOC.Run, d.Alerts.RunCatchUp)
	return nil
}

func (d *Daemon) sentLogPath() string {
	if db.IsPostgres(d.Config.Database) {
		return ""
	}
	return d.Config.Database + "-sent"
}

func (d *Daemon) deliveryLink(id outbox.DeliveryID) string {
	return d.Config.PublicURL + respond.Prefix + d.linkSigner.Token(int64(id))
}
