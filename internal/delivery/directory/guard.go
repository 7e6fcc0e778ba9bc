package directory

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// The import guard stops a short or wrong file from quietly cutting people off from alerts.
const (
	// maxLostPercent is the share of the roster that may suffer one kind of loss without confirmation.
	maxLostPercent = 10
	// maxLostAtSitePercent protects a small site, all of which may be under a tenth of the roster.
	maxLostAtSitePercent = 50
	// minMassLoss keeps one family's change from stopping the imports of a very small roster.
	minMassLoss = 3
	// guardWindow is how far back small losses are added up.
	guardWindow = 7 * 24 * time.Hour
)

// A loss is one way in which an import can cut somebody off.
type loss int

const (
	removal loss = iota
	phoneLoss
	emailLoss
	siteMove
	groupLoss
	classLoss
	linkLoss
	// guardianLoss is the only kind that counts people who are not on site, so that their number dilutes no other.
	guardianLoss
	lossKinds
)

var lossFormats = [lossKinds]string{
	removal:      "remove %d of %d people",
	phoneLoss:    "remove or replace a phone number for %d of %d people who have one",
	emailLoss:    "remove or replace an email address for %d of %d people who have one",
	siteMove:     "take %d of %d people out of their site",
	groupLoss:    "remove or replace a group for %d of %d people who have one",
	classLoss:    "remove every class for %d of %d people who have one",
	linkLoss:     "remove or replace a guardian or emergency contact for %d of %d students who have one",
	guardianLoss: "remove %d of %d guardians, or a phone number or email address of theirs",
}

// A lossCount holds a number of people for each kind of loss.
type lossCount [lossKinds]int

// wholeRoster is the key of a siteCounts' total.
const wholeRoster = ""

// siteCounts holds a count for each site, by zone id.
type siteCounts map[string]lossCount

func (c siteCounts) add(sites []string, more lossCount) {
	for _, site := range append(slices.Clone(sites), wholeRoster) {
		sum := c[site]
		for kind := range lossKinds {
			sum[kind] += more[kind]
		}
		c[site] = sum
	}
}

// guardWarning returns why an import needs confirmation, or "".
func (r *importRun) guardWarning(report Report) (string, error) {
	if report.Changed.Count+report.Removed.Count == 0 {
		return "", nil
	}
	reasons, err := r.successionLosses()
	if err != nil {
		return "", err
	}
	lost, exposed, err := r.lossesSince(r.old)
	if err != nil {
		return "", err
	}
	// The removals of a single import have no minimum.
	if removed, of := lost[wholeRoster][removal], exposed[wholeRoster][removal]; removed < minMassLoss &&
		removed*100 > of*maxLostPercent {
		reasons = append(reasons, describeLoss(removal, removed, of, "", maxLostPercent))
	}
	if reasons = append(reasons, r.excesses(lost, exposed, lost)...); len(reasons) > 0 {
		return "this import would " + strings.Join(reasons, ", and would "), nil
	}
	if len(lost) == 0 {
		return "", nil
	}
	return r.gradualLossWarning(lost)
}

// gradualLossWarning adds this import's losses to those of the recent imports that nobody confirmed.
func (r *importRun) gradualLossWarning(latest siteCounts) (string, error) {
	baselines, err := r.baselines()
	if err != nil {
		return "", err
	}
	for _, baseline := range baselines {
		lost, exposed, err := r.lossesSince(baseline)
		if err != nil {
			return "", err
		}
		if reasons := r.excesses(lost, exposed, latest); len(reasons) > 0 {
			return "together with the other imports of the last 7 days, this import would " + strings.Join(reasons, ", and would "), nil
		}
	}
	return "", nil
}

