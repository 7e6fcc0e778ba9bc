package checks_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const watched = "[alarms]\nnotify = [\"dee\"]\n[self_test]\n"

// A steppedClock is a private clock for one worker. The worker runs only inside step, so a test never races with it.
type steppedClock struct {
	*clock.Fake
	asleep chan time.Time
	due    time.Time
}

func (l *steppedClock) At(t time.Time, wake func()) func() {
	stop := l.Fake.At(t, wake)
	l.asleep <- t
	return stop
}

func (s site) runStepped(run func(context.Context, clock.Clock)) *steppedClock {
	l := &steppedClock{Fake: clock.NewFake(s.Time.Now()), asleep: make(chan time.Time, 1)}
	ctx, stop := context.WithCancel(s.Context())
	var running sync.WaitGroup
	running.Go(func() { run(ctx, l) })
	s.T.Cleanup(func() {
		stop()
		running.Wait()
	})
	l.due = <-l.asleep
	return l
}

// step lets the worker do its next piece of work, and returns how long it then means to sleep.
func (l *steppedClock) step() time.Duration {
	l.Advance(l.due.Sub(l.Now()))
	l.due = <-l.asleep
	return l.due.Sub(l.Now())
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}

func (s site) activeAlarms() int {
	all, err := s.Alarms.Active()
	s.Must(err)
	return len(all)
}

func TestAFaultThatLastsRaisesAnAlarmUntilItIsFixed(t *testing.T) {
	s := start(t, sitetest.Options{Sections: watched})
	test := &checks.SelfTest{DB: s.DB, Log: s.Log, Config: s.Config, Alarms: s.Alarms, Probes: s.SelfTest.Probes}
	timer := s.runStepped(func(ctx context.Context, c clock.Clock) {
		test.Clock = c
		test.Run(ctx)
	})
	expect(t, "passing, before any test", test.Passing(), false)
	expect(t, "the wait for 10:05", timer.step(), 5*time.Minute-15*time.Second)
	expect(t, "passing", test.Passing(), true)

	restore := s.Carrier.Outage()
	expect(t, "the wait to confirm", timer.step(), time.Minute)
	restore()
	timer.step()
	expect(t, "the alarms after a blip", s.activeAlarms(), 0)

	restore = s.Carrier.Outage()
	timer.step()
	expect(t, "passing, while in doubt", test.Passing(), true)
	expect(t, "the wait to recheck", timer.step(), 5*time.Minute)
	expect(t, "passing", test.Passing(), false)
	mail, err := s.Relay.WaitMail(s.Context(), "dee@example.edu", 1)
	s.Must(err)
	s.Contains(mail.Text, "ALARM", "self-test failed", "(twilio)")
	restore()
	for !test.Passing() { // it may first wait for the alarm's own text, which is still queued
		timer.step()
	}
	all, err := s.Alarms.Active()
	s.Must(err)
	s.NotContains(fmt.Sprint(all), "self-test")
}

func TestAnAcknowledgedFaultAlarmsAgainTheNextDayAndOnlyACriticalOneFails(t *testing.T) {
	s := start(t, sitetest.Options{Sections: watched + "schedule = \"0 0 1 1 *\""})
	nonCritical := checks.Probe{Name: "lines", Run: func(context.Context) []checks.Finding {
		return checks.Fault.Findingf("Fix it.")
	}}
	test := &checks.SelfTest{DB: s.DB, Log: s.Log, Config: s.Config, Alarms: s.Alarms}
	test.Probes = func() []checks.Probe { return []checks.Probe{nonCritical} }
	timer := s.runStepped(func(ctx context.Context, c clock.Clock) {
		test.Clock = c
		test.Run(ctx)
	})
	timer.step()
	timer.step()
	s.As(auth.Dispatch).Post("/alarms/1/acknowledge", "{}").Expect(http.StatusOK)
	s.ExpectTexts("dee", "lines: Fix it.")
	timer.step()
	expect(t, "the alarms", s.activeAlarms(), 0)
	expect(t, "passing", test.Passing(), true)
	timer.due = timer.Now().Add(24 * time.Hour)
	timer.step()
	s.ExpectTexts("dee", "Fix it.", "Fix it.")
}

// A monitor is a dead man's switch.
type monitor struct {
	*httptest.Server
	beats, status atomic.Int32
	heard         clock.Wakeup
}

const secretPath = "/ping/hush-hush"

func newMonitor(t *testing.T) *monitor {
	m := &monitor{heard: clock.NewWakeup()}
	m.status.Store(http.StatusOK)
	m.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == secretPath {
			m.beats.Add(1)
			m.heard.Notify()
		}
		w.WriteHeader(int(m.status.Load()))
	}))
	t.Cleanup(m.Close)
	return m
}

func TestTheHeartbeatStopsWhileUnhealthyAndKeepsItsSecret(t *testing.T) {
	s, m := start(t, sitetest.Options{}), newMonitor(t)
	var reason string
	var log strings.Builder
	heartbeat := &checks.Heartbeat{DB: s.DB, Log: slog.New(slog.NewTextHandler(&log, nil)), Every: time.Minute}
	heartbeat.UnhealthyReason = func() string { return reason }
	s.Must(heartbeat.SetURL(m.URL + secretPath))
	timer := s.runStepped(func(ctx context.Context, c clock.Clock) {
		heartbeat.Clock = c
		heartbeat.Run(ctx)
	})
	expect(t, "the interval", timer.step(), time.Minute)
	reason = "unwell"
	timer.step()
	timer.step()
	expect(t, "the beats", m.beats.Load(), 1)
	expect(t, "the complaints", strings.Count(log.String(), "unwell"), 1)

	reason = ""
	m.status.Store(http.StatusNotFound)
	timer.step()
	m.CloseClientConnections()
	m.Close()
	timer.step()
	s.Contains(log.String(), "HTTP 404", "cannot be reached")
	s.NotContains(log.String(), "hush")
}

func TestTheDaemonBeatsOnceItsSelfTestPassesAndACheckNeverDoes(t *testing.T) {
	m := newMonitor(t)
	s := start(t, sitetest.Options{Sections: fmt.Sprintf("[heartbeat]\nurl = %q\n", m.URL+secretPath)})
	s.NotContains(s.runChecks(), "\nfault ", "hush")
	expect(t, "the beats", m.beats.Load(), 0)
	s.Must(s.Time.Step(s.Context(), 15*time.Second))
	for changed := s.Leader.DB.Changed(); !s.Leader.SelfTest.Passing(); changed = s.Leader.DB.Changed() {
		<-changed
	}
	s.Time.Advance(time.Minute)
	select {
	case <-m.heard:
	case <-s.Context().Done():
		t.Fatal("there was no beat")
	}
}
