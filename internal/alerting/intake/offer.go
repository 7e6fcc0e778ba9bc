package intake

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// OfferID numbers offers.
type OfferID int64

func (id OfferID) subject() journal.Subject { return journal.About("offer", id) }

// The EOC also has offers, so the topic has a prefix.
func (id OfferID) topic() alarms.Topic { return alarms.Topic("intake/" + id.subject()) }

type offerState string

const (
	open      offerState = "open"
	accepted  offerState = "accepted"
	dismissed offerState = "dismissed"
	lapsed    offerState = "lapsed"
	withdrawn offerState = "withdrawn"
)

type offerRow struct {
	ID                    OfferID
	State                 offerState
	Source, Title, Reason string
	Request               alerts.Request
	OfferedAt, LapsesAt   time.Time
	ClosedBy              string
	Alert                 alerts.ID
}

const selectOffers = `SELECT id, state, source, title, reason, request, offered_at, lapses_at, closed_by, alert_id FROM offers `

// An Offer is an alert that is waiting for dispatch to accept it, with a current preview of what would be sent.
type Offer struct {
	ID         OfferID   `json:"id,string"`
	Title      string    `json:"title" doc:"The action and places"`
	Source     string    `json:"source"`
	Reason     string    `json:"reason" doc:"Why a person must decide"`
	Words      string    `json:"words,omitempty" doc:"What the machine sent. Only dispatch and the director see it"`
	Text       string    `json:"text" doc:"What accepting would send"`
	Recipients int       `json:"recipients"`
	Warnings   []string  `json:"warnings,omitempty" doc:"Such as the Lockdown that it would replace"`
	Objections []string  `json:"objections,omitempty" doc:"Why accepting would be refused"`
	OfferedAt  time.Time `json:"offered_at"`
	LapsesAt   time.Time `json:"lapses_at"`
	// Preview has the rest of what the console shows.
	Preview alerts.Preview `json:"-"`
}

// Offers returns the open offers that the actor's site could answer, oldest first.
func (s *Service) Offers(by auth.Actor) ([]Offer, error) {
	rows, err := db.All[offerRow](s.DB, selectOffers+`WHERE state = ? AND lapses_at > ? ORDER BY id`, open, s.Clock.Now())
	if err != nil {
		return nil, err
	}
	rows = slices.DeleteFunc(rows, func(row offerRow) bool { return s.Alerts.CheckSite(s.DB, by, row.Request) != nil })
	offers := make([]Offer, len(rows))
	for i, row := range rows {
		if offers[i], err = s.offerView(by, row); err != nil {
			return nil, err
		}
	}
	return offers, nil
}

func (s *Service) offerView(by auth.Actor, row offerRow) (Offer, error) {
	preview, err := s.Alerts.PreviewOffered(s.DB, row.Request)
	if usererr.ReasonOf(err) != 0 { // for example, its zone was removed from the settings
		preview.Objections, err = []string{err.Error()}, nil
	}
	if restricted := preview.Restrictions.Check(by); restricted != nil && by.May(auth.AnswerOffer.AtOwnSite()) == nil {
		preview.Objections = append(preview.Objections, restricted.Error())
	}
	offer := Offer{
		ID: row.ID, Title: row.Title, Source: row.Source, Reason: row.Reason, OfferedAt: row.OfferedAt, LapsesAt: row.LapsesAt,
		Text: preview.Text, Recipients: preview.Recipients, Warnings: preview.Warnings, Objections: preview.Objections,
		Preview: preview.For(by),
	}
	if err == nil && by.May(auth.SeeSensitive.AtOwnSite()) == nil {
		offer.Words, _, err = db.Find[string](s.DB, `SELECT words FROM arrivals WHERE offer_id = ? ORDER BY id LIMIT 1`, row.ID)
	}
	return offer, err
}

