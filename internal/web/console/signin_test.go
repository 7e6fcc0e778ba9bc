package console_test

import (
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/signin/accounts"
)

func TestThereIsNoDefaultAccountAndNoPasswordIsStored(t *testing.T) {
	s := start(t)
	u := newUser(s).open("/alerts").expectText("There are no accounts yet", "tocsin account create")
	u.signIn("admin", "admin", "").expectStatus(http.StatusUnauthorized, "wrong")
	u.send(http.MethodPost, "/sign-in", "demo_login="+enroll(s, auth.Admin)).expectStatus(http.StatusUnauthorized)

	stored, err := db.One[string](s.DB, `SELECT password_hash FROM accounts`)
	s.Must(err)
	s.Contains(stored, "$argon2id$v=19$m=19456,t=2,p=1$")
	for next, want := range map[string]string{"/alerts": "/alerts", "//elsewhere.example": "/", "/\\elsewhere.example": "/"} {
		u.send(http.MethodPost, "/sign-in", url.Values{"login": {" Admin "}, "password": {password}, "next": {next}}.Encode())
		if u.path != want {
			t.Errorf("after signing in for %q they are at %s", next, u.path)
		}
	}
	s.NotContains(s.Logged(), password)
}

func TestCookiesAndHeaders(t *testing.T) {
	s := start(t)
	u := newUser(s)
	u.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	u.header.Set("X-Forwarded-Proto", "https")
	u.signIn(enroll(s, auth.Viewer), password, "").expectStatus(http.StatusSeeOther)
	cookies := u.responseHeader.Values("Set-Cookie")
	if len(cookies) != 2 {
		t.Fatalf("the cookies are %q", cookies)
	}
	for _, cookie := range cookies {
		s.Contains(cookie, "HttpOnly", "Secure", "SameSite=Lax")
	}
	policy := u.responseHeader.Get("Content-Security-Policy")
	s.Contains(policy, "default-src 'none'", "frame-ancestors 'none'")
	s.NotContains(policy, "unsafe", "http")
}

func TestAForgedFormDoesNothing(t *testing.T) {
	s := start(t)
	u := signedIn(s, auth.Dispatch)
	const confirm = "/live/lockdown/confirm"
	token := u.open("/account").field("token")
	theirs := signedIn(s, auth.Director).open("/account").field("token")

	u.send(http.MethodPost, confirm, "do=send&zone=main").expectStatus(http.StatusForbidden, "NOTHING was done")
	u.send(http.MethodPost, confirm, "do=send&zone=main&token="+theirs).expectStatus(http.StatusForbidden)
	u.open(confirm + "?do=send&zone=main&token=" + token).expectText("Send LIVE Lockdown")
	u.header.Set("Sec-Fetch-Site", "cross-site")
	u.send(http.MethodPost, confirm, "do=send&zone=main&token="+token).expectStatus(http.StatusForbidden)
	s.ExpectTexts("dee")
}

func TestAnOutsiderLocksOutOnlyThemselves(t *testing.T) {
	s := start(t)
	dispatcher := signedIn(s, auth.Dispatch)
	dispatcher.open("/account").submit("sign-out").expectText("You are signed out")
	dispatcher.open("/").expectText("Sign in")

	// They are on the dispatcher's own network, which is the worst case.
	outsider := newUser(s)
	for range 5 {
		outsider.signIn("dispatch", "a wrong guess", "").expectStatus(http.StatusUnauthorized)
	}
	outsider.signIn("dispatch", password, "").expectStatus(http.StatusConflict, "too many tries", "wait 15s")
	dispatcher.signIn("dispatch", password, "").expectText("Send a live alert")
	phone := newUser(s)
	phone.header.Set("X-Forwarded-For", "198.51.100.7")
	phone.signIn("dispatch", password, "").expectText("Send a live alert")

	s.Time.Advance(15 * time.Second)
	outsider.signIn("dispatch", "a wrong guess", "").expectStatus(http.StatusUnauthorized)
	outsider.signIn("dispatch", "a wrong guess", "").expectStatus(http.StatusConflict, "wait 30s")
}

func TestAnActiveSessionIsNeverSignedOut(t *testing.T) {
	s := start(t)
	dispatcher := signedIn(s, auth.Dispatch)
	for range 60 {
		s.Time.Advance(accounts.IdleLimit - time.Hour)
		dispatcher.open("/").expectText("Send a live alert")
	}
	s.Restart(time.Minute)
	dispatcher.open("/live/hold/confirm?zone=library").expectText("Send LIVE Hold")

	s.Time.Advance(accounts.IdleLimit)
	dispatcher.submit("send", "zone", "library").expectText("You were signed out, so NOTHING was sent")
	s.ExpectTexts("cy")
}

func TestASecondFactor(t *testing.T) {
	s := start(t)
	u := signedIn(s, auth.Director).open("/account")
	secret := u.field("secret")
	code := func() string {
		code, err := totp.GenerateCode(secret, s.Time.Now())
		s.Must(err)
		return code
	}
	u.submit("enable-totp", "secret", secret, "code", "000000", "password", password).
		expectStatus(http.StatusUnprocessableEntity, secret)
	u.submit("enable-totp", "secret", secret, "code", code(), "password", password).expectText("takes a code")

	s.Time.Advance(time.Minute)
	newUser(s).signIn("director", password, "").expectStatus(http.StatusUnauthorized)
	newUser(s).signIn("director", password, code()).expectText("Send a live alert")
	newUser(s).signIn("director", password, code()).expectStatus(http.StatusUnauthorized)
	s.NotContains(s.As(auth.Viewer).Get("/journal").Body, secret)

	u.submit("disable-totp", "password", "not the password").
		expectStatus(http.StatusUnprocessableEntity, "current password is wrong")
	u.submit("disable-totp", "password", password).expectText("no longer takes a code")
	signedIn(s, auth.Director)
}

func TestTheAdminManagesTheAccounts(t *testing.T) {
	s := start(t)
	admin := signedIn(s, auth.Admin).open("/accounts")
	create := func(secret string) *user {
		return admin.submit("create", "login", "desk2", "name", "Second desk", "role", "dispatch", "new", secret, "again", secret)
	}
	create("password1234").expectStatus(http.StatusUnprocessableEntity, "too easy")
	s.Contains(admin.body, `value="Second desk"`)
	create(password).expectText("The account is made")
	create(password).expectStatus(http.StatusConflict, "is taken")

	dispatcher, other := newUser(s).signIn("desk2", password, ""), newUser(s).signIn("desk2", password, "")
	dispatcher.open("/account").submit("password", "password", password, "new", "cedar heron comet", "again", "cedar heron comet").
		expectText("changed")
	other.open("/").expectText("Sign in")

	admin.open("/accounts/desk2").submit("change", "name", "Second desk", "role", "viewer").expectText("changed")
	dispatcher.open("/drill").expectStatus(http.StatusForbidden)
	admin.open("/accounts/desk2").submit("reset", "new", password, "again", password).expectText("reset")
	dispatcher.open("/").expectText("Sign in").signIn("desk2", password, "").expectText("What is in force")
	admin.open("/accounts/desk2").submit("revoke").expectText("Revoked")
	dispatcher.open("/").expectText("Sign in").signIn("desk2", password, "").expectStatus(http.StatusUnauthorized)

	admin.open("/accounts/admin").submit("change", "name", "Me", "role", "viewer").expectStatus(http.StatusConflict, "only admin")
}
