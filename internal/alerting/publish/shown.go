package publish

import (
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
)

// A shownAlert is a public alert, with how it stands among the other actions. Its statements
// leave out partial releases, which would read as the end of an action that is still in force.
type shownAlert struct {
	alerts.PublicAlert
	// The zones that an active action covers but does not hold are of three kinds. A later action
	// has the overtaken ones, the inner actions have others, and the cleared ones have no action.
	overtaken, cleared []string
	inner              []inforce.Action
	// lockdowns is the other live Lockdowns at its sites.
	lockdowns []inforce.Action
	// followed is set if the alert has ended, but another action is in force in some of its zones.
	followed bool
}

func show(alert alerts.PublicAlert, situation *inforce.Situation) shownAlert {
	alert.Statements = slices.DeleteFunc(slices.Clone(alert.Statements), isPartialRelease)
	shown := shownAlert{PublicAlert: alert}
	shown.lockdowns = slices.DeleteFunc(situation.Lockdowns(currentZones(shown)), shown.is)
	shown.followed = hasEnded(shown) && slices.ContainsFunc(currentZones(shown), func(zone string) bool {
		_, held := situation.In(zone)
		return held
	})
	if !isActiveAction(shown) {
		return shown
	}
	for _, zone := range alert.ReplacedZones {
		holder, held := situation.In(zone)
		switch {
		case !held:
			shown.cleared = append(shown.cleared, zone)
		case alerts.ID(holder.ID) > alert.ID:
			shown.overtaken = append(shown.overtaken, zone)
		case !containsAction(shown.inner, holder):
			shown.inner = append(shown.inner, holder)
		}
	}
	return shown
}

// showPartialRelease presents an active alert's latest partial release as an alert that has ended in those zones.
func showPartialRelease(alert alerts.PublicAlert, situation *inforce.Situation) (shownAlert, bool) {
	for _, statement := range slices.Backward(alert.Statements) {
		if isPartialRelease(statement) && alert.State == alerts.Active {
			statement.Kind = alerts.Release
			alert.State, alert.Statements = alerts.Released, []alerts.Statement{alert.Statements[0], statement}
			alert.ActiveZones, alert.ReplacedZones = slices.Sorted(slices.Values(statement.Zones)), nil
			return show(alert, situation), true
		}
	}
	return shownAlert{}, false
}

func isPartialRelease(statement alerts.Statement) bool {
	return statement.Kind == alerts.PartialRelease
}

func (a shownAlert) is(action inforce.Action) bool { return alerts.ID(action.ID) == a.ID }

func containsAction(actions []inforce.Action, action inforce.Action) bool {
	return slices.ContainsFunc(actions, func(a inforce.Action) bool { return a.ID == action.ID })
}