// baselines returns the earlier generations to compare with: the one in use when the window opened, and the fullest since
// then, so that people who were added during the week are guarded too. A confirmed import opens a new window.
func (r *importRun) baselines() ([]Generation, error) {
	start, err := AsOf(r.db, r.Clock.Now().Add(-guardWindow))
	if err != nil {
		return nil, err
	}
	confirmed, err := db.One[Generation](r.db,
		`SELECT COALESCE(MAX(generation), 0) FROM confirmed_rosters WHERE source = ?`, r.Source)
	if err != nil {
		return nil, err
	}
	start = max(start, confirmed, 1)
	found := []Generation{start}
	for _, column := range []string{"people", "texts", "emails"} {
		fullest, _, err := db.Find[Generation](r.db, `
			SELECT generation FROM cohorts WHERE generation >= ? AND generation <= ?
			GROUP BY generation ORDER BY SUM(`+column+`) DESC, generation LIMIT 1`, start, r.old)
		if err != nil {
			return nil, err
		}
		found = append(found, max(fullest, start))
	}
	slices.Sort(found)
	return slices.DeleteFunc(slices.Compact(found), func(g Generation) bool { return g >= r.old }), nil
}

// excesses describes each loss that is over its limit, and to which the latest import adds.
func (r *importRun) excesses(lost, exposed, latest siteCounts) (reasons []string) {
	for kind := range lossKinds {
		for _, site := range slices.Sorted(maps.Keys(lost)) { // the whole roster is first
			limit, where := maxLostPercent, ""
			if site != wholeRoster {
				zone, _ := r.Zones.Get(site)
				limit, where = maxLostAtSitePercent, " at "+zone.Name
			}
			count, of := lost[site][kind], exposed[site][kind]
			if latest[site][kind] > 0 && count >= minMassLoss && count*100 > of*limit {
				reasons = append(reasons, describeLoss(kind, count, of, where, limit))
				break
			}
		}
	}
	return reasons
}

func describeLoss(kind loss, count, of int, where string, limit int) string {
	return fmt.Sprintf(lossFormats[kind]+"%s (the limit is %d%%)", count, of, where, limit)
}

// A personChange is one person in an earlier generation and, if they stay, in the staged one.
type personChange struct {
	OldRole    contacts.Role
	OldZones   zoneSet
	OldPhones  []phone
	OldEmails  []string
	OldGroups  []string
	OldLinks   []link
	HadClasses bool
	Stays      bool
	Zones      zoneSet
	Phones     []phone
	Emails     []string
	Groups     []string
	Links      []link
	HasClasses bool
}

// lossesOf says which losses somebody would suffer.
func (r *importRun) lossesOf(c personChange) [lossKinds]bool {
	before := version{Zones: c.OldZones, Phones: c.OldPhones, Emails: c.OldEmails}.imported()
	after := version{Zones: c.Zones, Phones: c.Phones, Emails: c.Emails}.imported()
	losesAPhone, losesAnEmail := losesPhone(before, after), lacksAny(after.Emails, before.Emails)
	switch {
	case c.OldRole != contacts.OnSite:
		return [lossKinds]bool{guardianLoss: c.OldRole == contacts.Guardian && (!c.Stays || losesAPhone || losesAnEmail)}
	case !c.Stays:
		return [lossKinds]bool{removal: true}
	}
	isLost := func(old link) bool {
		return !slices.ContainsFunc(c.Links, func(l link) bool {
			return l.ID == old.ID && (l.Guardian || !old.Guardian) && (l.MayCollect || !old.MayCollect)
		})
	}
	return [lossKinds]bool{
		phoneLoss: losesAPhone,
		emailLoss: losesAnEmail,
		siteMove:  c.Zones.offSite() || r.leavesSite(before.Zones, after.Zones),
		groupLoss: lacksAny(c.Groups, c.OldGroups),
		classLoss: c.HadClasses && !c.HasClasses,
		linkLoss:  slices.ContainsFunc(c.OldLinks, isLost),
	}
}

