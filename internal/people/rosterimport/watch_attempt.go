package rosterimport

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// maxSettleWaits is how many times an attempt waits for the file to stop changing.
const maxSettleWaits = 10

var (
	watchActor = auth.Actor{Name: "watched file", Role: auth.Admin}

	errStillChanging = usererr.Conflict.Errorf(
		"the file kept changing, so it may be half written: have it written under another name and then renamed")
)

// An attempt is one scheduled check. A CSV file that is cut off at the end of a row looks complete, so the file is
// applied only if two reads, roster.watch.settle apart, find the same bytes and modification time.
type attempt struct {
	*Service
	result checkResult
	seen   fileState
	report directory.Report
}

type fileState struct {
	digest   string
	modified time.Time
}

func (a *attempt) run(ctx context.Context) error {
	for waits := 0; ; waits++ {
		err := a.importIfStable(ctx)
		if temporary := errors.Is(err, errStillChanging) || errors.Is(err, directory.ErrBusy); !temporary || waits == maxSettleWaits {
			return err
		}
		if err := clock.SleepUntil(ctx, a.Clock, a.Clock.Now().Add(a.Settings.Roster.Watch.Settle.Duration)); err != nil {
			return err
		}
	}
}

// importIfStable imports a copy of the file, so that a write that starts in the meantime cannot affect the import.
func (a *attempt) importIfStable(ctx context.Context) error {
	before := a.seen
	options, err := a.ReadOptions()
	if err != nil {
		return err
	}
	copied, err := a.copyFiles(options)
	if err != nil {
		return err
	}
	defer copied.close()
	switch {
	case a.seen.digest == a.result.Applied:
		a.result.Outcome = "The file has not changed."
		return nil
	case a.seen.digest != before.digest || !a.seen.modified.Equal(before.modified):
		return errStillChanging
	}
	a.report, err = a.newImport(a.Settings.Roster.Watch.Sync).RunBytes(ctx, watchActor, copied.content(), options)
	if a.result.Columns = a.report.Columns; err != nil {
		return err
	}
	a.result.Applied, a.result.Outcome = a.seen.digest, a.report.String()+"."
	for _, warning := range a.report.Gaps.Warnings() {
		a.result.Outcome += " " + warning
	}
	if a.report.Problems > 0 {
		a.result.Outcome += fmt.Sprintf(" Problems: %d. To list them, import the file with --dry-run.", a.report.Problems)
	}
	a.Log.Info("the watched roster was imported", "outcome", a.result.Outcome)
	return nil
}

func (a *attempt) copyFiles(options contacts.ReadOptions) (spool, error) {
	settings := a.Settings.Roster
	copied, modified, err := a.spoolPaths(settings.Watch.File)
	if err != nil {
		return spool{}, err
	}
	// The digest includes the settings and the mapping, because they change how the same bytes are imported.
	mapping := map[string]contacts.Field{}
	for _, column := range options.Columns {
		mapping[column.Header] = column.Field
	}
	digest := sha256.New()
	fmt.Fprintln(digest, settings.Watch.Sync, settings.Region, mapping, a.Settings.Tree.All())
	if _, err := io.Copy(digest, copied.content()); err != nil {
		copied.close()
		return spool{}, err
	}
	a.seen = fileState{hex.EncodeToString(digest.Sum(nil)), modified}
	return copied, nil
}
