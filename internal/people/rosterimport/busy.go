package rosterimport

import "slices"

// Busy reports whether an upload is being previewed or applied.
func (s *Service) Busy() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(s.uploads, func(u *upload) bool { return u.Stage.Running() })
}
