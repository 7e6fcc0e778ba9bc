package daemon

import (
	"context"
	"fmt"
	"io/fs"
	"os"

	"github.com/tocsin/tocsin/internal/alerting/approvers"
	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/alerting/templatestore"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/templates"
)

// AdvisoryServices holds the services for message templates and for drafts that await approval.
type AdvisoryServices struct {
	Templates *templatestore.Service
	Drafts    *drafts.Service
}

func (d *Daemon) addAdvisories(context.Context) error {
	settings := d.Config.Advisories
	panel := approvers.Notifier{Notices: d.Notices, Listed: settings.Approvers, InCommand: eoc.InCommand, URL: d.Config.PublicURL}
	d.Templates = &templatestore.Service{
		DB: d.DB, Clock: d.Clock, Approvers: panel, Store: d.templateStore,
		Sender: d.Config.Name, Place: d.Config.Tree.All()[0].Name,
	}
	d.Drafts = &drafts.Service{
		DB: d.DB, Clock: d.Clock, Log: d.Log, Alerts: d.Alerts, Alarms: d.Alarms, Approvers: panel,
		LapseAfter: settings.LapseAfter.Duration, Grace: settings.Grace.Duration,
	}
	d.leaderWorkers = append(d.leaderWorkers, d.Drafts.Run)
	d.apiRoutes = append(d.apiRoutes, api.DraftRoutes(d.Drafts), api.TemplateRoutes(d.Templates))
	d.inspectors = append(d.inspectors, d.inspectAdvisories)
	return nil
}

func (d *Daemon) inspectAdvisories(found *Findings) error {
	if len(d.Config.Advisories.Approvers) == 0 {
		found.Notes = append(found.Notes, "Unless the EOC is active, nobody is notified of a draft or template that awaits approval. "+
			"List the directors' contact ids in [advisories] approvers.")
	}
	unreachable, err := d.Drafts.Approvers.Faults(d.DB)
	found.Faults = append(found.Faults, unreachable...)
	return err
}

func (d *Daemon) openTemplateStore() (*templatestore.Store, error) {
	c := d.Config
	var overrides fs.FS
	if c.Templates != "" {
		overrides = os.DirFS(c.Resolve(c.Templates))
	}
	library, omissions, err := templates.LoadUsable(overrides)
	for _, omission := range omissions {
		d.disabled.add("the wording of "+omission.Part, fmt.Errorf("templates in %s: %w", c.Templates, omission.Err))
	}
	return &templatestore.Store{Files: library}, err
}
