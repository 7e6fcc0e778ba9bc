package publish

import (
	"cmp"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/protocols"
)

// maxHoldingAge is the longest that a holding message (an urgent advisory) is shown if no instruction follows it.
const maxHoldingAge = 24 * time.Hour

// A statusBoard holds the alerts to show at one moment. Each list is sorted with the most urgent first.
type statusBoard struct {
	// inForce holds the actions, and the urgent advisories that no action has followed.
	inForce    []alerts.PublicAlert
	advisories []alerts.PublicAlert
	ended      []alerts.PublicAlert
}

// buildBoard sorts alerts, given oldest first, into the board's sections.
func (s Site) buildBoard(publicAlerts []alerts.PublicAlert, now time.Time) statusBoard {
	var b statusBoard
	for _, alert := range slices.Backward(publicAlerts) {
		followedUp := func(action alerts.PublicAlert) bool { return followsUp(action, alert) }
		switch {
		case !now.Before(s.expiry(alert, alert.Latest().SentAt)) && !isActiveAction(alert):
		case hasEnded(alert):
			b.ended = append(b.ended, alert)
		case alert.State != alerts.Active: // superseded, or ended by a restore without a message
		case alert.Advisory() && !alert.Urgent:
			b.advisories = append(b.advisories, alert)
		case !alert.Advisory() || !slices.ContainsFunc(publicAlerts, followedUp):
			b.inForce = append(b.inForce, alert)
		}
	}
	slices.SortStableFunc(b.inForce, func(x, y alerts.PublicAlert) int { return cmp.Compare(severityRank(x), severityRank(y)) })
	newestFirst := func(x, y alerts.PublicAlert) int { return cmp.Compare(y.Latest().ID, x.Latest().ID) }
	slices.SortFunc(b.advisories, newestFirst)
	slices.SortFunc(b.ended, newestFirst)
	return b
}

// all returns every alert in order of importance, since some consumers show only the first.
func (b statusBoard) all() []alerts.PublicAlert {
	return slices.Concat(b.inForce, b.ended, b.advisories)
}

// expiry returns when a message about an alert is no longer shown.
func (s Site) expiry(alert alerts.PublicAlert, sent time.Time) time.Time {
	switch {
	case hasEnded(alert), alert.Advisory() && alert.Drill:
		return sent.Add(s.EndedFor)
	case !alert.Advisory():
		// An action lasts until it is ended. Without an expiry date, digital signs would choose their own.
		return sent.AddDate(1, 0, 0)
	case alert.Urgent:
		return sent.Add(min(s.AdvisoriesFor, maxHoldingAge))
	default:
		return sent.Add(s.AdvisoriesFor)
	}
}

// endingIsStale reports whether an ended alert's last message could be mistaken for the end of a newer action.
func (b statusBoard) endingIsStale(ended alerts.PublicAlert) bool {
	if ended.Latest().Kind == alerts.DrillEnded { // that message refers readers to the live alert
		return false
	}
	return slices.ContainsFunc(b.inForce, func(action alerts.PublicAlert) bool {
		since := action.Statements[0].ID > ended.Latest().ID
		return since && (ended.Drill || !action.Drill) && overlap(currentZones(action), currentZones(ended))
	})
}

// followsUp reports whether an action is the instruction that a holding message said would follow.
func followsUp(action, holding alerts.PublicAlert) bool {
	return !action.Advisory() && !action.Chain.OnlyHold() && action.Drill == holding.Drill &&
		action.Statements[0].ID > holding.Latest().ID && overlap(action.Audience.Zones, holding.Audience.Zones)
}

func isActiveAction(alert alerts.PublicAlert) bool {
	return alert.State == alerts.Active && !alert.Advisory()
}

// hasEnded reports whether the alert's latest message ended it.
func hasEnded(alert alerts.PublicAlert) bool {
	kind := alert.Latest().Kind
	return kind == alerts.Release || kind == alerts.Retraction || kind == alerts.DrillEnded
}

// currentZones returns the zones where the alert's latest message applies.
func currentZones(alert alerts.PublicAlert) []string {
	if len(alert.ActiveZones) == 0 { // an advisory, or a drill that a live alert has stopped
		return alert.Audience.Zones
	}
	return alert.ActiveZones
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(id string) bool { return slices.Contains(b, id) })
}

// severityOrder lists the most severe action first. The empty action is an urgent advisory.
var severityOrder = []protocols.Action{
	protocols.Lockdown, protocols.Shelter, protocols.Evacuate, protocols.Secure, "", protocols.Hold,
}

// severityRank is lowest for the most severe alert. Every drill ranks after every live alert.
func severityRank(alert alerts.PublicAlert) int {
	rank := slices.Index(severityOrder, alert.Chain.Final())
	if alert.Drill {
		rank += len(severityOrder)
	}
	return rank
}
