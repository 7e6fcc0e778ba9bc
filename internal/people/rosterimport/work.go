package rosterimport

import (
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// TendUploads works on this process's uploads until ctx ends, one at a time as the directory requires.
// An import that is cut short changes nothing.
func (s *Service) TendUploads(ctx context.Context) {
	for ctx.Err() == nil {
		if u, wake := s.nextUpload(); u != nil {
			s.work(ctx, u)
		} else {
			s.bell.Wait(ctx, s.Clock, wake)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.uploads) > 0 {
		s.forget(s.uploads[0])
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

// work reads u without the lock, since nothing else changes an upload that is running.
func (s *Service) work(ctx context.Context, u *upload) {
	job := s.job(u.Sync)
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
	report, err := job.RunBytes(ctx, u.actor, u.spool.content(), s.Settings.ReadOptions())

	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case err != nil:
		u.Stage, u.Error = Failed, s.explain(ctx, err)
	case job.DryRun:
		u.note(Previewed, report, problems)
	default:
		u.note(Applied, report, problems)
	}
	if u.Stage != Previewed {
		u.spool.close()
	}
	u.idleSince = s.Clock.Now()
	close(u.idle)
}

func (u *upload) note(stage Stage, report directory.Report, problems []string) {
	u.Stage, u.Progress, u.preview = stage, 1, report
	u.Added, u.Changed, u.Removed = RosterChange(report.Added), RosterChange(report.Changed), RosterChange(report.Removed)
	u.Unchanged, u.Skipped, u.Doubt = report.Unchanged, report.Skipped, report.Doubt
	u.Problems = RosterChange{report.Problems, problems}
}

// explain words a failure for the admin. A refusal may quote the file, so it is not logged.
func (s *Service) explain(ctx context.Context, err error) string {
	if usererr.ReasonOf(err) != 0 {
		return err.Error()
	}
	if ctx.Err() == nil {
		s.Log.Error("a roster import failed", "error", err)
	}
	return "Tocsin failed, and changed nothing: try again; its log has the cause"
}
