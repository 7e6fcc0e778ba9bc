package accounts

import (
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const totpSecret = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"

// code returns what an authenticator app would show if its clock were off by drift.
func (f fixture) code(secret string, drift time.Duration) string {
	f.t.Helper()
	code, err := totp.GenerateCode(secret, f.time.Now().Add(drift))
	must(f.t, err)
	return code
}

func (f fixture) enableTOTP(session Session) {
	f.t.Helper()
	must(f.t, f.EnableTOTP(f.t.Context(), session, goodPassword, totpSecret, f.code(totpSecret, 0)))
}

func (f fixture) tryCode(code string) error {
	return f.attempt(Attempt{Login: "dana", Password: goodPassword, Code: code, Address: deskAddress})
}

func TestEnablingTOTPNeedsThePasswordAndAWorkingApp(t *testing.T) {
	f := newFixture(t)
	session, secret, ctx := f.signIn("dana"), NewTOTPSecret(), t.Context()
	expect(t, "two new secrets are equal", secret == NewTOTPSecret(), false)
	short := totpSecret[:16]
	expectError(t, f.EnableTOTP(ctx, session, "wrong", secret, f.code(secret, 0)), usererr.Invalid, "password is wrong")
	expectError(t, f.EnableTOTP(ctx, session, goodPassword, secret, ""), usererr.Invalid, "not the code")
	expectError(t, f.EnableTOTP(ctx, session, goodPassword, short, f.code(short, 0)), usererr.Invalid, "not the code")
	expect(t, "enabled after failures", f.account("dana").HasTOTP, false)

	must(t, f.EnableTOTP(ctx, session, goodPassword, secret, f.code(secret, 0)))
	expect(t, "enabled", f.account("dana").HasTOTP, true)
	expectBadCredentials(t, f.tryCode(""))
}

func TestACodeAllowsOneStepOfClockDrift(t *testing.T) {
	f := newFixture(t)
	f.enableTOTP(f.signIn("dana"))
	for steps, accepted := range map[time.Duration]bool{-2: false, -1: true, 0: true, 1: true, 2: false} {
		f.time.Advance(time.Hour)
		drift := steps * 30 * time.Second
		expect(t, "accepted with a drift of "+drift.String(), f.tryCode(f.code(totpSecret, drift)) == nil, accepted)
	}
}

func TestACodeWorksOnce(t *testing.T) {
	f := newFixture(t)
	f.enableTOTP(f.signIn("dana"))
	expectBadCredentials(t, f.tryCode(f.code(totpSecret, 0))) // enabling used it

	f.time.Advance(time.Minute)
	code := f.code(totpSecret, 0)
	expectBadCredentials(t, f.attempt(Attempt{Login: "dana", Password: "wrong", Code: code}))
	must(t, f.tryCode(code[:3]+" "+code[3:])) // apps show it with a space
	expectBadCredentials(t, f.tryCode(code))
	expectBadCredentials(t, f.tryCode(f.code(totpSecret, -30*time.Second))) // unused, but older
}

func TestWrongCodesCountTowardTheLockout(t *testing.T) {
	f := newFixture(t)
	f.enableTOTP(f.signIn("dana"))
	f.time.Advance(time.Minute)
	for range 5 {
		expectBadCredentials(t, f.tryCode("000000"))
	}
	expectError(t, f.tryCode(f.code(totpSecret, 0)), usererr.Conflict, "too many tries")
	f.time.Advance(15 * time.Second)
	must(t, f.tryCode(f.code(totpSecret, 0)))
}

func TestDisablingTOTPNeedsThePassword(t *testing.T) {
	f := newFixture(t)
	session := f.signIn("dana")
	f.enableTOTP(session)
	expectError(t, f.DisableTOTP(t.Context(), session, "wrong"), usererr.Invalid, "password is wrong")
	expectBadCredentials(t, f.tryCode(""))
	must(t, f.DisableTOTP(t.Context(), session, goodPassword))
	must(t, f.tryCode(""))
}

func TestAResetRemovesTOTPAndEndsEverySession(t *testing.T) {
	f := newFixture(t)
	session := f.signIn("dana")
	f.enableTOTP(session)
	must(t, f.Reset(t.Context(), operator, "dana", otherPassword))
	expect(t, "signed in", f.signedIn(session), false)
	expectBadCredentials(t, f.try("dana", goodPassword))
	must(t, f.try("dana", otherPassword))
}
