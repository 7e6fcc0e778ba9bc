package inforce

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// A Purpose is what a message is for, as far as the rules care.
type Purpose int

// The purposes.
const (
	Notice      Purpose = iota // a callout, an alarm, or anything else that is not below
	Routine                    // a reminder or a test
	Instruction                // tells people to take an action
	Repeat                     // says an instruction again on PA
	Update                     // adds news to an action
	Release
	Retraction
	DrillEnded
	Advisory
	Holding // an urgent advisory, which says that instructions will follow
)

func (p Purpose) instructs() bool { return p == Instruction || p == Repeat || p == Update }
func (p Purpose) ends() bool      { return p == Release || p == Retraction }

// A Message is something that is waiting to be sent.
type Message struct {
	Purpose Purpose
	// About is the alert that it belongs to, if any, and Chain that alert's actions.
	About ID
	Chain protocols.Chain
	Drill bool
	// Zones is where it took effect when it was decided.
	Zones []string
	// After is the newest alert that there was then.
	After ID
	// HeldFor is the older Lockdowns that have come back into force since.
	HeldFor []ID
}

// A Recipient is a person, or everybody who shares an address, or a speaker.
type Recipient struct {
	Channel notify.Kind
	Zones   []string
	// AlsoHeardIn is the other zones in which a speaker's equipment sounds.
	AlsoHeardIn []string
	// Moved is set if the roster had them in other zones when they were listed for the message's alert.
	Moved bool
}

func (r Recipient) isSpeaker() bool { return channels.ReachesPlaces(r.Channel) }

// A Decision is whether a message goes to a recipient now.
type Decision int

// The decisions.
const (
	Send     Decision = iota
	Outdated          // it is no longer true for them
	Withheld          // it must not reach them during this emergency
	Postpone          // ask again later
)

// A Verdict is what a recipient must be told of a message.
type Verdict struct {
	Decision Decision
	// First is the recipient's own instruction, if it must come before the message, and Also what must come after.
	First, Also []Action
	// Standing takes their place for a release or retraction, whose own wording names what is still in force.
	Standing []Action
	// Own is the action in force in the recipient's own zones, which is the only one whose directive they are given.
	// It has no ID if there is none, or if the message is itself that instruction.
	Own Action
	// StayAway is the locked zones that the recipient is outside of.
	StayAway []string
	// Sites is where the recipient is. Actions that also cover other sites are named only by their places at these.
	Sites []string
	// AwaitsResponders is set for a release that must not read as an All Clear, because the recipient's room may still be shut.
	AwaitsResponders bool
}

// Instruction returns somebody's current instruction: the most severe live action in their
// zones or, failing that, at their site. Among equals it is the newest. own says which it is.
func (s *Situation) Instruction(zones []string) (current Action, own, found bool) {
	for _, action := range s.LiveAt(zones) {
		held := s.holdsAny(s.find(action.ID), zones)
		if !held && !s.reaches(action, zones) {
			continue
		}
		if !found || held && !own || held == own && action.Chain.Severity() >= current.Chain.Severity() {
			current, own, found = action, held, true
		}
	}
	return current, own, found
}

// Concerns reports whether somebody in these zones is in the audience of an action in force, and whether it holds one of them.
func (s *Situation) Concerns(id ID, zones []string) (concerns, own bool) {
	action := s.find(id)
	own = s.holdsAny(action, zones)
	return own || s.holdsAtSite(action, zones) && s.reaches(*action, zones), own
}

// reaches reports whether somebody in these zones is in an action's audience.
func (s *Situation) reaches(a Action, zones []string) bool {
	switch {
	case a.Reach == protocols.Everyone:
		return true
	case a.Reach == protocols.Site:
		return slices.ContainsFunc(a.Named, func(named string) bool { return s.atSiteOf(named, zones) })
	case len(zones) == 0:
		return slices.ContainsFunc(a.Named, func(named string) bool { return s.tree.Site(named) == named })
	default:
		return len(common(zones, a.Held())) > 0
	}
}

// Judge decides whether a message may go to a recipient now, and what must be said with it.
func (s *Situation) Judge(m Message, to Recipient) Verdict {
	subject := s.subject(m)
	switch {
	case s.outdated(m, subject, to), s.isOverAtTheirSite(m, subject, to):
		return Verdict{Decision: Outdated}
	case s.withheld(m, to):
		return Verdict{Decision: Withheld}
	case s.postponed(m, to):
		return Verdict{Decision: Postpone}
	case m.Drill && m.Purpose != DrillEnded:
		return Verdict{}
	}
	var verdict Verdict
	if m.Purpose.ends() {
		verdict.Standing, verdict.AwaitsResponders = s.standing(m, to), s.awaitsResponders(m, to)
	} else {
		verdict = s.reminders(m, subject, to)
	}
	if current, own, _ := s.Instruction(to.Zones); own && (subject == nil || current.ID != subject.ID) {
		verdict.Own = current
	}
	verdict.StayAway, verdict.Sites = s.stayAway(subject, to), s.Sites(to.Zones)
	return verdict
}

