package demo

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/sim/pasim"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
)

const (
	// Each send advances the seeder's clock by about as long as a real provider takes.
	textLatency = 10 * time.Millisecond
	mailLatency = 5 * time.Millisecond
	// seedTimeout keeps a failure in seeding from hanging the demo.
	seedTimeout = time.Minute
)

var (
	dispatcher  = auth.Caller{Actor: auth.Actor{Name: "Campus Police dispatch", Role: auth.Dispatch}}
	coordinator = auth.Caller{Actor: auth.Actor{Name: "Emergency Services", Role: auth.Dispatch}}
	director    = auth.Caller{Actor: auth.Actor{Name: "EOC Director", Role: auth.Director}}
)

// A seeder generates the college's past year by running a daemon on a fake clock. It records its first error and then
// stops, so the steps need no error handling of their own.
type seeder struct {
	*daemon.Daemon
	ctx      context.Context
	time     *clock.Fake
	today    time.Time
	carrier  *twiliosim.Carrier
	people   []contacts.Person
	cleanups []func()
	err      error
}

// seedHistory gives the college a year of drills and one closed incident, by running the real services against separate
// simulators. Call it before the demo's daemon starts.
func (d *demo) seedHistory(ctx context.Context, site *config.Config) error {
	ctx, cancel := context.WithTimeout(ctx, seedTimeout)
	defer cancel()
	today := time.Now().In(site.Location)
	p := &seeder{ctx: ctx, time: clock.NewFake(today.AddDate(-1, 0, 0)), today: today, people: d.people}
	defer func() {
		for _, cleanup := range slices.Backward(p.cleanups) {
			cleanup()
		}
	}()
	if p.err = p.start(*site); p.err == nil {
		p.seedDrills()
		p.seedIncident()
		p.waitIdle()
	}
	if p.err != nil {
		return fmt.Errorf("the demo's past year: %w", p.err)
	}
	return nil
}

func (p *seeder) start(site config.Config) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	p.cleanups = append(p.cleanups, func() { listener.Close() })
	site.PublicURL = "http://" + listener.Addr().String()
	if err := p.startSimulators(&site); err != nil {
		return err
	}
	// Seeding must not poll feeds, bind ports or call webhooks that belong to the live demo.
	site.Webhooks, site.Triggers, site.TriggerMail, site.CAP = nil, nil, nil, config.CAP{}
	site.Push = nil // nobody has enrolled yet
	site.Roster.Watch, site.Paging.RepeatEvery.Duration = nil, 0
	site.EOC.StepTimeout.Duration, site.EOC.CallAfter.Duration = 2*time.Minute, 110*time.Second

	options := daemon.Options{Config: &site, Log: slog.New(slog.DiscardHandler), Clock: p.time, Listener: listener}
	p.Daemon, err = daemon.Start(p.ctx, options)
	if err == nil {
		p.cleanups = append(p.cleanups, p.Close)
	}
	return err
}

// startSimulators starts private simulators and points a copy of the settings at them.
func (p *seeder) startSimulators(site *config.Config) (err error) {
	twilio, smtp := *site.Twilio, *site.SMTP
	site.Twilio, site.SMTP = &twilio, &smtp
	p.carrier, err = twiliosim.Start(twiliosim.Options{
		AccountSID: string(twilio.AccountSID), AuthToken: string(twilio.AuthToken), Clock: p.time, NoHistory: true,
		OnText: func(twiliosim.Text) { p.time.Advance(textLatency) },
	})
	if err != nil {
		return err
	}
	p.cleanups = append(p.cleanups, p.carrier.Close)
	twilio.BaseURL, twilio.SegmentsPerSecond, twilio.CallsPerSecond = p.carrier.URL(), new(1e6), new(1e6)
	// Some numbers in the incident's building fail, so that its report has failures to show.
	faults := []twiliosim.Fault{twiliosim.Unknown, twiliosim.Unknown, twiliosim.Landline, twiliosim.Unknown, twiliosim.Filtered}
	for _, person := range p.people {
		if len(faults) > 0 && len(person.Phones) > 0 && slices.Contains(person.Zones, "science") {
			p.carrier.SetFault(person.Phones[0].Number, faults[0])
			faults = faults[1:]
		}
	}

	mail, err := smtpsim.Start(smtpsim.Options{NoHistory: true, OnMail: func(smtpsim.Mail) { p.time.Advance(mailLatency) }})
	if err != nil {
		return err
	}
	p.cleanups = append(p.cleanups, mail.Close)
	smtp.Address = mail.Address()

	// A controller accepts a page at once, while a speaker would take as long as the audio.
	controller, err := pasim.StartController("")
	if err != nil {
		return err
	}
	p.cleanups = append(p.cleanups, controller.Close)
	site.PA = nil
	for _, zone := range site.Tree.All() {
		site.PA = append(site.PA, config.Speaker{Zone: zone.ID, Kind: "http", Address: config.Secret(controller.URL())})
	}
	return nil
}

// recordErr keeps the first error.
func (p *seeder) recordErr(err error) { p.err = cmp.Or(p.err, err) }

// waitIdle waits until everything has been sent and reported on, and the EOC has done what was due.
func (p *seeder) waitIdle() {
	for p.err == nil {
		changed := p.DB.Changed()
		if p.isIdle() {
			if p.recordErr(p.carrier.WaitCallbacks(p.ctx)); p.isIdle() {
				return
			}
		}
		select {
		case <-changed:
		case <-p.ctx.Done():
			p.recordErr(p.ctx.Err())
		}
	}
}

func (p *seeder) isIdle() bool {
	due, dueErr := p.EOC.Due()
	busy, busyErr := db.One[bool](p.DB, `
		SELECT EXISTS (SELECT 1 FROM messages WHERE listing = 1)
		    OR EXISTS (SELECT 1 FROM deliveries WHERE state = 'sending')
		    OR EXISTS (SELECT 1 FROM deliveries WHERE state = 'queued')`)
	p.recordErr(cmp.Or(dueErr, busyErr))
	return !due && !busy
}

// advance waits until idle, moves the clock forward, and waits until idle again.
func (p *seeder) advance(d time.Duration) {
	p.waitIdle()
	p.time.Advance(d)
	p.waitIdle()
}

// advanceTo moves the clock to a time of day on the last weekday at least daysAgo days ago.
func (p *seeder) advanceTo(daysAgo, hour, minute int) {
	day := p.today.AddDate(0, 0, -daysAgo)
	for day.Weekday() == time.Saturday || day.Weekday() == time.Sunday {
		day = day.AddDate(0, 0, -1)
	}
	p.waitIdle()
	p.advance(time.Date(day.Year(), day.Month(), day.Day(), hour, minute, 0, 0, day.Location()).Sub(p.time.Now()))
}
