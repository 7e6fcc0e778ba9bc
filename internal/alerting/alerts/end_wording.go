package alerts

import (
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/templates"
)

// endingWords drafts a release or retraction. It names the actions still in force, so that nobody thinks they have ended too.
type endingWords struct {
	site      Site
	alert     Alert
	kind      Kind
	plan      recipientPlan
	situation *inforce.Situation
}

// forEverybody returns the wording for the record and the public feeds.
func (w endingWords) forEverybody(standing []inforce.Action) templates.Draft {
	return w.draft(inforce.Verdict{Standing: standing})
}

// forRecipient returns the wording that keeps to one recipient's sites and gives only their own directive.
func (w endingWords) forRecipient(verdict inforce.Verdict) templates.Draft {
	draft := w.draft(verdict)
	draft.Personal, draft.Own = true, verdict.Own.Chain
	return draft
}

// leavesOutPlaces reports whether a recipient at some sites is told of fewer places than the ending has.
func (w endingWords) leavesOutPlaces(sites []string) bool {
	return len(w.situation.AtSites(w.plan.NamedZones, sites)) < len(w.plan.NamedZones)
}

func (w endingWords) draft(verdict inforce.Verdict) templates.Draft {
	draft := templates.Draft{Kind: templates.Release, StillInForceIsDrill: w.alert.Drill}
	for _, zone := range w.situation.AtSites(w.plan.NamedZones, verdict.Sites) {
		name := w.site.Zones.FullName(zone)
		if i := slices.Index(w.alert.Zones, zone); i >= 0 { // as the alert called it, even if it has since been renamed
			name = w.alert.Places[i]
		}
		draft.Places = append(draft.Places, name)
	}
	draft.StillInForce, draft.Exceptions = w.site.standing(w.situation, verdict.Standing, verdict.Sites)

	ended := w.situation.AtSites(w.plan.Zones, verdict.Sites)
	takesOver := func(a inforce.Action) bool { return overlap(a.Held(), ended) }
	draft.Resumes = slices.ContainsFunc(verdict.Standing, takesOver)
	if w.kind == Retraction {
		draft.Kind = templates.Retraction
		ownContinues := w.isSameAction(verdict.Own) && takesOver(verdict.Own)
		draft.Continues = draft.Resumes && (ownContinues || w.continuesIn(ended))
	}
	return draft
}

func (w endingWords) isSameAction(a inforce.Action) bool {
	return a.ID != 0 && !w.alert.Advisory() && a.Chain.Final() == w.alert.Chain.Final()
}

// continuesIn reports whether every one of some zones still has the action that was retracted.
func (w endingWords) continuesIn(zones []string) bool {
	return !slices.ContainsFunc(zones, func(zone string) bool {
		holder, _ := w.situation.In(zone)
		return !w.isSameAction(holder)
	})
}
