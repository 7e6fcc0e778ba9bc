package incidentsim

import "slices"

// A rank is a place in the order of rule 7. The lowest goes first.
type rank int

const (
	calloutRank rank = iota
	lockdownMembers
	evacuateMembers
	lockdownNearby
	evacuateNearby
	secureMembers
	secureNearby
	holdMembers
	holdNearby
	releaseRank
	advisoryRank
	drillRank
)

var ranksBySeverity = map[severity]struct{ members, nearby rank }{
	lockdownSeverity: {lockdownMembers, lockdownNearby},
	evacuateSeverity: {evacuateMembers, evacuateNearby},
	secureSeverity:   {secureMembers, secureNearby},
	holdSeverity:     {holdMembers, holdNearby},
}

// A sendingPlace is where a message belongs in the order. It is a range, because somebody may have been
// a member when the message was queued and not when it was sent, and the words do not always tell.
type sendingPlace struct {
	earliest, latest rank
	// queuedBy is a step after which the message was certainly waiting.
	queuedBy int
}

func (c *checker) placeOf(got *receipt) sendingPlace {
	s, _ := got.subject()
	switch r, a := got.to, got.action; {
	case got.drillStopped:
	case got.drill && !s.ends(), got.reminder:
		return sendingPlace{drillRank, drillRank, c.lastEvent}
	case got.callout:
		return sendingPlace{calloutRank, calloutRank, c.lastEvent}
	case got.advisory:
		return sendingPlace{advisoryRank, advisoryRank, c.lastEvent}
	case !a.live():
	case s.form == release && len(got.inForce()) > 0: // it may stand for the action that a zone returns to
		return sendingPlace{lockdownMembers, releaseRank, c.lastRequeue}
	case s.form == release:
		return sendingPlace{releaseRank, releaseRank, c.lastRequeue}
	case s.form == retraction:
		return sendingPlace{lockdownMembers, ranksBySeverity[a.kind.severity].nearby, c.lastRequeue}
	default:
		ranks := ranksBySeverity[a.kind.severity]
		place := sendingPlace{ranks.nearby, ranks.nearby, max(c.notes[got.label].step, c.lastRequeue)}
		if r.inAny(a.named) || r.moved {
			place.earliest = ranks.members
		}
		if slices.ContainsFunc(r.owed, func(d debt) bool { return d.member && d.paidBy(got) }) {
			place.latest = ranks.members
		}
		return place
	}
	return sendingPlace{calloutRank, drillRank, c.step}
}

// checkOrder looks back from each first attempt at what was sent on its channel while it waited. Speakers share no allowance.
func (c *checker) checkOrder() {
	for i, waiting := range c.sent {
		if waiting.retry || waiting.to.retried || waiting.to.speaker() {
			continue
		}
		var ahead []*receipt
		for _, other := range c.sent[:i] {
			if other.to.channel == waiting.to.channel && other.step > waiting.place.queuedBy && !c.heldBack(waiting, other.batch) {
				ahead = append(ahead, other)
			}
		}
		for _, other := range ahead {
			if other.place.earliest > waiting.place.latest && !c.keptInOrder(other) {
				c.fail(ruleOrder, "%q to %v went ahead of %q to %v", other.text, other.to, waiting.text, waiting.to)
				return
			}
		}
		c.checkShares(waiting, ahead)
	}
}

// heldBack reports whether a message had to sit out a batch, because that had another for the same address.
func (c *checker) heldBack(waiting *receipt, batch int) bool {
	return slices.ContainsFunc(c.sent, func(other *receipt) bool {
		return other.batch == batch && other.to == waiting.to && other != waiting
	})
}

// keptInOrder reports whether a message went early to stay ahead of a later, more urgent one about the same action.
func (c *checker) keptInOrder(early *receipt) bool {
	return early.action != nil && slices.ContainsFunc(c.sent, func(later *receipt) bool {
		return later.to == early.to && later.action == early.action && later.batch > early.batch &&
			later.place.earliest < early.place.earliest
	})
}

// checkShares checks that neither retries nor an alert of equal rank took more than their part while a live action waited.
func (c *checker) checkShares(waiting *receipt, ahead []*receipt) {
	if s, _ := waiting.subject(); !waiting.action.live() || s.ends() {
		return
	}
	retries, largestBatch, inARow := 0, 0, map[*action]int{}
	for _, other := range ahead {
		largestBatch = max(largestBatch, other.batchLimit)
		switch {
		case other.retry:
			retries++
		case other.action == waiting.action:
			clear(inARow)
		case other.place.earliest == waiting.place.latest && other.place.latest == waiting.place.latest:
			inARow[other.action]++
		}
	}
	// Whole messages cannot be divided exactly, so each limit is allowed one batch more.
	if retries > len(ahead)/4+largestBatch {
		c.fail(ruleShares, "%d of the %d sent while %v waited for #%d were retries", retries, len(ahead), waiting.to, waiting.label)
	}
	for _, a := range c.actionsIn(zones) {
		if waiting.place.earliest == waiting.place.latest && inARow[a] > 1+largestBatch {
			c.fail(ruleShares, "%v waited for #%d behind %d in a row of #%d", waiting.to, waiting.label, inARow[a], a.label)
		}
	}
}
