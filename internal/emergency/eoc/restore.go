package eoc

import "github.com/tocsin/tocsin/internal/platform/db"

// AfterRestore closes any callout that is open in a restored backup, and returns its id, or 0. Otherwise its
// timers would call people who answered long ago.
func (s *Service) AfterRestore(tx *db.Tx, by string) (ID, error) {
	open, err := openCallout(tx)
	if open == nil {
		return 0, err
	}
	r := s.newRunner(tx, open, by)
	r.markClosed("The database was restored from a backup, and nobody was told of this closing")
	return open.ID, r.finish()
}
