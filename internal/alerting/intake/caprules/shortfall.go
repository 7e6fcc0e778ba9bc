package caprules

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// A shortfall is some zones that lack the action that a live warning calls for.
type shortfall struct {
	// longest is the coverage that lasts the longest.
	longest coverage
	zones   []string
	// warnings holds each warning that calls for the action, with its share of the zones.
	warnings map[*warning][]string
}

// addShortfall gathers every zone and warning for an action into one shortfall, so that dispatch gets one offer.
func addShortfall(all []*shortfall, w *warning, c coverage, zones []string) []*shortfall {
	if len(zones) == 0 {
		return all
	}
	i := slices.IndexFunc(all, func(f *shortfall) bool { return f.longest.Purpose == c.Purpose })
	if i < 0 {
		i, all = len(all), append(all, &shortfall{longest: c, warnings: make(map[*warning][]string)})
	}
	f := all[i]
	for _, zone := range zones {
		f.zones, f.warnings[w] = appendOnce(f.zones, zone), appendOnce(f.warnings[w], zone)
	}
	if c.Until.After(f.longest.Until) {
		f.longest = c
	}
	return all
}

// Watch is the alerts.Watcher that offers a live warning's action again when a decision leaves zones without it.
// It never sends anything, since the decision may have been made on purpose.
func (s *Service) Watch(tx *db.Tx, alert alerts.Alert, message alerts.MessageRecord) error {
	if !slices.Contains([]alerts.Kind{alerts.Original, alerts.Release, alerts.PartialRelease, alerts.Retraction}, message.Kind) {
		return nil
	}
	watched, shortfalls, err := s.shortfallsAfter(tx, alert, message.Kind != alerts.Original)
	if err != nil || len(shortfalls) == 0 {
		return err
	}
	for _, f := range shortfalls {
		if _, err := s.offerAgain(tx, f, watched); err != nil {
			return err
		}
	}
	for i := 0; i < len(watched) && err == nil; i++ {
		err = watched[i].save(tx, s.geography, s.intake.Clock.Now())
	}
	return err
}

// CheckEnd is the alerts.EndCheck that names the live warnings whose action a release or retraction leaves zones without.
func (s *Service) CheckEnd(r db.Reader, alert alerts.Alert) (sentences []string, err error) {
	_, shortfalls, err := s.shortfallsAfter(r, alert, true)
	for _, f := range shortfalls {
		sentences = append(sentences, fmt.Sprintf("%s. After this, people there will NOT be under its %s.",
			s.stillCovers(f.longest.cover, f.zones), f.longest.Chain.Final().Title()))
	}
	return sentences, err
}

// shortfallsAfter returns the watched warnings, and the shortfalls that come of an alert's having just been issued or ended.
func (s *Service) shortfallsAfter(r db.Reader, alert alerts.Alert, ended bool) (watched []*warning, all []*shortfall, err error) {
	if alert.Advisory() || alert.Drill {
		return nil, nil, nil
	}
	if watched, err = watchedWarnings(r); err != nil || len(watched) == 0 {
		return nil, nil, err
	}
	g, now := s.geography, s.intake.Clock.Now()
	situation, err := alerts.Situation(r, g.tree, now)
	if err != nil {
		return nil, nil, err
	}
	freed := situation.Downgraded(inforce.ID(alert.ID))
	if ended {
		if freed, err = alerts.LastEndedZones(r, alert.ID); err != nil {
			return nil, nil, err
		}
	}
	for _, w := range watched {
		for _, c := range w.coverage(g) {
			if !c.callsForAction(now) || !situation.ShareSite(freed, []string{c.Zone}) {
				continue
			}
			q := requirement{g, situation, c.Chain}
			zones := q.unprotected(c.Zone)
			// Going back to a different action that is as severe, such as Evacuate, is no protection either.
			if ended && slices.Contains(freed, c.Zone) && !q.isMet(c.Zone) && q.severityIn(c.Zone) == c.Chain.Severity() {
				zones = []string{c.Zone}
			}
			isFreed := func(zone string) bool { return slices.Contains(freed, zone) }
			// A Lockdown holds back a machine's action everywhere at its site.
			if slices.ContainsFunc(g.tree.Within(zones...), isFreed) || ended && alert.Chain.Has(protocols.Lockdown) {
				all = addShortfall(all, w, c, zones)
			}
		}
	}
	return watched, all, nil
}

// offerAgain raises the alarm of any offer that is open for a shortfall's zones, and makes one offer for the rest.
// The caller must save the warnings.
func (s *Service) offerAgain(tx *db.Tx, f *shortfall, watched []*warning) (arrivals []intake.Arrival, err error) {
	c, tree := f.longest, s.geography.tree
	results, err := s.results(tx, responsesOf(watched), c.Purpose)
	if err != nil {
		return nil, err
	}
	share := func(arrival intake.ArrivalID, offered []string) {
		for w, zones := range f.warnings {
			if zones = intersection(zones, tree.Within(offered...)); len(zones) > 0 {
				w.Responses = append(w.Responses, response{Arrival: arrival, Purpose: c.Purpose, Zones: zones, OfferedAgain: true})
			}
		}
	}
	rest := s.geography.outermost(f.zones)
	for _, earlier := range results {
		offered := intersection(rest, tree.Within(earlier.OfferZones...))
		if !earlier.Waiting || len(offered) == 0 {
			continue
		}
		if err := s.intake.Renew(tx, earlier.arrival.Offer, s.proposeAgain(c, offered)); err != nil {
			return nil, err
		}
		share(earlier.Arrival, offered)
		rest = slices.DeleteFunc(rest, func(zone string) bool { return slices.Contains(offered, zone) })
	}
	if len(rest) == 0 {
		return nil, nil
	}
	arrival, err := s.intake.SendOrOffer(tx, s.proposeAgain(c, rest))
	share(arrival.ID, rest)
	return []intake.Arrival{arrival}, err
}

// proposeAgain returns a proposal that can only be offered.
func (s *Service) proposeAgain(c coverage, zones []string) intake.Proposal {
	wording := c.message.Wordings[c.Purpose]
	return intake.Proposal{
		Source: c.Source, RawText: wording.Detail, Request: alerts.Request{Chain: c.Chain, Zones: zones, FreeText: wording},
		ReviewReason: s.notInForce(c.cover, zones), ReasonInAlarm: true, Until: c.Until,
	}
}

func (s *Service) notInForce(c cover, zones []string) string {
	return fmt.Sprintf("%s, but its %s is not in force there.", s.stillCovers(c, zones), c.Chain.Final().Title())
}

func (s *Service) stillCovers(c cover, zones []string) string {
	return fmt.Sprintf("The %s still covers %s, until %s",
		strings.TrimPrefix(c.Source, sourcePrefix), s.geography.names(s.geography.outermost(zones)), s.localTime(c.Until))
}

func (s *Service) localTime(at time.Time) string { return at.In(s.location).Format("01/02/2006 15:04") }

func responsesOf(warnings []*warning) (responses []response) {
	for _, w := range warnings {
		responses = append(responses, w.Responses...)
	}
	return responses
}

func intersection(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(one string) bool { return !slices.Contains(b, one) })
}
