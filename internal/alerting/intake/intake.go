// Package intake handles alerts that devices and feeds request. Each one is either sent or offered to
// dispatch, and is always recorded. The subpackages parse the incoming messages.
package intake

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

// Service keeps the arrivals and the offers.
type Service struct {
	DB     *db.DB
	Clock  clock.Clock
	Log    *slog.Logger
	Alerts *alerts.Service
	Alarms *alarms.Service
	// LapseAfter is how long an offer stays open.
	LapseAfter time.Duration
}

// A Proposal is an alert that a device or feed requests.
type Proposal struct {
	// Source names the trigger or rule. It comes from the settings, and is the alert's sender.
	Source string
	// RawText is what the device or feed sent.
	RawText string
	Request alerts.Request
	// ReviewReason, if set, is a sentence that says why a person must decide.
	ReviewReason string
	// ReasonInAlarm puts ReviewReason in the offer's alarm too, so it must hold no text from the device.
	ReasonInAlarm bool
	// Until, if set, is when the alert expires.
	Until time.Time
}

// SendOrOffer sends a proposal's alert. If it has a ReviewReason or the rules refuse it, it is offered to dispatch instead.
func (s *Service) SendOrOffer(tx *db.Tx, proposal Proposal) (Arrival, error) {
	arrival := Arrival{Source: proposal.Source, Words: proposal.RawText, Zones: proposal.Request.Zones}
	if proposal.ReviewReason == "" {
		sent, held, err := s.send(tx, proposal)
		if err != nil {
			return arrival, err
		}
		if sent.Alert != 0 {
			arrival.Outcome, arrival.Alert = Sent, sent.Alert
			arrival.Explanation = joinSentences(fmt.Sprintf("Sent as alert %d.", sent.Alert), joinSentences(sent.Warnings...))
		}
		if proposal = held; proposal.ReviewReason == "" {
			return s.Record(tx, arrival)
		}
	}
	offer, err := s.createOffer(tx, proposal)
	if err != nil {
		return arrival, err
	}
	arrival.Outcome, arrival.Offer = cmp.Or(arrival.Outcome, Offered), offer
	offered := fmt.Sprintf("%s is offer %d.", s.Title(proposal.Request), offer)
	arrival.Explanation = joinSentences(arrival.Explanation, offered, proposal.ReviewReason)
	return s.Record(tx, arrival)
}

// send issues a proposal in the zones where the rules allow it, and returns the rest with ReviewReason
// set. A Lockdown at one site must not delay a tornado warning at another.
func (s *Service) send(tx *db.Tx, proposal Proposal) (sent alerts.Sent, held Proposal, err error) {
	sent, refused, err := s.issue(tx, proposal.Source, proposal.Request)
	if err != nil || refused == nil {
		return sent, Proposal{}, err
	}
	held = proposal
	held.ReviewReason = "It could not be sent automatically: " + strings.TrimSuffix(refused.Error(), ".") + "."
	allowed, blocked := s.partitionZones(tx, proposal.Request)
	if len(allowed) == 0 || len(blocked) == 0 {
		return alerts.Sent{}, held, nil
	}
	proposal.Request.Zones = allowed
	if sent, refused, err = s.issue(tx, proposal.Source, proposal.Request); refused == nil {
		held.Request.Zones = blocked
	}
	return sent, held, err
}

func (s *Service) issue(tx *db.Tx, source string, req alerts.Request) (sent alerts.Sent, refused, err error) {
	req.Automatic = true
	sent, err = s.Alerts.IssueIn(tx, auth.Actor{Name: source, Role: auth.Dispatch}, req)
	if usererr.ReasonOf(err) != 0 {
		return alerts.Sent{}, err, nil
	}
	return sent, nil, err
}

// partitionZones splits a request's zones by whether the rules allow the request at their site.
func (s *Service) partitionZones(r db.Reader, req alerts.Request) (allowed, blocked []string) {
	tree, zones := s.Alerts.Site.Zones, req.Zones
	for len(zones) > 0 {
		site := tree.Site(zones[0])
		req.Zones = slices.DeleteFunc(slices.Clone(zones), func(zone string) bool { return tree.Site(zone) != site })
		zones = slices.DeleteFunc(slices.Clone(zones), func(zone string) bool { return tree.Site(zone) == site })
		if s.allows(r, req) {
			allowed = append(allowed, req.Zones...)
		} else {
			blocked = append(blocked, req.Zones...)
		}
	}
	return allowed, blocked
}

// allows asks the alerts service whether a machine may send a request.
func (s *Service) allows(r db.Reader, req alerts.Request) bool {
	req.Automatic = true
	preview, err := s.Alerts.PreviewIn(r, req)
	return err == nil && len(preview.Objections) == 0
}

// WouldSend reports whether SendOrOffer would send a proposal in one zone, and not offer it.
func (s *Service) WouldSend(r db.Reader, proposal Proposal, zone string) bool {
	proposal.Request.Zones = []string{zone}
	return proposal.ReviewReason == "" && s.allows(r, proposal.Request)
}

// DryRun describes what SendOrOffer would do with a proposal, and changes nothing.
func (s *Service) DryRun(r db.Reader, proposal Proposal) (string, error) {
	proposal.Request.Automatic = true
	preview, err := s.Alerts.PreviewIn(r, proposal.Request)
	if err != nil {
		return "", err
	}
	verb := "sent"
	if proposal.ReviewReason != "" || len(preview.Objections) > 0 {
		verb = "offered to dispatch"
	}
	would := fmt.Sprintf("It would have %s, for %d people: %s", verb, preview.Recipients, preview.Text)
	return joinSentences(would, joinSentences(preview.Objections...), joinSentences(preview.Warnings...)), nil
}

// Title names a request's action and places. It contains no text from the device, so it is safe to use in an alarm.
func (s *Service) Title(req alerts.Request) string {
	places := make([]string, len(req.Zones))
	for i, id := range req.Zones {
		places[i] = s.Alerts.Site.Zones.FullName(id)
	}
	title := cmp.Or(req.Chain.Final().Title(), "Advisory") + " at " + strings.Join(places, ", ")
	for _, step := range req.Chain {
		// One Shelter may be offered while another is in force.
		if hazard, known := protocols.KnownHazard(step.Hazard); known {
			title += " (" + string(hazard) + ")"
		}
	}
	return title
}

func joinSentences(all ...string) string {
	return strings.Join(strings.Fields(strings.Join(all, " ")), " ")
}

// Truncate trims text, removes NUL bytes so that it can be stored, and shortens it to limit characters.
func Truncate(text string, limit int) string {
	runes := []rune(strings.ReplaceAll(strings.TrimSpace(text), "\x00", ""))
	if len(runes) <= limit {
		return string(runes)
	}
	const more = "..."
	return string(runes[:limit-len(more)]) + more
}
