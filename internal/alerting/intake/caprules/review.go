package caprules

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A review compares what the watched warnings cover with what they covered last time, and tells dispatch where the
// last one is over. It never releases an alert, which is the director's decision.
type review struct {
	*Service
	tx  *db.Tx
	now time.Time
	// rawText is the message that led to the review, if one did.
	rawText string
	// warned is the targets where some warning is in effect.
	warned   []target
	endings  []*transition
	returns  []*transition
	arrivals []intake.Arrival
}

// A transition is a purpose that has stopped, or started again, being called for at some sites.
type transition struct {
	// last is the coverage that ended last, or the one that has come back.
	last     coverage
	sites    []string
	warnings []*warning
}

func (s *Service) review(tx *db.Tx, now time.Time, rawText string) ([]intake.Arrival, error) {
	warnings, err := watchedWarnings(tx)
	if err != nil {
		return nil, err
	}
	r := &review{Service: s, tx: tx, now: now, rawText: rawText}
	covered, horizon := make([][]target, len(warnings)), s.feeds.horizon(now)
	for i, w := range warnings {
		covered[i] = r.covered(w, horizon)
	}
	for i, w := range warnings {
		if err := r.compare(w, covered[i]); err != nil {
			return nil, err
		}
	}
	for _, t := range r.returns {
		if err := r.promptReturn(t); err != nil {
			return nil, err
		}
	}
	for _, t := range r.endings {
		if err := r.promptEnd(t); err != nil {
			return nil, err
		}
	}
	for _, w := range warnings {
		if err := w.save(tx, s.geography, now); err != nil {
			return nil, err
		}
	}
	return r.arrivals, nil
}

// covered returns a warning's targets. One that expired after the horizon still counts, since a feed may have extended it.
func (r *review) covered(w *warning, horizon time.Time) (targets []target) {
	for _, c := range w.coverage(r.geography) {
		at := r.geography.target(c.cover)
		if !c.inForce(r.now) && (!c.inForce(horizon) || !slices.Contains(w.Covered, at)) {
			continue
		}
		targets = appendOnce(targets, at)
		if c.Chain != nil && !c.From.After(r.now.Add(maxClockSkew)) {
			r.warned = appendOnce(r.warned, at)
		}
	}
	return targets
}

func (r *review) compare(w *warning, covered []target) error {
	for _, c := range w.coverage(r.geography) {
		at := r.geography.target(c.cover)
		was, is := slices.Contains(w.Covered, at), slices.Contains(covered, at)
		switch {
		case was && !is && !slices.Contains(r.warned, at):
			r.endings = addTransition(r.endings, w, c, at.Site)
		case is && !was && c.inForce(r.now):
			if err := r.clearPrompts(at); err != nil {
				return err
			}
			if slices.Contains(w.Prompted, at) {
				r.returns = addTransition(r.returns, w, c, at.Site)
			}
		}
	}
	w.Covered = covered
	w.Prompted = slices.DeleteFunc(w.Prompted, func(at target) bool { return slices.Contains(covered, at) })
	return nil
}

// addTransition gathers every site and warning for an action into one transition, so that dispatch gets one alarm.
func addTransition(all []*transition, w *warning, c coverage, site string) []*transition {
	i := slices.IndexFunc(all, func(t *transition) bool {
		return t.last.Purpose == c.Purpose && (c.Chain != nil || t.warnings[0] == w)
	})
	if i < 0 {
		i, all = len(all), append(all, &transition{last: c})
	}
	t := all[i]
	t.sites, t.warnings = appendOnce(t.sites, site), appendOnce(t.warnings, w)
	if c.Until.After(t.last.Until) {
		t.last = c
	}
	return all
}

func (r *review) promptEnd(t *transition) error {
	results, standing, err := r.standing(t)
	if err != nil {
		return err
	}
	arrival := intake.Arrival{Source: t.last.Source, Words: r.rawText, Zones: t.sites, Outcome: intake.Prompted}
	var notes []string
	for _, earlier := range results {
		if !earlier.Waiting {
			continue
		}
		note, err := r.intake.Withdraw(r.tx, t.last.Source, earlier.arrival.Offer, r.geography.tree.Within(t.sites...))
		if err != nil {
			return err
		}
		if note != "" {
			notes, arrival.Offer = append(notes, note), earlier.arrival.Offer
		}
	}
	for _, alert := range standing {
		notes, arrival.Alert = append(notes, r.stillStands(alert, t)), alert.ID
	}
	if len(notes) == 0 {
		return nil
	}
	subject := "The last warning"
	if t.last.Chain == nil {
		subject = "The warning"
	}
	over := fmt.Sprintf("%s for %s %s.", subject, r.geography.names(t.sites), cmp.Or(t.last.ended, expired))
	arrival.Explanation = strings.Join(slices.Concat([]string{over}, notes, r.feeds.cautions()), " ")
	for _, w := range t.warnings {
		for _, site := range t.sites {
			w.Prompted = appendOnce(w.Prompted, target{t.last.Purpose, site})
		}
	}
	return r.alarm(promptTopic(t.last.Purpose)+strings.Join(t.sites, ","), arrival)
}

