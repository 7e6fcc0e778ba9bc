package inforce

import (
	"errors"
	"slices"
	"time"
)

// QuietPeriod is how long a site stays quiet after a live Lockdown ends, while responders open rooms.
const QuietPeriod = 30 * time.Minute

var errQuietPeriod = errors.New(
	"a Lockdown ended less than 30 minutes ago, and responders may still be opening rooms: no drill or test can run at the site yet")

// Lockdowns returns the live Lockdowns in force at the sites of some zones. With no zone, that is every site.
func (s *Situation) Lockdowns(zones []string) []Action {
	return slices.DeleteFunc(s.LiveAt(zones), func(a Action) bool { return !a.Chain.Silent() })
}

// Quiet reports whether people may be hiding at the sites of some zones,
// because a live Lockdown is in force there or ended within QuietPeriod.
func (s *Situation) Quiet(zones []string) bool {
	return len(s.Lockdowns(zones)) > 0 || !s.QuietUntil(zones).IsZero()
}

// QuietUntil returns when the QuietPeriod of the last Lockdown to end at the sites of some zones is over, or zero if it is.
func (s *Situation) QuietUntil(zones []string) time.Time {
	if lockdown, ended := s.lastEndedLockdown(zones); lockdown != nil {
		return ended.Add(QuietPeriod)
	}
	return time.Time{}
}

// MayRing reports whether somebody in these zones may be called about anything other than a new live action.
// A Lockdown drill silences phones too, since silence is what it practices.
func (s *Situation) MayRing(zones []string) bool {
	return !s.anyLockdownAt(zones) && s.QuietUntil(zones).IsZero()
}

func (s *Situation) anyLockdownAt(zones []string) bool {
	return slices.ContainsFunc(s.actions, func(a *Action) bool {
		return a.State == Active && a.Chain.Silent() && s.holdsAtSite(a, zones)
	})
}

func (s *Situation) lastEndedLockdown(zones []string) (lockdown *Action, ended time.Time) {
	s.eachEndedLockdown(func(a *Action, zone string, at time.Time) {
		if !at.Before(ended) && s.atSiteOf(zone, zones) {
			lockdown, ended = a, at
		}
	})
	return lockdown, ended
}

// eachEndedLockdown visits each zone where a live Lockdown ended within QuietPeriod. A retracted one never was.
func (s *Situation) eachEndedLockdown(visit func(a *Action, zone string, ended time.Time)) {
	for _, a := range s.actions {
		if a.Drill || !a.Chain.Silent() || a.State == Retracted {
			continue
		}
		for _, c := range a.Coverage {
			ended := c.EndedAt
			if ended.IsZero() {
				ended = a.EndedAt
			}
			if !ended.IsZero() && s.now.Before(ended.Add(QuietPeriod)) {
				visit(a, c.Zone, ended)
			}
		}
	}
}

// keepsPeopleInPlace reports whether a message releases a live Secure or Hold, neither of which took anybody out of their room.
func keepsPeopleInPlace(m Message) bool {
	return m.Purpose == Release && !m.Drill && !m.Chain.Silent() && !m.Chain.AsksForCards()
}

// awaitsResponders reports whether such a release reaches zones that were just released from a Lockdown, into that same action.
func (s *Situation) awaitsResponders(m Message, to Recipient) (waiting bool) {
	if !keepsPeopleInPlace(m) {
		return false
	}
	zones := slices.Concat(to.Zones, to.AlsoHeardIn)
	s.eachEndedLockdown(func(a *Action, zone string, ended time.Time) {
		released := a.coverage(zone).ReplacedBy == 0
		movedSince := slices.ContainsFunc(s.actions, func(other *Action) bool {
			return other.Chain.AsksForCards() && other.took(zone) && (other.State == Active || !other.EndedAt.Before(ended))
		})
		waiting = waiting || released && !movedSince && slices.Contains(zones, zone)
	})
	return waiting
}
