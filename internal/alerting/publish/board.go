package publish

import (
	"cmp"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/protocols"
)

// holdingFor is the longest that "something is happening" is shown with nothing after it.
const holdingFor = 24 * time.Hour

// A board is what is worth showing at one moment. Each list has the most pressing first.
type board struct {
	// inForce holds the actions, and the urgent advisories that no action has followed.
	inForce    []alerts.PublicAlert
	advisories []alerts.PublicAlert
	ended      []alerts.PublicAlert
}

// arrange takes stories oldest first.
func (s Site) arrange(stories []alerts.PublicAlert, now time.Time) board {
	var b board
	for _, story := range slices.Backward(stories) {
		explained := func(action alerts.PublicAlert) bool { return explains(action, story) }
		switch {
		case !now.Before(s.expiry(story, story.Latest().SentAt)) && !standing(story):
		case over(story):
			b.ended = append(b.ended, story)
		case story.State != alerts.Active: // what replaced it is shown instead, or a restore ended it with no word
		case story.Advisory() && !story.Urgent:
			b.advisories = append(b.advisories, story)
		case !story.Advisory() || !slices.ContainsFunc(stories, explained):
			b.inForce = append(b.inForce, story)
		}
	}
	slices.SortStableFunc(b.inForce, func(x, y alerts.PublicAlert) int { return cmp.Compare(gravity(x), gravity(y)) })
	newestFirst := func(x, y alerts.PublicAlert) int { return cmp.Compare(y.Latest().ID, x.Latest().ID) }
	slices.SortFunc(b.advisories, newestFirst)
	slices.SortFunc(b.ended, newestFirst)
	return b
}

// all returns everything, for readers that may show only the first.
func (b board) all() []alerts.PublicAlert {
	return slices.Concat(b.inForce, b.ended, b.advisories)
}

// expiry returns when a message about a story stops being worth showing.
func (s Site) expiry(story alerts.PublicAlert, sent time.Time) time.Time {
	switch {
	case over(story), story.Advisory() && story.Drill:
		return sent.Add(s.EndedFor)
	case !story.Advisory():
		// An action stands until it is ended. Given no date, a signboard would choose one of its own.
		return sent.AddDate(1, 0, 0)
	case story.Urgent:
		return sent.Add(min(s.AdvisoriesFor, holdingFor))
	default:
		return sent.Add(s.AdvisoriesFor)
	}
}

// outdated reports whether an ending's words could be taken for the end of an action that has come since.
func (b board) outdated(ended alerts.PublicAlert) bool {
	if ended.Latest().Kind == alerts.DrillEnded { // its words point to the live alert
		return false
	}
	return slices.ContainsFunc(b.inForce, func(action alerts.PublicAlert) bool {
		since := action.Statements[0].ID > ended.Latest().ID
		return since && (ended.Drill || !action.Drill) && overlap(area(action), area(ended))
	})
}

// explains reports whether an action is the instruction that an urgent advisory said would follow.
func explains(action, holding alerts.PublicAlert) bool {
	return !action.Advisory() && !action.Chain.OnlyHold() && action.Drill == holding.Drill &&
		action.Statements[0].ID > holding.Latest().ID && overlap(action.Audience.Zones, holding.Audience.Zones)
}

func standing(story alerts.PublicAlert) bool {
	return story.State == alerts.Active && !story.Advisory()
}

// over reports whether the last thing said was that the alert has ended.
func over(story alerts.PublicAlert) bool {
	kind := story.Latest().Kind
	return kind == alerts.Release || kind == alerts.Retraction || kind == alerts.DrillEnded
}

// area returns the zones where the latest word on a story applies.
func area(story alerts.PublicAlert) []string {
	if len(story.Held) == 0 { // an advisory, or a drill that a live alert has stopped
		return story.Audience.Zones
	}
	return story.Held
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(id string) bool { return slices.Contains(b, id) })
}

// gravestFirst has the empty action for an urgent advisory.
var gravestFirst = []protocols.Action{
	protocols.Lockdown, protocols.Shelter, protocols.Evacuate, protocols.Secure, "", protocols.Hold,
}

// gravity is least for the gravest. Every drill comes after every live alert.
func gravity(story alerts.PublicAlert) int {
	rank := slices.Index(gravestFirst, story.Chain.Final())
	if story.Drill {
		rank += len(gravestFirst)
	}
	return rank
}
