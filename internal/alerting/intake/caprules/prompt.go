package caprules

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/delivery/alarms"
)

// A prompt's topic is its kind, then "@", and then the sites that it is about.
// The kind of one about an advisory is its purpose.
const (
	promptTopics = "cap/prompt/"
	lastIsOver   = "over"
	inForceAgain = "back"
)

// promptEnd withdraws the offers of warnings that are over and, if they were the last, names the alerts that still stand.
func (r *review) promptEnd(t *transition) error {
	sites := sitesOf(t.targets)
	arrival := intake.Arrival{Source: t.last.Source, Words: r.rawText, Zones: sites, Outcome: intake.Prompted}
	notes, err := r.withdrawOffers(t, &arrival)
	if err != nil {
		return err
	}
	standing, err := r.standing(t)
	if err != nil {
		return err
	}
	for _, alert := range standing {
		notes, arrival.Alert = append(notes, r.stillStands(alert)), alert.ID
	}
	if len(notes) == 0 {
		return nil
	}
	subject, kind := "The last warning", lastIsOver
	if t.advisory || t.stillWarned {
		subject, kind = "The warning", t.last.Purpose
	}
	notes = slices.Insert(notes, 0, fmt.Sprintf("%s for %s %s.", subject, r.geography.names(sites), cmp.Or(t.last.ended, expired)))
	if t.stillWarned {
		arrival.Outcome, arrival.Explanation = intake.Ignored, strings.Join(notes, " ")+" Another warning is still in force there."
		arrival, err = r.intake.Record(r.tx, arrival)
		r.arrivals = append(r.arrivals, arrival)
		return err
	}
	if kind == lastIsOver {
		r.markPrompted(sites)
	}
	arrival.Explanation = strings.Join(append(notes, r.feeds.cautions()...), " ")
	return r.alarm(kind, arrival)
}

// markPrompted includes the warnings that left their feed earlier, since any of them may come back.
func (r *review) markPrompted(sites []string) {
	for _, w := range r.watched {
		for _, c := range w.coverage(r.geography) {
			if site := r.geography.tree.Site(c.Zone); c.Chain != nil && slices.Contains(sites, site) {
				w.Prompted = appendOnce(w.Prompted, site)
			}
		}
	}
}

func (r *review) withdrawOffers(t *transition, arrival *intake.Arrival) (notes []string, err error) {
	for _, earlier := range responsesOf(t.warnings) {
		sites := sitesOf(slices.DeleteFunc(slices.Clone(t.targets), func(at target) bool { return at.Purpose != earlier.Purpose }))
		first, _, err := intake.FindArrival(r.tx, earlier.Arrival)
		if err != nil {
			return nil, err
		}
		if first.Offer == 0 || len(sites) == 0 {
			continue
		}
		note, err := r.intake.Withdraw(r.tx, first.Source, first.Offer, r.geography.tree.Within(sites...))
		if err != nil {
			return nil, err
		}
		if note != "" {
			notes, arrival.Offer = append(notes, note), first.Offer
		}
	}
	return notes, nil
}

// standing returns the alerts that a person may want to end after a transition.
func (r *review) standing(t *transition) (standing []alerts.Alert, err error) {
	sites := sitesOf(t.targets)
	if t.advisory {
		return r.canceledAdvisories(t, sites)
	}
	if t.stillWarned {
		return nil, nil
	}
	for _, action := range r.situation.LiveAt(sites) {
		forWarning, err := r.answersWarning(action, sites)
		if err != nil {
			return nil, err
		}
		if !forWarning {
			continue
		}
		alert, err := alerts.Load(r.tx, alerts.ID(action.ID))
		if err != nil {
			return nil, err
		}
		standing = append(standing, alert)
	}
	return standing, nil
}

// answersWarning reports whether a warning at some sites called for an action. It may be one that ended before the last did.
func (r *review) answersWarning(action inforce.Action, sites []string) (bool, error) {
	warnings, err := warningsSince(r.tx, action.IssuedAt)
	if err != nil {
		return false, err
	}
	for _, w := range warnings {
		for _, c := range w.coverage(r.geography) {
			if c.Chain == nil || !slices.Contains(sites, r.geography.tree.Site(c.Zone)) {
				continue
			}
			results, err := r.results(r.tx, w.Responses, c.Purpose)
			if err != nil || slices.ContainsFunc(results, func(earlier result) bool { return earlier.answeredBy(action, c.Chain) }) {
				return err == nil, err
			}
		}
	}
	return false, nil
}

// canceledAdvisories returns none for an expiry. An advisory asks nothing of anybody, so it
// matters only if its sender has taken the warning back.
func (r *review) canceledAdvisories(t *transition, sites []string) (standing []alerts.Alert, err error) {
	if t.last.ended != canceled {
		return nil, nil
	}
	results, err := r.results(r.tx, responsesOf(t.warnings), t.last.Purpose)
	for _, earlier := range results {
		for _, alert := range earlier.Alerts {
			if alert.State == alerts.Active && len(r.geography.atSites(alert.Zones, sites)) > 0 {
				standing = append(standing, alert)
			}
		}
	}
	return standing, err
}

func (r *review) stillStands(alert alerts.Alert) string {
	var warned []string
	for _, zone := range alert.ActiveZones {
		if site := r.geography.tree.Site(zone); r.isWarned(site) {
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
	arrival := intake.Arrival{Source: t.last.Source, Words: r.rawText, Zones: sitesOf(t.targets), Outcome: intake.Prompted}
	arrival.Explanation = fmt.Sprintf("The warning for %s is in force again. Do NOT give the All Clear, and issue the %s if it "+
		"is not in force.", r.geography.names(arrival.Zones), t.last.Chain.Final().Title())
	return r.alarm(inForceAgain, arrival)
}

// alarm always starts a new alarm, because only a new one is texted.
func (r *review) alarm(kind string, arrival intake.Arrival) error {
	topic := alarms.Topic(promptTopics + kind + "@" + strings.Join(arrival.Zones, ","))
	if err := r.intake.Alarms.Clear(r.tx, topic); err != nil {
		return err
	}
	arrival, err := r.intake.RecordAndAlarm(r.tx, topic, arrival)
	r.arrivals = append(r.arrivals, arrival)
	return err
}

// clearOutdatedPrompts clears the active prompts that are no longer true.
// One that says the last warning is over is made again for the sites where it still is.
func (r *review) clearOutdatedPrompts() error {
	topics, err := r.intake.Alarms.Topics(promptTopics)
	if err != nil {
		return err
	}
	for _, topic := range topics {
		kind, list, _ := strings.Cut(strings.TrimPrefix(string(topic), promptTopics), "@")
		sites := strings.Split(list, ",")
		var outdated bool
		switch kind {
		case lastIsOver:
			if outdated = slices.ContainsFunc(sites, r.isWarned); outdated {
				r.promptAgain(slices.DeleteFunc(sites, r.isWarned))
			}
		case inForceAgain:
			outdated = !slices.ContainsFunc(sites, r.isWarned)
		default:
			outdated = !slices.ContainsFunc(sites, func(site string) bool { return !slices.Contains(r.begun, target{kind, site}) })
		}
		if !outdated {
			continue
		}
		if err := r.intake.Alarms.Clear(r.tx, topic); err != nil {
			return err
		}
	}
	return nil
}

func (r *review) promptAgain(sites []string) {
	if len(sites) == 0 {
		return
	}
	t := &transition{last: coverage{cover: cover{Source: source}, ended: stillOver}}
	for _, site := range sites {
		t.targets = append(t.targets, target{Site: site})
	}
	r.endings = append(r.endings, t)
}
