package directory

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A GuardianReach says which guardians hear of an alert.
type GuardianReach string

// The reaches.
const (
	NoGuardians GuardianReach = ""
	// AllGuardians is those of everybody in the audience, and any who are in its Groups themselves.
	AllGuardians GuardianReach = "all"
	// GuardiansInGroups is only those who are in the audience's Groups themselves, such as a group named "parent".
	GuardiansInGroups GuardianReach = "in_groups"
)

// HasGuardians reports whether anybody in the generation is a guardian.
func (g Generation) HasGuardians(r db.Reader) (bool, error) {
	return db.One[bool](r, `SELECT EXISTS (SELECT 1 FROM guardian_cohorts WHERE generation = ?)`, g)
}

// CountGuardians returns how many guardians ListGuardians would give, each once. It is fast unless Groups is set.
func (a Audience) CountGuardians(r db.Reader) (count int, err error) {
	type cohort struct {
		Zones     zoneSet
		Guardians int
	}
	add := func(c cohort) error {
		if slices.ContainsFunc(c.Zones.ids(), a.includesZone) {
			count += c.Guardians
		}
		return nil
	}
	if a.Guardians == NoGuardians {
		return 0, nil
	}
	err = db.Each(r, add, `SELECT zones, guardians FROM guardian_cohorts WHERE generation = ?`, a.Roster)
	if err != nil || count == 0 || len(a.Groups) == 0 {
		return count, err
	}
	return a.countGuardiansByGroup(r)
}

// includesZone reports whether a student in one zone, or in none, is in the audience.
func (a Audience) includesZone(zone string) bool {
	if zone == anywhere {
		return a.Membership(nil) != Outside
	}
	return a.Membership([]string{zone}) != Outside
}

func (a Audience) countGuardiansByGroup(r db.Reader) (int, error) {
	type row struct {
		ContactID string
		Role      contacts.Role
		Zones     zoneSet
		Groups    []string
		Links     []link
	}
	told, inAudience, inGroups := map[string]bool{}, map[string]bool{}, map[string]bool{}
	add := func(p row) error {
		grouped := a.inGroups(p.Groups)
		if p.Role != contacts.OnSite && grouped {
			inGroups[p.ContactID] = true
		}
		if a.guardianMembership(p.Zones) == Outside {
			return nil
		}
		if p.Role == contacts.Guardian {
			inAudience[p.ContactID] = true
		}
		for _, link := range p.Links {
			if link.Guardian {
				inAudience[link.ID] = true
				told[link.ID] = told[link.ID] || grouped && a.Guardians == AllGuardians
			}
		}
		return nil
	}
	err := db.Each(r, add, `
		SELECT contact_id, role, zones, group_names, links FROM people
		WHERE (links <> 'null' OR role <> '') AND until > ? AND since <= ?`, a.Roster, a.Roster)
	maps.DeleteFunc(inAudience, func(id string, _ bool) bool { return !told[id] && !inGroups[id] })
	return len(inAudience), err
}

// guardianMembership classifies the cohorts that lead to guardians: students, and guardians who have zones of their own.
func (a Audience) guardianMembership(zones zoneSet) Membership {
	if zones == offSiteMark { // with no zone they are at no site, unlike somebody on site
		return Outside
	}
	return a.Membership(zones.ids())
}

// ListGuardians scans up to limit of the audience from a cursor, and returns their guardians and the next cursor. Those of
// zone members come first. A guardian of several students may be listed more than once.
func (a Audience) ListGuardians(r db.Reader, from Cursor, limit int) ([]ListedPerson, Cursor, error) {
	type source struct {
		membership Membership
		// inGroups is set if the student's groups are reason enough to tell the guardian.
		inGroups bool
	}
	var ids []string
	sources := make(map[string]source)
	add := func(id string, s source) {
		known, repeat := sources[id]
		if !repeat {
			ids, known = append(ids, id), s
		}
		known.inGroups = known.inGroups || s.inGroups
		sources[id] = known
	}
	from, err := a.scan(r, selectPeople, a.guardianMembership, from, limit, func(v version, at Cursor) {
		if v.Role == contacts.Guardian {
			add(v.ContactID, source{membership: at.Membership})
		}
		for _, link := range v.Links {
			if link.Guardian {
				add(link.ID, source{at.Membership, a.Guardians == AllGuardians && a.inGroups(v.Groups)})
			}
		}
	})
	if err != nil {
		return nil, from, err
	}
	var listed []ListedPerson
	keep := func(v version) error { //nolint:unparam // db.Each needs the error
		if s := sources[v.ContactID]; s.inGroups || v.Role != contacts.OnSite && a.inGroups(v.Groups) {
			listed = append(listed, ListedPerson{Person: v.person(), Membership: s.membership})
		}
		return nil
	}
	for chunk := range slices.Chunk(ids, chunkSize) {
		err := db.Each(r, keep, selectForSending+`WHERE contact_id IN `+chunkPlaceholders+` AND until > ? AND since <= ? ORDER BY id`,
			padToChunk(chunk, a.Roster, a.Roster)...)
		if err != nil {
			return nil, from, err
		}
	}
	return listed, from, nil
}

// anywhere stands, in guardian_cohorts, for a student who has no zone. No zone id has a space.
const anywhere = "no zone"

// countGuardians counts the staged generation's guardians by the zones of their students.
func (s *staging) countGuardians() (map[zoneSet]int, error) {
	type row struct {
		ContactID string
		Role      contacts.Role
		Zones     zoneSet
		Links     []link
	}
	zonesOf := make(map[string]zoneSet)
	add := func(p row) error {
		if p.ContactID == s.erasing {
			return nil
		}
		zones := zoneSet(strings.TrimPrefix(string(p.Zones), offSiteMark))
		if p.Role == contacts.Guardian {
			zonesOf[p.ContactID] = zonesOf[p.ContactID].union(zones)
		}
		if zones == "" {
			zones = anywhere
		}
		for _, link := range p.Links {
			if link.Guardian {
				zonesOf[link.ID] = zonesOf[link.ID].union(zones)
			}
		}
		return nil
	}
	err := db.Each(s.db, add, `
		SELECT contact_id, role, zones, links FROM people
		WHERE (links <> 'null' OR role = ? AND zones <> ?) AND until > ?`, contacts.Guardian, offSiteMark, s.new)
	delete(zonesOf, s.erasing)
	sizes := make(map[zoneSet]int)
	for _, zones := range zonesOf {
		sizes[zones]++
	}
	return sizes, err
}

func (s *staging) writeGuardianCohorts(ctx context.Context, sizes map[zoneSet]int) error {
	values := func(values []any, zones zoneSet) []any {
		return append(values, int64(s.new), string(zones), sizes[zones])
	}
	for chunk := range slices.Chunk(slices.Sorted(maps.Keys(sizes)), chunkSize) {
		err := s.write(ctx, db.Bulk, func(tx *db.Tx) error {
			return db.ExecRows(tx, `INSERT INTO guardian_cohorts (generation, zones, guardians) VALUES ?...`, "(?, ?, ?)", chunk, values)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
