package directory

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// An Import applies a roster file to the directory atomically.
type Import struct {
	DB    *db.DB
	Clock clock.Clock
	// Source is Files unless the roster was read from LDAP.
	Source Source
	// Sync also removes whoever is not in the file, unless the other source lists them.
	Sync bool
	// DryRun reports the change and applies none of it.
	DryRun bool
	// Force applies an import that the guard would stop.
	Force bool
	// Confirm, if set, decides whether to apply an import that the guard would stop.
	Confirm func(Report) bool
	// Previewed, if set, is a dry run's report. The import is refused if the roster has changed since.
	Previewed *Report
	// Protected lists the contact ids that may not be removed, or left with no phone, without confirmation.
	Protected []string
	// Zones tells the guard which site each zone is at. RunFile and RunBytes take it from their options.
	Zones *contacts.Zones
	// OnProblem, if set, is called for each cell that could not be used.
	OnProblem func(contacts.Problem)
	// OnProgress, if set, is called with the fraction of the file that has been staged.
	OnProgress func(share float64)
}

// RunFile is Run on the roster at a path.
func (i Import) RunFile(ctx context.Context, by auth.Actor, path string, options contacts.ReadOptions) (Report, error) {
	file, info, err := OpenFile(path)
	if err != nil {
		return Report{}, err
	}
	defer file.Close()
	return i.RunBytes(ctx, by, io.NewSectionReader(file, 0, info.Size()), options)
}

// OpenFile opens a roster file. It checks the file type first, since opening a pipe would block forever.
func OpenFile(path string) (*os.File, os.FileInfo, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, nil, usererr.Invalid.Errorf("%s is not a plain file: save the roster to one, and import that", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, usererr.Invalid.Errorf("%v: check the roster's path and who may read it", err)
	}
	info, err := file.Stat()
	if err != nil {
		file.Close()
		return nil, nil, err
	}
	return file, info, nil
}

// RunBytes is Run on a file's content.
func (i Import) RunBytes(
	ctx context.Context, by auth.Actor, file *io.SectionReader, options contacts.ReadOptions,
) (Report, error) {
	roster, err := contacts.OpenRoster(file, file.Size(), options)
	if unknown, ok := errors.AsType[*contacts.HeaderError](err); ok {
		return Report{Columns: unknown.Columns}, usererr.Invalid.Wrap(err)
	}
	if err != nil {
		return Report{}, usererr.Invalid.Wrap(err)
	}
	defer roster.Close()
	i.Zones = options.Zones
	report, err := i.Run(ctx, by, roster)
	report.Columns = roster.Columns()
	return report, err
}

// Run reads the roster and returns what it changed. If the guard stops it, it
// returns both the report and an error.
func (i Import) Run(ctx context.Context, by auth.Actor, roster *contacts.Roster) (Report, error) {
	if err := by.May(auth.Administer); err != nil {
		return Report{}, err
	}
	s, err := stage(ctx, i.DB, i.Clock)
	if err != nil {
		return Report{}, err
	}
	run := importRun{Import: i, staging: s, roster: roster, seen: make([]bool, s.lastOldID+1), departed: map[string]bool{}}
	run.listings, run.described = listingChanges{}, map[string]contacts.Person{}
	defer run.counting.Wait()
	report, err := run.prepare(ctx)
	if err == nil && !i.DryRun {
		err = s.saveListings(ctx, i.Source, run.listings)
	}
	if err == nil && !i.DryRun && report.Changes()+len(run.listings) > 0 {
		if err = s.apply(ctx, func(tx *db.Tx) error { return run.journal(tx, by, report) }); err == nil {
			return report, nil
		}
	}
	return report, s.discard(ctx, err)
}

func (r *importRun) prepare(ctx context.Context) (Report, error) {
	if r.Previewed != nil && r.Previewed.Base != r.old {
		return Report{}, usererr.Conflict.Errorf("the roster has changed since the preview, so nothing was changed: preview it again")
	}
	if err := r.stageFile(ctx); err != nil {
		return Report{}, err
	}
	removed, err := r.retireAbsent(ctx)
	if err != nil {
		return Report{}, err
	}
	if !r.DryRun && len(r.keys) > 0 {
		r.counting.Go(func() { _, _ = r.guardianSizes() }) // apply gets the result
	}
	report, err := r.compare(removed, r.Source)
	if err != nil {
		return report, err
	}
	if report.Gaps, err = r.gaps(); err == nil && report.Gaps.NoZone > 0 && report.Gaps.NoAddress > 0 {
		err = r.reportUnknownStudents()
	}
	if err != nil {
		return report, err
	}
	report.Problems, report.Skipped, report.Columns = r.problems, r.skipped, r.roster.Columns()
	if report.GuardWarning, err = r.guardWarning(report); err != nil || report.GuardWarning == "" || r.Force || r.DryRun {
		return report, err
	}
	if r.Confirm != nil && r.Confirm(report) {
		return report, nil
	}
	return report, usererr.Conflict.Errorf(
		"%s, so nothing was changed: check the file, and if this is what you want, use tocsin contacts import --force",
		report.GuardWarning)
}

func (r *importRun) journal(tx *db.Tx, by auth.Actor, report Report) error {
	type facts struct {
		Added   int    `json:"added"`
		Changed int    `json:"changed"`
		Removed int    `json:"removed"`
		Forced  bool   `json:"forced"`
		Source  Source `json:"source,omitempty"`
	}
	if report.GuardWarning != "" {
		if err := tx.Exec(`INSERT INTO confirmed_rosters (generation, source) VALUES (?, ?)`, r.new, r.Source); err != nil {
			return err
		}
	}
	act := journal.Act{At: r.Clock.Now(), Actor: by.Name, Event: "roster.imported", Subject: journal.About("roster", r.new)}
	return journal.Append(tx, act, facts{report.Added.Count, report.Changed.Count, report.Removed.Count,
		report.GuardWarning != "", r.Source})
}
