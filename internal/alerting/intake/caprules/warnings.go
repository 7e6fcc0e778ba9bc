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

// Service takes CAP messages.
type Service struct {
	intake   *intake.Service
	rules    []config.CAPRule
	atlas    atlas
	location *time.Location
	// ourselves holds the senders that our own published messages may have.
	ourselves []string
}

// New returns the service for a site.
func New(settings *config.Config, in *intake.Service) *Service {
	s := &Service{intake: in, rules: settings.CAP.Rules, atlas: newAtlas(settings), location: settings.Location}
	s.ourselves = []string{cap.SenderOf(settings.Name)}
	if public, err := url.Parse(settings.PublicURL); err == nil && public.Host != "" {
		s.ourselves = append(s.ourselves, public.Host, public.Hostname())
	}
	return s
}

// Submit is Take for a message that somebody posts. It reads the message only if they may.
func (s *Service) Submit(ctx context.Context, by auth.Actor, read func() (cap.Alert, error)) ([]intake.Arrival, error) {
	if err := by.May(auth.SubmitCAP); err != nil {
		return nil, err
	}
	alert, err := read()
	if err != nil {
		return nil, err
	}
	return s.Take(ctx, by.Name, alert)
}

// Take acts on a message that came by way of a feed or token, and returns at least
// one arrival. One that is none of the site's concern is not recorded, and has no id.
func (s *Service) Take(ctx context.Context, via string, alert cap.Alert) ([]intake.Arrival, error) {
	r := &reception{Service: s, alert: alert, now: s.intake.Clock.Now(), words: describe(alert, via)}
	if slices.ContainsFunc(s.ourselves, func(us string) bool { return strings.EqualFold(us, alert.Sender) }) {
		return r.passOver("This site published the message itself."), nil
	}
	if alert.Type == cap.Ack || alert.Type == cap.Error {
		return r.passOver(fmt.Sprintf("A message of type %s warns of nothing.", alert.Type)), nil
	}
	// Most of what a feed holds has been seen, and finding so takes no write.
	if repeat, err := seen(s.intake.DB, alert); repeat || err != nil {
		return r.passOver(alreadySeen), err
	}
	r.matches = s.match(alert, r.now)
	return db.Result(context.WithoutCancel(ctx), s.intake.DB, db.Decision, r.decide)
}

const (
	source      = "CAP"
	alreadySeen = "The message has been seen before."
)

// A reception is one message being dealt with.
type reception struct {
	*Service
	alert   cap.Alert
	now     time.Time
	words   string
	matches []match
}

func (r *reception) decide(tx *db.Tx) ([]intake.Arrival, error) {
	if r.alert.Status != cap.Actual { // and its references count for nothing either
		return r.ignore(tx, fmt.Sprintf("Its status is %s, not Actual.", r.alert.Status))
	}
	if repeat, err := seen(tx, r.alert); repeat || err != nil {
		return r.passOver(alreadySeen), err
	}
	thread, err := loadThread(tx, r.alert)
	if err != nil {
		return nil, err
	}
	ending := r.ending()
	var arrivals []intake.Arrival
	switch {
	case ending && len(thread.responses) > 0:
		arrivals, err = r.end(tx, thread)
	case thread.overtaken:
		arrivals, err = r.ignore(tx, "A later message has already updated or cancelled it.")
	case len(r.matches) == 0:
		arrivals, err = r.ignore(tx, r.whyUnmatched(ending))
	default:
		arrivals, err = r.respond(tx, thread)
	}
	if err != nil {
		return nil, err
	}
	return arrivals, thread.save(tx, r.now, ending)
}

// ending reports whether the message says that the warning is over, and nothing in it says otherwise for this site.
func (r *reception) ending() bool {
	over := func(info cap.Info) bool { return isOver(r.alert, info) || info.SoundsOver() }
	goesOn := func(m match) bool { return !over(m.info) }
	return r.alert.Type == cap.Cancel || slices.ContainsFunc(r.alert.Infos, over) && !slices.ContainsFunc(r.matches, goesOn)
}

func (r *reception) whyUnmatched(ending bool) string {
	switch {
	case ending:
		return "It ends a warning that nothing was done about."
	case !r.ruled():
		return "No rule is for its event."
	case !slices.ContainsFunc(r.alert.Infos, func(info cap.Info) bool { return r.now.Before(expiry(info)) }):
		return "It has expired."
	default:
		return "Its area covers none of the rule's zones."
	}
}

