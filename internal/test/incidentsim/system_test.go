package incidentsim

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/approvers"
	"github.com/tocsin/tocsin/internal/alerting/drafts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/alerting/intake/triggers"
	"github.com/tocsin/tocsin/internal/alerting/templatestore"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	drillservice "github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/emergency/replyrouter"
	"github.com/tocsin/tocsin/internal/people/selfservice"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

var startTime = time.Date(2027, time.March, 16, 9, 0, 0, 0, time.UTC)

// A fixture is what every incident starts from. Migrating a database takes far longer than copying one.
type fixture struct {
	folder   string
	config   *config.Config
	library  *templates.Library
	database []byte
}

func newFixture(t testing.TB) *fixture {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	// Every claim syncs the disk, so use memory where there is a file system for it.
	folder, err := os.MkdirTemp("/dev/shm", "incidentsim")
	if err != nil {
		folder = t.TempDir()
	}
	t.Cleanup(func() { os.RemoveAll(folder) })
	f := &fixture{folder: folder}
	must(os.WriteFile(filepath.Join(folder, "tocsin.toml"), []byte(settings()), 0o600))
	f.config, err = config.Load(filepath.Join(folder, "tocsin.toml"))
	must(err)
	f.library, err = templates.Load(nil)
	must(err)

	s := &system{fixture: f, ctx: t.Context(), clock: clock.NewFake(startTime.Add(-time.Hour))}
	s.db, err = db.Open(s.ctx, f.config.Database)
	must(err)
	must(s.importPeople(slices.DeleteFunc(slices.Clone(people), func(p person) bool { return p.late })...))
	must(s.db.Close())
	f.database, err = os.ReadFile(f.config.Database)
	must(err)
	return f
}

// The system is the program under test: the real services on one database, with no workers running. The runner steps them.
type system struct {
	*fixture
	ctx    context.Context
	clock  *clock.Fake
	db     *db.DB
	folder string
	// errorLog collects what the services log as errors.
	errorLog strings.Builder

	outbox   *outbox.Outbox
	alerts   *alerts.Service
	alarms   *alarms.Service
	drafts   *drafts.Service
	drills   *drillservice.Service
	eoc      *eoc.Service
	intake   *intake.Service
	triggers *triggers.Service
	router   *replyrouter.Router
}

func (f *fixture) open(ctx context.Context) (s *system, err error) {
	s = &system{fixture: f, ctx: ctx, clock: clock.NewFake(startTime)}
	if s.folder, err = os.MkdirTemp(f.folder, ""); err != nil {
		return nil, err
	}
	path := filepath.Join(s.folder, "tocsin.db")
	if err := os.WriteFile(path, f.database, 0o600); err != nil {
		return nil, err
	}
	if s.db, err = db.Open(ctx, path); err != nil {
		return nil, err
	}
	s.start()
	return s, nil
}

func (s *system) close() error { return errors.Join(s.db.Close(), os.RemoveAll(s.folder)) }

// A steppedChannel only tells the outbox that a channel is on. The runner claims its messages, in the dispatcher's place.
type steppedChannel struct{ notify.Channel }

func (steppedChannel) Limits() notify.Limits { return notify.Limits{Concurrency: 1} }

