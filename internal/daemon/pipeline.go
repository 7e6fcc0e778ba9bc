package daemon

import (
	"context"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/publish"
	"github.com/tocsin/tocsin/internal/alerting/templatestore"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/emergency/replyrouter"
	"github.com/tocsin/tocsin/internal/ops/providerwatch"
	"github.com/tocsin/tocsin/internal/people/selfservice"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/web/respond"
)

// A Pipeline holds the services that every outbound message passes through. A message takes these steps:
//
//  1. Alerts applies the rules, words the message and queues it, all in one transaction. Every alert enters here,
//     whether it comes from a person, a draft, a drill or a trigger. Other messages come from Notices, Publisher and
//     SelfService, and start at step 3.
//  2. The watchers react to the message, in that same transaction.
//  3. Outbox lists the recipients a page at a time, and claims the most urgent deliveries.
//  4. The gate screens each delivery just before it is sent, and the recipient's own link is filled in.
//  5. A channel hands the delivery to one of its providers, as long as this node is the leader.
//  6. Inbox receives delivery reports and replies. OutageMonitor and the reconciler notice what fails or never reports.
//
// The functions below build these in dependency order, so the outbox comes first. Each service is complete when it is
// created, and nothing changes its fields afterward.
type Pipeline struct {
	Outbox        *outbox.Outbox
	Notices       *notices.Sender
	Alarms        *alarms.Service
	SelfService   *selfservice.Service
	EOC           *eoc.Service
	Incidents     *incidents.Service
	Publisher     *publish.Service
	Alerts        *alerts.Service
	Inbox         *replyrouter.Router
	OutageMonitor *providerwatch.OutageMonitor

	templateStore *templatestore.Store
	// linkSigner signs the reply link in an alert. selfServiceSigner signs sign-in links and codes.
	linkSigner, selfServiceSigner auth.LinkSigner
	statusLookups                 statusLookups
}

func (d *Daemon) buildPipeline(ctx context.Context) (err error) {
	if d.linkSigner, err = auth.LoadLinkSigner(ctx, d.DB, "delivery links"); err != nil {
		return err
	}
	if d.selfServiceSigner, err = auth.LoadLinkSigner(ctx, d.DB, "self-service"); err != nil {
		return err
	}
	if d.templateStore, err = d.openTemplateStore(); err != nil {
		return err
	}
	site := alertSite(d.Config, d.channels.speakers, d.templateStore)
	d.buildOutbox(site)
	d.buildOtherSenders()
	d.buildAlerts(site)
	return d.buildFeedback()
}

// alertSite returns the settings that the alerts service and the gate must agree on.
func alertSite(c *config.Config, speakers []alerts.Speaker, store alerts.TemplateStore) alerts.Site {
	var statusPage string
	if c.PublicURL != "" {
		statusPage = c.PublicURL + publish.StatusPath
	}
	return alerts.Site{
		Name:           c.Name,
		Zones:          c.Tree,
		Speakers:       speakers,
		Paging:         alerts.Paging{Languages: c.Paging.Languages, RepeatEvery: c.Paging.RepeatEvery.Duration},
		Templates:      store,
		Location:       c.Location,
		Quiet:          c.Quiet,
		Lifetime:       c.Alerts.ExpireAfter.Duration,
		FollowUp:       c.Alerts.FollowUpAfter.Duration,
		AcceptsReplies: c.PublicURL != "",
		StatusPage:     statusPage,
		Speaks:         callVoices(c).Speaks,
	}
}

// buildOutbox builds steps 3 to 5.
func (d *Daemon) buildOutbox(site alerts.Site) {
	d.Outbox = outbox.New(outbox.Config{
		DB: d.DB, Clock: d.Clock, Log: d.Log,
		Pagers: outbox.Pagers{
			alerts.PagerName: alerts.ListRecipients, alerts.GuardianPagerName: alerts.ListGuardians,
			notices.PagerName: notices.ListRecipients,
		},
		Gate:      subscriptions.Gate{Gate: alerts.Gate{Clock: d.Clock, Site: site}},
		Link:      d.deliveryLink,
		Channels:  d.fencedChannels(),
		Suspended: d.suspendedChannels(),
		SentLog:   d.sentLogPath(),
		Observe:   d.metrics.recordAttempts,
	})
	d.leaderWorkers = append(d.leaderWorkers, d.Outbox.Run)
}

