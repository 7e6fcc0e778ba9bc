package publish

import (
	"cmp"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/protocols"
)

// maxHoldingAge is the longest that a holding message (an urgent advisory) is shown if no instruction follows it.
const maxHoldingAge = 24 * time.Hour

// A statusBoard holds the alerts to show at one moment. Each list is sorted with the most urgent first.
type statusBoard struct {
	situation *inforce.Situation
	// inForce holds the actions, and the urgent advisories that no action has followed.
	inForce    []shownAlert
	advisories []shownAlert
	ended      []shownAlert
	// partlyReleased holds the latest partial release of each action in force. Only the page lists them.
	partlyReleased []shownAlert
}

// buildBoard sorts alerts, given oldest first, into the board's sections.
func (s Site) buildBoard(snapshot []alerts.PublicAlert, situation *inforce.Situation, now time.Time) statusBoard {
	b := statusBoard{situation: situation}
	var publicAlerts []shownAlert
	for _, alert := range snapshot {
		publicAlerts = append(publicAlerts, show(alert, situation))
		if part, found := showPartialRelease(alert, situation); found && now.Before(s.expiry(part, part.Latest().SentAt)) {
			b.partlyReleased = append(b.partlyReleased, part)
		}
	}
	for _, alert := range slices.Backward(publicAlerts) {
		followedUp := func(action shownAlert) bool { return followsUp(action, alert) }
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
	slices.SortStableFunc(b.inForce, mostSevereFirst)
	slices.SortFunc(b.advisories, newestFirst)
	slices.SortFunc(b.ended, newestFirst)
	return b
}

func newestFirst(x, y shownAlert) int { return cmp.Compare(y.Latest().ID, x.Latest().ID) }

// endings returns the ended alerts and the partial releases, newest first.
func (b statusBoard) endings() []shownAlert {
	return slices.SortedFunc(slices.Values(slices.Concat(b.ended, b.partlyReleased)), newestFirst)
}

// all returns every alert in order of importance, since some consumers show only the first.
func (b statusBoard) all() []shownAlert {
	return slices.Concat(b.inForce, b.ended, b.advisories)
}

// expiry returns when a message about an alert is no longer shown.
func (s Site) expiry(alert shownAlert, sent time.Time) time.Time {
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
func (b statusBoard) endingIsStale(ended shownAlert) bool {
	if ended.Latest().Kind == alerts.DrillEnded { // that message refers readers to the live alert
		return false
	}
	return slices.ContainsFunc(b.inForce, func(action shownAlert) bool {
		since := action.Statements[0].ID > ended.Latest().ID
		return since && (ended.Drill || !action.Drill) && overlap(currentZones(action), currentZones(ended))
	})
}

// endingIsOvertaken reports whether an ending may say that an action is still in force when that has since ended too.
func (b statusBoard) endingIsOvertaken(ending shownAlert) bool {
	return hasEnded(ending) && ending.Latest().ListsStillInForce && slices.ContainsFunc(b.endings(), func(other shownAlert) bool {
		stoodThen := other.Statements[0].ID < ending.Latest().ID && other.Latest().ID > ending.Latest().ID
		return stoodThen && !other.Advisory() && !other.Drill && b.situation.ShareSite(currentZones(other), currentZones(ending))
	})
}

// followsUp reports whether an action is the instruction that a holding message said would follow.
func followsUp(action, holding shownAlert) bool {
	return !action.Advisory() && !action.Chain.OnlyHold() && action.Drill == holding.Drill &&
		action.Statements[0].ID > holding.Latest().ID && overlap(action.Audience.Zones, holding.Audience.Zones)
}

func isActiveAction(alert shownAlert) bool {
	return alert.State == alerts.Active && !alert.Advisory()
}

// hasEnded reports whether the alert's latest message ended it.
func hasEnded(alert shownAlert) bool {
	kind := alert.Latest().Kind
	return kind == alerts.Release || kind == alerts.Retraction || kind == alerts.DrillEnded
}

// currentZones returns the zones where the alert's latest message applies.
func currentZones(alert shownAlert) []string {
	if last := alert.Latest(); last.Kind == alerts.DrillEnded && len(last.Zones) > 0 {
		return last.Zones
	}
	if len(alert.ActiveZones) == 0 { // an advisory, or a drill that a live alert has stopped
		return alert.Audience.Zones
	}
	return alert.ActiveZones
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(id string) bool { return slices.Contains(b, id) })
}

// mostSevereFirst puts every drill after every live alert.
func mostSevereFirst(x, y shownAlert) int {
	if x.Drill != y.Drill {
		if x.Drill {
			return 1
		}
		return -1
	}
	return cmp.Compare(severity(y), severity(x))
}

// severity ranks a holding message just above a Hold, which does not answer it.
func severity(alert shownAlert) float64 {
	if alert.Advisory() {
		return float64(protocols.SeverityHold) + 0.5
	}
	return float64(alert.Chain.Severity())
}
