package caprules

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// A result is a response, with what has become of its alerts and offer.
type result struct {
	response
	arrival intake.Arrival
	intake.ArrivalStatus
}

// results returns those of some responses that have a purpose.
func (s *Service) results(r db.Reader, responses []response, purpose string) (results []result, err error) {
	for _, earlier := range responses {
		if earlier.Purpose != purpose {
			continue
		}
		arrival, remembered, err := intake.FindArrival(r, earlier.Arrival)
		if err != nil {
			return nil, err
		}
		if !remembered {
			continue
		}
		status, err := s.intake.StatusOf(r, arrival)
		if err != nil {
			return nil, err
		}
		results = append(results, result{earlier, arrival, status})
	}
	return results, nil
}

// answeredBy reports whether an action in force is the one that a result calls for: its own
// alert, the same action issued over that, or a Shelter that a person issued for the same hazard.
func (r result) answeredBy(action inforce.Action, chain protocols.Chain) bool {
	same := !action.Drill && action.Chain.Same(chain)
	return same && chain[0].Hazard != "" || slices.ContainsFunc(r.Alerts, func(a alerts.Alert) bool {
		return a.ID == alerts.ID(action.ID) || same && a.ReplacedBy == alerts.ID(action.ID)
	})
}

// respond acts on each match, in the zones where neither this warning nor one that it overlaps has led to the same thing.
func (in *incoming) respond(tx *db.Tx, w *warning, matches []match) (arrivals []intake.Arrival, err error) {
	predatesRestore, err := mayPredateRestore(tx, in.alert)
	if err != nil {
		return nil, err
	}
	for _, m := range matches {
		if predatesRestore {
			m.reviewReason = cmp.Or(m.reviewReason,
				"It began before Tocsin was restored from a backup, so it may have been sent already.")
		}
		proposal := m.proposal(in.alert, in.rawText)
		joined := intake.Arrival{Source: proposal.Source, Words: in.rawText, Outcome: intake.Joined, Zones: m.zones}
		if proposal.Request.Zones, err = in.unhandled(tx, w, m, &joined); err != nil {
			return nil, err
		}
		overlapping, err := in.overlapping(tx, w, m)
		if err != nil {
			return nil, err
		}
		if proposal.Request.Zones, err = in.join(tx, w, proposal, overlapping, &joined); err != nil {
			return nil, err
		}
		var arrival intake.Arrival
		switch {
		case len(proposal.Request.Zones) > 0:
			if arrival, err = in.intake.SendOrOffer(tx, proposal); err == nil {
				w.Responses = append(w.Responses, response{arrival.ID, purposeOf(m.rule), arrival.Zones})
				err = in.withdrawOvertaken(tx, arrival, overlapping)
			}
		case len(arrivals) > 0: // another info block has said the same
			continue
		default:
			arrival, err = in.intake.Record(tx, joined)
		}
		if err != nil {
			return nil, err
		}
		arrivals = append(arrivals, arrival)
	}
	return arrivals, nil
}

// unhandled returns the match's zones where the warning has not led to its purpose. What a person has released or
// dismissed stays that way, but an offer that nobody answered is made again.
func (in *incoming) unhandled(r db.Reader, w *warning, m match, joined *intake.Arrival) ([]string, error) {
	results, err := in.results(r, w.Responses, purposeOf(m.rule))
	zones, tree := slices.Clone(m.zones), in.geography.tree
	for _, earlier := range results {
		var handled []string
		if !earlier.Unanswered {
			handled = slices.Clone(earlier.OfferZones)
		}
		for _, alert := range earlier.Alerts {
			handled = append(handled, alert.Zones...)
		}
		before, handled, own := len(zones), tree.Within(handled...), tree.Within(earlier.Zones...)
		zones = slices.DeleteFunc(zones, func(zone string) bool { return slices.Contains(handled, zone) && slices.Contains(own, zone) })
		if len(zones) < before {
			explainJoin(joined, earlier.arrival, "This updates arrival %d, so nothing more was sent.")
		}
	}
	return zones, err
}

func explainJoin(joined *intake.Arrival, first intake.Arrival, format string) {
	if joined.Explanation == "" {
		joined.Alert, joined.Offer, joined.Explanation = first.Alert, first.Offer, fmt.Sprintf(format, first.ID)
	}
}

// overlapping returns what other warnings have led to, in the zones at sites that they covered when this message was sent.
// A warning that comes after a gap is sent again, because the old action may only have been forgotten.
// So is every advisory, because its words are its own.
func (in *incoming) overlapping(r db.Reader, w *warning, m match) (all []result, err error) {
	if m.rule.Chain() == nil || m.info.Effective.After(in.now.Add(maxClockSkew)) {
		return nil, nil
	}
	others, err := watchedWarnings(r)
	if err != nil {
		return nil, err
	}
	g, purpose := in.geography, purposeOf(m.rule)
	for _, other := range slices.DeleteFunc(others, func(other *warning) bool { return other.id == w.id }) {
		var sites []string
		for _, c := range other.coverage(g) {
			justEnded := slices.Contains(other.Covered, g.target(c.cover)) && !c.Until.Before(in.alert.Sent)
			if c.Purpose == purpose && (c.inForce(in.now) || justEnded) {
				sites = append(sites, g.tree.Site(c.Zone))
			}
		}
		results, err := in.results(r, other.Responses, purpose)
		if err != nil {
			return nil, err
		}
		for _, result := range results {
			result.Zones = g.atSites(g.tree.Within(result.Zones...), sites)
			all = append(all, result)
		}
	}
	return all, nil
}

// join gives a warning a share in the overlapping actions and offers that still stand, and returns the zones that have none.
func (in *incoming) join(
	tx *db.Tx, w *warning, proposal intake.Proposal, overlapping []result, joined *intake.Arrival,
) (rest []string, err error) {
	situation, err := alerts.Situation(tx, in.geography.tree, in.now)
	if err != nil {
		return nil, err
	}
	for _, zone := range proposal.Request.Zones {
		action, inForce := situation.In(zone)
		i := slices.IndexFunc(overlapping, func(r result) bool {
			return inForce && slices.Contains(r.Zones, zone) && r.answeredBy(action, proposal.Request.Chain)
		})
		if i < 0 {
			i = slices.IndexFunc(overlapping, func(r result) bool {
				return r.Waiting && slices.Contains(r.Zones, zone) && slices.Contains(in.geography.tree.Within(r.OfferZones...), zone)
			})
			// A warning that can go by itself must not wait behind an offer.
			if i < 0 || in.intake.WouldSend(tx, proposal, zone) {
				rest = append(rest, zone)
				continue
			}
			if err := in.intake.Extend(tx, overlapping[i].arrival.Offer, proposal.Until); err != nil {
				return nil, err
			}
		}
		w.Responses = append(w.Responses, response{overlapping[i].Arrival, overlapping[i].Purpose, []string{zone}})
		explainJoin(joined, overlapping[i].arrival, "It overlaps the warning in arrival %d, so nothing more was sent.")
	}
	return rest, nil
}

// withdrawOvertaken takes the zones where an action has just been sent out of the offers that ask for it.
func (in *incoming) withdrawOvertaken(tx *db.Tx, arrival intake.Arrival, overlapping []result) error {
	if arrival.Alert == 0 {
		return nil
	}
	alert, err := alerts.Load(tx, arrival.Alert)
	for i := 0; i < len(overlapping) && err == nil; i++ {
		if overlapping[i].Waiting {
			_, err = in.intake.Withdraw(tx, arrival.Source, overlapping[i].arrival.Offer, alert.ActiveZones)
		}
	}
	return err
}
