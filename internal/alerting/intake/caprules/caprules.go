// Package caprules applies the site's rules to CAP messages, and follows each
// warning through its updates to its cancellation.
package caprules

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Service applies the rules to incoming CAP messages.
type Service struct {
	intake    *intake.Service
	rules     []config.CAPRule
	geography zoneGeography
	location  *time.Location
	// ownSenders holds the sender values that this site's own published messages may have.
	ownSenders []string
}

// New returns the service for a site.
func New(settings *config.Config, in *intake.Service) *Service {
	s := &Service{intake: in, rules: settings.CAP.Rules, geography: newZoneGeography(settings), location: settings.Location}
	s.ownSenders = []string{cap.SenderOf(settings.Name)}
	if public, err := url.Parse(settings.PublicURL); err == nil && public.Host != "" {
		s.ownSenders = append(s.ownSenders, public.Host, public.Hostname())
	}
	return s
}

// Submit is Receive for a message posted through the API. It checks permission before it reads the message.
func (s *Service) Submit(ctx context.Context, by auth.Actor, read func() (cap.Alert, error)) ([]intake.Arrival, error) {
	if err := by.May(auth.SubmitCAP); err != nil {
		return nil, err
	}
	alert, err := read()
	if err != nil {
		return nil, err
	}
	return s.Receive(ctx, by.Name, alert)
}

// Receive acts on a message from a feed or token, and returns at least one arrival. An
// arrival that does not concern the site is not recorded and has no id.
func (s *Service) Receive(ctx context.Context, via string, alert cap.Alert) ([]intake.Arrival, error) {
	in := &incoming{Service: s, alert: alert, now: s.intake.Clock.Now(), rawText: describe(alert, via)}
	if slices.ContainsFunc(s.ownSenders, func(us string) bool { return strings.EqualFold(us, alert.Sender) }) {
		return in.skip("This site published the message itself."), nil
	}
	if alert.Type == cap.Ack || alert.Type == cap.Error {
		return in.skip(fmt.Sprintf("A message of type %s warns of nothing.", alert.Type)), nil
	}
	// Most feed entries have been seen before, and this check needs no write.
	if repeat, err := seen(s.intake.DB, alert); repeat || err != nil {
		return in.skip(alreadySeen), err
	}
	in.matches = s.match(alert, in.now)
	return db.Result(context.WithoutCancel(ctx), s.intake.DB, db.Decision, in.decide)
}

const (
	source      = "CAP"
	alreadySeen = "The message has been seen before."
)

// An incoming is one CAP message that is being processed.
type incoming struct {
	*Service
	alert   cap.Alert
	now     time.Time
	rawText string
	matches []match
}

func (in *incoming) decide(tx *db.Tx) ([]intake.Arrival, error) {
	if in.alert.Status != cap.Actual { // its references are ignored too
		return in.ignore(tx, fmt.Sprintf("Its status is %s, not Actual.", in.alert.Status))
	}
	if repeat, err := seen(tx, in.alert); repeat || err != nil {
		return in.skip(alreadySeen), err
	}
	thread, err := loadThread(tx, in.alert)
	if err != nil {
		return nil, err
	}
	ending := in.endsWarning()
	var arrivals []intake.Arrival
	switch {
	case ending && len(thread.responses) > 0:
		arrivals, err = in.end(tx, thread)
	case thread.superseded:
		arrivals, err = in.ignore(tx, "A later message has already updated or canceled it.")
	case len(in.matches) == 0:
		arrivals, err = in.ignore(tx, in.whyUnmatched(ending))
	default:
		arrivals, err = in.respond(tx, thread)
	}
	if err != nil {
		return nil, err
	}
	return arrivals, thread.save(tx, in.now, ending)
}

// endsWarning reports whether the message says that the warning is over, with no info block saying otherwise for this site.
func (in *incoming) endsWarning() bool {
	over := func(info cap.Info) bool { return isOver(in.alert, info) || info.ReadsAsCancellation() }
	continues := func(m match) bool { return !over(m.info) }
	return in.alert.Type == cap.Cancel || slices.ContainsFunc(in.alert.Infos, over) && !slices.ContainsFunc(in.matches, continues)
}

func (in *incoming) whyUnmatched(ending bool) string {
	switch {
	case ending:
		return "It ends a warning that nothing was done about."
	case !in.hasRule():
		return "No rule is for its event."
	case !slices.ContainsFunc(in.alert.Infos, func(info cap.Info) bool { return in.now.Before(expiry(info)) }):
		return "It has expired."
	default:
		return "Its area covers none of the rule's zones."
	}
}

// hasRule reports whether any rule names the message's event.
func (in *incoming) hasRule() bool {
	return slices.ContainsFunc(in.rules, func(rule config.CAPRule) bool {
		return slices.ContainsFunc(in.alert.Infos, func(info cap.Info) bool { return strings.EqualFold(info.Event, rule.Event) })
	})
}

func (in *incoming) skip(why string) []intake.Arrival {
	return []intake.Arrival{{At: in.now, Source: source, Outcome: intake.Ignored, Explanation: why}}
}