// lossesSince counts the people of a generation who would suffer each loss in the staged one, and those who could.
func (r *importRun) lossesSince(base Generation) (lost, exposed siteCounts, err error) {
	lost, exposed = siteCounts{}, siteCounts{}
	addChange := func(c personChange) error {
		for kind, suffers := range r.lossesOf(c) {
			if suffers {
				var one lossCount
				one[kind] = 1
				lost.add(r.sitesOf(c.OldZones.ids()), one)
			}
		}
		return nil
	}
	err = db.Each(r.db, addChange, `
		SELECT was.role, was.zones, was.phones, was.emails, was.group_names, was.links, was.classes <> 'null',
		       staged.id IS NOT NULL, COALESCE(staged.zones, ''), COALESCE(staged.phones, 'null'), COALESCE(staged.emails, 'null'),
		       COALESCE(staged.group_names, 'null'), COALESCE(staged.links, 'null'), COALESCE(staged.classes, 'null') <> 'null'
		FROM people was LEFT JOIN people staged ON staged.contact_id = was.contact_id AND staged.until > ?
		WHERE was.kind = '' AND was.since <= ? AND was.until > ? AND was.until <= ? AND `+ofSource("was"),
		r.new, base, base, r.new, r.Source, r.new, r.Source)
	if err != nil || len(lost) == 0 {
		return lost, exposed, err
	}
	type size struct {
		Zones                                                     zoneSet
		People, Phones, Emails, Groups, Classes, Links, Guardians int
	}
	addSize := func(s size) error {
		count := lossCount{
			removal: s.People, phoneLoss: s.Phones, emailLoss: s.Emails, siteMove: s.People, groupLoss: s.Groups,
			classLoss: s.Classes, linkLoss: s.Links,
		}
		if s.Zones.offSite() {
			count = lossCount{guardianLoss: s.Guardians}
		}
		exposed.add(r.sitesOf(s.Zones.ids()), count)
		return nil
	}
	return lost, exposed, db.Each(r.db, addSize, `
		SELECT zones, COUNT(*), COUNT(*) FILTER (WHERE phones NOT IN ('null', '[]')), COUNT(*) FILTER (WHERE email_count > 0),
		       COUNT(*) FILTER (WHERE group_names NOT IN ('null', '[]')), COUNT(*) FILTER (WHERE classes <> 'null'),
		       COUNT(*) FILTER (WHERE links <> 'null'), COUNT(*) FILTER (WHERE role = ?)
		FROM people WHERE kind = '' AND since <= ? AND until > ? AND `+ofSource("people")+` GROUP BY zones`,
		contacts.Guardian, base, base, r.Source, r.new, r.Source)
}

func lacksAny(have, wanted []string) bool {
	return slices.ContainsFunc(wanted, func(one string) bool { return !slices.Contains(have, one) })
}

// losesPhone also counts somebody whose numbers all become landlines, since they can no longer be texted.
func losesPhone(before, after contacts.Person) bool {
	losesTexts := len(channels.Mobiles.OnRoster(before)) > 0 && len(channels.Mobiles.OnRoster(after)) == 0
	return losesTexts || lacksAny(channels.CallableNumbers(after), channels.CallableNumbers(before))
}

// sitesOf leaves out any zone that is no longer in the settings.
func (r *importRun) sitesOf(zones []string) (sites []string) {
	if r.Zones == nil {
		return nil
	}
	for _, id := range zones {
		if _, known := r.Zones.Get(id); known && !slices.Contains(sites, r.Zones.Site(id)) {
			sites = append(sites, r.Zones.Site(id))
		}
	}
	return sites
}

// leavesSite counts losing every zone, since a Hold reaches only members. It also counts getting a first zone where there
// are other sites, since somebody with none hears the alerts of them all.
func (r *importRun) leavesSite(before, after []string) bool {
	if len(before) == 0 && len(after) > 0 && r.Zones != nil {
		sites := r.sitesOf(after)
		return slices.ContainsFunc(r.Zones.All(), func(z contacts.Zone) bool { return z.Parent == "" && !slices.Contains(sites, z.ID) })
	}
	return lacksAny(r.sitesOf(after), r.sitesOf(before))
}

// successionLosses describes the first protected person whom a callout could no longer reach.
func (r *importRun) successionLosses() ([]string, error) {
	for _, id := range r.Protected {
		before, was, err := r.old.Find(r.db, id)
		if err != nil {
			return nil, err
		}
		after, stays, err := r.new.Find(r.db, id)
		switch {
		case err != nil:
			return nil, err
		case was && (!stays || before.Role == contacts.OnSite && after.Role != contacts.OnSite):
			return []string{fmt.Sprintf("remove %s, who is in a line of succession", id)}, nil
		case len(before.Phones) > 0 && len(after.Phones) == 0:
			return []string{fmt.Sprintf("leave no phone number for %s, who is in a line of succession", id)}, nil
		}
	}
	return nil, nil
}
