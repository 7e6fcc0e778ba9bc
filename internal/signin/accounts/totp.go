package accounts

import (
	"context"
	"crypto/rand"
	"strings"
	"time"

	"github.com/pquerna/otp/hotp"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	totpPeriod = 30 * time.Second
	// totpSecretLength is in base-32 characters: 160 bits.
	totpSecretLength = 32
)

// NewTOTPSecret returns a secret for an authenticator app. It does nothing until EnableTOTP.
func NewTOTPSecret() string {
	return (rand.Text() + rand.Text())[:totpSecretLength]
}

// matchingStep returns the TOTP time step that a code belongs to, or 0. It allows one step of clock drift.
func (s *Service) matchingStep(secret, code string) int64 {
	now := s.clock.Now().Unix() / int64(totpPeriod.Seconds())
	for step := now - 1; step <= now+1; step++ {
		if hotp.Validate(strings.ReplaceAll(code, " ", ""), uint64(step), secret) {
			return step
		}
	}
	return 0
}

// useCode checks the second factor of an account that has one. A code works once.
func (s *Service) useCode(tx *db.Tx, login, code string) error {
	type factor struct {
		Secret string
		Used   int64
	}
	stored, err := db.One[factor](tx, `SELECT totp_secret, totp_step FROM accounts WHERE login = ?`, login)
	if err != nil || stored.Secret == "" {
		return err
	}
	step := s.matchingStep(stored.Secret, code)
	if step <= stored.Used {
		return errBadCredentials
	}
	return tx.Exec(`UPDATE accounts SET totp_step = ? WHERE login = ?`, step, login)
}

// EnableTOTP turns on somebody's own second factor, once a code shows that their app has the secret.
func (s *Service) EnableTOTP(ctx context.Context, session Session, password, secret, code string) error {
	if err := s.reauthenticate(ctx, session, password); err != nil {
		return err
	}
	step := s.matchingStep(secret, code)
	if len(secret) != totpSecretLength || step == 0 {
		return usererr.Invalid.Errorf("that is not the code that the app should show now: check the phone's clock, and try the next")
	}
	return s.edit(ctx, s.Actor(session.Account), session.Login, "account.totp_enabled", func(tx *db.Tx, a Account) error {
		return tx.Exec(`UPDATE accounts SET totp_secret = ?, totp_step = ? WHERE login = ?`, secret, step, a.Login)
	})
}

// DisableTOTP turns off somebody's own second factor.
func (s *Service) DisableTOTP(ctx context.Context, session Session, password string) error {
	if err := s.reauthenticate(ctx, session, password); err != nil {
		return err
	}
	return s.edit(ctx, s.Actor(session.Account), session.Login, "account.totp_disabled", func(tx *db.Tx, a Account) error {
		return tx.Exec(`UPDATE accounts SET totp_secret = '' WHERE login = ?`, a.Login)
	})
}