// ignore records the message if a rule names its event, since someone may later ask why nothing was sent.
func (in *incoming) ignore(tx *db.Tx, why string) ([]intake.Arrival, error) {
	if !in.hasRule() {
		return in.skip(why), nil
	}
	ignored := intake.Arrival{Source: source, Outcome: intake.Ignored, Explanation: why, Words: in.rawText}
	arrival, err := in.intake.Record(tx, ignored)
	return []intake.Arrival{arrival}, err
}

// respond acts on each match, in the zones where the warning has not already led to the same thing.
func (in *incoming) respond(tx *db.Tx, thread *thread) (arrivals []intake.Arrival, err error) {
	predatesRestore, err := thread.mayPredateRestore(tx)
	if err != nil {
		return nil, err
	}
	for _, m := range in.matches {
		if predatesRestore {
			m.reviewReason = cmp.Or(m.reviewReason,
				"It began before Tocsin was restored from a backup, so it may have been sent already.")
		}
		done, first, err := in.alreadyHandled(tx, thread, m.purpose())
		if err != nil {
			return nil, err
		}
		proposal := m.proposal(in.alert, in.rawText)
		isDone := func(zone string) bool { return slices.Contains(done, zone) }
		proposal.Request.Zones = slices.DeleteFunc(slices.Clone(m.zones), isDone)
		var arrival intake.Arrival
		switch {
		case len(proposal.Request.Zones) > 0:
			arrival, err = in.intake.SendOrOffer(tx, proposal)
			thread.responses = append(thread.responses, response{Arrival: arrival, purpose: m.purpose()})
		case len(arrivals) > 0: // another info block has said the same
			continue
		default:
			arrival, err = in.intake.Record(tx, intake.Arrival{
				Source: proposal.Source, Words: in.rawText, Outcome: intake.Joined, Zones: m.zones, Alert: first.Alert, Offer: first.Offer,
				Explanation: fmt.Sprintf("This updates arrival %d, so nothing more was sent.", first.ID),
			})
		}
		if err != nil {
			return nil, err
		}
		arrivals = append(arrivals, arrival)
	}
	return arrivals, nil
}

// alreadyHandled returns the zones where a purpose has been sent or offered, and the first arrival that did so.
func (in *incoming) alreadyHandled(tx *db.Tx, thread *thread, purpose string) (zones []string, first intake.Arrival, err error) {
	for _, earlier := range thread.responses {
		status, err := in.intake.StatusOf(tx, earlier.Arrival)
		if err != nil {
			return nil, first, err
		}
		if earlier.purpose != purpose || status.Unanswered && earlier.Alert == 0 {
			continue
		}
		zones = append(zones, in.geography.tree.Within(earlier.Zones...)...)
		if first.ID == 0 {
			first = earlier.Arrival
		}
	}
	return zones, first, nil
}

// end withdraws the warning's open offers and prompts a person. It never releases an alert, which is the director's decision.
func (in *incoming) end(tx *db.Tx, thread *thread) ([]intake.Arrival, error) {
	var notes []string
	for _, earlier := range thread.responses {
		status, err := in.intake.StatusOf(tx, earlier.Arrival)
		if err != nil {
			return nil, err
		}
		if status.Waiting {
			if err := in.intake.Withdraw(tx, earlier.Source, earlier.Offer); err != nil {
				return nil, err
			}
			notes = append(notes, fmt.Sprintf("Offer %d is withdrawn.", earlier.Offer))
		}
		for _, id := range status.ActiveAlerts {
			notes = append(notes, fmt.Sprintf("Alert %d STILL STANDS: a person must decide whether to end it.", id))
		}
	}
	first := thread.responses[0]
	arrival := intake.Arrival{Source: first.Source, Words: in.rawText, Zones: first.Zones, Alert: first.Alert, Offer: first.Offer}
	arrival.Explanation = "The warning's sender has canceled it, perhaps for only part of its area. " +
		cmp.Or(strings.Join(slices.Compact(notes), " "), "Nothing that it led to still stands.")
	var err error
	if len(notes) == 0 {
		arrival.Outcome = intake.Ignored
		arrival, err = in.intake.Record(tx, arrival)
	} else {
		arrival.Outcome = intake.Prompted
		arrival, err = in.intake.RecordAndAlarm(tx, alarms.Topic(fmt.Sprintf("cap/ended/%d", first.ID)), arrival)
	}
	return []intake.Arrival{arrival}, err
}

// describe renders a message as text for dispatch to read.
func describe(alert cap.Alert, via string) string {
	lines := []string{
		fmt.Sprintf("%s %s from %s, sent %s, by way of %s",
			alert.Status, alert.Type, alert.Sender, alert.Sent.Format(time.RFC3339), via),
		"Identifier: " + alert.Identifier,
		alert.Note,
	}
	for _, info := range alert.Infos {
		lines = append(lines, info.Event, info.Headline)
		for _, area := range info.Areas {
			lines = append(lines, "Area: "+area.Description)
		}
		lines = append(lines, info.Description, info.Instruction)
	}
	return strings.Join(slices.DeleteFunc(lines, func(line string) bool { return line == "" }), "\n")
}
