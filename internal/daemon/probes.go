package daemon

import (
	"context"
	"net"
	"net/http"
	"slices"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/web/respond"
	"github.com/tocsin/tocsin/internal/web/server"
)

// RunProbes probes everything that an alert depends on. It works with or without a running daemon, and sends no alert.
func RunProbes(ctx context.Context, options Options) []checks.Result {
	d := newCheckOnly(options)
	defer d.Close()
	var fatal []checks.Result
	try := func(name string, steps ...step) {
		if err := runSteps(ctx, steps...); err != nil {
			fatal = append(fatal, checks.SetupFailure(name, err))
		}
	}
	try("channels", d.openChannels, d.requireEveryPart)
	d.disabled = nil // they have been reported, and the other parts can still be built
	try("certificate", d.loadCertificate)
	if try("database", d.openDatabase); d.DB != nil {
		try("settings", d.buildServices, d.requireEveryPart)
	}
	if fatal != nil {
		return fatal
	}
	// The self-test omits these probes, because they change slowly, read a lot of data, or have their own alarm.
	extraProbes := []checks.Probe{
		checks.Records(d.DB),
		checks.Speed(d.Alerts, d.Config, d.channels.routes()),
		checks.Backups(d.Backups),
		{Name: "self-test", Run: d.probeMonitoring},
	}
	extraProbes = append(extraProbes, d.ldapProbes()...)
	return checks.Run(ctx, append(d.probes(), extraProbes...), checks.ProbeTimeout)
}

func (d *Daemon) probes() (probes []checks.Probe) {
	for _, part := range d.inspections() {
		probes = append(probes, checks.Probe{Name: part.name, Run: part.probe})
	}
	probes = append(probes, checks.Database(d.DB, d.Config.Database))
	for _, p := range d.channels.providers {
		probes = append(probes, checks.Provider(p.route(), p.Check))
	}
	probes = append(probes, d.pushProbes()...)
	if d.Config.PublicURL != "" {
		probes = append(probes, d.publicURL().Probe())
		for _, vendor := range d.channels.vendors {
			probes = append(probes, vendor.replyProbes()...)
		}
	}
	return probes
}

func (part inspection) probe(context.Context) []checks.Finding {
	var found Findings
	if err := part.run(&found); err != nil {
		found.Faults = append(found.Faults, checks.ErrorSentence(err))
	}
	findings := checks.Fault.Findings(found.Faults)
	if len(findings) == 0 {
		findings = checks.OK.Findingf("%s", part.okMessage)
	}
	return slices.Concat(findings, checks.Note.Findings(found.Notes))
}

// probeMonitoring checks the self-test and heartbeat settings. It never calls the heartbeat URL, because that would make
// a stopped daemon look alive.
func (d *Daemon) probeMonitoring(context.Context) []checks.Finding {
	switch c := d.Config; {
	case c.SelfTest == nil:
		return checks.Note.Findingf("It is off, so a fault may go unseen until an emergency. Add [self_test] and [heartbeat].")
	case len(c.Alarms.Notify) == 0:
		return checks.Note.Findingf("Its alarms show only on the console. List who should be texted in alarms.notify.")
	case c.Heartbeat == nil:
		return checks.Note.Findingf("It is on, but cannot report that the daemon or its machine has stopped. Add [heartbeat].")
	default:
		return checks.OK.Findingf("It is on (%s), with a heartbeat every %s.", c.SelfTest.Schedule, c.Heartbeat.Every)
	}
}

func (d *Daemon) publicURL() checks.PublicURL {
	public := checks.PublicURL{DB: d.DB, Clock: d.Clock, URL: d.Config.PublicURL, Paths: []string{respond.Prefix + "check"}}
	for _, vendor := range d.channels.vendors {
		public.Paths = append(public.Paths, vendor.webhookPrefix()+"check")
	}
	if d.checkOnly {
		public.ServeTemporarily = d.serveTemporarily
	}
	return public
}

// serveTemporarily serves handler at the daemon's listen address, with the daemon's certificate.
func (d *Daemon) serveTemporarily(handler http.Handler) (stop func(), err error) {
	listener, err := net.Listen("tcp", d.Config.Listen)
	if err != nil {
		return nil, err
	}
	site := d.serverSite()
	site.Handler = handler
	return server.Serve(listener, site).Close, nil
}

// SendTest sends one person a test message through every provider. It needs no running daemon.
func SendTest(ctx context.Context, options Options, by auth.Actor, test checks.TestRequest) ([]checks.Attempt, error) {
	d := newCheckOnly(options)
	defer d.Close()
	if err := runSteps(ctx, d.openChannels, d.requireEveryPart, d.openDatabase, d.buildServices); err != nil {
		return nil, err
	}
	tester := checks.Tester{
		DB: d.DB, Clock: d.Clock, Config: d.Config, Notices: d.Notices, LookUp: d.statusLookups.lookUp,
		Routes: append(d.channels.routes(), d.pushRoutes()...),
	}
	return tester.Send(ctx, by, test)
}
