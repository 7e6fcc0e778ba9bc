package accounts

import (
	"cmp"
	"context"
	"crypto/rand"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	// IdleLimit is how long an unused session lasts. An open console keeps its session in use, and a local
	// account's session has no other limit, so a dispatcher is never signed out during a shift.
	IdleLimit = 24 * time.Hour
	// DeviceLifetime is how long a browser stays known after it last signed in.
	DeviceLifetime = 365 * 24 * time.Hour
	touchInterval  = 10 * time.Minute
)

// An Attempt is one sign-in attempt.
type Attempt struct {
	Login, Password, Code string
	// Device is the secret that this browser was given at its last sign-in, if any.
	Device string
	// Address is the network that the attempt came from.
	Address string
}

// A Session is a signed-in account.
type Session struct {
	Account
	Secret string
	// Device is set by a new sign-in, for the browser to keep.
	Device string
	// EndsAt is when the identity provider must be asked again. It is zero for a local account.
	EndsAt time.Time
}

// SignIn checks an attempt and starts a session.
func (s *Service) SignIn(ctx context.Context, attempt Attempt) (Session, error) {
	login := normalizeLogin(attempt.Login)
	if !loginPattern.MatchString(login) {
		login = ""
	}
	_, known, err := db.Find[string](s.db, `SELECT login FROM devices WHERE hash = ? AND login = ? AND seen_at > ?`,
		auth.HashSecret(attempt.Device), login, s.clock.Now().Add(-DeviceLifetime))
	if err != nil {
		return Session{}, err
	}
	key, queue := throttleKey{login, attempt.Address}, s.unknownQueue
	if known {
		key.source, queue = attempt.Device, s.knownQueue
	}
	verified, err := s.verifyPassword(ctx, key, queue, attempt.Password)
	if err != nil {
		return Session{}, err
	}
	session, err := db.Result(ctx, s.db, db.Durable, func(tx *db.Tx) (Session, error) {
		// Hashing is slow enough for an admin to have reset the password meanwhile.
		if hash, err := passwordHash(tx, login); err != nil || hash != verified {
			return Session{}, cmp.Or(err, errBadCredentials)
		}
		if err := s.useCode(tx, login, attempt.Code); err != nil {
			return Session{}, err
		}
		return s.startSession(tx, login, attempt.Device, time.Time{})
	})
	if err == nil {
		s.throttle.reset(key)
	}
	return session, err
}

var errBadCredentials = usererr.Unauthenticated.Errorf(
	"the login, password or code is wrong: try again, or ask an admin to reset the account")

// verifyPassword returns the hash that the password matched.
func (s *Service) verifyPassword(ctx context.Context, key throttleKey, queue hashQueue, password string) (string, error) {
	hash, err := passwordHash(s.db, key.login)
	if err != nil {
		return "", err
	}
	if wait := s.throttle.try(key, hash, s.clock.Now()); wait > 0 {
		return "", usererr.Conflict.Errorf(
			"there have been too many tries from here: wait %s, or use a browser that has signed in before", wait.Round(time.Second))
	}
	var correct bool
	if err := queue.run(ctx, func() { correct = passwordMatches(hash, password) }); err != nil || correct {
		return hash, err
	}
	return "", errBadCredentials
}

func passwordHash(r db.Reader, login string) (string, error) {
	hash, _, err := db.Find[string](r, `SELECT password_hash FROM accounts WHERE login = ? AND disabled = 0`, login)
	return hash, err
}

// SignInWithoutPassword starts a session without a password. It is only for the demo, whose accounts are open to everyone.
func (s *Service) SignInWithoutPassword(ctx context.Context, login string) (Session, error) {
	return db.Result(ctx, s.db, db.Durable, func(tx *db.Tx) (Session, error) { return s.startSession(tx, login, "", time.Time{}) })
}

