package replies

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// maxScanned bounds the replies that are read to fill one page for an actor who is limited to a site.
const maxScanned = 1000

// A siteFilter selects the replies that an actor limited to one site may see: those from the site's people
// and, if matched to one of the site's own alerts, those from unknown numbers and any request for help.
type siteFilter struct {
	service Service
	by      auth.Actor
	within  map[int64]bool
}

// scanLimit returns how many replies to read in order to fill a page of limit.
func scanLimit(by auth.Actor, limit int) int {
	if by.Limited() {
		return max(limit, maxScanned)
	}
	return limit
}

// filterBySite returns up to limit of the replies that the actor may see.
func (s Service) filterBySite(by auth.Actor, all []Reply, limit int) (kept []Reply, err error) {
	if !by.Limited() {
		return all[:min(limit, len(all))], nil
	}
	filter := siteFilter{s, by, make(map[int64]bool)}
	for i := 0; i < len(all) && len(kept) < limit; i++ {
		if visible, err := filter.allows(all[i]); err != nil {
			return nil, err
		} else if visible {
			kept = append(kept, all[i])
		}
	}
	return kept, nil
}

func (s siteFilter) allows(reply Reply) (bool, error) {
	for _, id := range reply.ContactIDs {
		if person, found, err := directory.Find(s.service.DB, id); err != nil || found && s.by.Sees(person.Zones...) {
			return err == nil, err
		}
	}
	if len(reply.ContactIDs) > 0 && !reply.Meaning.NeedsHelp() {
		return false, nil
	}
	matched, err := db.All[int64](s.service.DB, `SELECT alert_id FROM credits WHERE reply_id = ?`, reply.ID)
	if err != nil {
		return false, err
	}
	for _, alert := range matched {
		if _, known := s.within[alert]; !known {
			if s.within[alert], err = s.service.AlertIsWithin(s.service.DB, s.by, alert); err != nil {
				return false, err
			}
		}
		if s.within[alert] {
			return true, nil
		}
	}
	return false, nil
}
