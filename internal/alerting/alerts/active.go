package alerts

import (
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// InForce returns the active actions, oldest first. Each zone has at most one.
func InForce(r db.Reader) ([]Alert, error) {
	return loadAll(r, `WHERE state = ? AND advisory = 0 ORDER BY id`, Active)
}

// UnderLockdown reports whether a person is at a site under Lockdown, where a ringing phone could give them away.
func UnderLockdown(r db.Reader, person contacts.Person) (bool, error) {
	active, err := InForce(r)
	return slices.ContainsFunc(active, func(a Alert) bool {
		site := a.Audience
		site.Reach = protocols.Site
		return a.Chain.Silent() && site.Membership(person.Zones) != directory.Outside
	}), err
}

func (s *Service) nearness(a, b []string) protocols.Nearness {
	if overlap(a, b) {
		return protocols.SameZone
	}
	if overlap(s.sites(a), s.sites(b)) {
		return protocols.SameSite
	}
	return protocols.OtherSite
}

func (s *Service) sites(zones []string) []string {
	var sites []string
	for _, zone := range zones {
		if site := s.Site.Zones.Site(zone); !slices.Contains(sites, site) {
			sites = append(sites, site)
		}
	}
	return sites
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(id string) bool { return slices.Contains(b, id) })
}

// stillInForce lists the other actions at an alert's site, so that nobody thinks that they have ended too.
func (d *decision) stillInForce(ending Alert) ([]templates.Standing, error) {
	active, err := InForce(d.tx)
	var others []templates.Standing
	for _, other := range active {
		if other.ID != ending.ID && other.Drill == ending.Drill && d.nearness(ending.Zones, other.ActiveZones) != protocols.OtherSite {
			others = append(others, templates.Standing{Chain: other.Chain, Places: other.ActivePlaces()})
		}
	}
	return others, err
}

// replace moves zones from an older alert to a newer one, and ends the older one if it has none left.
func (d *decision) replace(older Alert, newer ID, zones []string) error {
	var taken []string
	for _, zone := range older.ActiveZones {
		if !slices.Contains(zones, zone) {
			continue
		}
		taken = append(taken, zone)
		err := d.tx.Exec(`UPDATE alert_zones SET replaced_by = ? WHERE alert_id = ? AND zone_id = ?`, newer, older.ID, zone)
		if err != nil {
			return err
		}
	}
	if len(taken) == len(older.ActiveZones) {
		if err := d.endAlert(older.ID, Superseded, outbox.Replaced, newer); err != nil {
			return err
		}
		if err := replies.CarryOver(d.tx, int64(older.ID), int64(newer)); err != nil {
			return err
		}
	}
	type facts struct {
		By    ID       `json:"by"`
		Zones []string `json:"zones"`
	}
	return journal.Append(d.tx, d.act("alert.replaced", older.ID), facts{newer, taken})
}

// reinstate returns an ending alert's zones to the actions that it replaced, if those are in
// one of the given states. It returns the actions that regained a zone.
func (d *decision) reinstate(ending Alert, states ...State) ([]Alert, error) {
	replaced, err := loadAll(d.tx, `WHERE id IN (SELECT alert_id FROM alert_zones WHERE replaced_by = ?) ORDER BY id`, ending.ID)
	if err != nil {
		return nil, err
	}
	var reinstated []Alert
	for _, before := range replaced {
		if before.Drill != ending.Drill || !slices.Contains(states, before.State) {
			continue
		}
		after, err := d.returnZones(before, ending.ID)
		if err != nil {
			return nil, err
		}
		if len(after.ActiveZones) > len(before.ActiveZones) {
			reinstated = append(reinstated, after)
		}
	}
	return reinstated, nil
}

func (d *decision) returnZones(before Alert, ending ID) (Alert, error) {
	// Where a third alert has since replaced the ending one, that one keeps the zone.
	err := d.tx.Exec(`
		UPDATE alert_zones
		SET replaced_by = (SELECT theirs.replaced_by FROM alert_zones theirs
		                   WHERE theirs.alert_id = ? AND theirs.zone_id = alert_zones.zone_id)
		WHERE alert_id = ? AND replaced_by = ?`, ending, before.ID, ending)
	if err != nil {
		return Alert{}, err
	}
	after, err := Load(d.tx, before.ID)
	if err != nil || len(after.ActiveZones) == len(before.ActiveZones) {
		return after, err
	}
	err = d.tx.Exec(`UPDATE alerts SET state = ?, ended_by = '', ended_at = 0, replaced_by = 0 WHERE id = ?`, Active, after.ID)
	if err != nil {
		return after, err
	}
	if err := replies.CarryOver(d.tx, int64(ending), int64(after.ID)); err != nil {
		return after, err
	}
	type facts struct {
		After ID       `json:"after"`
		Zones []string `json:"zones"`
	}
	return after, journal.Append(d.tx, d.act("alert.reinstated", after.ID), facts{ending, after.ActiveZones})
}
