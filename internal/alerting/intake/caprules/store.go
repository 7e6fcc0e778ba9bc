package caprules

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// vtecLifetime is how long after a warning ends its VTEC still names it. The same number comes round again in January.
const vtecLifetime = 6 * time.Hour

func seen(r db.Reader, name cap.Name) (bool, error) {
	return db.One[bool](r, `SELECT EXISTS (SELECT 1 FROM cap_seen WHERE identifier = ? AND sent = ? AND sender = ?)`,
		name.Identifier, name.Sent, name.Sender)
}

// markSeen also deletes some rows that have expired.
func markSeen(tx *db.Tx, name cap.Name, now, forgetAt time.Time) error {
	for _, table := range []string{"cap_seen", "cap_overtaken", "cap_warnings", "cap_warning_keys"} {
		err := tx.Exec(`
			DELETE FROM `+table+` WHERE forget_at IN (SELECT forget_at FROM `+table+` WHERE forget_at < ? LIMIT 20)`, now)
		if err != nil {
			return err
		}
	}
	return tx.Exec(`INSERT INTO cap_seen (sender, identifier, sent, forget_at) VALUES (?, ?, ?, ?)`,
		name.Sender, name.Identifier, name.Sent, forgetAt)
}

// references returns none for an initial message, which may cite an earlier warning without continuing it.
func references(alert cap.Alert) []cap.Name {
	if alert.Type == cap.Initial {
		return nil
	}
	return alert.References
}

// A message has two keys, because real agencies spell a reference's sender inconsistently, or garble its time.
func timeKey(name cap.Name) string {
	return fmt.Sprint("sent ", name.Sent.UnixMilli(), " ", name.Identifier)
}
func senderKey(name cap.Name) string { return fmt.Sprint("from ", name.Sender, " ", name.Identifier) }
func vtecKey(event string) string    { return "vtec " + event }

func keysOf(names ...cap.Name) (keys []string) {
	for _, name := range names {
		keys = append(keys, timeKey(name), senderKey(name))
	}
	return keys
}

func loadWarnings[Arg any](r db.Reader, condition string, arg Arg) ([]*warning, error) {
	type row struct {
		ID       int64
		Document warning
	}
	rows, err := db.All[row](r, `SELECT id, document FROM cap_warnings WHERE `+condition+` ORDER BY id`, arg)
	warnings := make([]*warning, len(rows))
	for i, row := range rows {
		warnings[i], row.Document.id = &row.Document, row.ID
	}
	return warnings, err
}

func watchedWarnings(r db.Reader) ([]*warning, error) { return loadWarnings(r, `watched = ?`, true) }

// warningsSince returns the watched warnings, and every other that ended at or after a time. It may return older ones too.
func warningsSince(r db.Reader, since time.Time) ([]*warning, error) {
	return loadWarnings(r, `id IN (
		SELECT id FROM cap_warnings WHERE watched = 1 UNION SELECT id FROM cap_warnings WHERE forget_at >= ?)`,
		since.Add(intake.Retention))
}

// findWarnings returns the warnings that have any of some keys, and merges those that prove to be one. It makes a
// new warning if there is none. There are several only if a message with no VTEC refers to warnings with different ones.
func findWarnings(tx *db.Tx, keys []string, event string, now time.Time) (found []*warning, err error) {
	var ids []int64
	for _, key := range keys {
		more, err := db.All[int64](tx, `SELECT warning_id FROM cap_warning_keys WHERE name = ? AND forget_at > ?`, key, now)
		if err != nil {
			return nil, err
		}
		ids = append(ids, more...)
	}
	slices.Sort(ids)
	compatible := func(a, b string) bool { return a == b || a == "" || b == "" }
	for _, id := range slices.Compact(ids) {
		loaded, err := loadWarnings(tx, `id = ?`, id)
		if err != nil {
			return nil, err
		}
		if len(loaded) == 0 || !compatible(loaded[0].Event, event) {
			continue
		}
		same := slices.IndexFunc(found, func(w *warning) bool { return compatible(w.Event, loaded[0].Event) })
		if same < 0 {
			found = append(found, loaded[0])
		} else if err := found[same].merge(tx, loaded[0]); err != nil {
			return nil, err
		}
	}
	if len(found) == 0 {
		found = []*warning{{}}
		found[0].id, err = tx.NextID("cap_warnings")
	}
	if event != "" {
		found[0].Event = event
	}
	return found, err
}

func (w *warning) merge(tx *db.Tx, other *warning) error {
	w.absorb(other)
	err := tx.Exec(`
		UPDATE cap_warning_keys SET warning_id = ?
		WHERE warning_id = ? AND name NOT IN (SELECT name FROM cap_warning_keys WHERE warning_id = ?)`, w.id, other.id, w.id)
	if err != nil {
		return err
	}
	return tx.Exec(`DELETE FROM cap_warnings WHERE id = ?`, other.id)
}

func (w *warning) addKeys(tx *db.Tx, forgetAt time.Time, keys ...string) error {
	for _, key := range keys {
		err := tx.Exec(`
			INSERT INTO cap_warning_keys (name, warning_id, forget_at) VALUES (?, ?, ?)
			ON CONFLICT (name, warning_id) DO UPDATE SET forget_at = excluded.forget_at
			WHERE excluded.forget_at > cap_warning_keys.forget_at`, key, w.id, forgetAt)
		if err != nil {
			return err
		}
	}
	return nil
}

// save keeps watching a warning that has left its feed until it would have expired, since it may come back.
func (w *warning) save(tx *db.Tx, g zoneGeography, now time.Time) error {
	watched, last := len(w.Covered) > 0, now
	for _, c := range w.coverage(g) {
		if (c.ended == "" || c.ended == unlisted) && c.Until.After(last) {
			watched, last = true, c.Until
		}
	}
	return tx.Exec(`
		INSERT INTO cap_warnings (id, watched, document, forget_at) VALUES (?, ?, ?, ?)
		ON CONFLICT (id) DO UPDATE SET watched = excluded.watched, document = excluded.document, forget_at = excluded.forget_at`,
		w.id, watched, *w, last.Add(intake.Retention))
}
