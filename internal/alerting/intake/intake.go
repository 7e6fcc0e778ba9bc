// Package intake decides what becomes of an alert that a machine asks for: it is
// sent, or offered to dispatch, and either way it is on record. The packages
// below this one read what the machines send.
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
)

// Service keeps the arrivals and the offers.
type Service struct {
	DB     *db.DB
	Clock  clock.Clock
	Log    *slog.Logger
	Alerts *alerts.Service
	Alarms *alarms.Service
	// Patience is how long an offer stays open.
	Patience time.Duration
}

// A Call is a machine's request for an alert.
type Call struct {
	// Source names the trigger or rule. It comes from the settings, and is the alert's sender.
	Source string
	// Words is what the machine sent.
	Words   string
	Request alerts.Request
	// Doubt, if set, is the sentence that says why a person must decide.
	Doubt string
	// Until, if set, is when the alert stops being worth sending.
	Until time.Time
}

// Answer sends a call's alert or, if there is a doubt or the rules refuse it, offers it to dispatch.
func (s *Service) Answer(tx *db.Tx, call Call) (Arrival, error) {
	arrival := Arrival{Source: call.Source, Words: call.Words, Zones: call.Request.Zones}
	if call.Doubt == "" {
		sent, held, err := s.send(tx, call)
		if err != nil {
			return arrival, err
		}
		if sent.Alert != 0 {
			arrival.Outcome, arrival.Alert = Sent, sent.Alert
			arrival.Explanation = sentences(fmt.Sprintf("Sent as alert %d.", sent.Alert), sentences(sent.Warnings...))
		}
		if call = held; call.Doubt == "" {
			return s.Record(tx, arrival)
		}
	}
	offer, err := s.offer(tx, call)
	if err != nil {
		return arrival, err
	}
	arrival.Outcome, arrival.Offer = cmp.Or(arrival.Outcome, Offered), offer
	arrival.Explanation = sentences(arrival.Explanation, fmt.Sprintf("%s is offer %d.", s.Title(call.Request), offer), call.Doubt)
	return s.Record(tx, arrival)
}

// send issues as much of a call as the rules allow, and returns the rest with its
// Doubt set. A Lockdown at one site must not hold up a tornado warning at another.
func (s *Service) send(tx *db.Tx, call Call) (sent alerts.Sent, held Call, err error) {
	sent, refused, err := s.issue(tx, call.Source, call.Request)
	if err != nil || refused == nil {
		return sent, Call{}, err
	}
	held = call
	held.Doubt = "It could not be sent automatically: " + strings.TrimSuffix(refused.Error(), ".") + "."
	free, blocked := s.divide(tx, call.Request)
	if len(free) == 0 || len(blocked) == 0 {
		return alerts.Sent{}, held, nil
	}
	call.Request.Zones = free
	if sent, refused, err = s.issue(tx, call.Source, call.Request); refused == nil {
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

// divide sorts a request's zones by whether the rules allow it at their site.
func (s *Service) divide(r db.Reader, req alerts.Request) (free, blocked []string) {
	tree, zones := s.Alerts.Site.Zones, req.Zones
	req.Automatic = true
	for len(zones) > 0 {
		site := tree.Site(zones[0])
		req.Zones = slices.DeleteFunc(slices.Clone(zones), func(zone string) bool { return tree.Site(zone) != site })
		zones = slices.DeleteFunc(slices.Clone(zones), func(zone string) bool { return tree.Site(zone) == site })
		if preview, err := s.Alerts.PreviewIn(r, req); err == nil && len(preview.Objections) == 0 {
			free = append(free, req.Zones...)
		} else {
			blocked = append(blocked, req.Zones...)
		}
	}
	return free, blocked
}

// Rehearse says what Answer would do with a call, and does none of it.
func (s *Service) Rehearse(r db.Reader, call Call) (string, error) {
	call.Request.Automatic = true
	preview, err := s.Alerts.PreviewIn(r, call.Request)
	if err != nil {
		return "", err
	}
	verb := "sent"
	if call.Doubt != "" || len(preview.Objections) > 0 {
		verb = "offered to dispatch"
	}
	would := fmt.Sprintf("It would have %s, for %d people: %s", verb, preview.Recipients, preview.Text)
	return sentences(would, sentences(preview.Objections...), sentences(preview.Warnings...)), nil
}

// Title names a request's action and places. It has none of the machine's words, so an alarm may carry it.
func (s *Service) Title(req alerts.Request) string {
	places := make([]string, len(req.Zones))
	for i, id := range req.Zones {
		zone, _ := s.Alerts.Site.Zones.Get(id)
		places[i] = cmp.Or(zone.Name, id)
	}
	return cmp.Or(req.Chain.Final().Title(), "Advisory") + " at " + strings.Join(places, ", ")
}

func sentences(all ...string) string {
	return strings.Join(strings.Fields(strings.Join(all, " ")), " ")
}

// Clip shortens a machine's text to most characters, and makes it fit to store.
func Clip(text string, most int) string {
	letters := []rune(strings.ReplaceAll(strings.TrimSpace(text), "\x00", ""))
	if len(letters) <= most {
		return string(letters)
	}
	const more = "..."
	return string(letters[:most-len(more)]) + more
}