// start wires new services as the daemon does, so that a restart keeps nothing but the database.
func (s *system) start() {
	c, log := s.config, slog.New(slog.NewTextHandler(&s.errorLog, &slog.HandlerOptions{Level: slog.LevelError}))
	unheard := slog.New(slog.DiscardHandler) // every alarm is logged as an error
	library := &templatestore.Store{Files: s.library}
	site := alerts.Site{
		Name: c.Name, Zones: c.Tree, Templates: library, Location: c.Location, Quiet: c.Quiet,
		Lifetime: c.Alerts.ExpireAfter.Duration, FollowUp: c.Alerts.FollowUpAfter.Duration, AcceptsReplies: true,
	}
	for _, z := range speakerZones {
		site.Speakers = append(site.Speakers, alerts.Speaker{Name: z.id(), Zone: z.id(), Device: z.id()})
	}
	on := make(map[notify.Kind]notify.Channel)
	for _, channel := range channels {
		on[channel] = steppedChannel{}
	}
	s.outbox = outbox.New(outbox.Config{
		DB: s.db, Clock: s.clock, Log: log, Channels: on, Gate: alerts.Gate{Clock: s.clock, Site: site},
		Link: func(outbox.DeliveryID) string { return c.PublicURL },
		Pagers: outbox.Pagers{
			alerts.PagerName: alerts.ListRecipients, alerts.GuardianPagerName: alerts.ListGuardians,
			notices.PagerName: notices.ListRecipients,
		},
	})

	sender := &notices.Sender{Outbox: s.outbox, Clock: s.clock, Site: c.Name}
	s.alarms = &alarms.Service{DB: s.db, Clock: s.clock, Log: unheard, Notices: sender, Notify: c.Alarms.Notify}
	s.eoc = &eoc.Service{DB: s.db, Clock: s.clock, Log: log, Outbox: s.outbox, Notices: sender, Alarms: s.alarms, Config: c}
	s.alerts = &alerts.Service{DB: s.db, Clock: s.clock, Log: log, Outbox: s.outbox, Alarms: s.alarms, Site: site}
	s.drills = &drillservice.Service{DB: s.db, Clock: s.clock, Log: log, Config: c, Alerts: s.alerts, EOC: s.eoc, Notices: sender}
	s.alerts.Watchers = []alerts.Watcher{s.eoc.Watch, drillservice.NewWatcher(s.db, s.clock, log, c, sender)}
	s.drafts = &drafts.Service{
		DB: s.db, Clock: s.clock, Log: log, Alerts: s.alerts, Alarms: s.alarms,
		Approvers:  approvers.Notifier{Notices: sender, InCommand: eoc.InCommand},
		LapseAfter: c.Advisories.LapseAfter.Duration, Grace: c.Advisories.Grace.Duration,
	}
	visitors := selfservice.New(selfservice.Config{DB: s.db, Clock: s.clock, Log: log, Outbox: s.outbox, Settings: c})
	s.router = &replyrouter.Router{
		DB: s.db, Clock: s.clock, Log: log, Outbox: s.outbox, EOC: s.eoc, Join: visitors.Join,
		Gate: alerts.Gate{Clock: s.clock, Site: site},
	}
	s.intake = &intake.Service{
		DB: s.db, Clock: s.clock, Log: log, Alerts: s.alerts, Alarms: s.alarms, LapseAfter: c.Offers.LapseAfter.Duration,
	}
	s.triggers = triggers.New(c, s.intake)
}

// runWorkers does what the background workers would, short of sending.
func (s *system) runWorkers() error {
	for worked := true; worked; {
		var err error
		if worked, err = s.alerts.CatchUpOnce(s.ctx); err != nil {
			return err
		}
	}
	for s.outbox.MaintainOnce(s.ctx) {
	}
	return nil
}

func (s *system) importPeople(some ...person) error {
	file := strings.NewReader(rosterCSV(some...))
	job := directory.Import{DB: s.db, Clock: s.clock, Force: true}
	_, err := job.RunBytes(s.ctx, auth.Operator("sim"), io.NewSectionReader(file, 0, file.Size()), s.config.ReadOptions())
	return err
}

func (s *system) paused() (bool, error) {
	_, waiting, err := s.alerts.PausedMessages()
	return waiting, err
}

// lastAlarm returns the id of the newest alarm that is active.
func (s *system) lastAlarm() (last alarms.ID, err error) {
	active, err := s.alarms.Active()
	for _, alarm := range active {
		last = max(last, alarm.ID)
	}
	return last, err
}

func (a actor) caller() auth.Caller {
	return auth.Caller{Actor: auth.Actor{Name: string(a), Role: auth.Role(a)}}
}
