package daemon

import (
	"context"
	"os"
	"path/filepath"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Any command creates the database if it is missing, so a lost one looks like a new site. To tell them apart, the
// daemon keeps the identity of its SQLite database in a file beside it. A backup has the identity of its original.

const (
	lostDatabaseTopic alarms.Topic = "storage/lost"

	fileGoneReason = "the database file has been deleted, moved or replaced. Put it back if it was moved. " +
		"Otherwise stop Tocsin and run `tocsin restore`"
	lostReason = "the database that Tocsin last used is gone, and this one lacks a roster or staff. " +
		"Stop Tocsin and run `tocsin restore`, or load the roster and create the accounts again"
	emptyReason = "the database is empty, with no roster, accounts or tokens. If this is not a new site, " +
		"check the database setting, or stop Tocsin and run `tocsin restore`"
)

// identityPath is a hidden file, so that it outlasts the removal of tocsin.db*.
func (d *Daemon) identityPath() string {
	folder, name := filepath.Split(d.Config.Database)
	return filepath.Join(folder, "."+name+".id")
}

// identity derives from a key that is made once for each database.
func (d *Daemon) identity() string {
	return auth.HashSecret("database " + d.linkSigner.Token(0))
}

// databaseWasReplaced reports whether the last daemon here ran on another database.
func (d *Daemon) databaseWasReplaced() bool {
	if d.DB.Shared() {
		return false
	}
	last, _ := os.ReadFile(d.identityPath()) // without it, there is nothing to compare
	return len(last) > 0 && string(last) != d.identity()
}

// checkIdentity keeps an alarm active while the daemon runs on a stand-in for a lost database. The old identity is
// kept until the new database is complete, so that a restart does not hide the loss.
func (m storageMonitor) checkIdentity(ctx context.Context) {
	content, err := m.readContent()
	if err != nil || m.DB.FileIsGone() {
		return
	}
	lost := m.databaseWasReplaced() && !content.complete()
	m.report(ctx, condition{lostDatabaseTopic, lost, "Tocsin's database was lost, and it has started on a new one. " +
		"Alerts may reach NOBODY. Tell IT to restore a backup, and use your fallback until then."})
	if last, _ := os.ReadFile(m.identityPath()); !lost && string(last) != m.identity() {
		_ = os.WriteFile(m.identityPath(), []byte(m.identity()), 0o600) // a full disk has its own alarm, and the next check tries again
	}
}

// databaseContent says whether there is anybody to alert, and anybody to send the alert.
type databaseContent struct{ roster, staff bool }

func (c databaseContent) complete() bool { return c.roster && c.staff }

func (d *Daemon) readContent() (databaseContent, error) {
	roster, err := directory.Current(d.DB)
	if err != nil {
		return databaseContent{}, err
	}
	staff, err := db.One[bool](d.DB, `SELECT EXISTS (SELECT 1 FROM accounts) OR EXISTS (SELECT 1 FROM tokens)`)
	return databaseContent{roster: roster != 0, staff: staff}, err
}

// notReadyReason says why a database that works is still not one to send from, or returns "".
func (d *Daemon) notReadyReason() string {
	if d.DB.FileIsGone() {
		return fileGoneReason
	}
	switch content, err := d.readContent(); {
	case err != nil:
		return "the database cannot be read"
	case content.complete():
		return ""
	case d.databaseWasReplaced():
		return lostReason
	case !content.roster && !content.staff:
		return emptyReason
	default:
		return ""
	}
}

func (d *Daemon) inspectDatabaseIdentity(found *Findings) {
	if d.notReadyReason() == lostReason {
		found.Faults = append(found.Faults, "Tocsin is not ready: "+lostReason+".")
	}
}
