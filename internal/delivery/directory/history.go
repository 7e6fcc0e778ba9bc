package directory

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// AsOf returns the generation that was in use at a moment.
func AsOf(r db.Reader, moment time.Time) (Generation, error) {
	return db.One[Generation](r,
		`SELECT COALESCE(MAX(generation), 0) FROM rosters WHERE applied_at <> 0 AND applied_at <= ?`, moment)
}

// EachWithZones visits the id and zones of everybody in an audience, in no order. It is much faster than List.
func (a Audience) EachWithZones(r db.Reader, visit func(contactID string, zones []string)) error {
	type personZones struct {
		ContactID string
		Zones     zoneSet
		Groups    []string
	}
	visitRow := func(p personZones) error {
		if a.onSiteMembership(p.Zones) != Outside && a.inGroups(p.Groups) {
			visit(p.ContactID, p.Zones.ids())
		}
		return nil
	}
	return db.Each(r, visitRow,
		`SELECT contact_id, zones, group_names FROM people WHERE until > ? AND since <= ?`, a.Roster, a.Roster)
}
