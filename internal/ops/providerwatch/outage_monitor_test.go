package providerwatch_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/notices"
	"github.com/tocsin/tocsin/internal/ops/providerwatch"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/failover"
)

// These tests run in a synctest bubble, where hours pass in no time. Package scenario has the whole daemon's part.

// A fixture monitors one provider, whose sends and probes can be made to fail independently.
type fixture struct {
	t                     *testing.T
	watch                 providerwatch.OutageMonitor
	member                *failover.Member
	sendsFail, probesFail atomic.Bool
	probes                atomic.Int32
	stop                  func()
}

func runScenario(t *testing.T, scenario func(*fixture)) {
	synctest.Test(t, func(t *testing.T) {
		database, err := db.Open(t.Context(), filepath.Join(t.TempDir(), "tocsin.db"))
		if err != nil {
			t.Fatal(err)
		}
		defer database.Close()
		now, log := clock.System{}, slog.New(slog.DiscardHandler)
		service := &alarms.Service{DB: database, Clock: now, Log: log, Notices: &notices.Sender{}}
		r := &fixture{t: t, watch: providerwatch.OutageMonitor{
			DB: database, Clock: now, Log: log, Alarms: service, Location: time.UTC,
		}}
		r.start("main")
		defer func() { r.stop() }()
		scenario(r)
	})
}

func (r *fixture) start(name string) {
	failed := clock.NewWakeup()
	r.member = failover.NewMember(name, r, nil, failed.Notify)
	r.watch.Providers = []providerwatch.Provider{{Member: r.member, Kind: notify.SMS, Check: r.check, Failed: failed}}
	ctx, cancel := context.WithCancel(r.t.Context())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		r.watch.Run(ctx)
	}()
	r.stop = func() {
		cancel()
		<-stopped
	}
}

func (r *fixture) Limits() notify.Limits { return notify.Limits{} }

func (r *fixture) Send(context.Context, notify.Message) (notify.Receipt, error) {
	if r.sendsFail.Load() {
		return notify.Receipt{}, &notify.Failure{Cause: notify.Unavailable, Detail: "HTTP 503"}
	}
	return notify.Receipt{}, nil
}

func (r *fixture) check(context.Context) error {
	r.probes.Add(1)
	if r.probesFail.Load() {
		return errors.New("no answer")
	}
	return nil
}

const works, fails = false, true

// send makes one attempt, and then lets time pass.
func (r *fixture) send(fail bool, then time.Duration) {
	r.sendsFail.Store(fail)
	_, _ = r.member.Send(r.t.Context(), notify.Message{})
	time.Sleep(then)
}

// expect checks how many alarms have ever been raised, and returns the active one.
func (r *fixture) expect(raised int, active bool) (alarm alarms.Alarm) {
	r.t.Helper()
	synctest.Wait()
	ever, err := db.One[int](r.watch.DB, `SELECT COALESCE(SUM(times), 0) FROM alarms`)
	now, activeErr := r.watch.Alarms.Active()
	if ever != raised || (len(now) == 1) != active || errors.Join(err, activeErr) != nil {
		r.t.Fatalf("%d were raised and %v is sounding, want %d and %t (%v, %v)", ever, now, raised, active, err, activeErr)
	}
	if active {
		alarm = now[0]
	}
	return alarm
}

func TestBriefFailuresRaiseNoAlarmAndAHealthyProviderIsNotProbed(t *testing.T) {
	runScenario(t, func(r *fixture) {
		for range 50 {
			r.send(fails, 4*time.Second)
			r.send(fails, time.Second)
			for range 8 {
				r.send(works, time.Second)
			}
		}
		time.Sleep(time.Hour)
		r.expect(0, false)
		if r.probes.Load() > 0 {
			t.Errorf("it was probed %d times", r.probes.Load())
		}
	})
}

