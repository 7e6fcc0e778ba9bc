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

// maxSettles is how many settling times an attempt waits for the file to hold still.
const maxSettles = 10

var (
	watcher = auth.Actor{Name: "watched file", Role: auth.Admin}

	errUnsettled = usererr.Conflict.Errorf(
		"the file kept changing, so it may be half written: have it written under another name and then renamed")
)

// An attempt is one scheduled check. Nothing in a CSV that was cut at the end of a row shows that it was, so
// the file is applied only if two looks, a settling time apart, find the same bytes with the same time of change.
type attempt struct {
	*Service
	check  check
	seen   sighting
	report directory.Report
}

type sighting struct {
	digest   string
	modified time.Time
}

func (a *attempt) run(ctx context.Context) error {
	for settles := 0; ; settles++ {
		err := a.look(ctx)
		if mayPass := errors.Is(err, errUnsettled) || errors.Is(err, directory.ErrBusy); !mayPass || settles == maxSettles {
			return err
		}
		if err := clock.SleepUntil(ctx, a.Clock, a.Clock.Now().Add(a.Settings.Roster.Watch.Settle.Duration)); err != nil {
			return err
		}
	}
}

// look imports a copy, so that a write which starts meanwhile cannot reach the import.
func (a *attempt) look(ctx context.Context) error {
	before := a.seen
	copied, err := a.copyFile()
	if err != nil {
		return err
	}
	defer copied.close()
	switch {
	case a.seen.digest == a.check.Applied:
		a.check.Outcome = "The file has not changed."
		return nil
	case a.seen.digest != before.digest || !a.seen.modified.Equal(before.modified):
		return errUnsettled
	}
	a.report, err = a.job(a.Settings.Roster.Watch.Sync).RunBytes(ctx, watcher, copied.content(), a.Settings.ReadOptions())
	if err != nil {
		return err
	}
	a.check.Applied, a.check.Outcome = a.seen.digest, a.report.String()+"."
	if a.report.Problems > 0 {
		a.check.Outcome += fmt.Sprintf(" Problems: %d. To list them, import the file with --dry-run.", a.report.Problems)
	}
	a.Log.Info("the watched roster was imported", "outcome", a.check.Outcome)
	return nil
}

func (a *attempt) copyFile() (spool, error) {
	settings := a.Settings.Roster
	file, info, err := directory.OpenFile(settings.Watch.File)
	if err != nil {
		return spool{}, err
	}
	defer file.Close()
	if info.Size() > contacts.MaxRosterSize {
		return spool{}, ErrTooLarge
	}
	// The same bytes under other settings make another roster.
	digest := sha256.New()
	fmt.Fprintln(digest, settings.Watch.Sync, settings.Region, settings.Columns, a.Settings.Tree.All())
	copied, err := a.spool(io.TeeReader(file, digest))
	if err != nil {
		return spool{}, err
	}
	// Taken after the read, so that a write during it shows.
	if info, err = file.Stat(); err != nil {
		copied.close()
		return spool{}, err
	}
	a.seen = sighting{hex.EncodeToString(digest.Sum(nil)), info.ModTime()}
	return copied, nil
}