// Uniform reports whether Judge would send a message to everybody in its audience as it is, apart from StayAway.
// That is the usual case of one action and nothing else, and it saves looking up where each recipient is.
func (s *Situation) Uniform(m Message, channel notify.Kind) bool {
	subject := s.subject(m)
	if m.Purpose.instructs() && (subject == nil || subject.ID != m.About || len(subject.Held()) < len(subject.Coverage)) {
		return false
	}
	if understates(m, subject) || s.isOverAtSomeSite(m, subject) {
		return false
	}
	if channels.Rings(channel) && !s.MayRing(nil) || channels.ReachesPlaces(channel) {
		return false
	}
	quietMatters := m.Drill || !m.Purpose.instructs() && !m.Purpose.ends() && m.Purpose != Notice || keepsPeopleInPlace(m)
	if quietMatters && s.Quiet(nil) {
		return false
	}
	return !slices.ContainsFunc(s.actions, func(a *Action) bool {
		return a != subject && (a.State == Active || a.ID > m.After && m.About != 0)
	})
}

// subject returns the action in force that a message instructs about, or nil. News of an action
// is still news once the same action has been issued again, as by a second panic button.
func (s *Situation) subject(m Message) *Action {
	action := s.find(m.About)
	if m.Purpose == Update && action != nil {
		action = s.continuation(action)
	}
	if !m.Purpose.instructs() || action == nil || action.State != Active {
		return nil
	}
	return action
}

// continuation returns an action if it is in force, or else the same action, issued again in any of its zones, that is.
func (s *Situation) continuation(a *Action) *Action {
	if a.State == Active {
		return a
	}
	for _, c := range a.Coverage {
		later := s.find(c.ReplacedBy)
		if a.State != Superseded || later == nil || later.ID <= a.ID || later.Drill != a.Drill || !later.Chain.Same(a.Chain) {
			continue
		}
		if found := s.continuation(later); found != nil {
			return found
		}
	}
	return nil
}

// continuesIn reports whether an action still has a zone, itself or as the same action issued again with nothing in between.
func (s *Situation) continuesIn(a *Action, zone string) bool {
	if s.holders[zone] == a {
		return true
	}
	c := a.coverage(zone)
	if c == nil {
		return false
	}
	other := s.find(c.ReplacedBy)
	return other != nil && other.ID > a.ID && other.Chain.Same(a.Chain) && s.continuesIn(other, zone)
}

// Continues reports whether an action is in force, itself or as the same action issued again.
func (s *Situation) Continues(id ID) bool { return s.continuation(s.find(id)) != nil }

// understates reports whether an update names fewer places than its action has come to hold, so that it cannot stand for it.
func understates(m Message, subject *Action) bool {
	return m.Purpose == Update && subject != nil && len(common(subject.Held(), m.Zones)) < len(subject.Held())
}

func (s *Situation) outdated(m Message, subject *Action, to Recipient) bool {
	mine := common(to.Zones, m.Zones)
	switch m.Purpose {
	case Instruction, Repeat:
		return subject == nil || len(mine) > 0 && !s.holdsAny(subject, to.Zones)
	case Update:
		same := func(zone string) bool { return s.continuesIn(s.find(m.About), zone) }
		return subject == nil || len(mine) > 0 && !slices.ContainsFunc(to.Zones, same)
	case Release, Retraction:
		if len(mine) == 0 {
			mine = common(to.Zones, s.namedBy(m))
		}
		reissued := func(zones []string) bool {
			return len(zones) > 0 && s.reissued(m, s.AtSites(zones, s.Sites(to.Zones)), to)
		}
		return len(m.Chain) > 0 && (reissued(mine) || reissued(m.Zones) || reissued(s.namedBy(m)))
	case DrillEnded, Holding:
		return slices.ContainsFunc(s.later(m, to), func(a Action) bool { return m.Purpose == DrillEnded || s.reaches(a, m.Zones) })
	default:
		return false
	}
}

// namedBy returns the zones that the words of a release or retraction take in, even those that its action had given up.
func (s *Situation) namedBy(m Message) []string {
	if about := s.find(m.About); about != nil && m.Purpose == Retraction {
		return s.tree.Within(about.Named...)
	}
	return s.tree.Within(m.Zones...)
}

