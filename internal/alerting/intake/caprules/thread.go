package caprules

import (
	"cmp"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A thread is the known history of the warning that a message belongs to. Its messages may arrive in any order.
type thread struct {
	alert cap.Alert
	// responses is what has been sent or offered, oldest first.
	responses []response
	// superseded is true if a later message arrived before this one.
	superseded bool
}

type response struct {
	intake.Arrival
	purpose string
}

func seen(r db.Reader, alert cap.Alert) (bool, error) {
	return db.One[bool](r, `SELECT EXISTS (SELECT 1 FROM cap_seen WHERE identifier = ? AND sent = ? AND sender = ?)`,
		alert.Identifier, alert.Sent, alert.Sender)
}

// references returns none for an initial message, which may cite an earlier warning without continuing it.
func (t *thread) references() []cap.Name {
	if t.alert.Type == cap.Initial {
		return nil
	}
	return t.alert.References
}

// loadThread does not require a reference's sender to match, because real agencies spell it inconsistently.
func loadThread(r db.Reader, alert cap.Alert) (t *thread, err error) {
	t = &thread{alert: alert}
	t.superseded, err = db.One[bool](r, `SELECT EXISTS (SELECT 1 FROM cap_overtaken WHERE identifier = ? AND sent = ?)`,
		alert.Identifier, alert.Sent)
	if err != nil {
		return nil, err
	}
	for _, name := range t.references() {
		canceled, err := db.One[bool](r, `
			SELECT EXISTS (SELECT 1 FROM cap_overtaken WHERE identifier = ? AND sent = ? AND cancelled = 1 AND by_sent > ?)`,
			name.Identifier, name.Sent, alert.Sent)
		if err != nil {
			return nil, err
		}
		t.superseded = t.superseded || canceled
		if err := t.addResponses(r, name); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(t.responses, func(a, b response) int { return cmp.Compare(a.ID, b.ID) })
	return t, nil
}

func (t *thread) addResponses(r db.Reader, name cap.Name) error {
	type row struct {
		Arrival intake.ArrivalID
		Purpose string
	}
	rows, err := db.All[row](r, `SELECT arrival_id, purpose FROM cap_responses WHERE identifier = ? AND (sent = ? OR sender = ?)`,
		name.Identifier, name.Sent, name.Sender)
	if err != nil {
		return err
	}
	for _, row := range rows {
		if slices.ContainsFunc(t.responses, func(known response) bool { return known.ID == row.Arrival }) {
			continue
		}
		arrival, remembered, err := intake.FindArrival(r, row.Arrival)
		if err != nil {
			return err
		}
		if remembered {
			t.responses = append(t.responses, response{arrival, row.Purpose})
		}
	}
	return nil
}

// save stores the message until well after it could last be sent, and deletes some rows that have expired.
func (t *thread) save(tx *db.Tx, now time.Time, ending bool) error {
	alert, last := t.alert, now
	for _, info := range alert.Infos {
		if expires := expiry(info); expires.After(last) {
			last = expires
		}
	}
	deleteAt := last.Add(intake.Retention)
	err := tx.Exec(`INSERT INTO cap_seen (sender, identifier, sent, forget_at) VALUES (?, ?, ?, ?)`,
		alert.Sender, alert.Identifier, alert.Sent, deleteAt)
	if err != nil {
		return err
	}
	// An empty Update must not suppress an original that arrives after it.
	if ending || len(alert.Infos) > 0 {
		for _, name := range t.references() {
			err := tx.Exec(`INSERT INTO cap_overtaken (identifier, sent, by_sent, cancelled, forget_at) VALUES (?, ?, ?, ?, ?)`,
				name.Identifier, name.Sent, alert.Sent, ending, deleteAt)
			if err != nil {
				return err
			}
		}
	}
	if err := t.saveResponses(tx, deleteAt); err != nil {
		return err
	}
	for _, table := range []string{"cap_seen", "cap_overtaken", "cap_responses"} {
		err := tx.Exec(`
			DELETE FROM `+table+` WHERE forget_at IN (SELECT forget_at FROM `+table+` WHERE forget_at < ? LIMIT 20)`, now)
		if err != nil {
			return err
		}
	}
	return nil
}

// saveResponses also stores them under the references, so that two updates of a missing original find each other.
func (t *thread) saveResponses(tx *db.Tx, deleteAt time.Time) error {
	for _, name := range append([]cap.Name{t.alert.Name}, t.references()...) {
		for _, response := range t.responses {
			err := tx.Exec(`
				INSERT INTO cap_responses (sender, identifier, sent, arrival_id, purpose, forget_at) VALUES (?, ?, ?, ?, ?, ?)
				ON CONFLICT DO NOTHING`, name.Sender, name.Identifier, name.Sent, response.ID, response.purpose, deleteAt)
			if err != nil {
				return err
			}
		}
	}
	return nil
}
