package directory

import (
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A Mobile is one person's number for texts.
type Mobile struct {
	ContactID, Number string
}

// UnsharedMobiles returns the mobile numbers of some people that nobody else on today's roster has.
func UnsharedMobiles(r db.Reader, contactIDs []string) (mobiles []Mobile, err error) {
	roster, err := Current(r)
	if err != nil {
		return nil, err
	}
	for _, id := range contactIDs {
		person, _, err := roster.Find(r, id)
		if err != nil {
			return nil, err
		}
		for _, number := range channels.Mobiles.OnRoster(person) {
			// This decodes nobody's record. Two numbers whose hashes collide count as shared, which does no harm.
			first := keyPrefix(number)
			holders, err := db.One[int](r, `
				SELECT COUNT(*) FROM people
				WHERE id IN (SELECT id - ? FROM address_keys WHERE id > ? AND id < ?) AND until > ? AND since <= ?`,
				first, first, first+1<<idBits, roster, roster)
			if err != nil {
				return nil, err
			}
			if holders == 1 {
				mobiles = append(mobiles, Mobile{id, number})
			}
		}
	}
	return mobiles, nil
}