// later returns the actions issued since a message that go to a recipient. A drill cannot outdate a live message.
func (s *Situation) later(m Message, to Recipient) []Action {
	return s.where(func(a *Action) bool {
		heard := s.reaches(*a, to.Zones)
		if to.isSpeaker() {
			heard = slices.ContainsFunc(to.Zones, func(zone string) bool { return a.took(zone) })
		}
		counts := !a.Drill || m.Drill && m.Purpose.ends()
		return a.ID > m.After && a.State != Retracted && counts && heard && slices.Contains(a.Channels, to.Channel)
	})
}

// took reports whether an action has, or ever had, a zone.
func (a Action) took(zone string) bool {
	c := a.coverage(zone)
	return c != nil && (c.Held() || !c.EndedAt.IsZero())
}

// reissued reports whether every one of some zones has had a new action since a message ended one there.
// That an alert was false is still worth saying if the new action is less severe.
func (s *Situation) reissued(m Message, zones []string, to Recipient) bool {
	later := slices.DeleteFunc(s.later(m, to), func(a Action) bool {
		return m.Purpose == Retraction && a.Chain.Severity() < m.Chain.Severity()
	})
	return len(later) > 0 && !slices.ContainsFunc(zones, func(zone string) bool {
		// One that left an inner action standing tells the people there of that too, but not the speakers.
		return !slices.ContainsFunc(later, func(a Action) bool { return a.took(zone) || !to.isSpeaker() && a.coverage(zone) != nil })
	})
}

func (s *Situation) withheld(m Message, to Recipient) bool {
	if m.Purpose == Routine || m.Drill && m.Purpose != DrillEnded {
		zones := slices.Concat(to.Zones, to.AlsoHeardIn)
		if _, _, instructed := s.Instruction(zones); instructed || s.Quiet(zones) {
			return true
		}
	}
	switch {
	case channels.Rings(to.Channel):
		return s.Silenced(m, to.Zones)
	case to.isSpeaker():
		return s.withheldFromSpeaker(m, to)
	default:
		return false
	}
}

// Silenced reports whether a message must make no sound for somebody in these zones, who may be hiding.
func (s *Situation) Silenced(m Message, zones []string) bool {
	subject := s.subject(m)
	lockdown, ended := s.lastEndedLockdown(zones)
	clockWentBack := ended.After(s.now) && subject != nil && subject.ID > lockdown.ID
	isNew := m.Purpose == Instruction && !m.Drill && subject != nil && (!subject.IssuedAt.Before(ended) || clockWentBack)
	// A Lockdown drill silences phones too, but never for news of a live action.
	ofLiveAction := !m.Drill && len(m.Chain) > 0
	silenced := len(s.Lockdowns(zones)) > 0 || !ofLiveAction && s.anyLockdownAt(zones)
	return silenced || !ended.IsZero() && !isNew
}

// withheldFromSpeaker keeps a locked zone's speakers to what concerns that zone. It also
// keeps repeats out of a zone whose rooms are being opened, where they would pass for a release.
func (s *Situation) withheldFromSpeaker(m Message, to Recipient) bool {
	heard := slices.Concat(to.Zones, to.AlsoHeardIn)
	// Equipment that sounds in two locked zones must still announce each.
	isLockdown := m.Purpose.instructs() && m.Chain.Silent()
	for _, zone := range heard {
		endsHere := m.Purpose.ends() && len(m.Chain) > 0 && slices.Contains(m.Zones, zone)
		if s.locked(zone) && (m.Drill || !isLockdown && !endsHere) {
			return true
		}
	}
	opening := false
	s.eachEndedLockdown(func(a *Action, zone string, _ time.Time) {
		opening = opening || a.ID > m.About && slices.Contains(heard, zone)
	})
	return m.Purpose == Repeat && !m.Chain.Silent() && opening
}

func (s *Situation) locked(zone string) bool {
	holder := s.holders[zone]
	return holder != nil && !holder.Drill && holder.Chain.Silent()
}

// postponed holds back an advisory that was decided before a Lockdown began, since no director has approved it for one.
func (s *Situation) postponed(m Message, to Recipient) bool {
	if m.Purpose != Advisory && m.Purpose != Holding {
		return false
	}
	lockdowns := s.Lockdowns(to.Zones)
	if ended, _ := s.lastEndedLockdown(to.Zones); ended != nil {
		lockdowns = append(lockdowns, *ended)
	}
	return slices.ContainsFunc(lockdowns, func(a Action) bool { return a.ID > m.After || slices.Contains(m.HeldFor, a.ID) })
}
