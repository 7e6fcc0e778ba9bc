package directory

import (
	"context"
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// An absentee is somebody whom a sync's file leaves out.
type absentee struct {
	ID        int64
	ContactID string
	Role      contacts.Role
	Shared    bool
}

// retireAbsent does a sync's removals, and returns the ids of those versions. A partial file
// lists only changes, so it removes only the people that it marks as removed.
//
// An adult stays for as long as a student links to them, so that a file with no guardian columns removes no guardian.
// One who was on site, such as a teacher who has left, stays as a guardian.
func (r *importRun) retireAbsent(ctx context.Context) (removed []int64, err error) {
	if !r.Sync {
		return nil, nil
	}
	absent, linked, err := r.findAbsent()
	if err != nil {
		return nil, err
	}
	var leavingSite []int64
	for _, person := range absent {
		switch _, isLinked := linked[person.ContactID]; {
		case !isLinked || r.departed[person.ContactID]:
			removed = append(removed, person.ID)
		case person.Role == contacts.OnSite:
			leavingSite = append(leavingSite, person.ID)
		}
	}
	if err := r.inChunks(ctx, removed, r.retire); err != nil {
		return nil, err
	}
	return removed, r.inChunks(ctx, leavingSite, func(tx *db.Tx, v version) error {
		return r.moveOffSite(tx, v, linked[v.ContactID])
	})
}

// findAbsent also returns the role that each adult has for the students who remain.
func (r *importRun) findAbsent() (absent []absentee, linked map[string]contacts.Role, err error) {
	visitRow := func(p absentee) error {
		switch {
		case r.seen[p.ID] || r.roster.Partial() && !r.departed[p.ContactID]:
		case p.Shared:
			r.listings[p.ID] = false
		default:
			absent = append(absent, p)
		}
		return nil
	}
	err = db.Each(r.db, visitRow, `
		SELECT id, contact_id, role, shared FROM people
		WHERE id <= ? AND until = ? AND kind = '' AND (source = ? OR shared = 1) ORDER BY id`, r.lastOldID, endOfTime, r.Source)
	if err != nil || len(absent) == 0 {
		return nil, nil, err
	}
	type student struct {
		ID    int64
		Links []link
	}
	linked = make(map[string]contacts.Role)
	addLinks := func(s student) error {
		if _, leaves := slices.BinarySearchFunc(absent, s.ID, func(p absentee, id int64) int { return int(p.ID - id) }); leaves {
			return nil
		}
		for _, link := range s.Links {
			if link.Guardian {
				linked[link.ID] = contacts.Guardian
			} else if linked[link.ID] != contacts.Guardian {
				linked[link.ID] = contacts.EmergencyContact
			}
		}
		return nil
	}
	return absent, linked, db.Each(r.db, addLinks, `SELECT id, links FROM people WHERE links <> 'null' AND until > ?`, r.new)
}

func (r *importRun) moveOffSite(tx *db.Tx, v version, role contacts.Role) error {
	if err := r.retire(tx, v); err != nil {
		return err
	}
	id, err := tx.NextID("people")
	if err != nil {
		return err
	}
	person := v.imported()
	person.Role, person.Zones, person.Groups, person.Links, person.Classes = role, nil, []string{string(role)}, nil, nil
	return r.insert(tx, newVersion(id, r.new, person).withChoices(v.choices()))
}
