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
	draft.Personal, draft.Own = true, w.situation.ChainToRepeat(verdict.Own)
	draft.AwaitsResponders = verdict.AwaitsResponders
	return draft
}

func (w endingWords) draft(verdict inforce.Verdict) templates.Draft {
	draft := templates.Draft{Kind: templates.Release, StillInForceIsDrill: w.alert.Drill}
	draft.Places = w.site.namesIn(w.alert, w.situation.AtSites(w.plan.NamedZones, verdict.Sites))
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
