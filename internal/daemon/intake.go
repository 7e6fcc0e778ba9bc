package daemon

import (
	"context"
	"fmt"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/alerting/intake/capfeed"
	"github.com/tocsin/tocsin/internal/alerting/intake/caprules"
	"github.com/tocsin/tocsin/internal/alerting/intake/mailin"
	"github.com/tocsin/tocsin/internal/alerting/intake/triggers"
	"github.com/tocsin/tocsin/internal/web/api"
)

// IntakeServices holds the services that receive alerts from triggers and CAP feeds.
type IntakeServices struct {
	Intake *intake.Service
	// TriggerMail is nil unless the settings turn it on.
	TriggerMail *mailin.Listener
	CAPRules    *caprules.Service
	CAPFeeds    []*capfeed.Poller
}

func (d *Daemon) addIntake(context.Context) error {
	d.Intake = &intake.Service{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Alerts: d.Alerts, Alarms: d.Alarms,
		LapseAfter: d.Config.Offers.LapseAfter.Duration,
	}
	d.leaderWorkers = append(d.leaderWorkers, d.Intake.Run)
	d.addTriggers()
	rules := caprules.New(d.Config, d.Intake)
	d.CAPRules, d.leaderWorkers = rules, append(d.leaderWorkers, rules.Run)
	d.Alerts.Watchers, d.Alerts.EndCheck = append(d.Alerts.Watchers, rules.Watch), rules.CheckEnd
	for _, feed := range d.Config.CAP.Feeds {
		poller, err := capfeed.New(feed, d.Intake, rules)
		if d.disabled.add("the CAP feed "+feed.Name, err) {
			continue
		}
		d.CAPFeeds, d.leaderWorkers = append(d.CAPFeeds, poller), append(d.leaderWorkers, poller.Run)
	}
	d.apiRoutes = append(d.apiRoutes, api.IntakeRoutes(d.Intake, rules, d.CAPFeeds))
	d.inspectors = append(d.inspectors, func(found *Findings) error {
		faults, notes := rules.CheckZones()
		found.Faults = append(found.Faults, faults...)
		found.Notes = append(append(found.Notes, notes...), d.intakeNotes()...)
		return nil
	})
	return nil
}

func (d *Daemon) addTriggers() {
	all := triggers.New(d.Config, d.Intake)
	for _, trigger := range d.Config.Triggers {
		d.disabled.add("the trigger "+trigger.Name, all.SecretError(trigger.Name))
	}
	d.inspectors = append(d.inspectors, func(found *Findings) error {
		found.Faults = append(found.Faults, d.Config.IntakeFaults()...)
		found.Notes = append(found.Notes, all.IgnoreWarnings()...)
		return nil
	})
	d.mux.Handle("POST "+triggers.Path, all)
	d.mux.Handle("GET "+triggers.Path, all) // the handler explains that a GET does not fire a trigger
	if d.Config.TriggerMail == nil {
		return
	}
	if listener, err := mailin.New(d.Config, all, d.Intake); !d.disabled.add("every trigger that is fired by mail", err) {
		d.TriggerMail = listener
	}
}

func (d *Daemon) intakeNotes() (notes []string) {
	c := d.Config
	for _, trigger := range c.Triggers {
		if trigger.Test {
			notes = append(notes, fmt.Sprintf("Trigger %s is in test mode, so it sends NOTHING.", trigger.Name))
		}
	}
	if c.TriggerMail != nil && c.TriggerMail.CertFile == "" {
		notes = append(notes, "[trigger_mail] has no cert_file, so secrets cross the network unencrypted.")
	}
	if len(c.CAP.Feeds) > 0 && len(c.CAP.Rules) == 0 {
		notes = append(notes, "CAP feeds are polled, but there is no [[cap.rules]] entry to act on them.")
	}
	if len(c.Triggers)+len(c.CAP.Rules) > 0 && len(c.Alarms.Notify) == 0 {
		notes = append(notes, "alarms.notify is empty, so nobody is texted when a trigger or CAP alert needs a person.")
	}
	return notes
}
