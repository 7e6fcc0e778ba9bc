package afteraction

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Figures is how far and how fast one alert went.
type Figures struct {
	// Messages has the totals of each thing said about the alert, in the same order.
	Messages []outbox.Totals
	Reach
	// Acknowledged counts people by how they first did so, and Answering is how soon.
	Acknowledged map[replies.Source]int
	Answering    outbox.LatencyPercentiles
}

// Reach counts an alert's audience. It is stored when the deliveries are pruned, so its JSON is a format.
type Reach struct {
	Everyone Headcount `json:"everyone"`
	// Zones counts somebody in each zone that the roster gives them.
	Zones []Headcount `json:"zones"`
}

// A Headcount is some people, and how many of them had the alert and acknowledged it.
type Headcount struct {
	// Zone is "" for those who have none.
	Zone         string `json:"zone"`
	People       int    `json:"people"`
	Reached      int    `json:"reached"`
	Acknowledged int    `json:"acknowledged"`
}

// A standing is how far the alert got with one person.
type standing byte

const (
	reached standing = iota + 1
	acknowledged
)

func (h *Headcount) add(s standing) {
	h.People++
	if s >= reached {
		h.Reached++
	}
	if s == acknowledged {
		h.Acknowledged++
	}
}

// Measure streams through an alert's deliveries and replies. It holds a few dozen bytes for each recipient.
func Measure(r db.Reader, alert alerts.Alert, said []alerts.MessageRecord) (f Figures, err error) {
	standings := make(map[string]standing)
	for _, message := range said {
		var gone func(string)
		if message.Kind == alerts.Original || message.Kind == alerts.Resend {
			gone = func(id string) { standings[id] = reached }
		}
		totals, err := outbox.TotalsOf(r, message.ID, gone)
		if err != nil {
			return f, err
		}
		f.Messages = append(f.Messages, totals)
	}
	var took []time.Duration
	f.Acknowledged = make(map[replies.Source]int)
	err = replies.EachAcknowledgement(r, int64(alert.ID), func(a replies.Acknowledgement) {
		standings[a.Person] = acknowledged
		f.Acknowledged[a.Source]++
		took = append(took, max(a.At.Sub(alert.IssuedAt), 0))
	})
	if err != nil {
		return f, err
	}
	f.Answering = outbox.PaceOf(took, alert.Recipients)

	var kept bool
	if f.Reach, kept, err = db.Find[Reach](r, `SELECT zones FROM alert_reach WHERE alert_id = ?`, alert.ID); kept || err != nil {
		return f, err
	}
	f.Reach, err = countHeads(r, alert, standings)
	return f, err
}

func countHeads(r db.Reader, alert alerts.Alert, standings map[string]standing) (reach Reach, err error) {
	byZone := make(map[string]*Headcount)
	err = alert.Audience.EachPlaced(r, func(id string, zones []string) {
		reach.Everyone.add(standings[id])
		if len(zones) == 0 {
			zones = []string{""}
		}
		for _, zone := range zones {
			if byZone[zone] == nil {
				byZone[zone] = &Headcount{Zone: zone}
			}
			byZone[zone].add(standings[id])
		}
	})
	for _, count := range byZone {
		reach.Zones = append(reach.Zones, *count)
	}
	rank := func(h Headcount) int { return int(alert.Audience.Membership([]string{h.Zone})) }
	slices.SortFunc(reach.Zones, func(a, b Headcount) int { return cmp.Or(rank(a)-rank(b), cmp.Compare(a.Zone, b.Zone)) })
	return reach, err
}

// Keep stores an alert's reach, unless that has been done. Call it before any of its deliveries is pruned.
func Keep(ctx context.Context, database *db.DB, alert alerts.Alert, said []alerts.MessageRecord) error {
	if _, kept, err := db.Find[int](database, `SELECT 1 FROM alert_reach WHERE alert_id = ?`, alert.ID); kept || err != nil {
		return err
	}
	figures, err := Measure(database, alert, said)
	if err != nil {
		return err
	}
	return database.Write(ctx, db.Bulk, func(tx *db.Tx) error {
		return tx.Exec(`INSERT INTO alert_reach (alert_id, zones) VALUES (?, ?) ON CONFLICT DO NOTHING`, alert.ID, figures.Reach)
	})
}
