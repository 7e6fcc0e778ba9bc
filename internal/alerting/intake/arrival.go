package intake

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

const (
	// MaxDetail is the most characters that an alert's detail may have.
	MaxDetail = 1000
	maxWords  = 8000
	// Memory is how long an arrival is kept. The journal has the rest for good.
	Memory = 90 * 24 * time.Hour
)

// ArrivalID numbers arrivals.
type ArrivalID int64

// An Outcome is what became of an arrival.
type Outcome string

// The outcomes.
const (
	Sent     Outcome = "sent"
	Offered  Outcome = "offered"
	Joined   Outcome = "joined"   // an earlier alert or offer
	Unclear  Outcome = "unclear"  // so dispatch was alarmed
	Prompted Outcome = "prompted" // a person, to consider the All Clear
	Tested   Outcome = "tested"
	Ignored  Outcome = "ignored"
)

// An Arrival is one message from a machine, and what became of it.
type Arrival struct {
	ID          ArrivalID `json:"id,string,omitempty"`
	At          time.Time `json:"at"`
	Source      string    `json:"source"`
	Outcome     Outcome   `json:"outcome" enum:"sent,offered,joined,unclear,prompted,tested,ignored"`
	Explanation string    `json:"explanation"`
	Words       string    `json:"words,omitempty" doc:"What the machine sent. Only dispatch and the director see it"`
	Zones       []string  `json:"zones,omitempty"`
	Alert       alerts.ID `json:"alert,string,omitempty"`
	Offer       OfferID   `json:"offer,string,omitempty"`
}

const selectArrivals = `SELECT id, arrived_at, source, outcome, explanation, words, zones, alert_id, offer_id FROM arrivals `

// Record stores and journals an arrival, and returns it with its id and time.
func (s *Service) Record(tx *db.Tx, a Arrival) (Arrival, error) {
	id, err := tx.NextID("arrivals")
	if err != nil {
		return a, err
	}
	a.ID, a.At, a.Words = ArrivalID(id), s.Clock.Now(), Clip(a.Words, maxWords)
	err = tx.Exec(`
		INSERT INTO arrivals (id, arrived_at, source, outcome, explanation, words, zones, alert_id, offer_id)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		a.ID, a.At, a.Source, a.Outcome, a.Explanation, a.Words, a.Zones, a.Alert, a.Offer)
	if err != nil {
		return a, err
	}
	type facts struct {
		Zones []string  `json:"zones,omitempty"`
		Alert alerts.ID `json:"alert,omitempty"`
		Offer OfferID   `json:"offer,omitempty"`
	}
	event := journal.Event("arrival." + a.Outcome)
	act := journal.Act{At: a.At, Actor: a.Source, Event: event, Subject: journal.About("arrival", id)}
	return a, journal.Append(tx, act, facts{a.Zones, a.Alert, a.Offer})
}

// Flag records an arrival and alarms dispatch with its explanation. An alarm is
// logged and journalled, so it points to the machine's words and does not quote them.
func (s *Service) Flag(tx *db.Tx, topic alarms.Topic, a Arrival) (Arrival, error) {
	a, err := s.Record(tx, a)
	if err != nil {
		return a, err
	}
	return a, s.Alarms.Raise(tx, topic, fmt.Sprintf("From %s: %s Read arrival %d.", a.Source, a.Explanation, a.ID), false)
}

// Arrivals returns the latest arrivals, newest first, less any that go beyond the actor's site.
func (s *Service) Arrivals(by auth.Actor, most int) ([]Arrival, error) {
	all, err := db.All[Arrival](s.DB, selectArrivals+`ORDER BY id DESC LIMIT ?`, most)
	all = slices.DeleteFunc(all, func(a Arrival) bool { return by.Covers(a.Zones...) != nil })
	if by.May(auth.SeeSensitive.AtOwnSite()) != nil {
		for i := range all {
			all[i].Words = ""
		}
	}
	return all, err
}

// FindArrival returns an arrival that is still remembered.
func FindArrival(r db.Reader, id ArrivalID) (Arrival, bool, error) {
	return db.Find[Arrival](r, selectArrivals+`WHERE id = ?`, id)
}

// Ongoing finds the arrival, since a time, that a call repeats: it has the same
// source and zones, and its offer is open or its alert has not been ended.
func (s *Service) Ongoing(r db.Reader, call Call, since time.Time) (Arrival, bool, error) {
	earlier, err := db.All[Arrival](r, selectArrivals+`WHERE source = ? AND outcome IN (?, ?) AND arrived_at > ? ORDER BY id DESC`,
		call.Source, Sent, Offered, since)
	if err != nil {
		return Arrival{}, false, err
	}
	for _, first := range earlier {
		if slices.Equal(first.Zones, call.Request.Zones) {
			fate, err := s.FateOf(r, first)
			return first, fate.Waiting || len(fate.Standing) > 0, err
		}
	}
	return Arrival{}, false, nil
}

// A Fate is where an arrival's alert and offer have got to.
type Fate struct {
	// Standing holds its alerts that are in force, or those that have taken their place.
	Standing []alerts.ID
	// Waiting is set while its offer is open, and Unanswered once that has lapsed or been withdrawn.
	Waiting, Unanswered bool
}

// FateOf follows an arrival to the present.
func (s *Service) FateOf(r db.Reader, a Arrival) (fate Fate, err error) {
	issued := []alerts.ID{a.Alert}
	if a.Offer != 0 {
		offer, err := s.load(r, a.Offer)
		if err != nil {
			return fate, err
		}
		fate.Waiting, fate.Unanswered = offer.State == open, offer.State == lapsed || offer.State == withdrawn
		issued = append(issued, offer.Alert)
	}
	for _, id := range issued {
		for id != 0 {
			alert, err := alerts.Load(r, id)
			if err != nil {
				return fate, err
			}
			if alert.State == alerts.Active {
				fate.Standing = append(fate.Standing, id)
			}
			if alert.State != alerts.Superseded {
				break
			}
			id = alert.ReplacedBy
		}
	}
	return fate, nil
}
