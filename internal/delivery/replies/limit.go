package replies

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// mostSearched bounds the replies that are read to fill one page for an actor who is limited to a site.
const mostSearched = 1000

// A sieve picks out the replies that an actor may see. For one who is limited to a site, those are from its
// people and, if credited to an alert of the site's own, from strangers and from anybody who asks for help.
type sieve struct {
	desk   Service
	by     auth.Actor
	within map[int64]bool
}

// depth is how many replies to read in order to keep most.
func depth(by auth.Actor, most int) int {
	if by.Limited() {
		return max(most, mostSearched)
	}
	return most
}

// sift returns up to most of the replies.
func (d Service) sift(by auth.Actor, all []Reply, most int) (kept []Reply, err error) {
	if !by.Limited() {
		return all[:min(most, len(all))], nil
	}
	s := sieve{d, by, make(map[int64]bool)}
	for i := 0; i < len(all) && len(kept) < most; i++ {
		if theirs, err := s.passes(all[i]); err != nil {
			return nil, err
		} else if theirs {
			kept = append(kept, all[i])
		}
	}
	return kept, nil
}

func (s sieve) passes(reply Reply) (bool, error) {
	for _, id := range reply.ContactIDs {
		if person, found, err := directory.Find(s.desk.DB, id); err != nil || found && s.by.Sees(person.Zones...) {
			return err == nil, err
		}
	}
	if len(reply.ContactIDs) > 0 && !reply.Meaning.NeedsHelp() {
		return false, nil
	}
	credited, err := db.All[int64](s.desk.DB, `SELECT alert_id FROM credits WHERE reply_id = ?`, reply.ID)
	if err != nil {
		return false, err
	}
	for _, alert := range credited {
		if _, known := s.within[alert]; !known {
			if s.within[alert], err = s.desk.AlertIsWithin(s.desk.DB, s.by, alert); err != nil {
				return false, err
			}
		}
		if s.within[alert] {
			return true, nil
		}
	}
	return false, nil
}
