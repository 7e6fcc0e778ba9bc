package caprules

import (
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// mayPredateRestore reports whether the warning could have been acted on by a database that a backup has since replaced.
func mayPredateRestore(r db.Reader, alert cap.Alert) (bool, error) {
	restored, err := journal.RestoredAt(r)
	if err != nil || restored.IsZero() {
		return false, err
	}
	for _, name := range append([]cap.Name{alert.Name}, references(alert)...) {
		if name.Sent.After(restored) {
			continue
		}
		if known, err := seen(r, name); err != nil || !known {
			return err == nil, err
		}
	}
	return false, nil
}
