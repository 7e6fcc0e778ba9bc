package caprules

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Version 0.1 kept no warnings. It filed each response under the messages that belonged
// to it, in cap_responses, and noted the messages that others followed in cap_overtaken.

func hasOldResponses(r db.Reader) (bool, error) {
	return db.One[bool](r, `SELECT EXISTS (SELECT 1 FROM cap_responses)`)
}

// adoptOldResponses turns the rows of cap_responses into warnings.
func (s *Service) adoptOldResponses(tx *db.Tx, now time.Time) error {
	ids, err := db.All[intake.ArrivalID](tx, `SELECT DISTINCT arrival_id FROM cap_responses ORDER BY arrival_id`)
	if err != nil || len(ids) == 0 {
		return err
	}
	for _, id := range ids {
		arrival, remembered, err := intake.FindArrival(tx, id)
		if err == nil && remembered {
			err = s.adopt(tx, arrival, now)
		}
		if err != nil {
			return err
		}
	}
	return tx.Exec(`DELETE FROM cap_responses`)
}

// adopt recovers a warning's area from its arrival, and its expiry from when its rows were to be deleted.
func (s *Service) adopt(tx *db.Tx, arrival intake.Arrival, now time.Time) error {
	type row struct {
		Sender, Identifier string
		Sent, ForgetAt     time.Time
		Purpose            string
		Canceled           bool
	}
	rows, err := db.All[row](tx, `
		SELECT sender, identifier, sent, forget_at, purpose,
		       EXISTS (SELECT 1 FROM cap_overtaken o WHERE o.identifier = r.identifier AND o.sent = r.sent AND o.cancelled = 1)
		FROM cap_responses r WHERE arrival_id = ? ORDER BY sent`, arrival.ID)
	if err != nil {
		return err
	}
	var keys []string
	for _, row := range rows {
		keys = append(keys, keysOf(cap.Name{Sender: row.Sender, Identifier: row.Identifier, Sent: row.Sent})...)
	}
	found, err := findWarnings(tx, keys, "", now)
	if err != nil {
		return err
	}
	w, latest := found[0], rows[len(rows)-1]
	forgetAt := slices.MaxFunc(rows, func(a, b row) int { return a.ForgetAt.Compare(b.ForgetAt) }).ForgetAt
	covering := cover{Purpose: latest.Purpose, Source: arrival.Source, From: arrival.At, Until: forgetAt.Add(-intake.Retention)}
	for _, rule := range s.rules {
		if purposeOf(rule) == latest.Purpose {
			covering.Chain = rule.Chain()
		}
	}
	// A cancellation has already prompted dispatch. It may have been for other counties, so only an expired one is let go.
	done := !now.Before(covering.Until) && slices.ContainsFunc(rows, func(r row) bool { return r.Canceled })
	m := message{Identifier: latest.Identifier, Sent: latest.Sent, Initial: true}
	for _, zone := range arrival.Zones {
		covering.Zone, covering.Counties = zone, s.geography.places[zone].Codes
		if m.Covers = append(m.Covers, covering); !done {
			w.Covered = append(w.Covered, s.geography.target(covering))
		}
	}
	w.add(m)
	w.Responses = append(w.Responses, response{Arrival: arrival.ID, Purpose: latest.Purpose, Zones: arrival.Zones})
	if err := w.addKeys(tx, forgetAt, keys...); err != nil {
		return err
	}
	return w.save(tx, s.geography, now)
}

// overtakenBeforeUpgrade reports whether version 0.1 saw a later message that updates or cancels this one.
func overtakenBeforeUpgrade(r db.Reader, alert cap.Alert) (bool, error) {
	overtaken, err := db.One[bool](r, `SELECT EXISTS (SELECT 1 FROM cap_overtaken WHERE identifier = ? AND sent = ?)`,
		alert.Identifier, alert.Sent)
	for _, name := range references(alert) {
		if overtaken || err != nil {
			break
		}
		overtaken, err = db.One[bool](r, `
			SELECT EXISTS (SELECT 1 FROM cap_overtaken WHERE identifier = ? AND sent = ? AND cancelled = 1 AND by_sent > ?)`,
			name.Identifier, name.Sent, alert.Sent)
	}
	return overtaken, err
}