func (r *review) stillStands(alert alerts.Alert, t *transition) string {
	var warned []string
	for _, zone := range alert.ActiveZones {
		if site := r.geography.tree.Site(zone); slices.Contains(r.warned, target{t.last.Purpose, site}) {
			warned = appendOnce(warned, site)
		}
	}
	if len(warned) == 0 {
		return fmt.Sprintf("Alert %d STILL STANDS: a person must decide whether to end it.", alert.ID)
	}
	return fmt.Sprintf("Alert %d STILL STANDS: a person must decide whether to release it there. Do NOT release %s, where a "+
		"warning is still in force.", alert.ID, r.geography.names(warned))
}

// promptReturn takes back a prompt, which somebody may be about to act on.
func (r *review) promptReturn(t *transition) error {
	if t.last.Chain == nil {
		return nil
	}
	explanation := fmt.Sprintf("The warning for %s is in force again. Do NOT give the All Clear, and issue the %s if it "+
		"is not in force.", r.geography.names(t.sites), t.last.Chain.Final().Title())
	arrival := intake.Arrival{Source: t.last.Source, Words: r.rawText, Zones: t.sites, Outcome: intake.Prompted}
	arrival.Explanation = explanation
	return r.alarm(promptTopic(t.last.Purpose)+strings.Join(t.sites, ","), arrival)
}

// alarm always starts a new alarm, because only a new one is texted.
func (r *review) alarm(topic string, arrival intake.Arrival) error {
	if err := r.intake.Alarms.Clear(r.tx, alarms.Topic(topic)); err != nil {
		return err
	}
	arrival, err := r.intake.RecordAndAlarm(r.tx, alarms.Topic(topic), arrival)
	r.arrivals = append(r.arrivals, arrival)
	return err
}

// standing returns what a transition's warnings led to, and the alerts that a person may now want to end.
// An advisory asks nothing of anybody, so it matters only if its sender has taken the warning back.
func (r *review) standing(t *transition) (results []result, standing []alerts.Alert, err error) {
	var responses []response
	for _, w := range t.warnings {
		responses = append(responses, w.Responses...)
	}
	if results, err = r.results(r.tx, responses, t.last.Purpose); err != nil {
		return nil, nil, err
	}
	situation, err := alerts.Situation(r.tx, r.geography.tree, r.now)
	if err != nil {
		return nil, nil, err
	}
	var ids []alerts.ID
	for _, earlier := range results {
		for _, action := range situation.LiveAt(t.sites) {
			if earlier.answeredBy(action, t.last.Chain) {
				ids = appendOnce(ids, alerts.ID(action.ID))
			}
		}
		for _, alert := range earlier.Alerts {
			here := len(r.geography.atSites(alert.Zones, t.sites)) > 0
			if alert.Advisory() && alert.State == alerts.Active && t.last.ended == canceled && here {
				ids = appendOnce(ids, alert.ID)
			}
		}
	}
	for _, id := range ids {
		alert, err := alerts.Load(r.tx, id)
		if err != nil {
			return nil, nil, err
		}
		standing = append(standing, alert)
	}
	return results, standing, nil
}

const promptTopics = "cap/ended/"

// promptTopic is followed by the sites that a prompt is about.
func promptTopic(purpose string) string { return promptTopics + purpose + "@" }

// clearPrompts clears the alarms that say a target's warnings are over, now that one covers it.
func (r *review) clearPrompts(at target) error {
	topics, err := r.intake.Alarms.Topics(promptTopics)
	for i := 0; i < len(topics) && err == nil; i++ {
		sites, samePurpose := strings.CutPrefix(string(topics[i]), promptTopic(at.Purpose))
		if samePurpose && slices.Contains(strings.Split(sites, ","), at.Site) {
			err = r.intake.Alarms.Clear(r.tx, topics[i])
		}
	}
	return err
}

func appendOnce[T comparable](all []T, one T) []T {
	if slices.Contains(all, one) {
		return all
	}
	return append(all, one)
}
