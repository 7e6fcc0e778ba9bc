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

// A hasty clock does what a registrar's export would do during each wait for the file to settle, and then ends the wait.
type hasty struct {
	*clock.Fake
	meanwhile func()
}

func (h hasty) At(t time.Time, wake func()) func() {
	if t.Sub(h.Now()) == settle {
		h.meanwhile()
		h.Advance(settle)
	}
	return h.Fake.At(t, wake)
}

// checkWhile runs the first check in place of the daemon's own watcher.
func checkWhile(w watched, meanwhile func()) string {
	settings, err := config.Load(w.SettingsFile)
	w.Must(err)
	ahead := hasty{clock.NewFake(w.status().NextAt), meanwhile}
	log := slog.New(slog.DiscardHandler)
	service := rosterimport.New(rosterimport.Config{DB: w.DB, Clock: ahead, Log: log, Alarms: w.Alarms, Settings: settings})
	ctx, stop := context.WithCancel(w.Context())
	var running sync.WaitGroup
	running.Go(func() { service.Watch(ctx) })
	defer running.Wait()
	defer stop()
	w.Until("the check is done", func() bool { return w.status().Outcome != "" })
	return w.status().Outcome
}

func TestAFileCutAtTheEndOfARowIsNotAppliedWhileItGrows(t *testing.T) {
	w := watch(t)
	whole, written := crowd("p", 21), 18 // few enough missing that the guard would let it through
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
		w.write(fileOf(w.Site, crowd("p", size)...))
	}
	grow()
	w.Contains(checkWhile(w, grow), "kept changing")
	w.Contains(w.alarms(), "The roster was not updated")
	expect(t, "people", w.size(), 20)
}
