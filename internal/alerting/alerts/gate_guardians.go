package alerts

import (
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// A guardianScreener is the gate for one message to guardians, on one channel and in one transaction. Guardians' messages
// may wait a long time, so each is worded as it leaves, and whichever one arrives last is true.
type guardianScreener struct {
	*screener
	guardianWords
	outgoing outbox.Outgoing
	// onSite is the message to people on site that this one follows.
	onSite *screenedMessage
	// uniform is set if nobody need be looked up.
	uniform    bool
	screenings map[string]outbox.Screening
}

// forGuardians returns nil unless a message is to guardians.
func (s *screener) forGuardians(outgoing outbox.Outgoing) (*guardianScreener, error) {
	if g, known := s.guardians[outgoing.ID]; known {
		return g, nil
	}
	type row struct {
		Follows outbox.MessageID
		Plan    guardianPlan
	}
	stored, found, err := db.Find[row](s.tx, `SELECT follows, plan FROM guardian_messages WHERE message_id = ?`, outgoing.ID)
	if err != nil || !found {
		s.guardians[outgoing.ID] = nil
		return nil, err
	}
	versions, err := outbox.VersionsOf(s.tx, stored.Follows)
	if err != nil {
		return nil, err
	}
	m, err := s.load(outbox.Outgoing{ID: stored.Follows, Versions: versions})
	if err != nil {
		return nil, err
	}
	words := guardianWords{s.Site, m.alert, m.stored.Kind, m.Zones, stored.Plan, m.situation}
	g := &guardianScreener{screener: s, guardianWords: words, outgoing: outgoing, onSite: m}
	g.screenings = make(map[string]outbox.Screening)
	isOther := func(a inforce.Action) bool { return ID(a.ID) != m.alert.ID }
	g.uniform = len(s.Site.sitesOf(m.alert.Zones)) == 1 && !stored.Plan.HasOthers &&
		!slices.ContainsFunc(m.situation.InForce(), isOther) && m.situation.QuietUntil(nil).IsZero() &&
		m.alert.Audience.Reach != protocols.Everyone
	s.guardians[outgoing.ID] = g
	return g, nil
}

func (g *guardianScreener) screenAll(deliveries []outbox.Delivery, screenings []outbox.Screening) error {
	for i, d := range deliveries {
		if screenings[i].Cause != "" {
			continue
		}
		students, onSite, err := g.household(d)
		if err != nil {
			return err
		}
		key := fmt.Sprintf("%s %q %q", d.Language, students, onSite)
		if _, known := g.screenings[key]; !known {
			if g.screenings[key], err = g.screenOne(d.Language, students, onSite); err != nil {
				return err
			}
		}
		screenings[i] = g.screenings[key]
	}
	return nil
}

// household returns the sites of a recipient's students, and the zones of anybody on site who has the same address.
func (g *guardianScreener) household(d outbox.Delivery) (students, onSite []string, err error) {
	if g.uniform {
		return g.site.sitesOf(g.zones), nil, nil
	}
	// A student who has left the roster, or moved, since the alert began may still be there.
	for i, roster := range append([]directory.Generation{g.roster}, g.onSite.oldRosters...) {
		household, err := roster.HouseholdAt(g.tx, d.Address, d.ContactID)
		if err != nil {
			return nil, nil, err
		}
		if students = append(students, household.StudentZones...); i == 0 {
			onSite = household.OnSiteZones()
		}
	}
	return g.site.sitesOf(students), onSite, nil
}

func (g *guardianScreener) screenOne(language string, students, onSite []string) (outbox.Screening, error) {
	view, err := g.viewFor(students)
	if err != nil || len(view.sites) == 0 {
		return outbox.Screening{Cause: outbox.Overtaken}, err
	}
	// A guardian may be at the school, so the rules on ringing, drills and advisories hold for them too.
	to := inforce.Recipient{Channel: g.channel, Zones: slices.Concat(view.sites, onSite)}
	switch g.situation.Judge(g.rules(), to).Decision {
	case inforce.Outdated:
		return outbox.Screening{Cause: outbox.Overtaken}, nil
	case inforce.Withheld:
		return outbox.Screening{Cause: outbox.UnderLockdown}, nil
	case inforce.Postpone:
		return outbox.Screening{NotBefore: g.now.Add(postponeFor)}, nil
	case inforce.Send:
	}
	for _, action := range view.standing {
		err := g.tx.Exec(`INSERT INTO guardian_mentions (alert_id, message_id) VALUES (?, ?) ON CONFLICT DO NOTHING`,
			action.ID, g.outgoing.ID)
		if err != nil {
			return outbox.Screening{}, err
		}
	}
	if channels.Rings(g.channel) {
		language = g.site.spokenLanguage(language)
	}
	content, err := g.word(language, view, onSite)
	return outbox.Screening{Content: &content}, err
}

func (g *guardianScreener) viewFor(students []string) (view guardianView, err error) {
	named := g.site.sitesOf(g.zones)
	isTheirs := func(site string) bool { return len(students) > 0 && g.situation.ShareSite([]string{site}, students) }
	theirs := slices.DeleteFunc(slices.Clone(named), func(site string) bool { return !isTheirs(site) })
	if len(theirs) == 0 && g.alert.Audience.Reach == protocols.Everyone {
		theirs = named
	}
	var others []string
	told := make(map[inforce.ID]bool)
	for _, action := range g.situation.LiveAt(nil) {
		messages, err := guardianMessagesOf(g.tx, ID(action.ID))
		if err != nil {
			return view, err
		}
		told[action.ID] = len(messages) > 0
		others = append(others, slices.DeleteFunc(g.site.sitesOf(action.Held()), func(site string) bool { return !isTheirs(site) })...)
	}
	return g.viewAt(theirs, others, func(a inforce.Action) bool { return told[a.ID] }), nil
}

// rules returns the message as the rules for people on site should judge it. Whether an action's news is
// still true is for viewAt.
func (g *guardianScreener) rules() inforce.Message {
	switch m := g.onSite.Message; {
	case g.alert.Drill:
		return inforce.Message{Purpose: inforce.Routine}
	case g.alert.Advisory():
		return m
	case g.kind == Original && g.alert.State == Active: // a new action may ring after a Lockdown has ended
		m.Zones = nil
		return m
	default:
		return inforce.Message{Purpose: inforce.Notice, Chain: m.Chain}
	}
}

func (g *guardianScreener) word(language string, view guardianView, onSite []string) (content notify.Content, err error) {
	library, err := g.site.Templates.Library(g.tx)
	if err != nil {
		return content, err
	}
	var reminder templates.Reminder
	if len(onSite) > 0 && !g.alert.Drill { // the reader may be hiding, at this site or another
		verdict := g.situation.Judge(inforce.Message{}, inforce.Recipient{Channel: g.channel, Zones: onSite})
		isNamed := func(a inforce.Action) bool {
			return ID(a.ID) == g.alert.ID && !g.kind.ends() ||
				slices.ContainsFunc(view.standing, func(s siteAction) bool { return s.ID == a.ID })
		}
		verdict.First, verdict.Also = slices.DeleteFunc(verdict.First, isNamed), slices.DeleteFunc(verdict.Also, isNamed)
		verdict.StayAway = nil
		reminder = g.site.reminder(g.situation, verdict)
	}
	versions := g.outgoing.Versions
	if g.alert.Advisory() {
		reminder.Also = append(reminder.Also, g.standing(view)...)
		if named := g.onSite.namedZones(); g.site.namesOwnSiteOnly(named) {
			reminder.Places = g.site.namesIn(g.alert, named)
			reminder.OwnPlaces = g.site.namesIn(g.alert, g.situation.AtSites(named, view.sites))
		}
	} else {
		message, err := g.render(g.tx, view)
		if err != nil {
			return content, err
		}
		versions = versionsOn(message, []notify.Kind{g.channel})
	}
	content = outbox.ChooseVersion(versions, g.channel, language)
	if len(reminder.First)+len(reminder.Also)+len(reminder.OwnPlaces) == 0 {
		return content, nil
	}
	return library.Remind(channels.Of(g.channel).Wording, content, reminder), nil
}

// ForGuardianCaller is ForCaller for a guardian whose students are in some zones.
func (g Gate) ForGuardianCaller(r db.Reader, studentZones []string, language string) (news CallerNews, err error) {
	public, err := PublicAlerts(r, g.Clock.Now().Add(-callerNewsLifetime))
	if err != nil {
		return news, err
	}
	situation := SituationOf(public, g.Site.Zones, g.Clock.Now())
	live := situation.LiveAt(studentZones)
	slices.SortStableFunc(live, func(a, b inforce.Action) int { return int(b.Chain.Severity() - a.Chain.Severity()) })
	language = g.Site.spokenLanguage(language)
	for _, action := range live {
		words := guardianWords{site: g.Site, alert: Alert{Record: Record{Chain: action.Chain}}, kind: Original}
		message, err := words.render(r, guardianView{sites: situation.AtSites(g.Site.sitesOf(action.Held()), studentZones)})
		if err != nil {
			return news, err
		}
		news.InForce = append(news.InForce, Statement{Wordings: message.Wordings}.in(language))
	}
	if alert, found := g.newestAt(public, studentZones); found && alert.Advisory() && addsNews(alert, live, nil, g.Clock.Now()) {
		news.Latest, news.LatestAt = alert.Latest().in(language), alert.Latest().SentAt
	}
	return news, nil
}
