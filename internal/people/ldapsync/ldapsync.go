// Package ldapsync reads people from LDAP or Active Directory into the roster, on a schedule or on request.
//
// A sync first reads the whole search into memory, and only then imports it, through the same guard as a file. A
// search that fails partway therefore changes nothing.
package ldapsync

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// LongestRun is how long to wait for a preview or a sync: the longest search, and then the import.
const LongestRun = config.MaxLDAPTimeout + 10*time.Minute

var (
	errNotSetUp = usererr.NotFound.Errorf("directory sync is not set up: add a [roster.ldap] section to the settings")
	errRunning  = usererr.Conflict.Errorf("the directory is being read already: wait for that to finish")
)

// Config holds a Service's dependencies.
type Config struct {
	DB       *db.DB
	Clock    clock.Clock
	Log      *slog.Logger
	Settings *config.Config
	// Alarms is nil in a command, which cannot send an alarm and reports a failure by its exit status.
	Alarms *alarms.Service
}

// Service syncs the roster with the directory.
type Service struct {
	Config
	// server is nil if unusable says why there can be no sync.
	server   *server
	unusable error
	running  atomic.Bool
}

// New returns a service. If the password or CA file cannot be read, it also returns an error, and the service can
// only report its status.
func New(config Config) (*Service, error) {
	s := &Service{Config: config, unusable: errNotSetUp}
	if config.Settings.Roster.LDAP == nil {
		return s, nil
	}
	var err error
	if s.server, err = newServer(config.Settings, config.Clock); err != nil {
		s.unusable = usererr.Conflict.Errorf("directory sync is off, since its password or CA file cannot be read: " +
			"run tocsin check on the server, fix what it reports, and reload Tocsin")
	}
	return s, err
}

// Busy reports whether this node is previewing or syncing.
func (s *Service) Busy() bool { return s.running.Load() }

// Examples is a count with its first few examples.
type Examples struct {
	Count    int      `json:"count"`
	Examples []string `json:"examples,omitempty"`
}

// An LDAPResult is what a sync changed, or would change.
type LDAPResult struct {
	Added     Examples `json:"added"`
	Changed   Examples `json:"changed"`
	Removed   Examples `json:"removed"`
	Unchanged int      `json:"unchanged"`
	Disabled  int      `json:"disabled" doc:"How many disabled accounts were left out"`
	Problems  Examples `json:"problems" doc:"The entries and values that could not be used"`
	Notes     []string `json:"notes,omitempty" doc:"What may be a mistake in the settings"`

	GuardWarning string `json:"guard_warning,omitempty" doc:"Why the sync needs confirmation"`
	Confirmation string `json:"confirmation,omitempty" doc:"Send this as confirm to apply the change despite guard_warning"`
}

// Report returns the counts in the form that a file's import gives them.
func (r LDAPResult) Report() directory.Report {
	return directory.Report{
		Added: directory.Change(r.Added), Changed: directory.Change(r.Changed), Removed: directory.Change(r.Removed),
		Unchanged: r.Unchanged, GuardWarning: r.GuardWarning,
	}
}

// confirmation identifies the losses that an admin was shown. Nothing is stored, so any node can accept it.
func confirmation(report directory.Report) string {
	if report.GuardWarning == "" {
		return ""
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %v %v", report.GuardWarning, report.Changed, report.Removed))
	return fmt.Sprintf("%x", sum[:8])
}

// Preview reads the directory and reports what a sync would change.
func (s *Service) Preview(ctx context.Context, by auth.Actor) (LDAPResult, error) {
	if err := s.begin(by); err != nil {
		return LDAPResult{}, err
	}
	defer s.running.Store(false)
	return s.run(ctx, by, directory.Import{DryRun: true})
}

// Approval says how a sync may get past the import guard. With the zero value, it cannot.
type Approval struct {
	// Confirmation is from a preview. It holds only while the sync would change and remove what the preview showed.
	Confirmation string
	// Force applies the sync whatever the guard says.
	Force bool
}

// Sync reads the directory, applies it and records the outcome. If the guard stops it, it returns both the result
// and an error.
func (s *Service) Sync(ctx context.Context, by auth.Actor, approval Approval) (LDAPResult, error) {
	if err := s.begin(by); err != nil {
		return LDAPResult{}, err
	}
	defer s.running.Store(false)
	job := directory.Import{
		Force:   approval.Force,
		Confirm: func(report directory.Report) bool { return confirmation(report) == approval.Confirmation },
	}
	result, err := s.run(ctx, by, job)
	if err != nil && result.GuardWarning != "" && usererr.ReasonOf(err) == usererr.Conflict && !isBusy(err) {
		advice := "preview the sync, and confirm it if this is what you want"
		if approval.Confirmation != "" {
			advice = "the directory or the roster has changed since the preview, so preview it again"
		}
		err = usererr.Conflict.Errorf("%s, so nothing was changed: %s", result.GuardWarning, advice)
	}
	if isBusy(err) || err != nil && ctx.Err() != nil {
		return result, err // this says nothing about the directory
	}
	// The roster is as the caller is told, even if the outcome cannot be recorded.
	if err := s.record(context.WithoutCancel(ctx), by, result, err); err != nil {
		s.Log.Error("cannot record the outcome of the directory sync", "error", err)
	}
	return result, err
}

func (s *Service) begin(by auth.Actor) error {
	if err := by.May(auth.Administer); err != nil {
		return err
	}
	if s.server == nil {
		return s.unusable
	}
	if !s.running.CompareAndSwap(false, true) {
		return errRunning
	}
	return nil
}

func (s *Service) run(ctx context.Context, by auth.Actor, job directory.Import) (LDAPResult, error) {
	found := newSnapshot(s.server.settings, s.Clock.Now())
	err := s.server.search(ctx, found.attributes(), found.addPage)
	if err == nil {
		err = found.checkFoundPeople()
	}
	if err != nil {
		return LDAPResult{}, usererr.Conflict.Wrap(err)
	}
	job.DB, job.Clock, job.Protected = s.DB, s.Clock, s.Settings.EOC.SuccessionIDs()
	job.Source, job.Sync, job.OnProblem = directory.LDAP, true, found.reportCell
	file := io.NewSectionReader(bytes.NewReader(found.file.Bytes()), 0, int64(found.file.Len()))
	report, err := job.RunBytes(ctx, by, file, found.readOptions(s.Settings))
	return LDAPResult{
		Added: Examples(report.Added), Changed: Examples(report.Changed), Removed: Examples(report.Removed),
		Unchanged: report.Unchanged, Disabled: found.disabled, Problems: found.problems, Notes: found.notes(),
		GuardWarning: report.GuardWarning, Confirmation: confirmation(report),
	}, err
}
