package rosterimport

import (
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// ProcessUploads processes this node's uploads until ctx ends, one at a time as the
// directory requires. An interrupted import changes nothing.
func (s *Service) ProcessUploads(ctx context.Context) {
	for ctx.Err() == nil {
		if u, wake := s.nextUpload(); u != nil {
			s.process(ctx, u)
		} else {
			s.wakeup.Wait(ctx, s.Clock, wake)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.uploads) > 0 {
		s.remove(s.uploads[0])
	}
}

func (s *Service) nextUpload() (*upload, time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	wake := s.expire()
	if i := slices.IndexFunc(s.uploads, func(u *upload) bool { return u.Stage.Running() }); i >= 0 {
		return s.uploads[i], wake
	}
	return nil, wake
}

// process reads u without the lock, since nothing else changes an upload that is running.
func (s *Service) process(ctx context.Context, u *upload) {
	job := s.newImport(u.Sync)
	job.Force, job.DryRun = u.force, u.Stage == Previewing
	if !job.DryRun {
		job.Previewed = &u.preview
	}
	var problems []string
	job.OnProblem = func(p contacts.Problem) {
		if len(problems) < maxProblems {
			problems = append(problems, p.String())
		}
	}
	job.OnProgress = func(share float64) {
		s.mu.Lock()
		defer s.mu.Unlock()
		u.Progress = share
	}
	var report directory.Report
	var err error
	if job.DryRun {
		u.options, err = s.ReadOptions(u.Corrections...)
	}
	if err == nil {
		report, err = job.RunBytes(ctx, u.actor, u.spool.content(), u.options)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case err != nil:
		u.Stage, u.Error = Failed, s.failureMessage(ctx, err)
	case job.DryRun:
		u.setResult(Previewed, report, problems)
	default:
		u.setResult(Applied, report, problems)
	}
	u.Columns, u.Gaps = report.Columns, report.Gaps
	// A preview that failed may work with another mapping.
	if u.CanCorrect = job.DryRun && len(report.Columns.Files) > 0; !u.CanCorrect {
		u.spool.close()
	}
	u.idleSince = s.Clock.Now()
	close(u.idle)
}

func (u *upload) setResult(stage Stage, report directory.Report, problems []string) {
	u.Stage, u.Progress, u.preview = stage, 1, report
	u.Added, u.Changed, u.Removed = RosterChange(report.Added), RosterChange(report.Changed), RosterChange(report.Removed)
	u.Unchanged, u.Skipped, u.Doubt = report.Unchanged, report.Skipped, report.GuardWarning
	u.Problems = RosterChange{report.Problems, problems}
}

// failureMessage describes an error for the admin. A user error may quote the file, so it is not logged.
func (s *Service) failureMessage(ctx context.Context, err error) string {
	if usererr.ReasonOf(err) != 0 {
		return err.Error()
	}
	if ctx.Err() == nil {
		s.Log.Error("a roster import failed", "error", err)
	}
	return "Tocsin failed, and changed nothing: try again; its log has the cause"
}
