package directory

import (
	"slices"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// An Audience is who gets an alert. It holds everything needed to list them, so it means the
// same people after the roster or the zones have changed.
type Audience struct {
	Roster Generation      `json:"roster"`
	Reach  protocols.Reach `json:"reach"`
	// Zones are the alert's zones and those inside them. Their members come first.
	Zones []string `json:"zones"`
	// WholeSite is set when a site itself is among them.
	WholeSite bool `json:"whole_site,omitempty"`
	// Elsewhere are the zones at other sites. Storing these, rather than this site's zones,
	// keeps reaching people whose zone was removed from the settings.
	Elsewhere []string `json:"elsewhere,omitempty"`
	// Groups, if set, keeps only their members.
	Groups []string `json:"groups,omitempty"`
	// Except leaves out the members of these zones.
	Except []string `json:"except,omitempty"`
	// NotNearby also leaves out the members of these zones, unless they are members of Zones too.
	NotNearby []string `json:"not_nearby,omitempty"`
	// Guardians says whose guardians are told too. Only ListGuardians and CountGuardians include them.
	Guardians GuardianReach `json:"guardians,omitempty"`
}

// NewAudience returns the audience of an alert in the named zones.
func NewAudience(roster Generation, tree *contacts.Zones, named []string, reach protocols.Reach) Audience {
	audience := Audience{Roster: roster, Reach: reach, Zones: tree.Within(named...)}
	var sites []string
	for _, id := range named {
		sites = append(sites, tree.Site(id))
		audience.WholeSite = audience.WholeSite || tree.Site(id) == id
	}
	for _, zone := range tree.All() {
		if !slices.Contains(sites, tree.Site(zone.ID)) {
			audience.Elsewhere = append(audience.Elsewhere, zone.ID)
		}
	}
	return audience
}

// WithGroups returns the audience narrowed to some groups, ignoring case.
func (a Audience) WithGroups(groups []string) Audience {
	for _, group := range groups {
		a.Groups = append(a.Groups, strings.ToLower(strings.TrimSpace(group)))
	}
	return a
}

// Includes reports whether somebody is in the audience.
func (a Audience) Includes(p contacts.Person) bool {
	return p.Role == contacts.OnSite && a.Membership(p.Zones) != Outside && a.inGroups(p.Groups)
}

func (a Audience) inGroups(groups []string) bool {
	return len(a.Groups) == 0 || slices.ContainsFunc(groups, func(g string) bool { return slices.Contains(a.Groups, g) })
}

// A Membership is a person's relation to an audience: in its zones, nearby, or outside it.
type Membership int

// The memberships, in the order of listing.
const (
	Member Membership = iota
	Nearby
	Outside
)

// Membership classifies somebody who belongs to these zones.
func (a Audience) Membership(zones []string) Membership {
	in := func(set []string) func(string) bool {
		return func(zone string) bool { return slices.Contains(set, zone) }
	}
	notElsewhere := func(zone string) bool { return !slices.Contains(a.Elsewhere, zone) }
	atSite := len(zones) == 0 || slices.ContainsFunc(zones, notElsewhere)
	switch {
	case slices.ContainsFunc(zones, in(a.Except)):
		return Outside
	case slices.ContainsFunc(zones, in(a.Zones)):
		return Member
	case slices.ContainsFunc(zones, in(a.NotNearby)):
		return Outside
	case a.Reach == protocols.Everyone, a.Reach == protocols.Site && atSite, a.WholeSite && len(zones) == 0:
		return Nearby
	default:
		return Outside
	}
}

// onSiteMembership classifies a cohort. Those who are not on site are outside every audience.
func (a Audience) onSiteMembership(zones zoneSet) Membership {
	if zones.offSite() {
		return Outside
	}
	return a.Membership(zones.ids())
}

// A LanguageCount counts those in an audience who speak one language, and their addresses.
type LanguageCount struct {
	Language                     string
	People, Texts, Emails, Calls int
	devices                      deviceCounts
}

// On returns how many addresses they have on a channel.
func (c LanguageCount) On(channel notify.Kind) int {
	switch channels.Of(channel).Addresses {
	case channels.Mobiles:
		return c.Texts
	case channels.Emails:
		return c.Emails
	case channels.NumbersToCall:
		return c.Calls
	case channels.Devices:
		return c.devices[channel]
	default:
		return 0
	}
}

// Count returns the audience's size by language. It is fast unless Groups is set. Only the
// current generation's count reflects changes to people's Choices.
func (a Audience) Count(r db.Reader) ([]LanguageCount, error) {
	byZones, err := a.CountByZones(r)
	var all []LanguageCount
	for _, count := range byZones {
		i := slices.IndexFunc(all, func(known LanguageCount) bool { return known.Language == count.Language })
		if i < 0 {
			i, all = len(all), append(all, LanguageCount{Language: count.Language})
		}
		all[i].People += count.People
		all[i].Texts += count.Texts
		all[i].Emails += count.Emails
		all[i].Calls += count.Calls
		for channel, n := range count.devices {
			all[i].devices.add(channel, n)
		}
	}
	return all, err
}

// A ZoneCount counts some people in an audience who have the same zones and language.
type ZoneCount struct {
	Zones []string
	LanguageCount
}

// CountByZones is Count in parts, for a caller to whom it matters where people are. Several parts may have the same zones.
func (a Audience) CountByZones(r db.Reader) ([]ZoneCount, error) {
	counts, err := a.countRoster(r)
	if err != nil {
		return counts, err
	}
	devices, err := a.countDevices(r)
	return append(counts, devices...), err
}

func (a Audience) countRoster(r db.Reader) ([]ZoneCount, error) {
	type row struct {
		Zones                        zoneSet
		Groups                       []string
		Language                     string
		People, Texts, Emails, Calls int
	}
	var all []ZoneCount
	var found []string
	add := func(c row) error {
		if !c.Zones.offSite() && a.Membership(c.Zones.ids()) == Outside || !a.inGroups(c.Groups) {
			return nil
		}
		found = append(found, slices.DeleteFunc(c.Groups, func(g string) bool { return slices.Contains(found, g) })...)
		if c.Zones.offSite() { // a group of guardians is no misspelling
			return nil
		}
		count := LanguageCount{Language: c.Language, People: c.People, Texts: c.Texts, Emails: c.Emails, Calls: c.Calls}
		all = append(all, ZoneCount{c.Zones.ids(), count})
		return nil
	}
	if len(a.Groups) == 0 {
		err := db.Each(r, add, `
			SELECT zones, '[]', language, people, texts, emails, calls FROM cohorts WHERE generation = ? AND people > 0`, a.Roster)
		return all, err
	}
	err := db.Each(r, add, `
		SELECT zones, group_names, COALESCE(NULLIF(choices.language, ''), people.language) AS spoken,
		       COUNT(*), SUM(text_count), SUM(email_count), SUM(call_count)
		FROM people LEFT JOIN choices USING (contact_id)
		WHERE until > ? AND since <= ? GROUP BY group_names, spoken, zones`, a.Roster, a.Roster)
	for _, group := range a.Groups {
		if err == nil && !slices.Contains(found, group) {
			err = usererr.Invalid.Errorf("nobody there is in the group %q: correct its spelling, or remove it", group)
		}
	}
	return all, err
}

// A Cursor is a position in an audience. The zero value is its start.
type Cursor struct {
	Membership Membership `json:"standing"`
	Zones      string     `json:"zones"`
	After      int64      `json:"after"`
}

// Done reports whether everybody has been listed.
func (c Cursor) Done() bool { return c.Membership != Member && c.Membership != Nearby }

// A ListedPerson is a person in an audience, with their position.
type ListedPerson struct {
	contacts.Person
	Membership Membership
	// Next is the position just after them.
	Next Cursor
}

// List scans up to limit people on site from a cursor, zone members first. It returns those who are
// in the Groups, without their links and classes, and the next cursor.
func (a Audience) List(r db.Reader, from Cursor, limit int) ([]ListedPerson, Cursor, error) {
	listed := make([]ListedPerson, 0, limit)
	next, err := a.scan(r, selectForSending, a.onSiteMembership, from, limit, func(v version, at Cursor) {
		if a.inGroups(v.Groups) {
			listed = append(listed, ListedPerson{v.person(), at.Membership, at})
		}
	})
	return listed, next, err
}

// scan visits up to limit people from a cursor, cohort by cohort, each with the position just after them.
func (a Audience) scan(
	r db.Reader, query string, classify func(zoneSet) Membership, from Cursor, limit int, visit func(version, Cursor),
) (Cursor, error) {
	visitRow := func(v version) error {
		from.After, limit = v.ID, limit-1
		visit(v, from)
		return nil
	}
	for limit > 0 && !from.Done() {
		if classify(zoneSet(from.Zones)) == from.Membership {
			err := db.Each(r, visitRow, query+`WHERE zones = ? AND id > ? AND until > ? AND since <= ? ORDER BY id LIMIT ?`,
				from.Zones, from.After, a.Roster, a.Roster, limit)
			if err != nil || limit == 0 {
				return from, err
			}
		}
		var err error
		if from, err = a.nextCohort(r, classify, from); err != nil {
			return from, err
		}
	}
	return from, nil
}

// nextCohort moves to the next set of zones with the same membership, or to the start of the next membership.
func (a Audience) nextCohort(r db.Reader, classify func(zoneSet) Membership, from Cursor) (Cursor, error) {
	next := Cursor{Membership: from.Membership + 1}
	visitRow := func(zones zoneSet) error {
		if classify(zones) != from.Membership {
			return nil
		}
		next = Cursor{Membership: from.Membership, Zones: string(zones)}
		return db.ErrStopIteration
	}
	err := db.Each(r, visitRow, `SELECT zones FROM cohorts WHERE generation = ? AND zones > ? ORDER BY zones`, a.Roster, from.Zones)
	return next, err
}