// Accept sends an offer's alert in the actor's name. It is sent once, even if several people accept it.
func (s *Service) Accept(ctx context.Context, by auth.Actor, id OfferID) (alerts.Sent, error) {
	return s.AcceptWith(ctx, by, id, nil, nil)
}

// AcceptWith is Accept with the Replace and Previewed of an alerts.Request.
func (s *Service) AcceptWith(
	ctx context.Context, by auth.Actor, id OfferID, replace []alerts.ID, shown *alerts.Effects,
) (alerts.Sent, error) {
	if err := by.May(auth.AnswerOffer.AtOwnSite()); err != nil {
		return alerts.Sent{}, err
	}
	return db.Result(context.WithoutCancel(ctx), s.DB, db.Decision, func(tx *db.Tx) (alerts.Sent, error) {
		offer, err := s.loadFor(tx, by, id)
		switch {
		case err != nil:
			return alerts.Sent{}, err
		case offer.State == accepted:
			alert, err := alerts.Load(tx, offer.Alert)
			once := offer.ClosedBy + " had already accepted this, so it went only once."
			return alerts.Sent{Alert: alert.ID, Text: alert.Text, Warnings: []string{once}}, err
		case offer.State != open:
			return alerts.Sent{}, usererr.Conflict.Errorf("offer %d is %s: issue the alert yourself if it is needed", id, offer.State)
		}
		offer.Request.Replace, offer.Request.Previewed = replace, shown
		sent, err := s.Alerts.IssueOffered(tx, by, offer.Request)
		if err != nil {
			return sent, err
		}
		return sent, s.closeOffer(tx, id, accepted, by.Name, sent.Alert)
	})
}

// Dismiss closes an offer and sends nothing.
func (s *Service) Dismiss(ctx context.Context, by auth.Actor, id OfferID) error {
	if err := by.May(auth.AnswerOffer.AtOwnSite()); err != nil {
		return err
	}
	return s.DB.Write(ctx, db.Decision, func(tx *db.Tx) error {
		offer, err := s.loadFor(tx, by, id)
		if err == nil && offer.State == accepted {
			return usererr.Conflict.Errorf("%s has already sent offer %d as alert %d: retract that if it is false",
				offer.ClosedBy, id, offer.Alert)
		}
		if err != nil || offer.State != open {
			return err
		}
		return s.closeOffer(tx, id, dismissed, by.Name, 0)
	})
}

// Withdraw takes some zones out of an open offer because its source no longer asks for them, and
// closes the offer if it has no others. It returns a sentence that says so, or "" if nothing changed.
func (s *Service) Withdraw(tx *db.Tx, source string, id OfferID, zones []string) (string, error) {
	offer, err := s.load(tx, id)
	left := slices.DeleteFunc(slices.Clone(offer.Request.Zones), func(zone string) bool { return slices.Contains(zones, zone) })
	switch {
	case err != nil || offer.State != open || len(left) == len(offer.Request.Zones):
		return "", err
	case len(left) == 0:
		return fmt.Sprintf("Offer %d is withdrawn.", id), s.closeOffer(tx, id, withdrawn, source, 0)
	}
	offer.Request.Zones = left
	title := s.Title(offer.Request)
	if err := tx.Exec(`UPDATE offers SET title = ?, request = ? WHERE id = ?`, title, offer.Request, id); err != nil {
		return "", err
	}
	return fmt.Sprintf("Offer %d is now only for %s.", id, title), s.announce(tx, id, "offer.narrowed", offer.Source, title, "")
}

// Extend keeps an open offer from lapsing any sooner than a new one that expires at until would.
func (s *Service) Extend(tx *db.Tx, id OfferID, until time.Time) error {
	lapses := s.lapseTime(until)
	return tx.Exec(`UPDATE offers SET lapses_at = ? WHERE id = ? AND state = ? AND lapses_at < ?`, lapses, id, open, lapses)
}

