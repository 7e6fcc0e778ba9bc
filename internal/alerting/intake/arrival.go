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
	MaxDetail  = 1000
	maxRawText = 8000
	// Retention is how long an arrival is kept. Its journal entries are kept permanently.
	Retention = 90 * 24 * time.Hour
)

// ArrivalID numbers arrivals.
type ArrivalID int64

// An Outcome is what was done with an arrival.
type Outcome string

// The outcomes.
const (
	Sent     Outcome = "sent"
	Offered  Outcome = "offered"
	Joined   Outcome = "joined"   // repeats an earlier alert or offer
	Unclear  Outcome = "unclear"  // could not be understood, so dispatch got an alarm
	Prompted Outcome = "prompted" // a person was asked to consider the All Clear
	Tested   Outcome = "tested"
	Ignored  Outcome = "ignored"
)

// An Arrival is one message from a device or feed, and its outcome.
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
	a.ID, a.At, a.Words = ArrivalID(id), s.Clock.Now(), Truncate(a.Words, maxRawText)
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

// RecordAndAlarm records an arrival and raises an alarm with its explanation. Alarms are logged and
// journaled, so the alarm refers to the arrival and does not quote it.
func (s *Service) RecordAndAlarm(tx *db.Tx, topic alarms.Topic, a Arrival) (Arrival, error) {
	a, err := s.Record(tx, a)
	if err != nil {
		return a, err
	}
	return a, s.Alarms.Raise(tx, topic, fmt.Sprintf("From %s: %s Read arrival %d.", a.Source, a.Explanation, a.ID), false)
}

// Arrivals returns the latest arrivals, newest first, omitting any that reach outside the actor's site.
func (s *Service) Arrivals(by auth.Actor, limit int) ([]Arrival, error) {
	all, err := db.All[Arrival](s.DB, selectArrivals+`ORDER BY id DESC LIMIT ?`, limit)
	all = slices.DeleteFunc(all, func(a Arrival) bool { return by.Covers(a.Zones...) != nil })
	if by.May(auth.SeeSensitive.AtOwnSite()) != nil {
		for i := range all {
			all[i].Words = ""
		}
	}
	return all, err
}

// FindArrival returns an arrival, unless it has passed its Retention.
func FindArrival(r db.Reader, id ArrivalID) (Arrival, bool, error) {
	return db.Find[Arrival](r, selectArrivals+`WHERE id = ?`, id)
}

// FindOngoing finds the arrival after since that a proposal repeats: one with the same source and
// zones, whose offer is still open and whose alert is still in force in every zone that it had.
func (s *Service) FindOngoing(r db.Reader, proposal Proposal, since time.Time) (Arrival, bool, error) {
	earlier, err := db.All[Arrival](r, selectArrivals+`WHERE source = ? AND outcome IN (?, ?) AND arrived_at > ? ORDER BY id DESC`,
		proposal.Source, Sent, Offered, since)
	if err != nil {
		return Arrival{}, false, err
	}
	for _, first := range earlier {
		if slices.Equal(first.Zones, proposal.Request.Zones) {
			status, err := s.StatusOf(r, first)
			lostZones := slices.ContainsFunc(status.Alerts, func(a alerts.Alert) bool { return !a.HasLostNoZone() })
			return first, !lostZones && !status.Unanswered && !status.Dismissed, err
		}
	}
	return Arrival{}, false, nil
}

// Join records a proposal as a repeat of the arrival that FindOngoing found, and sends nothing.
func (s *Service) Join(tx *db.Tx, proposal Proposal, first Arrival) (Arrival, error) {
	return s.Record(tx, Arrival{
		Source: proposal.Source, Words: proposal.RawText, Outcome: Joined, Zones: first.Zones, Alert: first.Alert, Offer: first.Offer,
		Explanation: fmt.Sprintf("This repeats arrival %d, so nothing more was sent.", first.ID),
	})
}

// An ArrivalStatus is the current state of an arrival's alert and offer.
type ArrivalStatus struct {
	// Alerts holds the alert that it sent and the one sent by accepting its offer, whether or not they have ended.
	Alerts     []alerts.Alert
	OfferZones []string
	// Waiting is set while its offer is open, and Unanswered once that has lapsed or been withdrawn.
	Waiting, Unanswered, Dismissed bool
}

// StatusOf returns the current state of an arrival's alert and offer.
func (s *Service) StatusOf(r db.Reader, a Arrival) (status ArrivalStatus, err error) {
	issued := []alerts.ID{a.Alert}
	if a.Offer != 0 {
		offer, err := s.load(r, a.Offer)
		if err != nil {
			return status, err
		}
		status.Waiting, status.Unanswered = offer.State == open, offer.State == lapsed || offer.State == withdrawn
		status.Dismissed, status.OfferZones = offer.State == dismissed, offer.Request.Zones
		issued = append(issued, offer.Alert)
	}
	for _, id := range slices.DeleteFunc(issued, func(id alerts.ID) bool { return id == 0 }) {
		alert, err := alerts.Load(r, id)
		if err != nil {
			return status, err
		}
		status.Alerts = append(status.Alerts, alert)
	}
	return status, nil
}
