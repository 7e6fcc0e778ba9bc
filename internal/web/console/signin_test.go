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
	u := newUser(s).open("/alerts").reads("There are no accounts yet", "tocsin account create")
	u.signIn("admin", "admin", "").sees(http.StatusUnauthorized, "wrong")
	u.send(http.MethodPost, "/sign-in", "guest="+enrol(s, auth.Admin)).sees(http.StatusUnauthorized)

	stored, err := db.One[string](s.DB, `SELECT password_hash FROM accounts`)
	s.Must(err)
	s.Contains(stored, "$argon2id$v=19$m=19456,t=2,p=1$")
	for next, want := range map[string]string{"/alerts": "/alerts", "//elsewhere.example": "/", "/\\elsewhere.example": "/"} {
		u.send(http.MethodPost, "/sign-in", url.Values{"login": {" Admin "}, "password": {password}, "next": {next}}.Encode())
		if u.path != want {
			t.Errorf("after signing in for %q they are at %s", next, u.path)
		}
	}
	s.Lacks(s.Logged(), password)
}

func TestCookiesAndHeaders(t *testing.T) {
	s := start(t)
	u := newUser(s)
	u.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	u.header.Set("X-Forwarded-Proto", "https")
	u.signIn(enrol(s, auth.Viewer), password, "").sees(http.StatusSeeOther)
	cookies := u.answered.Values("Set-Cookie")
	if len(cookies) != 2 {
		t.Fatalf("the cookies are %q", cookies)
	}
	for _, cookie := range cookies {
		s.Contains(cookie, "HttpOnly", "Secure", "SameSite=Lax")
	}
	policy := u.answered.Get("Content-Security-Policy")
	s.Contains(policy, "default-src 'none'", "frame-ancestors 'none'")
	s.Lacks(policy, "unsafe", "http")
}

func TestAForgedFormDoesNothing(t *testing.T) {
	s := start(t)
	u := signedIn(s, auth.Dispatch)
	const confirm = "/live/lockdown/confirm"
	token := u.open("/account").field("token")
	theirs := signedIn(s, auth.Director).open("/account").field("token")

	u.send(http.MethodPost, confirm, "do=send&zone=main").sees(http.StatusForbidden, "NOTHING was done")
	u.send(http.MethodPost, confirm, "do=send&zone=main&token="+theirs).sees(http.StatusForbidden)
	u.open(confirm + "?do=send&zone=main&token=" + token).reads("Send LIVE Lockdown")
	u.header.Set("Sec-Fetch-Site", "cross-site")
	u.send(http.MethodPost, confirm, "do=send&zone=main&token="+token).sees(http.StatusForbidden)
	s.ExpectTexts("dee")
}

func TestAnOutsiderLocksOutOnlyThemselves(t *testing.T) {
	s := start(t)
	desk := signedIn(s, auth.Dispatch)
	desk.open("/account").press("sign-out").reads("You are signed out")
	desk.open("/").reads("Sign in")

	// They are on the desk's own network, which is the worst case.
	outsider := newUser(s)
	for range 5 {
		outsider.signIn("dispatch", "a wrong guess", "").sees(http.StatusUnauthorized)
	}
	outsider.signIn("dispatch", password, "").sees(http.StatusConflict, "too many tries", "wait 15s")
	desk.signIn("dispatch", password, "").reads("Send a live alert")
	phone := newUser(s)
	phone.header.Set("X-Forwarded-For", "198.51.100.7")
	phone.signIn("dispatch", password, "").reads("Send a live alert")

	s.Time.Advance(15 * time.Second)
	outsider.signIn("dispatch", "a wrong guess", "").sees(http.StatusUnauthorized)
	outsider.signIn("dispatch", "a wrong guess", "").sees(http.StatusConflict, "wait 30s")
}

func TestADeskInUseIsNeverSignedOut(t *testing.T) {
	s := start(t)
	desk := signedIn(s, auth.Dispatch)
	for range 60 {
		s.Time.Advance(accounts.IdleLimit - time.Hour)
		desk.open("/").reads("Send a live alert")
	}
	s.Restart(time.Minute)
	desk.open("/live/hold/confirm?zone=library").reads("Send LIVE Hold")

	s.Time.Advance(accounts.IdleLimit)
	desk.press("send", "zone", "library").reads("You were signed out, so NOTHING was sent")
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
	u.press("enable-totp", "secret", secret, "code", "000000", "password", password).sees(http.StatusUnprocessableEntity, secret)
	u.press("enable-totp", "secret", secret, "code", code(), "password", password).reads("takes a code")

	s.Time.Advance(time.Minute)
	newUser(s).signIn("director", password, "").sees(http.StatusUnauthorized)
	newUser(s).signIn("director", password, code()).reads("Send a live alert")
	newUser(s).signIn("director", password, code()).sees(http.StatusUnauthorized)
	s.Lacks(s.As(auth.Viewer).Get("/journal").Body, secret)

	u.press("disable-totp", "password", "not the password").sees(http.StatusUnprocessableEntity, "current password is wrong")
	u.press("disable-totp", "password", password).reads("no longer takes a code")
	signedIn(s, auth.Director)
}

func TestTheAdminKeepsTheAccounts(t *testing.T) {
	s := start(t)
	admin := signedIn(s, auth.Admin).open("/accounts")
	create := func(secret string) *user {
		return admin.press("create", "login", "desk2", "name", "Second desk", "role", "dispatch", "new", secret, "again", secret)
	}
	create("password1234").sees(http.StatusUnprocessableEntity, "too easy")
	s.Contains(admin.body, `value="Second desk"`)
	create(password).reads("The account is made")
	create(password).sees(http.StatusConflict, "is taken")

	desk, other := newUser(s).signIn("desk2", password, ""), newUser(s).signIn("desk2", password, "")
	desk.open("/account").press("password", "password", password, "new", "cedar heron comet", "again", "cedar heron comet").
		reads("changed")
	other.open("/").reads("Sign in")

	admin.open("/accounts/desk2").press("change", "name", "Second desk", "role", "viewer").reads("changed")
	desk.open("/drill").sees(http.StatusForbidden)
	admin.open("/accounts/desk2").press("reset", "new", password, "again", password).reads("reset")
	desk.open("/").reads("Sign in").signIn("desk2", password, "").reads("What is in force")
	admin.open("/accounts/desk2").press("revoke").reads("Revoked")
	desk.open("/").reads("Sign in").signIn("desk2", password, "").sees(http.StatusUnauthorized)

	admin.open("/accounts/admin").press("change", "name", "Me", "role", "viewer").sees(http.StatusConflict, "only admin")
}
