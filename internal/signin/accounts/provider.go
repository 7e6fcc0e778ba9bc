package accounts

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// providerPrefix begins the login of each of the identity provider's users. A local login cannot have a colon.
const providerPrefix = "sso:"

// An Identity is a user whom the identity provider has just authenticated.
type Identity struct {
	// Only Issuer and Subject identify the user. A name or address can be changed or reassigned.
	Issuer, Subject string
	Name, Handle    string
	// Role is empty if none of the user's groups maps to a role.
	Role auth.Role
	Site string
	// Until is when the provider must be asked again.
	Until time.Time
}

func (id Identity) login() string {
	const length = 32 // hex digits
	return providerPrefix + auth.HashSecret(id.Issuer + "\n" + id.Subject)[:length]
}

// SignInAs starts a session for a provider user, creating or updating their account. It keeps what an admin
// has set in Tocsin: the roster id, the expiry and whether the account is disabled.
func (s *Service) SignInAs(ctx context.Context, id Identity, device string) (Session, error) {
	login := id.login()
	if id.Role == "" { // they may have had a role until now
		if err := s.db.Write(ctx, db.Durable, func(tx *db.Tx) error { return endSessions(tx, login, "") }); err != nil {
			return Session{}, err
		}
		return Session{}, usererr.Forbidden.Errorf("%s is in no group that has a role in Tocsin: ask to be added to one", id.Handle)
	}
	return db.Result(ctx, s.db, db.Durable, func(tx *db.Tx) (Session, error) {
		err := tx.Exec(`
			INSERT INTO accounts (login, name, role, site, handle, contact_id, password_hash, created_at)
			VALUES (?, ?, ?, ?, ?, '', '', ?)
			ON CONFLICT (login) DO UPDATE
			SET name = excluded.name, role = excluded.role, site = excluded.site, handle = excluded.handle`,
			login, id.Name, id.Role, id.Site, id.Handle, s.clock.Now())
		if err != nil {
			return Session{}, err
		}
		return s.startSession(tx, login, device, id.Until)
	})
}