// deliveryLink returns the link or code of a self-service message, or else the link to the reply page.
func (d *Daemon) deliveryLink(id outbox.DeliveryID) string {
	if d.Config.SelfService.Pages {
		secrets := selfservice.Secrets{DB: d.DB, Log: d.Log, PublicURL: d.Config.PublicURL, Signer: d.selfServiceSigner}
		if secret, ok := secrets.For(id); ok {
			return secret
		}
	}
	return d.Config.PublicURL + respond.Prefix + d.linkSigner.Token(int64(id))
}

// sentLogPath returns the path even if the log is unusable, so that the outbox can still read what it can of it.
func (d *Daemon) sentLogPath() string {
	if db.IsPostgres(d.Config.Database) {
		return ""
	}
	path := d.Config.Database + "-sent"
	d.disabled.add("its log of sent messages, so sending is slower and a few may be repeated", outbox.CheckSentLog(path))
	return path
}

// buildOtherSenders builds the services that queue messages that are not alerts.
func (d *Daemon) buildOtherSenders() {
	var partners []contacts.Person
	for _, partner := range d.Config.EOC.Partners {
		partners = append(partners, partner.Person)
	}
	d.Notices = &notices.Sender{Outbox: d.Outbox, Clock: d.Clock, Site: d.Config.Name, Partners: partners}
	d.Alarms = &alarms.Service{DB: d.DB, Clock: d.Clock, Log: d.Log, Notices: d.Notices, Notify: d.Config.Alarms.Notify}
	d.EOC = &eoc.Service{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, Notices: d.Notices, Alarms: d.Alarms, Config: d.Config,
	}
	d.Publisher = publish.New(publish.Config{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, Alarms: d.Alarms,
		Library: d.templateStore.Library, Site: publishedSite(d.Config, d.channels.webhooks),
	})
	d.SelfService = selfservice.New(selfservice.Config{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, Settings: d.Config, Signer: d.selfServiceSigner,
	})
	d.leaderWorkers = append(d.leaderWorkers, d.EOC.Run, d.Publisher.Run, d.SelfService.EndVisits)
}

// buildAlerts builds steps 1 and 2.
func (d *Daemon) buildAlerts(site alerts.Site) {
	d.Incidents = &incidents.Service{DB: d.DB, Clock: d.Clock, Config: d.Config}
	d.Alerts = &alerts.Service{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, Alarms: d.Alarms, Site: site,
		// These run in order. If one fails, the message still goes out.
		Watchers: []alerts.Watcher{
			d.EOC.Watch,
			drills.NewWatcher(d.DB, d.Clock, d.Log, d.Config, d.Notices),
			d.Incidents.Watch,
			d.Publisher.InvalidateCache,
			d.Publisher.Record,
			alerts.EndSpeakerTests(d.Outbox, site),
			alerts.CancelRepeats(d.Outbox, site),
		},
	}
	d.leaderWorkers = append(d.leaderWorkers, d.Alerts.RunCatchUp, d.Alerts.ClearPausedAlarm)
	if site.RepeatsPages() {
		d.leaderWorkers = append(d.leaderWorkers, alerts.NewRepeater(d.Alerts).Run)
	}
}

// buildFeedback builds step 6.
func (d *Daemon) buildFeedback() (err error) {
	d.Inbox = &replyrouter.Router{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, EOC: d.EOC, Join: d.SelfService.Join,
		Gate: alerts.Gate{Clock: d.Clock, Site: d.Alerts.Site},
	}
	d.OutageMonitor = &providerwatch.OutageMonitor{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Alarms: d.Alarms, Location: d.Config.Location, Providers: d.channels.monitored(),
	}
	d.leaderWorkers = append(d.leaderWorkers, d.OutageMonitor.Run)
	if d.statusLookups, err = d.openStatusLookups(); err != nil || len(d.statusLookups) == 0 {
		return err
	}
	reconciler := &providerwatch.Reconciler{DB: d.DB, Clock: d.Clock, Log: d.Log, Outbox: d.Outbox, LookUp: d.statusLookups.lookUp}
	d.leaderWorkers = append(d.leaderWorkers, reconciler.Run)
	return nil
}
