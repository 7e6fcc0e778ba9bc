// Package rosterimport imports roster files into a running daemon. An uploaded file is
// previewed and then applied. A watched file is applied on a schedule.
package rosterimport

import (
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"sync"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// ErrTooLarge is returned for a file over the size limit.
var ErrTooLarge = usererr.Invalid.Errorf("the roster is over the limit of %d MiB: export it with fewer columns",
	contacts.MaxRosterSize>>20)

// Config holds a Service's dependencies.
type Config struct {
	DB       *db.DB
	Clock    clock.Clock
	Log      *slog.Logger
	Alarms   *alarms.Service
	Settings *config.Config
}

// Service holds the uploads and watches the file.
type Service struct {
	Config
	wakeup clock.Wakeup

	mu      sync.Mutex
	uploads []*upload // oldest first
}

// New returns a service. It accepts uploads immediately, and a separate worker processes them.
func New(config Config) *Service {
	return &Service{Config: config, wakeup: clock.NewWakeup()}
}

func (s *Service) newImport(sync bool) directory.Import {
	return directory.Import{DB: s.DB, Clock: s.Clock, Sync: sync, Protected: s.Settings.EOC.SuccessionIDs()}
}

// A spool is a private temporary copy of a roster. It is unlinked, so nothing else can open
// it, and it disappears when it is closed or the process exits.
type spool struct {
	file *os.File
	size int64
}

func (s *Service) spool(content io.Reader) (spool, error) {
	return s.spoolFrom(func(w io.Writer) error {
		_, err := io.Copy(w, content)
		return err
	})
}

// spoolFrom puts the copy next to a SQLite database, because the system's temporary folder may be in memory.
func (s *Service) spoolFrom(write func(io.Writer) error) (spool, error) {
	folder := filepath.Dir(s.Settings.Database)
	if s.DB.Shared() {
		folder = os.TempDir()
	}
	file, err := os.CreateTemp(folder, ".roster-*")
	if err != nil {
		return spool{}, err
	}
	copied := spool{file: file}
	if err = os.Remove(file.Name()); err == nil {
		err = write(&copied)
	}
	if err != nil {
		copied.close()
		return spool{}, err
	}
	return copied, nil
}

// Write adds to the copy, up to the size limit.
func (s *spool) Write(p []byte) (int, error) {
	if s.size+int64(len(p)) > contacts.MaxRosterSize {
		return 0, ErrTooLarge
	}
	n, err := s.file.Write(p)
	s.size += int64(n)
	return n, err
}

func (s *spool) content() *io.SectionReader { return io.NewSectionReader(s.file, 0, s.size) }

func (s *spool) close() { s.file.Close() }