func TestAnOutageRaisesOneAlarmWhichClearsOnceSendingIsSteady(t *testing.T) {
	runScenario(t, func(r *fixture) {
		for range 10 {
			r.expect(0, false)
			r.send(fails, time.Second)
		}
		text := r.expect(1, true).Text
		for _, want := range []string{`"main"`, "since 12:00 AM", "NO texts are going out", "HTTP 503"} {
			if !strings.Contains(text, want) {
				t.Errorf("the alarm says %q, want %q", text, want)
			}
		}
		r.send(fails, time.Second)
		r.send(works, 58*time.Second)
		if text := r.expect(1, true).Text; !strings.Contains(text, "is handling texts normally again") {
			t.Errorf("after the recovery the alarm says %q", text)
		}
		time.Sleep(time.Second)
		r.expect(1, false)
	})
}

func TestAnAlarmDoesNotSayThatTextsAreLostWhileReceiptsArrive(t *testing.T) {
	runScenario(t, func(r *fixture) {
		health := r.member.Limits().Providers[0]
		for n := range 12 {
			result := notify.Result{To: fmt.Sprint(n), StartedAt: time.Now(), Failure: &notify.Failure{Cause: notify.Unconfirmed}}
			health.Observe(time.Now(), result)
			result.Failure, result.Reported = nil, true
			health.Observe(time.Now(), result)
			time.Sleep(time.Second)
		}
		if text := r.expect(1, true).Text; !strings.Contains(text, "still arriving") || strings.Contains(text, "NO texts") {
			t.Errorf("the alarm says %q", text)
		}
	})
}

func TestWithNothingMoreToSendAProbeDecides(t *testing.T) {
	runScenario(t, func(r *fixture) {
		r.send(fails, time.Hour)
		r.expect(0, false)
		r.send(works, time.Hour)

		r.probesFail.Store(true)
		r.send(fails, time.Hour)
		r.expect(1, true)
		r.probesFail.Store(false)
		time.Sleep(30 * time.Second)
		r.expect(1, false)
		probes := r.probes.Load()
		time.Sleep(time.Hour)
		r.expect(1, false)
		if r.probes.Load() > probes {
			t.Error("it is still being probed")
		}
	})
}

func TestAProviderThatFlapsOrPassesItsProbesRaisesNoRunOfAlarms(t *testing.T) {
	runScenario(t, func(r *fixture) {
		for range 100 {
			r.send(fails, 7*time.Second)
			r.send(fails, 30*time.Second)
			r.send(works, 20*time.Second)
		}
		r.expect(1, true)
	})
}

func TestAFaultThatNoProbeCanSeeSoundsUntilAMessageGoesThrough(t *testing.T) {
	runScenario(t, func(r *fixture) {
		for range 20 { // as slowly as when there are no callbacks
			r.send(works, 3*time.Minute)
			r.member.Dropped(&notify.Failure{Cause: notify.Misconfigured})
			time.Sleep(5 * time.Second)
		}
		time.Sleep(time.Hour)
		r.expect(1, true)
		r.send(works, 30*time.Second)
		r.expect(1, false)
	})
}

func TestAnAcknowledgedAlarmStaysQuietUntilTheNextOutage(t *testing.T) {
	runScenario(t, func(r *fixture) {
		r.probesFail.Store(true)
		r.send(fails, time.Minute)
		dispatch := auth.Actor{Name: "test", Role: auth.Dispatch}
		if err := r.watch.Alarms.Acknowledge(r.t.Context(), dispatch, r.expect(1, true).ID); err != nil {
			r.t.Fatal(err)
		}
		for range 20 {
			r.send(fails, 30*time.Second)
		}
		r.expect(1, false)
		r.send(works, time.Hour)
		r.send(fails, time.Minute)
		r.expect(2, true)
	})
}

func TestAnAlarmOutlastsARestartUntilItsProviderIsBackOrRemoved(t *testing.T) {
	for name, end := range map[string]func(*fixture){
		"back":    func(r *fixture) { r.probesFail.Store(false) },
		"removed": func(r *fixture) { r.stop(); r.start("another") },
	} {
		t.Run(name, func(t *testing.T) {
			runScenario(t, func(r *fixture) {
				r.probesFail.Store(true)
				r.send(fails, time.Minute)
				r.stop()
				r.start("main")
				time.Sleep(time.Hour)
				r.expect(1, true)
				end(r)
				time.Sleep(30 * time.Second)
				r.expect(1, false)
			})
		})
	}
}
