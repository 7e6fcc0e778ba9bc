package console

import (
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// An outcomeRow is one line of the list of what will be in force afterward.
type outcomeRow struct {
	alerts.Outcome
	// HasBox is set if the line depends on a check box, which may have been changed since the line was written.
	HasBox bool
}

func outcomeRows(outcomes []alerts.Outcome, inner []alerts.InnerAlert) []outcomeRow {
	rows := make([]outcomeRow, len(outcomes))
	for i, outcome := range outcomes {
		decides := func(a alerts.InnerAlert) bool {
			return a.Alert == outcome.Before.Alert && slices.Contains(a.Zones, outcome.Zone)
		}
		rows[i] = outcomeRow{outcome, slices.ContainsFunc(inner, decides)}
	}
	return rows
}

// Stays reports whether the zone keeps the action that it has.
func (o outcomeRow) Stays() bool { return o.Before.Alert != 0 && o.Before.Alert == o.After.Alert }

// EndedLockdowns names the places where sending would end a live Lockdown, whichever boxes are checked.
func (p messagePreview) EndedLockdowns() (places []string) {
	for _, row := range outcomeRows(p.Outcomes, p.Inner) {
		if row.Before.LiveLockdown && !row.After.LiveLockdown && !row.HasBox && !p.Forbidden {
			places = append(places, row.Place)
		}
	}
	return places
}

// MayEndLockdown reports whether sending ends a live Lockdown, or would with a box checked.
func (p messagePreview) MayEndLockdown() bool {
	return len(p.EndedLockdowns()) > 0 || slices.ContainsFunc(p.Inner, func(a alerts.InnerAlert) bool { return a.LiveLockdown })
}

// Notes returns the warnings that the list of outcomes does not already give.
func (p messagePreview) Notes() []string {
	return slices.DeleteFunc(slices.Clone(p.Warnings), func(w string) bool { return slices.Contains(p.OutcomeWarnings, w) })
}

// postedEffects reads the "effects" part of a form: the inner alerts checked to be ended, and what the page said would happen.
func (r *pageRequest) postedEffects() (replace []alerts.ID, shown *alerts.Effects, err error) {
	read := func(name string) (ids []alerts.ID) {
		for _, text := range r.PostForm[name] { // never the query, so that no link can arrive with a box checked
			id, parseErr := parseID[alerts.ID]("alert", text)
			if parseErr != nil {
				err = usererr.Invalid.Errorf("the form is damaged: reload the page and try again")
			}
			ids = append(ids, id)
		}
		return ids
	}
	replace, shown = read("replace"), &alerts.Effects{Ends: read("ends"), Keeps: read("keeps")}
	return replace, shown, err
}
