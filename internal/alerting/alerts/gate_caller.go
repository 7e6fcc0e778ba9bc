package alerts

import (
	"cmp"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// callerNewsLifetime is how long a release or an advisory is still read to callers.
const callerNewsLifetime = 12 * time.Hour

// CallerNews is what somebody who calls our number is told.
type CallerNews struct {
	// InForce gives the live actions, the caller's own instruction first.
	InForce []notify.Content
	// Latest is the newest message, if it adds to InForce and was sent in the last few hours, at LatestAt.
	Latest   notify.Content
	LatestAt time.Time
}

// ForCaller is the gate for a call to us from somebody in some zones. With no zones they may be anywhere.
// Anybody can call, and caller ID can be forged, so it gives only what the status page would.
func (g Gate) ForCaller(r db.Reader, zones []string, language string) (news CallerNews, err error) {
	now := g.Clock.Now()
	public, err := PublicAlerts(r, now.Add(-callerNewsLifetime))
	if err != nil {
		return news, err
	}
	library, err := g.Site.Templates.Library(r)
	if err != nil {
		return news, err
	}
	if language = g.Site.spokenLanguage(language); !slices.Contains(library.Languages(), language) {
		language = "en"
	}
	situation := SituationOf(public, g.Site.Zones, now)
	remind := func(verdict inforce.Verdict) notify.Content {
		return library.Remind(notify.Voice, notify.Content{Language: language}, g.Site.reminder(situation, verdict))
	}
	instructions, others := instructionsFor(situation, zones)
	for _, action := range instructions {
		alert := public[slices.IndexFunc(public, func(a PublicAlert) bool { return a.ID == ID(action.ID) })]
		// The original has the detail, but it may name places that have been released, or have been corrected since.
		if _, except := situation.Extent(action); alert.HasLostNoZone() && len(except) == 0 && len(alert.Statements) == 1 {
			news.InForce = append(news.InForce, alert.Latest().in(language))
		} else {
			news.InForce = append(news.InForce, remind(inforce.Verdict{First: []inforce.Action{action}}))
		}
	}
	if len(others) > 0 {
		news.InForce = append(news.InForce, remind(inforce.Verdict{Also: others}))
	}
	if alert, found := g.newestAt(public, zones); found && addsNews(alert, instructions, others, now) {
		news.Latest, news.LatestAt = alert.Latest().in(language), alert.Latest().SentAt
	}
	return news, nil
}

// instructionsFor returns the live actions whose directives a caller must hear, and the others at their site.
func instructionsFor(situation *inforce.Situation, zones []string) (instructions, others []inforce.Action) {
	live := situation.LiveAt(zones)
	slices.SortStableFunc(live, func(a, b inforce.Action) int { return cmp.Compare(b.Chain.Severity(), a.Chain.Severity()) })
	current, _, found := situation.Instruction(zones)
	if len(zones) == 0 || !found {
		return live, nil
	}
	return []inforce.Action{current}, slices.DeleteFunc(live, func(a inforce.Action) bool { return a.ID == current.ID })
}

// newestAt returns the alert with the newest message at the sites of some zones. No later message can have outdated that one.
func (g Gate) newestAt(public []PublicAlert, zones []string) (newest PublicAlert, found bool) {
	sites := func(ids []string) (all []string) {
		for _, id := range ids {
			all = append(all, g.Site.Zones.Site(id))
		}
		return all
	}
	for _, alert := range public {
		concerned := accessZones(alert.Zones, alert.Audience)
		atSite := len(zones) == 0 || concerned == nil || overlap(sites(zones), sites(concerned))
		if atSite && (!found || alert.Latest().ID > newest.Latest().ID) {
			newest, found = alert, true
		}
	}
	return newest, found
}

// addsNews reports whether an alert's latest message is worth reading after the actions in force.
func addsNews(alert PublicAlert, instructions, others []inforce.Action, now time.Time) bool {
	latest, anyLive := alert.Latest(), len(instructions) > 0
	isOther := slices.ContainsFunc(others, func(a inforce.Action) bool { return ID(a.ID) == alert.ID })
	switch {
	case now.Sub(latest.SentAt) > callerNewsLifetime, alert.State == Superseded:
		return false
	case alert.Drill: // it explains the alert that they are calling about, but must not be heard beside a live one
		return !anyLive
	case latest.Kind == Original:
		return alert.Advisory()
	default: // news of another action could pass for the caller's own instruction
		return !isOther || latest.Kind != Update
	}
}

// in returns a statement in a language, or else in English.
func (s Statement) in(language string) (content notify.Content) {
	for i, wording := range s.Wordings {
		if i == 0 || wording.Language == language {
			content = notify.Content{Language: wording.Language, Text: wording.Text}
		}
	}
	return content
}

// spokenLanguage returns the language in which to phone somebody.
func (s Site) spokenLanguage(language string) string {
	if s.Speaks != nil && !s.Speaks(language) {
		return "en"
	}
	return language
}
