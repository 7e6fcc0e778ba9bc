package accounts

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Recognizes reports whether a browser is or has been signed in to an account that is not disabled. That
// exempts it from the limits on unauthenticated clients, but grants no permission.
func (s *Service) Recognizes(session, device string) (bool, error) {
	now := s.clock.Now()
	_, found, err := db.Find[string](s.db, `
		SELECT login FROM accounts WHERE disabled = 0 AND login IN (
		    SELECT login FROM sessions WHERE hash = ? AND seen_at > ?
		    UNION ALL
		    SELECT login FROM devices WHERE hash = ? AND seen_at > ?)
		LIMIT 1`, auth.HashSecret(session), now.Add(-IdleLimit), auth.HashSecret(device), now.Add(-DeviceLifetime))
	return found, err
}