func (s *Service) startSession(tx *db.Tx, login, oldDevice string, ends time.Time) (session Session, err error) {
	if session.Account, err = get(tx, login); err != nil {
		return session, err
	}
	if status := session.Status(s.clock.Now()); status != auth.StatusActive {
		return Session{}, usererr.Unauthenticated.Errorf("your account is %s: ask an admin to restore it", status)
	}
	// Rotate the device secret to prevent fixation. The new secret keeps the accounts that the old one had.
	session.Secret, session.Device, session.EndsAt = rand.Text(), rand.Text(), ends
	now, device := s.clock.Now(), auth.HashSecret(session.Device)
	return session, cmp.Or(
		tx.Exec(`DELETE FROM sessions WHERE seen_at < ?`, now.Add(-IdleLimit)),
		tx.Exec(`DELETE FROM devices WHERE seen_at < ?`, now.Add(-DeviceLifetime)),
		tx.Exec(`UPDATE devices SET hash = ? WHERE hash = ?`, device, auth.HashSecret(oldDevice)),
		tx.Exec(`
			INSERT INTO devices (hash, login, seen_at) VALUES (?, ?, ?)
			ON CONFLICT (hash, login) DO UPDATE SET seen_at = excluded.seen_at`, device, session.Login, now),
		tx.Exec(`INSERT INTO sessions (hash, login, seen_at, ends_at) VALUES (?, ?, ?, ?)`,
			auth.HashSecret(session.Secret), session.Login, now, ends),
		s.journalEvent(tx, s.Actor(session.Account), "account.signed_in", session.Account))
}

var errSignedOut = usererr.Unauthenticated.Errorf("you are not signed in")

// Resume returns the session that a browser holds, and keeps it alive.
func (s *Service) Resume(ctx context.Context, secret string) (Session, error) {
	type row struct {
		Login          string
		SeenAt, EndsAt time.Time
	}
	now, hash := s.clock.Now(), auth.HashSecret(secret)
	stored, found, err := db.Find[row](s.db,
		`SELECT login, seen_at, ends_at FROM sessions WHERE hash = ? AND seen_at > ?`, hash, now.Add(-IdleLimit))
	if err != nil {
		return Session{}, err
	}
	if !found || auth.IsExpired(stored.EndsAt, now) {
		return Session{}, errSignedOut
	}
	account, err := s.Get(stored.Login)
	if err != nil || account.Status(now) != auth.StatusActive {
		return Session{}, cmp.Or(err, errSignedOut)
	}
	if now.Sub(stored.SeenAt) > touchInterval {
		// If the disk is full, dispatch must still see what is going on.
		_ = s.db.Write(ctx, db.Progress, func(tx *db.Tx) error {
			return tx.Exec(`UPDATE sessions SET seen_at = ? WHERE hash = ?`, now, hash)
		})
	}
	return Session{Account: account, Secret: secret, EndsAt: stored.EndsAt}, nil
}

// SignOut ends a session.
func (s *Service) SignOut(ctx context.Context, session Session) error {
	return s.db.Write(ctx, db.Durable, func(tx *db.Tx) error {
		return tx.Exec(`DELETE FROM sessions WHERE hash = ?`, auth.HashSecret(session.Secret))
	})
}

func endSessions(tx *db.Tx, login, except string) error {
	return tx.Exec(`DELETE FROM sessions WHERE login = ? AND hash <> ?`, login, auth.HashSecret(except))
}

// reauthenticate checks the password again, so that someone at an unattended desk cannot change the credentials.
func (s *Service) reauthenticate(ctx context.Context, session Session, password string) error {
	if !session.Local() {
		return usererr.Conflict.Errorf("your password and second factor are the identity provider's: change them there")
	}
	key := throttleKey{session.Login, auth.HashSecret(session.Secret)}
	_, err := s.verifyPassword(ctx, key, s.knownQueue, password)
	if usererr.ReasonOf(err) == usererr.Unauthenticated {
		return usererr.Invalid.Errorf("the current password is wrong: type it again")
	}
	if err == nil {
		s.throttle.reset(key)
	}
	return err
}

// ChangePassword changes somebody's own password, and signs them out everywhere else.
func (s *Service) ChangePassword(ctx context.Context, session Session, current, next string) error {
	if err := s.reauthenticate(ctx, session, current); err != nil {
		return err
	}
	hash, err := s.newHash(ctx, session.Login, next)
	if err != nil {
		return err
	}
	return s.edit(ctx, s.Actor(session.Account), session.Login, "account.password_changed", func(tx *db.Tx, a Account) error {
		if err := tx.Exec(`UPDATE accounts SET password_hash = ? WHERE login = ?`, hash, a.Login); err != nil {
			return err
		}
		return endSessions(tx, a.Login, session.Secret)
	})
}
