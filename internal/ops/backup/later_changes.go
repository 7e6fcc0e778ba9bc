package backup

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

// LaterChanges describes the changes in the replaced database that the backup lacks. It is journaled.
type LaterChanges struct {
	// Head is the last entry of the replaced journal. It explains why a head printed earlier no longer verifies.
	Head string `json:"replaced_head"`
	// Lost counts the journal entries made after the backup, by event.
	Lost []journal.EventCount `json:"lost,omitempty"`
	// InForce lists the active protective actions that are missing from the backup.
	InForce []Alert `json:"alerts_lost,omitempty"`
	// Erased holds the IDs of erased people whose data the backup brings back.
	Erased []string `json:"erased,omitempty"`

	// These changes are copied to the restored database, because losing them would do harm that nobody would notice.
	Consents int `json:"consents_carried,omitempty"`
	Tokens   int `json:"revocations_carried,omitempty"`
	Accounts int `json:"disablings_carried,omitempty"`
	Devices  int `json:"device_revocations_carried,omitempty"`

	// Complete is set if the replaced database continues the backup's history. A database newly created on another server
	// does not, so it cannot show what was lost.
	Complete bool `json:"complete"`
}

// compareWithReplaced must run before anything is journaled. If the replaced database cannot be read, it is treated as missing.
func (a *restoreFixup) compareWithReplaced(tx *db.Tx) error {
	if a.replaced == nil {
		return nil
	}
	backupHead, err := journal.CurrentHead(tx)
	if err != nil {
		return err
	}
	if since, err := compare(tx, backupHead, a.replaced); err == nil {
		a.since = since
	}
	return nil
}

func compare(backup db.Reader, backupHead journal.Head, replaced db.Reader) (*LaterChanges, error) {
	replacedHead, err := journal.CurrentHead(replaced)
	if err != nil {
		return nil, err
	}
	shared, err := journal.SharedUpTo(backup, replaced)
	if err != nil {
		return nil, err
	}
	s := &LaterChanges{Head: replacedHead.String(), Complete: shared == backupHead.Seq && shared > 0}
	if s.Lost, err = journal.CountEventsAfter(replaced, shared); err != nil {
		return nil, err
	}
	if s.Erased, err = directory.ErasedAfter(replaced, shared); err != nil {
		return nil, err
	}
	active, err := alerts.SummarizeInForce(replaced)
	if err != nil {
		return nil, err
	}
	known, err := alerts.SummarizeInForce(backup)
	s.InForce = slices.DeleteFunc(active, func(alert Alert) bool { return slices.Contains(known, alert) })
	return s, err
}

// stateAfterBackup returns an alert's state in the replaced database, or "" unless that database continues the backup's history.
func (a *restoreFixup) stateAfterBackup(id alerts.ID) (alerts.State, error) {
	if a.since == nil || !a.since.Complete {
		return "", nil
	}
	return alerts.StateOf(a.replaced, id)
}

// carryOver copies consents, token revocations and disabled accounts from the replaced database. If any read fails, it
// copies nothing and treats that database as missing, so the operator is warned of the worst case.
func (a *restoreFixup) carryOver(tx *db.Tx, made time.Time) error {
	if a.since == nil {
		return nil
	}
	failed, err := tx.Try(func(tx *db.Tx) (err error) {
		// A consent's timestamp is slightly earlier than its commit.
		if a.since.Consents, err = directory.CopyConsents(tx, a.replaced, made.Add(-time.Minute)); err != nil {
			return err
		}
		if a.since.Tokens, err = auth.CopyRevocations(tx, a.replaced); err != nil || !a.since.Complete {
			return err
		}
		pushes := &subscriptions.Service{DB: a.db, Clock: a.Clock}
		if a.since.Devices, err = enrollment.CopyRevocations(tx, a.replaced, pushes); err != nil {
			return err
		}
		a.since.Accounts, err = accounts.CarryDisabled(tx, a.replaced)
		return err
	})
	if failed != nil {
		a.since = nil
	}
	return err
}
