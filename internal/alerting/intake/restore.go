package intake

import "github.com/tocsin/tocsin/internal/platform/db"

// AfterRestore lapses the offers that a backup has open, which may have been accepted since, and returns their ids.
func (s *Service) AfterRestore(tx *db.Tx, by string) ([]OfferID, error) {
	ids, err := db.All[OfferID](tx, `SELECT id FROM offers WHERE state = ? ORDER BY id`, open)
	for i := 0; i < len(ids) && err == nil; i++ {
		err = s.settle(tx, ids[i], lapsed, by, 0)
	}
	return ids, err
}
