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
	// IdleLimit is how long a session lasts unused. An open console keeps using
	// it, and a local account's has no other limit, so a desk is never signed out in mid-shift.
	IdleLimit = 24 * time.Hour
	// DeviceLife is how long a browser stays known after it last signed in.
	DeviceLife = 365 * 24 * time.Hour
	touchEvery = 10 * time.Minute
)

// An Attempt is a try at signing in.
type Attempt struct {
	Login, Password, Code string
	// Device is the secret that this browser was given when it last signed in, if it has.
	Device string
	// Address is the network that the attempt came from.
	Address string
}

// A Session is somebody signed in.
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
	login := plainLogin(attempt.Login)
	if !loginPattern.MatchString(login) {
		login = ""
	}
	_, known, err := db.Find[string](s.db, `SELECT login FROM devices WHERE hash = ? AND login = ? AND seen_at > ?`,
		auth.Digest(attempt.Device), login, s.clock.Now().Add(-DeviceLife))
	if err != nil {
		return Session{}, err
	}
	who, turn := guesser{login, attempt.Address}, s.strangers
	if known {
		who.from, turn = attempt.Device, s.known
	}
	verified, err := s.verify(ctx, who, turn, attempt.Password)
	if err != nil {
		return Session{}, err
	}
	session, err := db.Result(ctx, s.db, db.Durable, func(tx *db.Tx) (Session, error) {
		// Hashing is slow enough for an admin to have reset the password meanwhile.
		if hash, err := passwordHash(tx, login); err != nil || hash != verified {
			return Session{}, cmp.Or(err, errWrong)
		}
		if err := s.useCode(tx, login, attempt.Code); err != nil {
			return Session{}, err
		}
		return s.begin(tx, login, attempt.Device, time.Time{})
	})
	if err == nil {
		s.throttle.forgive(who)
	}
	return session, err
}

var errWrong = usererr.Anonymous.Errorf("the login, password or code is wrong: try again, or ask an admin to reset the account")

// verify returns the hash that the password matched.
func (s *Service) verify(ctx context.Context, who guesser, turn gate, password string) (string, error) {
	if wait := s.throttle.try(who, s.clock.Now()); wait > 0 {
		return "", usererr.Conflict.Errorf(
			"there have been too many tries from here: wait %s, or use a browser that has signed in before", wait.Round(time.Second))
	}
	hash, err := passwordHash(s.db, who.login)
	if err != nil {
		return "", err
	}
	var right bool
	if err := turn.pass(ctx, func() { right = matches(hash, password) }); err != nil || right {
		return hash, err
	}
	return "", errWrong
}

func passwordHash(r db.Reader, login string) (string, error) {
	hash, _, err := db.Find[string](r, `SELECT password_hash FROM accounts WHERE login = ? AND disabled = 0`, login)
	return hash, err
}

// Admit starts a session with no password. It is for the demo, whose accounts are open to all.
func (s *Service) Admit(ctx context.Context, login string) (Session, error) {
	return db.Result(ctx, s.db, db.Durable, func(tx *db.Tx) (Session, error) { return s.begin(tx, login, "", time.Time{}) })
}

func (s *Service) begin(tx *db.Tx, login, oldDevice string, ends time.Time) (session Session, err error) {
	if session.Account, err = get(tx, login); err != nil {
		return session, err
	}
	if status := session.Status(s.clock.Now()); status != auth.Working {
		return Session{}, usererr.Anonymous.Errorf("your account is %s: ask an admin to restore it", status)
	}
	// The browser's secret is made anew, so that nobody can have planted it, and keeps the accounts that it had.
	session.Secret, session.Device, session.EndsAt = rand.Text(), rand.Text(), ends
	now, device := s.clock.Now(), auth.Digest(session.Device)
	return session, cmp.Or(
		tx.Exec(`DELETE FROM sessions WHERE seen_at < ?`, now.Add(-IdleLimit)),
		tx.Exec(`DELETE FROM devices WHERE seen_at < ?`, now.Add(-DeviceLife)),
		tx.Exec(`UPDATE devices SET hash = ? WHERE hash = ?`, device, auth.Digest(oldDevice)),
		tx.Exec(`
			INSERT INTO devices (hash, login, seen_at) VALUES (?, ?, ?)
			ON CONFLICT (hash, login) DO UPDATE SET seen_at = excluded.seen_at`, device, session.Login, now),
		tx.Exec(`INSERT INTO sessions (hash, login, seen_at, ends_at) VALUES (?, ?, ?, ?)`,
			auth.Digest(session.Secret), session.Login, now, ends),
		s.note(tx, s.Actor(session.Account), "account.signed_in", session.Account))
}

var errSignedOut = usererr.Anonymous.Errorf("you are not signed in")

// Resume returns the session that a browser holds, and keeps it alive.
func (s *Service) Resume(ctx context.Context, secret string) (Session, error) {
	type row struct {
		Login          string
		SeenAt, EndsAt time.Time
	}
	now, hash := s.clock.Now(), auth.Digest(secret)
	held, found, err := db.Find[row](s.db,
		`SELECT login, seen_at, ends_at FROM sessions WHERE hash = ? AND seen_at > ?`, hash, now.Add(-IdleLimit))
	if err != nil {
		return Session{}, err
	}
	if !found || auth.Expired(held.EndsAt, now) {
		return Session{}, errSignedOut
	}
	account, err := s.Get(held.Login)
	if err != nil || account.Status(now) != auth.Working {
		return Session{}, cmp.Or(err, errSignedOut)
	}
	if now.Sub(held.SeenAt) > touchEvery {
		// If the disk is full, dispatch must still see what is going on.
		_ = s.db.Write(ctx, db.Progress, func(tx *db.Tx) error {
			return tx.Exec(`UPDATE sessions SET seen_at = ? WHERE hash = ?`, now, hash)
		})
	}
	return Session{Account: account, Secret: secret, EndsAt: held.EndsAt}, nil
}

// SignOut ends a session.
func (s *Service) SignOut(ctx context.Context, session Session) error {
	return s.db.Write(ctx, db.Durable, func(tx *db.Tx) error {
		return tx.Exec(`DELETE FROM sessions WHERE hash = ?`, auth.Digest(session.Secret))
	})
}

func endSessions(tx *db.Tx, login, except string) error {
	return tx.Exec(`DELETE FROM sessions WHERE login = ? AND hash <> ?`, login, auth.Digest(except))
}

// confirm asks for the password again, before a change that whoever finds a desk unattended must not make.
func (s *Service) confirm(ctx context.Context, session Session, password string) error {
	if !session.Local() {
		return usererr.Conflict.Errorf("your password and second factor are the identity provider's: change them there")
	}
	who := guesser{session.Login, auth.Digest(session.Secret)}
	_, err := s.verify(ctx, who, s.known, password)
	if usererr.ReasonOf(err) == usererr.Anonymous {
		return usererr.Invalid.Errorf("the current password is wrong: type it again")
	}
	if err == nil {
		s.throttle.forgive(who)
	}
	return err
}

// ChangePassword changes somebody's own password, and signs them out everywhere else.
func (s *Service) ChangePassword(ctx context.Context, session Session, current, next string) error {
	if err := s.confirm(ctx, session, current); err != nil {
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
