package outbox

import (
	"math"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A probe is a first attempt that is sent out of turn, from elsewhere in the queue. If it succeeds, the failures before
// it came from a block of dead addresses and not from the provider. Nobody gets an extra message.

const (
	// maxProbes limits how many go out of turn for one suspicion, as long as any provider may be working.
	maxProbes         = 12
	maxProbesPerClaim = 4
)

type probeState struct {
	suspicion time.Time
	// sent counts the probes for this suspicion, and total all of them.
	sent, total int
	// skipNext makes every other claim a probe, when a claim is one delivery.
	skipNext bool
}

// An untriedRange bounds the ids of the first attempts in one wave of one message.
type untriedRange struct {
	message     *openMessage
	wave        Wave
	first, last DeliveryID
}

// selectProbes gives up to half of the claim to probes, if the retry policy wants any.
func (c *claim) selectProbes() error {
	suspicion, allDown := c.providers[c.channel].Suspicion()
	if suspicion.IsZero() {
		return nil
	}
	state := &c.stateOf(c.channel).probes
	if !suspicion.Equal(state.suspicion) {
		*state = probeState{suspicion: suspicion, total: state.total}
	}
	count := min(c.limit/2, maxProbesPerClaim)
	if count == 0 && !state.skipNext {
		count = 1
	}
	state.skipNext = !state.skipNext
	if !allDown {
		count = min(count, maxProbes-state.sent)
	}
	if count <= 0 {
		return nil
	}
	ranges, err := c.untriedRanges()
	if len(ranges) > 1 {
		ranges = ranges[1:] // the first is where the failures came from
	}
	for i := 0; i < count && len(ranges) > 0 && err == nil; i++ {
		// Multiples of the golden ratio spread evenly, however few of them are used.
		_, position := math.Modf(float64(state.total+1) * math.Phi)
		err = c.selectProbe(ranges[state.sent%len(ranges)], position)
		state.sent, state.total = state.sent+1, state.total+1
	}
	return err
}

const untriedCondition = `WHERE message_id = ? AND channel = ? AND wave = ? AND state = 'queued' AND not_before = 0 `

// untriedRanges returns the waves that have first attempts waiting, in the order of sending.
func (c *claim) untriedRanges() (ranges []untriedRange, err error) {
	type bounds struct{ First, Last DeliveryID }
	for _, tier := range c.sendOrder() {
		for _, share := range tier.shares {
			for _, m := range share {
				ids, err := db.One[bounds](c.tx, `
					SELECT COALESCE((SELECT MIN(id) FROM deliveries `+untriedCondition+`), 0),
					       COALESCE((SELECT MAX(id) FROM deliveries `+untriedCondition+`), 0)`,
					m.ID, c.channel, tier.wave, m.ID, c.channel, tier.wave)
				if err != nil {
					return nil, err
				}
				if ids.First != 0 {
					ranges = append(ranges, untriedRange{m, tier.wave, ids.First, ids.Last})
				}
			}
		}
	}
	return ranges, nil
}

// selectProbe selects the first attempt at a position, from 0 to 1, in a range.
func (c *claim) selectProbe(r untriedRange, position float64) error {
	from := r.first + DeliveryID(position*float64(r.last-r.first+1))
	d, found, err := db.Find[Delivery](c.tx, selectDeliveries+untriedCondition+`AND id >= ? ORDER BY not_before, id LIMIT 1`,
		r.message.ID, c.channel, r.wave, int64(from))
	if err != nil || !found {
		return err
	}
	return c.selectOutOfTurn(r.message, d)
}

// selectThrottled selects one throttled delivery, if the retry policy wants that. Retries otherwise wait for the whole
// of their wave, and the policy would learn only then that the rate is too high.
func (c *claim) selectThrottled() error {
	if !c.providers[c.channel].SuspectsRate(c.now) || c.full() || !c.mayRetry() {
		return nil
	}
	tiers := c.sendOrder()
	if len(tiers) == 0 {
		return nil
	}
	m := tiers[0].shares[0][0]
	for _, wave := range c.waves() {
		d, found, err := db.Find[Delivery](c.tx, selectDeliveries+`
			WHERE message_id = ? AND channel = ? AND wave = ? AND state = 'queued' AND not_before > 0 AND not_before <= ? AND cause = ?
			ORDER BY not_before LIMIT 1`, m.ID, c.channel, wave, c.now, notify.Throttled)
		if err != nil {
			return err
		}
		if found {
			return c.selectOutOfTurn(m, d)
		}
	}
	return nil
}

// selectOutOfTurn still keeps each address's messages in order, and still asks the gate.
func (c *claim) selectOutOfTurn(m *openMessage, d Delivery) error {
	order, err := c.orderFor(m)
	if err != nil || order.mustWait() {
		return err
	}
	if _, err := order.admit(d); err != nil {
		return err
	}
	return c.markSending()
}
