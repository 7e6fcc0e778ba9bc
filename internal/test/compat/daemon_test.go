package compat

import (
	"log/slog"
	"path/filepath"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/platform/clock"
)

// startAt runs this tree's daemon on a stopped clock, so that a fixture never ages.
// It runs in the test's process, since the built program has only the real clock.
func (s *site) startAt(now time.Time) (advance func(time.Duration), stop func()) {
	s.t.Helper()
	s.t.Setenv("STATE_DIRECTORY", s.folder) // where PostgreSQL is backed up before a migration
	settings, err := config.Load(filepath.Join(s.folder, settingsFile))
	must(s.t, err)
	fake := clock.NewFake(now)
	log := slog.New(slog.NewTextHandler(s.t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	running, err := daemon.Start(s.ctx, daemon.Options{Config: settings, Log: log, Clock: fake, Listener: s.listener})
	must(s.t, err)
	stop = sync.OnceFunc(running.Close)
	s.t.Cleanup(stop)
	return fake.Advance, stop
}
