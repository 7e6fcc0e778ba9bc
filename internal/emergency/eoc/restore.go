package eoc

import "github.com/tocsin/tocsin/internal/platform/db"

// AfterRestore closes the callout that a backup has open, and returns its id, or 0. Its timers would call people
// who have long since answered.
func (s *Service) AfterRestore(tx *db.Tx, by string) (ID, error) {
	open, err := current(tx)
	if open == nil {
		return 0, err
	}
	r := s.begin(tx, open, by)
	r.shut("The database was restored from a backup, and nobody was told of this closing")
	return open.ID, r.finish()
}
