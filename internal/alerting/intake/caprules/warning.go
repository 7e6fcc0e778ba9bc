package caprules

import (
	"cmp"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/protocols"
)

// A warning is all the known messages about one event. What it covers is worked out from them
// afresh each time, so the order in which they arrived makes no difference. It is stored as JSON.
type warning struct {
	id int64
	// Event is its VTEC event, if it has one.
	Event     string     `json:"event,omitempty"`
	Messages  []message  `json:"messages"`
	Responses []response `json:"responses,omitempty"`
	// Covered is what it covered at the last review, and Prompted is the sites where dispatch has been told that it is over.
	Covered  []target `json:"covered,omitempty"`
	Prompted []string `json:"prompted,omitempty"`
}

// A message is what one CAP message says about this site's zones.
type message struct {
	Identifier string    `json:"identifier"`
	Sent       time.Time `json:"sent"`
	Initial    bool      `json:"initial,omitempty"`
	HasVTEC    bool      `json:"has_vtec,omitempty"`
	// References holds the identifiers of the messages that it follows.
	References []string `json:"references,omitempty"`
	Areas      []area   `json:"areas,omitempty"`
	Covers     []cover  `json:"covers,omitempty"`
	// Wordings holds, by purpose, the words for each action that it calls for, in case that must be offered again.
	Wordings map[string]alerts.FreeText `json:"wordings,omitempty"`
	// Misses counts, for each feed that has listed the message, the full reads in a row that have left it out.
	Misses map[string]int `json:"misses,omitempty"`
}

// An area is where one info block applies.
type area struct {
	// EndsAt is set if the block ends the warning there. It is after the message's own time in an early expiry notice.
	EndsAt time.Time `json:"ends_at,omitzero"`
	Expiry bool      `json:"expiry,omitempty"`
	Codes  cap.Codes `json:"codes,omitzero"`
	Shaped bool      `json:"shaped,omitempty"`
	// Touches lists the zones that are not known to be outside it.
	Touches []string `json:"touches,omitempty"`
}

// A cover is one zone where a message calls for a rule's action or advisory.
type cover struct {
	Purpose string          `json:"purpose"`
	Source  string          `json:"source"`
	Chain   protocols.Chain `json:"chain,omitempty"`
	Zone    string          `json:"zone"`
	From    time.Time       `json:"from"`
	Until   time.Time       `json:"until"`
	// Counties holds the warned counties or forecast zones that the zone may be in.
	Counties cap.Codes `json:"counties,omitzero"`
}

// A response is an arrival that sent or offered something in some zones, for this warning or for one that it overlaps.
type response struct {
	Arrival intake.ArrivalID `json:"arrival"`
	Purpose string           `json:"purpose"`
	Zones   []string         `json:"zones"`
	// OfferedAgain is set if the zones were found without the action while the warning was live.
	OfferedAgain bool `json:"offered_again,omitempty"`
}

// A target is a purpose at a site. People move about, so a warning is not over at a site while it covers any zone there.
type target struct {
	Purpose string `json:"purpose"`
	Site    string `json:"site"`
}

// An endReason completes a sentence about a warning that is over.
type endReason string

const (
	canceled  endReason = "has been canceled there"
	expired   endReason = "has expired"
	movedOn   endReason = "no longer includes it"
	unlisted  endReason = "is no longer in its feed"
	stillOver endReason = "is still over"
)

// A coverage is a cover as later messages have left it.
type coverage struct {
	cover
	message *message
	// ended is set if something other than the passing of Until has ended it.
	ended endReason
	// expiring is set once the sender has said that it will be left to expire.
	expiring bool
}

func (c coverage) inForce(at time.Time) bool { return c.ended == "" && at.Before(c.Until) }

func (c cover) hasBegun(at time.Time) bool { return !c.From.After(at.Add(maxClockSkew)) }

// callsForAction reports whether people in the zone should be taking a protective action.
func (c coverage) callsForAction(at time.Time) bool {
	return c.Chain != nil && c.hasBegun(at) && c.inForce(at)
}

// coverage replays the messages in the order that they were sent. It includes what has ended.
func (w *warning) coverage(g zoneGeography) []coverage {
	var all []coverage
	for _, m := range w.inOrder() {
		for i := range all {
			if all[i].ended == "" {
				m.applyTo(&all[i], g)
			}
		}
		for _, next := range m.Covers {
			inner := g.tree.Within(next.Zone)
			all = slices.DeleteFunc(all, func(c coverage) bool {
				return c.message != m && c.Purpose == next.Purpose && slices.Contains(inner, c.Zone)
			})
			all = append(all, coverage{cover: next, message: m})
		}
	}
	for i, c := range all {
		if c.ended == "" && !c.expiring && w.isUnlisted(c) {
			all[i].ended = unlisted
		}
	}
	return all
}

