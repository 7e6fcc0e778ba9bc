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
	// The past's clock moves only when something is sent, by about as long as a real provider takes.
	textTakes = 10 * time.Millisecond
	mailTakes = 5 * time.Millisecond
	// pastPatience keeps a past that has gone wrong from hanging the demo.
	pastPatience = time.Minute
)

var (
	dispatcher  = auth.Caller{Actor: auth.Actor{Name: "Campus Police dispatch", Role: auth.Dispatch}}
	coordinator = auth.Caller{Actor: auth.Actor{Name: "Emergency Services", Role: auth.Dispatch}}
	inCharge    = auth.Caller{Actor: auth.Actor{Name: "EOC Director", Role: auth.Director}}
)

// A past is a daemon on a clock of its own, living through the college's last year. It
// keeps its first error, and then does nothing more, so that the story can be read without the plumbing.
type past struct {
	*daemon.Daemon
	ctx     context.Context
	time    *clock.Fake
	today   time.Time
	carrier *twiliosim.Carrier
	people  []contacts.Person
	undo    []func()
	err     error
}

// livePast gives the college a year of drills and one finished incident, by
// running the real services against simulators of their own. Call it before the daemon starts.
func (d *demo) livePast(ctx context.Context, site *config.Config) error {
	ctx, cancel := context.WithTimeout(ctx, pastPatience)
	defer cancel()
	today := time.Now().In(site.Location)
	p := &past{ctx: ctx, time: clock.NewFake(today.AddDate(-1, 0, 0)), today: today, people: d.people}
	defer func() {
		for _, undo := range slices.Backward(p.undo) {
			undo()
		}
	}()
	if p.err = p.start(*site); p.err == nil {
		p.holdDrills()
		p.liveIncident()
		p.settle()
	}
	if p.err != nil {
		return fmt.Errorf("the demo's past year: %w", p.err)
	}
	return nil
}

func (p *past) start(site config.Config) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	p.undo = append(p.undo, func() { listener.Close() })
	site.PublicURL = "http://" + listener.Addr().String()
	if err := p.simulate(&site); err != nil {
		return err
	}
	// Nothing of the present may be polled, bound or told.
	site.Webhooks, site.Triggers, site.TriggerMail, site.CAP = nil, nil, nil, config.CAP{}
	site.Roster.Watch, site.Paging.RepeatEvery.Duration = nil, 0
	site.EOC.StepTimeout.Duration, site.EOC.CallAfter.Duration = 2*time.Minute, 110*time.Second

	options := daemon.Options{Config: &site, Log: slog.New(slog.DiscardHandler), Clock: p.time, Listener: listener}
	p.Daemon, err = daemon.Start(p.ctx, options)
	if err == nil {
		p.undo = append(p.undo, p.Close)
	}
	return err
}

// simulate points a copy of the settings at simulators that nobody is watching.
func (p *past) simulate(site *config.Config) (err error) {
	twilio, smtp := *site.Twilio, *site.SMTP
	site.Twilio, site.SMTP = &twilio, &smtp
	p.carrier, err = twiliosim.Start(twiliosim.Options{
		AccountSID: string(twilio.AccountSID), AuthToken: string(twilio.AuthToken), Clock: p.time, Forget: true,
		OnText: func(twiliosim.Text) { p.time.Advance(textTakes) },
	})
	if err != nil {
		return err
	}
	p.undo = append(p.undo, p.carrier.Close)
	twilio.BaseURL, twilio.SegmentsPerSecond, twilio.CallsPerSecond = p.carrier.URL(), new(1e6), new(1e6)
	// Some of the numbers in the incident's building are dead, so that its report has failures to show.
	faults := []twiliosim.Fault{twiliosim.Unknown, twiliosim.Unknown, twiliosim.Landline, twiliosim.Unknown, twiliosim.Filtered}
	for _, person := range p.people {
		if len(faults) > 0 && len(person.Phones) > 0 && slices.Contains(person.Zones, "science") {
			p.carrier.SetFault(person.Phones[0].Number, faults[0])
			faults = faults[1:]
		}
	}

	mail, err := smtpsim.Start(smtpsim.Options{Forget: true, OnMail: func(smtpsim.Mail) { p.time.Advance(mailTakes) }})
	if err != nil {
		return err
	}
	p.undo = append(p.undo, mail.Close)
	smtp.Address = mail.Address()

	// A controller takes a page at once, where a speaker would take as long as the words do.
	controller, err := pasim.StartController("")
	if err != nil {
		return err
	}
	p.undo = append(p.undo, controller.Close)
	site.PA = nil
	for _, zone := range site.Tree.All() {
		site.PA = append(site.PA, config.Speaker{Zone: zone.ID, Kind: "http", Address: config.Secret(controller.URL())})
	}
	return nil
}

// did keeps the error of a step.
func (p *past) did(err error) { p.err = cmp.Or(p.err, err) }

// settle waits until everything has been sent and reported on, and the EOC has done what was due.
func (p *past) settle() {
	for p.err == nil {
		changed := p.DB.Changed()
		if p.quiet() {
			if p.did(p.carrier.Settle(p.ctx)); p.quiet() {
				return
			}
		}
		select {
		case <-changed:
		case <-p.ctx.Done():
			p.did(p.ctx.Err())
		}
	}
}

func (p *past) quiet() bool {
	due, dueErr := p.EOC.Due()
	busy, busyErr := db.One[bool](p.DB, `
		SELECT EXISTS (SELECT 1 FROM messages WHERE listing = 1)
		    OR EXISTS (SELECT 1 FROM deliveries WHERE state = 'sending')
		    OR EXISTS (SELECT 1 FROM deliveries WHERE state = 'queued')`)
	p.did(cmp.Or(dueErr, busyErr))
	return !due && !busy
}

// pass lets time go by between two quiet moments.
func (p *past) pass(d time.Duration) {
	p.settle()
	p.time.Advance(d)
	p.settle()
}

// goTo moves to a time of day on the last weekday that is at least so many days ago.
func (p *past) goTo(daysAgo, hour, minute int) {
	day := p.today.AddDate(0, 0, -daysAgo)
	for day.Weekday() == time.Saturday || day.Weekday() == time.Sunday {
		day = day.AddDate(0, 0, -1)
	}
	p.settle()
	p.pass(time.Date(day.Year(), day.Month(), day.Day(), hour, minute, 0, 0, day.Location()).Sub(p.time.Now()))
}
