package intake

import "github.com/tocsin/tocsin/internal/platform/db"

// AfterRestore lapses the offers that are open in a backup, since they may have been accepted later. It returns their ids.
func (s *Service) AfterRestore(tx *db.Tx, by string) ([]OfferID, error) {
	ids, err := db.All[OfferID](tx, `SELECT id FROM offers WHERE state = ? ORDER BY id`, open)
	for i := 0; i < len(ids) && err == nil; i++ {
		err = s.closeOffer(tx, ids[i], lapsed, by, 0)
	}
	return ids, err
}
