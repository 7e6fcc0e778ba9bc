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

// Metrics holds the reach and speed of one alert.
type Metrics struct {
	// Messages holds the totals of each of the alert's messages, in order.
	Messages []outbox.Totals
	Reach
	// Acknowledged counts people by how they first acknowledged, and AckLatency is how long they took.
	Acknowledged map[replies.Source]int
	AckLatency   outbox.LatencyPercentiles
}

// Reach counts an alert's audience. It is stored as JSON when the deliveries are pruned, so never change a JSON name.
type Reach struct {
	Everyone Headcount `json:"everyone"`
	// Zones counts somebody in each zone that the roster gives them.
	Zones []Headcount `json:"zones"`
	Times ReachTimes  `json:"times"`
}

// A Headcount is some people, and how many of them had the alert and acknowledged it.
type Headcount struct {
	// Zone is "" for those who have none.
	Zone         string `json:"zone"`
	People       int    `json:"people"`
	Reached      int    `json:"reached"`
	Acknowledged int    `json:"acknowledged"`
}

// A reachLevel is how far the alert got with one person.
type reachLevel byte

const (
	reached reachLevel = iota + 1
	acknowledged
)

func (h *Headcount) add(s reachLevel) {
	h.People++
	if s >= reached {
		h.Reached++
	}
	if s == acknowledged {
		h.Acknowledged++
	}
}

// Measure streams through an alert's deliveries and replies. It holds about 200 bytes for each recipient.
func Measure(r db.Reader, alert alerts.Alert, messages []alerts.MessageRecord) (f Metrics, err error) {
	log, err := readReach(r, alert, messages)
	if err != nil {
		return f, err
	}
	levels := make(map[string]reachLevel, len(log.anyChannel))
	for id := range log.anyChannel {
		levels[id] = reached
	}
	for _, message := range messages {
		totals, err := outbox.TotalsOf(r, message.ID)
		if err != nil {
			return f, err
		}
		f.Messages = append(f.Messages, totals)
		if message.Kind != alerts.CatchUp {
			continue
		}
		// It can go to somebody in the audience who had no address at first.
		if err := outbox.EachReach(r, message.ID, func(late outbox.Reach) { levels[late.ContactID] = reached }); err != nil {
			return f, err
		}
	}
	var took []time.Duration
	f.Acknowledged = make(map[replies.Source]int)
	err = replies.EachAcknowledgment(r, int64(alert.ID), func(a replies.Acknowledgment) {
		levels[a.Person] = acknowledged
		f.Acknowledged[a.Source]++
		took = append(took, max(a.At.Sub(alert.IssuedAt), 0))
	})
	if err != nil {
		return f, err
	}
	f.AckLatency = outbox.PercentilesOf(took, alert.Recipients)

	var stored bool
	f.Reach, stored, err = storedReach(r, alert.ID)
	if stored || err != nil {
		return f, err
	}
	f.Reach, err = countReach(r, alert, levels)
	f.Times = log.times(alert)
	return f, err
}

func countReach(r db.Reader, alert alerts.Alert, levels map[string]reachLevel) (reach Reach, err error) {
	byZone := make(map[string]*Headcount)
	err = alert.Audience.EachWithZones(r, func(id string, zones []string) {
		reach.Everyone.add(levels[id])
		if len(zones) == 0 {
			zones = []string{""}
		}
		for _, zone := range zones {
			if byZone[zone] == nil {
				byZone[zone] = &Headcount{Zone: zone}
			}
			byZone[zone].add(levels[id])
		}
	})
	for _, count := range byZone {
		reach.Zones = append(reach.Zones, *count)
	}
	rank := func(h Headcount) int { return int(alert.Audience.Membership([]string{h.Zone})) }
	slices.SortFunc(reach.Zones, func(a, b Headcount) int { return cmp.Or(rank(a)-rank(b), cmp.Compare(a.Zone, b.Zone)) })
	return reach, err
}

// StoreReach stores an alert's reach, unless that has been done. Call it before any of its deliveries is pruned.
func StoreReach(ctx context.Context, database *db.DB, alert alerts.Alert, messages []alerts.MessageRecord) error {
	if _, stored, err := db.Find[int](database, `SELECT 1 FROM alert_reach WHERE alert_id = ?`, alert.ID); stored || err != nil {
		return err
	}
	metrics, err := Measure(database, alert, messages)
	if err != nil {
		return err
	}
	return database.Write(ctx, db.Bulk, func(tx *db.Tx) error {
		return tx.Exec(`INSERT INTO alert_reach (alert_id, zones) VALUES (?, ?) ON CONFLICT DO NOTHING`, alert.ID, metrics.Reach)
	})
}