// Renew gives an open offer a proposal's reason and expiry, and starts a new alarm for it, since only a new one is texted.
func (s *Service) Renew(tx *db.Tx, id OfferID, proposal Proposal) error {
	offer, err := s.load(tx, id)
	if err != nil || offer.State != open {
		return err
	}
	if err := tx.Exec(`UPDATE offers SET reason = ? WHERE id = ?`, proposal.ReviewReason, id); err != nil {
		return err
	}
	if err := s.Extend(tx, id, proposal.Until); err != nil {
		return err
	}
	if err := s.Alarms.Clear(tx, id.topic()); err != nil {
		return err
	}
	return s.announce(tx, id, "offer.renewed", offer.Source, offer.Title, proposal.alarmReason())
}

func (p Proposal) alarmReason() string {
	if p.ReasonInAlarm {
		return p.ReviewReason
	}
	return ""
}

func (s *Service) lapseTime(until time.Time) time.Time {
	lapses := s.Clock.Now().Add(s.LapseAfter)
	if !until.IsZero() && until.Before(lapses) {
		return until
	}
	return lapses
}

func (s *Service) createOffer(tx *db.Tx, proposal Proposal) (OfferID, error) {
	next, err := tx.NextID("offers")
	if err != nil {
		return 0, err
	}
	id, now, title := OfferID(next), s.Clock.Now(), s.Title(proposal.Request)
	err = tx.Exec(`
		INSERT INTO offers (id, state, source, title, reason, request, offered_at, lapses_at)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?)`,
		id, open, proposal.Source, title, proposal.ReviewReason, proposal.Request, now, s.lapseTime(proposal.Until))
	if err != nil {
		return 0, err
	}
	tx.Signal(NewOffer)
	return id, s.announce(tx, id, "offer.made", proposal.Source, title, proposal.alarmReason())
}

// announce journals what an offer asks for, and raises its alarm.
func (s *Service) announce(tx *db.Tx, id OfferID, event journal.Event, source, title, reason string) error {
	type facts struct {
		Title string `json:"title"`
	}
	act := journal.Act{At: s.Clock.Now(), Actor: source, Event: event, Subject: id.subject()}
	if err := journal.Append(tx, act, facts{title}); err != nil {
		return err
	}
	text := fmt.Sprintf("%s is asked for by %s and has NOT been sent. Accept or dismiss offer %d.", title, source, id)
	return s.Alarms.Raise(tx, id.topic(), strings.TrimSpace(reason+" "+text), false)
}

func (s *Service) loadFor(r db.Reader, by auth.Actor, id OfferID) (offerRow, error) {
	offer, err := s.load(r, id)
	if err != nil {
		return offer, err
	}
	return offer, s.Alerts.CheckSite(r, by, offer.Request)
}

// load works out the state from the clock, so that a lapsed offer cannot be sent if the timer is late.
func (s *Service) load(r db.Reader, id OfferID) (offerRow, error) {
	offer, found, err := db.Find[offerRow](r, selectOffers+`WHERE id = ?`, id)
	if err == nil && !found {
		err = usererr.NotFound.Errorf("there is no offer %d: take the id from the list of offers", id)
	}
	if offer.State == open && !s.Clock.Now().Before(offer.LapsesAt) {
		offer.State = lapsed
	}
	return offer, err
}

// closeOffer closes an offer and clears its alarm.
func (s *Service) closeOffer(tx *db.Tx, id OfferID, state offerState, by string, alert alerts.ID) error {
	if err := tx.Exec(`UPDATE offers SET state = ?, closed_by = ?, alert_id = ? WHERE id = ?`, state, by, alert, id); err != nil {
		return err
	}
	type facts struct {
		Alert alerts.ID `json:"alert,omitempty"`
	}
	act := journal.Act{At: s.Clock.Now(), Actor: by, Event: journal.Event("offer." + state), Subject: id.subject()}
	if err := journal.Append(tx, act, facts{alert}); err != nil {
		return err
	}
	return s.Alarms.Clear(tx, id.topic())
}
