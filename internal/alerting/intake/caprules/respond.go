package caprules

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

// A result is a response, with what has become of its alerts and offer.
type result struct {
	response
	arrival intake.Arrival
	intake.ArrivalStatus
	// prompted is its warning's Prompted, if that is another warning.
	prompted []string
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
		results = append(results, result{response: earlier, arrival: arrival, ArrivalStatus: status})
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

// respond acts on each match, in the zones where neither this warning nor one that it overlaps has the same thing standing.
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
		repeat := intake.Arrival{Source: m.source(), Words: in.rawText, Outcome: intake.Joined, Zones: m.zones}
		made, err := in.respondTo(tx, w, m, &repeat)
		if err == nil && len(made) == 0 && len(arrivals) == 0 { // otherwise another info block has said the same
			repeat, err = in.intake.Record(tx, repeat)
			made = []intake.Arrival{repeat}
		}
		if err != nil {
			return nil, err
		}
		arrivals = append(arrivals, made...)
	}
	return arrivals, nil
}

// respondTo sends or offers what one match still needs, and explains the rest in repeat. An offer that nobody answered
// is made again, and one that was dismissed is not. An action that has been ended or replaced is only offered.
func (in *incoming) respondTo(tx *db.Tx, w *warning, m match, repeat *intake.Arrival) (made []intake.Arrival, err error) {
	results, err := in.results(tx, w.Responses, purposeOf(m.rule))
	if err != nil {
		return nil, err
	}
	situation, err := alerts.Situation(tx, in.geography.tree, in.now)
	if err != nil {
		return nil, err
	}
	q := requirement{in.geography, situation, m.rule.Chain()}
	p := q.progress(results, m.zones)
	if len(p.dismissed) > 0 {
		repeat.Outcome, repeat.Offer = intake.Ignored, p.dismissed[0].arrival.Offer
		repeat.Explanation = fmt.Sprintf("Offer %d was dismissed, so this update was not offered again.", repeat.Offer)
	}
	for _, earlier := range p.standing {
		explainJoin(repeat, earlier.arrival, "This updates arrival %d, so nothing more was sent.")
		if err := in.intake.Extend(tx, earlier.arrival.Offer, expiry(m.info)); err != nil {
			return nil, err
		}
	}
	fresh, again := m.proposal(in.alert, in.rawText), m.proposal(in.alert, in.rawText)
	fresh.Request.Zones, again.Request.Zones = slices.Concat(p.untouched, p.unanswered), p.lost
	if len(p.lost) > 0 {
		reason := in.notInForce(cover{Source: m.source(), Chain: q.chain, Until: again.Until}, p.lost)
		again.ReviewReason, again.ReasonInAlarm = strings.TrimSpace(reason+" "+m.reviewReason), true
	}
	for _, proposal := range []intake.Proposal{fresh, again} {
		if len(proposal.Request.Zones) == 0 {
			continue
		}
		overlapping, err := in.overlapping(tx, w, m)
		if err != nil {
			return nil, err
		}
		if proposal.Request.Zones, err = in.join(tx, w, q, proposal, overlapping, repeat); err != nil {
			return nil, err
		}
		if len(proposal.Request.Zones) == 0 {
			continue
		}
		arrival, err := in.intake.SendOrOffer(tx, proposal)
		if err != nil {
			return nil, err
		}
		w.Responses = append(w.Responses, response{Arrival: arrival.ID, Purpose: purposeOf(m.rule), Zones: arrival.Zones})
		if err := in.withdrawOvertaken(tx, arrival, slices.Concat(overlapping, results)); err != nil {
			return nil, err
		}
		made = append(made, arrival)
	}
	return made, nil
}

func explainJoin(joined *intake.Arrival, first intake.Arrival, format string) {
	if joined.Explanation == "" {
		joined.Alert, joined.Offer, joined.Explanation = first.Alert, first.Offer, fmt.Sprintf(format, first.ID)
	}
}

// maxUnseenAge is how long a warning is taken to have been running if the first that we see of it is an update.
const maxUnseenAge = time.Hour

// overlapping returns what other warnings have led to, in the zones at sites that they covered when this one began.
// That goes by the senders' times, since a warning may have seemed to be over while its feed was out.
// A warning that comes after a gap is sent again, because the old action may only have been forgotten.
// So is every advisory, because its words are its own.
func (in *incoming) overlapping(r db.Reader, w *warning, m match) (all []result, err error) {
	if m.rule.Chain() == nil || m.info.Effective.After(in.now.Add(maxClockSkew)) {
		return nil, nil
	}
	began := in.alert.Sent
	if in.alert.Type != cap.Initial && len(w.Messages) == 1 {
		began = began.Add(-maxUnseenAge)
	}
	others, err := warningsSince(r, began)
	if err != nil {
		return nil, err
	}
	g, purpose := in.geography, purposeOf(m.rule)
	for _, other := range slices.DeleteFunc(others, func(other *warning) bool { return other.id == w.id }) {
		var sites []string
		for _, c := range other.coverage(g) {
			justEnded := slices.Contains(other.Covered, g.target(c.cover)) && c.Until.Equal(began)
			if c.Purpose == purpose && (c.inForce(in.now) || c.Until.After(began) || justEnded) {
				sites = append(sites, g.tree.Site(c.Zone))
			}
		}
		results, err := in.results(r, other.Responses, purpose)
		if err != nil {
			return nil, err
		}
		for _, result := range results {
			result.Zones, result.prompted = g.atSites(g.tree.Within(result.Zones...), sites), other.Prompted
			all = append(all, result)
		}
	}
	return all, nil
}

// join gives a warning a share in the overlapping actions and offers that still stand, and returns the zones that have none.
func (in *incoming) join(
	tx *db.Tx, w *warning, q requirement, proposal intake.Proposal, overlapping []result, joined *intake.Arrival,
) (rest []string, err error) {
	for zones := slices.Clone(proposal.Request.Zones); len(zones) > 0; zones = zones[1:] {
		zone := zones[0]
		action, inForce := q.situation.In(zone)
		i := slices.IndexFunc(overlapping, func(r result) bool {
			return inForce && slices.Contains(r.Zones, zone) && r.answeredBy(action, q.chain)
		})
		if i >= 0 {
			for _, child := range q.children[zone] { // the action may have been released in some
				zones = append(zones, q.unprotected(child)...)
			}
		} else {
			i = slices.IndexFunc(overlapping, func(r result) bool {
				return r.Waiting && slices.Contains(r.Zones, zone) && slices.Contains(q.tree.Within(r.OfferZones...), zone)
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
		first := overlapping[i]
		w.Responses = append(w.Responses, response{Arrival: first.Arrival, Purpose: first.Purpose, Zones: []string{zone}})
		if site := q.tree.Site(zone); slices.Contains(first.prompted, site) { // so that the review takes the prompt back
			w.Prompted = appendOnce(w.Prompted, site)
		}
		explainJoin(joined, first.arrival, "It overlaps the warning in arrival %d, so nothing more was sent.")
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
