package outbox

import (
	"cmp"
	"slices"

	"github.com/tocsin/tocsin/notify"
)

// A Rank is a message's place in the order of sending: the lower, the sooner. Ranks are
// stored, and are on the scale of notify.Priority, which a message with no Rank goes by.
type Rank int

// The ranks of live actions and what comes straight after them. Callouts and alarms come before, and advisories and drills later.
const (
	RankLockdown          = Rank(notify.Urgent)
	RankEvacuateOrShelter = RankLockdown + 2
	RankSecure            = RankLockdown + 4
	RankHold              = RankLockdown + 6
	RankHoldingMessage    = RankLockdown + 8
	RankRelease           = Rank(notify.FollowUp)
)

func (r Rank) liveAction() bool { return RankLockdown <= r && r <= RankHold }

// A tier is the waves that are equal in the order of sending.
type tier struct {
	rank Rank
	wave Wave
}

// compare puts the members of every zone in a Lockdown, Evacuate or Shelter before
// the rest of any site. Below those, each rank finishes before the next begins.
func (t tier) compare(other tier) int {
	byRank, byWave := cmp.Compare(t.rank, other.rank), cmp.Compare(t.wave, other.wave)
	if min(t.rank, other.rank) >= RankLockdown && max(t.rank, other.rank) <= RankEvacuateOrShelter {
		return cmp.Or(byWave, byRank)
	}
	return cmp.Or(byRank, byWave)
}

// A tierQueue is what one tier has to send. Its shares divide the allowance evenly.
type tierQueue struct {
	tier
	shares []share
}

// A share is the messages of one series, oldest first, or one message that has none.
type share []*openMessage

// sendOrder returns the tiers that have messages, in order.
func (c *claim) sendOrder() []tierQueue {
	var tiers []tierQueue
	for _, m := range c.open {
		if !m.sendable(c.now) {
			continue
		}
		for _, wave := range c.waves() {
			key := tier{m.Rank, wave}
			i := slices.IndexFunc(tiers, func(t tierQueue) bool { return t.tier == key })
			if i < 0 {
				i, tiers = len(tiers), append(tiers, tierQueue{tier: key})
			}
			tiers[i].add(m)
		}
	}
	slices.SortFunc(tiers, func(a, b tierQueue) int { return a.compare(b.tier) })
	return tiers
}

func (t *tierQueue) add(m *openMessage) {
	i := slices.IndexFunc(t.shares, func(s share) bool { return m.Series != "" && s[0].Series == m.Series })
	if i < 0 {
		t.shares = append(t.shares, share{m})
	} else {
		t.shares[i] = append(t.shares[i], m)
	}
}

const (
	// firstAttemptsPerRetry keeps retries to a quarter of the allowance while a live action has first attempts waiting.
	firstAttemptsPerRetry = 3
	// A delivery that has failed several times must wait for that many times as many first attempts, up to maxRetryCost.
	maxRetryCost = 3
)

// channelState is what one claim leaves for the next on the same channel. Only write transactions touch it.
type channelState struct {
	// rotation says, for each tier, which share is next. At a slow sender a claim is only one or two deliveries.
	rotation map[tier]int
	// retryCredit counts the first attempts that no retry has yet been set against.
	// It is negative while retries that keep failing have used more than their part.
	retryCredit int
	probes      probeState
	// forwarding holds, by provider, what a standby node needs to forward reports.
	forwarding map[string]forwardingState
}

func (o *Outbox) stateOf(channel notify.Kind) *channelState {
	if o.channelStates[channel] == nil {
		o.channelStates[channel] = &channelState{rotation: make(map[tier]int), forwarding: make(map[string]forwardingState)}
	}
	return o.channelStates[channel]
}

// selectFromTier goes around a tier's shares, taking an equal part from each, until the claim is full or none has more.
func (c *claim) selectFromTier(t tierQueue) error {
	state := c.stateOf(c.channel)
	exhausted := make([]bool, len(t.shares))
	part := max((c.limit-len(c.selected))/len(t.shares), 1)
	for slices.Contains(exhausted, false) && !c.full() {
		i := state.rotation[t.tier] % len(t.shares)
		state.rotation[t.tier] = i + 1
		if exhausted[i] {
			continue
		}
		upTo := min(len(c.selected)+part, c.limit)
		for _, m := range t.shares[i] {
			if err := c.selectFrom(m, t.wave, upTo); err != nil {
				return err
			}
		}
		exhausted[i] = len(c.selected) < upTo
	}
	return nil
}

// limitRetries finds out which first attempts are waiting on the channel. Speakers have no allowance to share.
func (c *claim) limitRetries() error {
	for _, m := range c.open {
		live := m.Rank.liveAction()
		if c.liveAttemptsWait || c.firstAttemptsWait && !live || c.channel == notify.PA || !m.sendable(c.now) {
			continue
		}
		for _, wave := range c.waves() {
			waiting, err := c.due(m, wave, dueQuery{limit: 1})
			if err != nil {
				return err
			}
			if len(waiting) > 0 {
				c.firstAttemptsWait, c.liveAttemptsWait = true, live
				break
			}
		}
	}
	return nil
}

// mayRetry lets retries go ahead of less urgent messages, unless they keep failing. Otherwise enough dead addresses
// in a standing Lockdown would hold those messages up for as long as it stood.
func (c *claim) mayRetry() bool {
	credit := c.stateOf(c.channel).retryCredit
	return !c.firstAttemptsWait || credit >= firstAttemptsPerRetry || !c.liveAttemptsWait && credit >= 0
}

// countAttempt keeps no more credit than one claim could spend, so that retries never come in a burst.
func (c *claim) countAttempt(d Delivery) {
	state := c.stateOf(c.channel)
	switch failures := d.countedAttempts(); {
	case !d.isRetry():
		state.retryCredit = min(state.retryCredit+1,
			max(firstAttemptsPerRetry, c.limit*firstAttemptsPerRetry/(firstAttemptsPerRetry+1)))
	case failures > 1 && c.firstAttemptsWait:
		state.retryCredit -= firstAttemptsPerRetry * min(failures, maxRetryCost)
	default:
		state.retryCredit = max(state.retryCredit-firstAttemptsPerRetry, 0)
	}
}

func (d Delivery) countedAttempts() int { return max(d.Attempts-d.Uncounted, 0) }

func (d Delivery) isRetry() bool { return !d.NotBefore.IsZero() }