// ruled reports whether any rule is for the message's event.
func (r *reception) ruled() bool {
	return slices.ContainsFunc(r.rules, func(rule config.CAPRule) bool {
		return slices.ContainsFunc(r.alert.Infos, func(info cap.Info) bool { return strings.EqualFold(info.Event, rule.Event) })
	})
}

func (r *reception) passOver(why string) []intake.Arrival {
	return []intake.Arrival{{At: r.now, Source: source, Outcome: intake.Ignored, Explanation: why}}
}

// ignore records the message if somebody may later ask why it did nothing.
func (r *reception) ignore(tx *db.Tx, why string) ([]intake.Arrival, error) {
	if !r.ruled() {
		return r.passOver(why), nil
	}
	arrival, err := r.intake.Record(tx, intake.Arrival{Source: source, Outcome: intake.Ignored, Explanation: why, Words: r.words})
	return []intake.Arrival{arrival}, err
}

// respond acts on each match, in the zones where the warning has not already led to the same thing.
func (r *reception) respond(tx *db.Tx, thread *thread) (arrivals []intake.Arrival, err error) {
	forgotten, err := thread.mayBeForgotten(tx)
	if err != nil {
		return nil, err
	}
	for _, m := range r.matches {
		if forgotten {
			m.doubt = cmp.Or(m.doubt, "It began before Tocsin was restored from a backup, so it may have been sent already.")
		}
		done, first, err := r.answered(tx, thread, m.purpose())
		if err != nil {
			return nil, err
		}
		call := m.call(r.alert, r.words)
		call.Request.Zones = slices.DeleteFunc(slices.Clone(m.zones), func(zone string) bool { return slices.Contains(done, zone) })
		var arrival intake.Arrival
		switch {
		case len(call.Request.Zones) > 0:
			arrival, err = r.intake.Answer(tx, call)
			thread.responses = append(thread.responses, response{Arrival: arrival, purpose: m.purpose()})
		case len(arrivals) > 0: // another info block has said the same
			continue
		default:
			arrival, err = r.intake.Record(tx, intake.Arrival{
				Source: call.Source, Words: r.words, Outcome: intake.Joined, Zones: m.zones, Alert: first.Alert, Offer: first.Offer,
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

// answered returns the zones where a purpose has been sent or put to a person, and the arrival that first did so.
func (r *reception) answered(tx *db.Tx, thread *thread, purpose string) (zones []string, first intake.Arrival, err error) {
	for _, earlier := range thread.responses {
		fate, err := r.intake.FateOf(tx, earlier.Arrival)
		if err != nil {
			return nil, first, err
		}
		if earlier.purpose != purpose || fate.Unanswered && earlier.Alert == 0 {
			continue
		}
		zones = append(zones, r.atlas.tree.Within(earlier.Zones...)...)
		if first.ID == 0 {
			first = earlier.Arrival
		}
	}
	return zones, first, nil
}

// end withdraws the warning's open offers and prompts a person. It releases nothing: that is the director's to decide.
func (r *reception) end(tx *db.Tx, thread *thread) ([]intake.Arrival, error) {
	var news []string
	for _, earlier := range thread.responses {
		fate, err := r.intake.FateOf(tx, earlier.Arrival)
		if err != nil {
			return nil, err
		}
		if fate.Waiting {
			if err := r.intake.Withdraw(tx, earlier.Source, earlier.Offer); err != nil {
				return nil, err
			}
			news = append(news, fmt.Sprintf("Offer %d is withdrawn.", earlier.Offer))
		}
		for _, id := range fate.Standing {
			news = append(news, fmt.Sprintf("Alert %d STILL STANDS: a person must decide whether to end it.", id))
		}
	}
	first := thread.responses[0]
	arrival := intake.Arrival{Source: first.Source, Words: r.words, Zones: first.Zones, Alert: first.Alert, Offer: first.Offer}
	arrival.Explanation = "The warning's sender has cancelled it, perhaps for only part of its area. " +
		cmp.Or(strings.Join(slices.Compact(news), " "), "Nothing that it led to still stands.")
	var err error
	if len(news) == 0 {
		arrival.Outcome = intake.Ignored
		arrival, err = r.intake.Record(tx, arrival)
	} else {
		arrival.Outcome = intake.Prompted
		arrival, err = r.intake.Flag(tx, alarms.Topic(fmt.Sprintf("cap/ended/%d", first.ID)), arrival)
	}
	return []intake.Arrival{arrival}, err
}

// describe gives a message in words that dispatch can judge it by.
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
