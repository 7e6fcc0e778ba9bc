package caprules

import (
	"cmp"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/protocols"
)

// A requirement compares what a rule calls for with what is in force. Its chain is nil for an advisory.
type requirement struct {
	zoneGeography
	situation *inforce.Situation
	chain     protocols.Chain
}

// isMet reports whether the action is in force in a zone.
func (q requirement) isMet(zone string) bool {
	action, inForce := q.situation.In(zone)
	return inForce && !action.Drill && action.Chain.Same(q.chain)
}

// severityIn is zero in a zone that has no live action.
func (q requirement) severityIn(zone string) protocols.Severity {
	if action, inForce := q.situation.In(zone); inForce && !action.Drill {
		return action.Chain.Severity()
	}
	return 0
}

// unprotected returns the outermost zones, in and including one, that have no live action or a less severe one.
func (q requirement) unprotected(zone string) (zones []string) {
	if q.severityIn(zone) < q.chain.Severity() {
		return []string{zone}
	}
	for _, child := range q.children[zone] {
		zones = append(zones, q.unprotected(child)...)
	}
	return zones
}

// A progress sorts the zones that a warning covers by what it has led to there so far.
type progress struct {
	// untouched zones have had nothing, and unanswered ones only offers that lapsed or were withdrawn.
	untouched, unanswered []string
	// lost zones have had the action or another one ended, so only a person may send it now.
	lost []string
	// standing holds the results that are still in force or on offer, and dismissed the offers that a person refused.
	standing, dismissed []result
}

func (q requirement) progress(results []result, zones []string) (p progress) {
	for _, zone := range zones {
		q.sortZone(&p, results, zone)
	}
	return p
}

func (q requirement) sortZone(p *progress, results []result, zone string) {
	includes := func(zones []string) bool { return slices.Contains(q.tree.Within(zones...), zone) }
	here := slices.DeleteFunc(slices.Clone(results), func(r result) bool { return !includes(r.Zones) })
	if len(here) == 0 {
		p.untouched = append(p.untouched, zone)
		return
	}
	latest := slices.MaxFunc(here, func(a, b result) int { return cmp.Compare(a.Arrival, b.Arrival) })
	waiting := slices.IndexFunc(here, func(r result) bool { return r.Waiting && includes(r.OfferZones) })
	sent := slices.IndexFunc(here, func(r result) bool {
		return slices.ContainsFunc(r.Alerts, func(a alerts.Alert) bool { return includes(a.Zones) })
	})
	switch {
	case q.chain == nil && sent >= 0:
		p.standing = append(p.standing, here[sent])
	case q.isMet(zone):
		p.standing = append(p.standing, here[max(sent, 0)])
		for _, inner := range q.unprotected(zone) {
			q.sortZone(p, results, inner)
		}
	case waiting >= 0:
		p.standing = append(p.standing, here[waiting])
	case latest.Dismissed && includes(latest.OfferZones):
		p.dismissed = append(p.dismissed, latest)
	case sent >= 0 || slices.ContainsFunc(here, func(r result) bool { return r.OfferedAgain }):
		p.lost = append(p.lost, zone)
	default:
		p.unanswered = append(p.unanswered, zone)
	}
}