// inOrder sorts the messages by time. The Weather Service's times are whole minutes, so ties are
// common: there, a cancellation for some of the area goes before the update for the rest.
func (w *warning) inOrder() []*message {
	tieBreak := func(m *message) int {
		followed := slices.ContainsFunc(w.Messages, func(other message) bool {
			return other.Sent.Equal(m.Sent) && slices.Contains(other.References, m.Identifier)
		})
		switch {
		case m.Initial && len(m.Covers) > 0:
			return 0
		case followed:
			return 1
		case slices.ContainsFunc(m.Areas, area.endsEverywhere):
			return 4
		case slices.ContainsFunc(m.Areas, area.isEnding):
			return 2
		default:
			return 3
		}
	}
	ordered := make([]*message, len(w.Messages))
	for i := range w.Messages {
		ordered[i] = &w.Messages[i]
	}
	slices.SortFunc(ordered, func(a, b *message) int {
		if !a.Sent.Equal(b.Sent) {
			return a.Sent.Compare(b.Sent)
		}
		return cmp.Or(tieBreak(a)-tieBreak(b), cmp.Compare(a.Identifier, b.Identifier))
	})
	return ordered
}

func (a area) isEnding() bool { return !a.EndsAt.IsZero() }

func (a area) endsEverywhere() bool { return a.isEnding() && !a.Shaped && a.Codes.Empty() }

// applyTo ends or shortens what an earlier message covered.
func (m *message) applyTo(c *coverage, g zoneGeography) {
	for _, a := range m.Areas {
		if !a.isEnding() || !m.ends(a, c, g) {
			continue
		}
		c.Until, c.expiring = a.EndsAt, true
		if !a.Expiry && !a.EndsAt.After(m.Sent) {
			c.ended = canceled
		}
		return
	}
	if m.leavesOut(c) {
		c.Until, c.ended = m.Sent, movedOn
	}
}

// ends reports whether an ending applies to a zone. When the Weather Service cancels some
// counties, the polygon in that message is the part that is still warned, so only its codes count.
func (m *message) ends(a area, c *coverage, g zoneGeography) bool {
	if a.endsEverywhere() {
		return true
	}
	shapeDecides := !m.HasVTEC && a.Shaped && g.places[c.Zone].Location != nil
	if left, compared := c.Counties.Without(a.Codes); compared && !shapeDecides {
		c.Counties = left
		return left.Empty()
	}
	return slices.Contains(a.Touches, c.Zone)
}

// leavesOut reports whether an update has redrawn the area without a zone. The Weather Service
// may send one message for each group of counties, and each says nothing about the others.
func (m *message) leavesOut(c *coverage) bool {
	continuing := slices.DeleteFunc(slices.Clone(m.Areas), area.isEnding)
	touches := func(a area) bool { return slices.Contains(a.Touches, c.Zone) }
	if m.Initial || slices.ContainsFunc(continuing, touches) {
		return false
	}
	return slices.ContainsFunc(continuing, func(a area) bool {
		if !m.HasVTEC {
			return slices.Contains(m.References, c.message.Identifier)
		}
		return a.Codes.Empty() || c.Counties.Empty() || !c.Counties.Among(a.Codes).Empty()
	})
}

// missesToEnd is more than one, because a feed may drop a message a moment before it lists the update.
const missesToEnd = 2

// isUnlisted reports whether the feeds that listed a coverage's message now list no message that covers its zone.
func (w *warning) isUnlisted(c coverage) bool {
	coversZone := func(other cover) bool { return other.Purpose == c.Purpose && other.Zone == c.Zone }
	for _, m := range w.Messages {
		for _, misses := range m.Misses {
			if misses < missesToEnd && slices.ContainsFunc(m.Covers, coversZone) {
				return false
			}
		}
	}
	return len(c.message.Misses) > 0
}

// noteListing records which of the messages a feed lists.
func (w *warning) noteListing(feed string, listing Listing) {
	for i := range w.Messages {
		m := &w.Messages[i]
		misses, wasListed := m.Misses[feed]
		switch {
		case slices.ContainsFunc(listing.Names, m.is):
			if m.Misses == nil {
				m.Misses = make(map[string]int)
			}
			m.Misses[feed] = 0
		case wasListed && listing.Complete:
			m.Misses[feed] = min(misses+1, missesToEnd)
		}
	}
}

func (m *message) is(name cap.Name) bool {
	return m.Identifier == name.Identifier && m.Sent.Equal(name.Sent)
}

// maxMessages is how many of a warning's latest messages are kept.
const maxMessages = 500

func (w *warning) add(messages ...message) {
	w.Messages = append(w.Messages, messages...)
	slices.SortStableFunc(w.Messages, func(a, b message) int { return a.Sent.Compare(b.Sent) })
	w.Messages = w.Messages[max(0, len(w.Messages)-maxMessages):]
}

// absorb takes in a warning that has turned out to be the same one.
func (w *warning) absorb(other *warning) {
	w.Event = cmp.Or(w.Event, other.Event)
	w.add(other.Messages...)
	w.Responses = append(w.Responses, other.Responses...)
	w.Covered, w.Prompted = append(w.Covered, other.Covered...), append(w.Prompted, other.Prompted...)
}
