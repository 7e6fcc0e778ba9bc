package alerts

import (
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

// guardianWords drafts one message to guardians from what is in force. It speaks of whole sites: a guardian does not know
// which building their child is in, so nothing is over for them until it is over everywhere at the school.
type guardianWords struct {
	site  Site
	alert Alert
	kind  Kind
	// zones is where the message took effect.
	zones     []string
	plan      guardianPlan
	situation *inforce.Situation
}

// A guardianView is what one message means for the guardians of students at some sites.
type guardianView struct {
	// sites are those that it names. With none, it has nothing true to tell them.
	sites []string
	// standing are the other live actions that it must name, and at which of their sites.
	standing []siteAction
}

type siteAction struct {
	inforce.Action
	sites []string
}

func (s Site) sitesOf(zones []string) (sites []string) {
	for _, zone := range zones {
		if site := s.Zones.Site(zone); !slices.Contains(sites, site) {
			sites = append(sites, site)
		}
	}
	return sites
}

// viewAt returns the view of those who are told about some sites, and who also have students at the sites of others.
// isTold says whether guardians have heard of an action.
func (w guardianWords) viewAt(sites, others []string, isTold func(inforce.Action) bool) (view guardianView) {
	var continuing []string
	for _, action := range w.situation.InForce() {
		held := w.site.sitesOf(action.Held())
		sameAgain := w.kind == Update && action.Drill == w.alert.Drill && action.Chain.Same(w.alert.Chain)
		if ID(action.ID) == w.alert.ID || sameAgain {
			continuing = append(continuing, held...)
			if !w.kind.ends() {
				continue
			}
		}
		// An end must never read as more than it is. Other news need only not hide something as grave.
		named := within(held, sites)
		if w.kind.ends() && isTold(action) {
			named = within(held, slices.Concat(sites, others))
		}
		matters := w.kind.ends() || w.alert.Advisory() ||
			action.Chain.Severity() >= w.alert.Chain.Severity() && action.Chain.Final() != w.alert.Chain.Final()
		if matters && len(named) > 0 && !action.Drill && !w.alert.Drill {
			view.standing = append(view.standing, siteAction{action, named})
		}
	}
	switch {
	case w.alert.Advisory(), w.kind == Release, w.kind == Retraction:
		view.sites = sites
	case w.kind == PartialRelease: // one building's release is no news while the same alert holds another
		view.sites = slices.DeleteFunc(slices.Clone(sites), func(site string) bool { return slices.Contains(continuing, site) })
	default:
		view.sites = within(sites, continuing)
	}
	return view
}

func within(ids, set []string) []string {
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return !slices.Contains(set, id) })
}

func (w guardianWords) standing(view guardianView) (standing []templates.Standing) {
	for _, action := range view.standing {
		standing = append(standing, templates.Standing{Chain: action.Chain, Places: w.site.placeNames(action.sites)})
	}
	return standing
}

var guardianKinds = map[Kind]templates.Kind{
	Original: templates.Instruction, Update: templates.Update,
	Release: templates.Release, PartialRelease: templates.Release, Retraction: templates.Retraction,
}

// render words an action's message.
func (w guardianWords) render(r db.Reader, view guardianView) (templates.Message, error) {
	library, err := w.site.Templates.Library(r)
	if err != nil {
		return templates.Message{}, err
	}
	return library.RenderForGuardians(templates.GuardianDraft{
		Kind: guardianKinds[w.kind], Chain: w.alert.Chain, Places: w.site.placeNames(view.sites), Replaces: w.plan.Replaces,
		StillInForce: w.standing(view), Detail: w.plan.Note.Detail, Translations: w.plan.Note.Translations,
		Drill: w.alert.Drill, Sender: w.site.Name, NewsLink: w.site.StatusPage,
		AwaitsResponders: w.kind.ends() && !w.situation.QuietUntil(view.sites).IsZero(),
	})
}

// forEverybody returns the wording for the record and for a preview, on the channels to people that the on-site message has.
// It has no versions if no guardian would be told anything.
func (w guardianWords) forEverybody(
	r db.Reader, onSite templates.Message, onSiteVersions []outbox.Version,
) (text string, versions []outbox.Version, err error) {
	kinds := peopleChannels(onSiteVersions)
	if w.alert.Advisory() {
		return w.advisory(r, onSite, kinds)
	}
	view := w.viewAt(w.site.sitesOf(w.zones), nil, func(inforce.Action) bool { return false })
	if len(view.sites) == 0 {
		return "", nil, nil
	}
	message, err := w.render(r, view)
	return message.Text, versionsOn(message, kinds), err
}

// advisory returns what people on site read, except for what is meant for them alone.
func (w guardianWords) advisory(r db.Reader, onSite templates.Message, kinds []notify.Kind) (string, []outbox.Version, error) {
	if w.kind == Original {
		return onSite.Text, versionsOn(onSite, kinds), nil
	}
	// An update's email asks whether the reader is safe, and a retraction gives the directive of what is in force.
	draft := templates.Draft{Kind: guardianKinds[w.kind]}
	message, err := w.site.render(r, w.alert, draft, w.plan.Note)
	return message.Text, versionsOn(message, kinds), err
}
