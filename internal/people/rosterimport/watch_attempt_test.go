package rosterimport_test

import (
	"context"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/people/rosterimport"
	"github.com/tocsin/tocsin/internal/platform/clock"
)

// A skippingClock skips each wait for the file to stop changing, after doing what a running export would do in that time.
type skippingClock struct {
	*clock.Fake
	meanwhile func()
}

func (h skippingClock) At(t time.Time, wake func()) func() {
	if t.Sub(h.Now()) == settle {
		h.meanwhile()
		h.Advance(settle)
	}
	return h.Fake.At(t, wake)
}

// checkWhile runs the first check in place of the daemon's own watcher.
func checkWhile(w watchFixture, meanwhile func()) string {
	settings, err := config.Load(w.SettingsFile)
	w.Must(err)
	ahead := skippingClock{clock.NewFake(w.status().NextAt), meanwhile}
	log := slog.New(slog.DiscardHandler)
	service := rosterimport.New(rosterimport.Config{DB: w.DB, Clock: ahead, Log: log, Alarms: w.Alarms, Settings: settings})
	ctx, stop := context.WithCancel(w.Context())
	var running sync.WaitGroup
	running.Go(func() { service.Watch(ctx) })
	defer running.Wait()
	defer stop()
	w.WaitUntil("the check is done", func() bool { return w.status().Outcome != "" })
	return w.status().Outcome
}

func TestAFileCutAtTheEndOfARowIsNotAppliedWhileItGrows(t *testing.T) {
	w := watch(t)
	whole, written := generatePeople("p", 21), 18 // few enough missing that the guard would let it through
	w.write(fileOf(w.Site, whole[:written]...))
	outcome := checkWhile(w, func() {
		if written < len(whole) {
			written++
			w.write(fileOf(w.Site, whole[:written]...))
		}
	})
	expect(t, "the outcome", outcome, "1 added, 0 changed, 0 removed, 20 unchanged.")
}

func TestAFileThatNeverSettlesRaisesAnAlarm(t *testing.T) {
	w := watch(t)
	size := 21
	grow := func() {
		size++
		w.write(fileOf(w.Site, generatePeople("p", size)...))
	}
	grow()
	w.Contains(checkWhile(w, grow), "kept changing")
	w.Contains(w.alarms(), "The roster was not updated")
	expect(t, "people", w.size(), 20)
}
