package failover

import (
	"cmp"
	"hash/fnv"
	"io"
	"math"
	"slices"
	"time"

	"github.com/tocsin/tocsin/notify"
)

const (
	// catchUpWindow is how late a send may start without lowering the overall rate.
	catchUpWindow = 10 * time.Millisecond
	// A message waits for its preferred member for as long as this many sends take, up to maxPreferredWait.
	preferredWaitSends = 16
	maxPreferredWait   = 1500 * time.Millisecond
	// unlimitedWeight stands for the rate of one connection to a provider that states no limit.
	unlimitedWeight = 1000
)

// A memberState is a member's load within a group. The group's lock guards the fields that change.
type memberState struct {
	*Member
	limits notify.Limits
	seed   uint64

	inFlight      int
	reservedUntil time.Time
}

func newMemberState(m *Member) *memberState {
	s := &memberState{Member: m, limits: m.Limits(), seed: hash(m.name)}
	s.limits.Concurrency = max(s.limits.Concurrency, 1)
	return s
}

// nextStart returns when the rate limit next permits a message.
func (s *memberState) nextStart() time.Time {
	return s.reservedUntil.Add(-catchUpWindow)
}

func (s *memberState) ready(now time.Time) bool {
	return s.inFlight < s.limits.Concurrency && !s.nextStart().After(now)
}

// reserve takes a slot and the message's share of the rate. It adds catchUpWindow to each second, so that no
// one-second window exceeds the limit.
func (s *memberState) reserve(now time.Time, m notify.Message) {
	s.inFlight++
	rate := s.health.Rate(now)
	if rate == 0 {
		return
	}
	seconds := float64(s.cost(m)) / rate
	s.reservedUntil = later(s.reservedUntil, now).Add(time.Duration(math.Ceil(seconds * float64(time.Second+catchUpWindow))))
}

func (s *memberState) healthy() bool {
	down, _ := s.health.Down()
	return !down
}

func (s *memberState) cost(m notify.Message) int {
	if s.limits.Cost == nil {
		return 1
	}
	return s.limits.Cost(m)
}

// preferredWait is how long a message waits for this member before it will take another.
func (s *memberState) preferredWait(m notify.Message) time.Duration {
	if s.limits.PerSecond == 0 {
		return 0
	}
	return min(time.Duration(float64(preferredWaitSends*s.cost(m))/s.limits.PerSecond*float64(time.Second)), maxPreferredWait)
}

// rank orders members for an address by weighted rendezvous hashing. Each comes first for a share of addresses that
// matches its share of the rate, and losing one moves no other member's addresses.
func rank(members []*memberState, address string) []*memberState {
	key := hash(address)
	score := func(s *memberState) float64 {
		uniform := (float64(mix(key^s.seed)>>11) + 0.5) / (1 << 53)
		return -math.Log(uniform) / cmp.Or(s.limits.PerSecond, float64(unlimitedWeight*s.limits.Concurrency))
	}
	ranked := slices.Clone(members)
	slices.SortFunc(ranked, func(a, b *memberState) int { return cmp.Compare(score(a), score(b)) })
	return ranked
}

// hash is the same in every process, so a restart changes nobody's sender.
func hash(text string) uint64 {
	h := fnv.New64a()
	_, _ = io.WriteString(h, text) // a hash never fails
	return h.Sum64()
}

// mix is SplitMix64's last step. FNV alone leaves neighboring phone numbers too much alike.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
