package caprules

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	source      = "CAP"
	noRule      = "No rule is for its event."
	alreadySeen = "The message has been seen before."
)

// An incoming is one CAP message that is being processed.
type incoming struct {
	*Service
	alert   cap.Alert
	now     time.Time
	rawText string
	matches []match
	// reviewNow is false for a message from a feed, whose poll ends with a review.
	reviewNow bool
}

func (in *incoming) decide(tx *db.Tx) ([]intake.Arrival, error) {
	if in.alert.Status != cap.Actual { // its references are ignored too
		return in.ignore(tx, fmt.Sprintf("Its status is %s, not Actual.", in.alert.Status))
	}
	if repeat, err := seen(tx, in.alert.Name); repeat || err != nil {
		return in.skip(alreadySeen), err
	}
	arrivals, err := in.act(tx)
	if err != nil {
		return nil, err
	}
	// Last, because whether it may predate a restore depends on its not having been seen.
	return arrivals, markSeen(tx, in.alert.Name, in.now, in.lastValid().Add(intake.Retention))
}

func (in *incoming) act(tx *db.Tx) ([]intake.Arrival, error) {
	if !in.hasRule() && len(references(in.alert)) == 0 && in.alert.Event() == "" {
		return in.skip(noRule), nil
	}
	if err := in.adoptOldResponses(tx, in.now); err != nil {
		return nil, err
	}
	overtaken, err := overtakenBeforeUpgrade(tx, in.alert)
	if err != nil {
		return nil, err
	}
	w, err := in.file(tx, overtaken)
	if err != nil {
		return nil, err
	}
	arrivals, err := in.respond(tx, w, in.currentMatches(w))
	if err != nil {
		return nil, err
	}
	if err := w.save(tx, in.geography, in.now); err != nil {
		return nil, err
	}
	if len(w.Responses) > 0 {
		tx.Signal(warningsChanged)
	}
	if in.reviewNow {
		prompts, err := in.review(tx, in.now, in.rawText)
		if arrivals = append(arrivals, prompts...); err != nil {
			return nil, err
		}
	}
	if len(arrivals) > 0 {
		return arrivals, nil
	}
	if len(w.Responses) > 0 {
		return in.recordIgnored(tx, in.whyNothing(w))
	}
	return in.ignore(tx, in.whyNothing(w))
}

// lastValid returns when the message expires, or now if it has.
func (in *incoming) lastValid() time.Time {
	last := in.now
	for _, info := range in.alert.Infos {
		last = later(last, expiry(info))
	}
	return last
}

// file adds the message to its warning, found by VTEC or by references, and returns that.
func (in *incoming) file(tx *db.Tx, overtaken bool) (*warning, error) {
	alert, event := in.alert, in.alert.Event()
	names := keysOf(references(alert)...)
	warnings, err := findWarnings(tx, append([]string{vtecKey(event), timeKey(alert.Name)}, names...), event, in.now)
	if err != nil {
		return nil, err
	}
	for _, w := range warnings {
		m := in.summarize(len(w.Messages) > 0)
		if overtaken {
			m.Covers = nil
		}
		w.add(m)
		err := w.addKeys(tx, in.lastValid().Add(intake.Retention), append(keysOf(alert.Name), names...)...)
		if err == nil && event != "" {
			err = w.addKeys(tx, in.lastValid().Add(vtecLifetime), vtecKey(event))
		}
		if err == nil {
			err = w.save(tx, in.geography, in.now)
		}
		if err != nil {
			return nil, err
		}
	}
	return warnings[0], nil
}

// summarize reduces the message to what it says about the zones. Its
// wording ends a warning only if it follows a known one, and has no VTEC to go by.
func (in *incoming) summarize(followsKnown bool) message {
	alert := in.alert
	m := message{Identifier: alert.Identifier, Sent: alert.Sent, Initial: alert.Type == cap.Initial, HasVTEC: alert.Event() != ""}
	for _, name := range references(alert) {
		m.References = append(m.References, name.Identifier)
	}
	if alert.Type == cap.Cancel && len(alert.Infos) == 0 {
		m.Areas = []area{{EndsAt: alert.Sent}}
	}
	for _, info := range alert.Infos {
		a := area{Codes: info.Codes(), Shaped: info.Shaped(), Touches: in.geography.touched(info), Expiry: info.VTEC.Expiring()}
		switch {
		case a.Expiry:
			a.EndsAt = later(alert.Sent, info.VTEC.Ends)
		case isOver(alert, info), followsKnown && !m.Initial && !m.HasVTEC && info.ReadsAsCancellation():
			a.EndsAt = alert.Sent
		}
		m.Areas = append(m.Areas, a)
	}
	m.Wordings = make(map[string]alerts.FreeText)
	for _, match := range in.matches {
		if m.Areas[match.block].isEnding() {
			continue
		}
		if _, worded := m.Wordings[purposeOf(match.rule)]; !worded && match.rule.Chain() != nil {
			m.Wordings[purposeOf(match.rule)] = match.wording(alert, match.detail)
		}
		for _, zone := range match.zones {
			m.Covers = append(m.Covers, cover{
				Purpose: purposeOf(match.rule), Source: match.source(), Chain: match.rule.Chain(), Zone: zone,
				From: match.info.Effective, Until: expiry(match.info), Counties: in.geography.counties(match.info, zone),
			})
		}
	}
	return m
}

// currentMatches returns the unexpired matches, in the zones where this message is the warning's latest word.
func (in *incoming) currentMatches(w *warning) (current []match) {
	coverages := w.coverage(in.geography)
	for _, m := range in.matches {
		m.zones = slices.DeleteFunc(slices.Clone(m.zones), func(zone string) bool {
			return !slices.ContainsFunc(coverages, func(c coverage) bool {
				return c.message.is(in.alert.Name) && c.Purpose == purposeOf(m.rule) && c.Zone == zone && c.ended == "" && !c.expiring
			})
		})
		if len(m.zones) > 0 && in.now.Before(expiry(m.info)) {
			current = append(current, m)
		}
	}
	return current
}

// whyNothing explains a message that led to no alert, offer or prompt.
func (in *incoming) whyNothing(w *warning) string {
	over := func(info cap.Info) bool { return isOver(in.alert, info) }
	ending := in.alert.Type == cap.Cancel || slices.ContainsFunc(in.alert.Infos, over)
	coverages := w.coverage(in.geography)
	inForce := slices.IndexFunc(coverages, func(c coverage) bool { return c.inForce(in.now) })
	switch {
	case ending && inForce >= 0:
		c := coverages[inForce]
		return fmt.Sprintf("The warning still covers %s, until %s.",
			in.geography.names([]string{c.Zone}), in.localTime(c.Until))
	case ending && len(w.Responses) > 0:
		return "It ends this warning. Dispatch is prompted when the last warning is over, if an alert or offer still stands."
	case ending:
		return "It ends a warning that nothing was done about."
	case !in.hasRule():
		return noRule
	case !in.lastValid().After(in.now):
		return "It has expired."
	case len(in.matches) > 0:
		return "A later message has already updated or canceled it."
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
	return in.recordIgnored(tx, why)
}

func (in *incoming) recordIgnored(tx *db.Tx, why string) ([]intake.Arrival, error) {
	ignored := intake.Arrival{Source: source, Outcome: intake.Ignored, Explanation: why, Words: in.rawText}
	arrival, err := in.intake.Record(tx, ignored)
	return []intake.Arrival{arrival}, err
}
