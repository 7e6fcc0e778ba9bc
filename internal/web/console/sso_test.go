package console_test

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/signin/oidc"
	"github.com/tocsin/tocsin/internal/sim/oidcsim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const oidcSettings = `
[oidc]
name = "College ID"
issuer = %q
client_id = %q
client_secret = %q
groups_claim = %q
roles = [
  { group = "police", role = "dispatch" },
  { group = "valley-office", role = "director", site = "Valley Center" },
  { group = "staff", role = "viewer" },
  { group = "kim@college.test", role = "pio" },
]
`

func startWithProvider(t *testing.T, claim string, behavior oidcsim.Behavior) (*sitetest.Site, *oidcsim.Provider) {
	t.Helper()
	t.Parallel()
	provider := oidcsim.Start()
	provider.SetBehavior(behavior)
	s := sitetest.Start(t, sitetest.Options{
		Sections: fmt.Sprintf(oidcSettings, provider.Issuer(), oidcsim.ClientID, oidcsim.ClientSecret, claim),
	})
	t.Cleanup(provider.Close)
	t.Cleanup(func() { s.NotContains(s.Logged(), oidcsim.ClientSecret) })
	provider.Register(s.URL()+oidc.CallbackPath, s.Time)
	provider.AddUser(oidcsim.Claims{Subject: "u1", Name: "Robin Desk", Username: "robin", Groups: []string{"staff", "police"}})
	return s, provider
}

// callbackFor signs in at the provider, and returns the callback URL without following it.
func (u *user) callbackFor(subject, next string) (callback string) {
	u.T.Helper()
	u.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	defer func() { u.client.CheckRedirect = nil }()
	u.open("/sign-in/oidc?next=" + url.QueryEscape(next)).expectStatus(http.StatusSeeOther)
	response, err := u.client.PostForm(u.responseHeader.Get("Location"), url.Values{"user": {subject}})
	u.Must(err)
	u.Must(response.Body.Close())
	return strings.TrimPrefix(response.Header.Get("Location"), u.URL())
}

func (u *user) signInAs(subject string) *user {
	u.T.Helper()
	return u.open(u.callbackFor(subject, "/account"))
}

func TestGroupsDecideTheRoleAndSiteAtEachSignIn(t *testing.T) {
	s, provider := startWithProvider(t, "groups", oidcsim.Behavior{})
	dispatcher := newUser(s).signInAs("u1").expectText("Robin Desk", "sso:robin", "role is dispatch, at Every site")
	dispatcher.open("/live/hold/confirm?zone=library").submit("send", "zone", "library").expectText("by Robin Desk (sso:robin)")

	provider.RotateKey()
	provider.AddUser(oidcsim.Claims{Subject: "u1", Name: "Robin\nOffice", Username: "robin2", Groups: []string{"valley-office"}})
	newUser(s).signInAs("u1").expectText("Robin Office", "role is director, at Valley Center")
	dispatcher.open("/live/hold/confirm?zone=library").expectStatus(http.StatusForbidden)

	provider.AddUser(oidcsim.Claims{Subject: "u1", Username: "robin", Groups: []string{"Police", "students"}})
	newUser(s).signInAs("u1").expectStatus(http.StatusForbidden, "in no group")
	dispatcher.open("/").expectText("Sign in with College ID")
	newUser(s).signInAs("nobody").expectStatus(http.StatusUnauthorized, "access_denied")
}

func TestAProvidersUserIsNeverALocalAccountNorAnotherUser(t *testing.T) {
	s, provider := startWithProvider(t, "groups", oidcsim.Behavior{})
	admin := signedIn(s, auth.Admin)
	for _, subject := range []string{"admin", "robin"} {
		provider.AddUser(oidcsim.Claims{
			Subject: subject, Name: "Test admin", Username: "admin", Email: "admin", Groups: []string{"staff"},
		})
		newUser(s).signInAs(subject).expectText("sso:admin", "role is viewer").open("/accounts").expectStatus(http.StatusForbidden)
	}
	all, err := s.Accounts.List(auth.Operator("test"))
	s.Must(err)
	if len(all) != 3 || all[0].Role != auth.Admin {
		t.Fatalf("the accounts are %+v", all)
	}
	theirs := all[1].Login
	if s.Accounts.Reset(s.Context(), auth.Operator("test"), theirs, password) == nil {
		t.Error("a provider's user was given a password")
	}
	newUser(s).signIn(theirs, "", "").expectStatus(http.StatusUnauthorized)
	admin.open("/accounts").submit("create",
		"login", "sso:admin", "name", "A", "role", "admin", "new", password, "again", password).
		expectStatus(http.StatusUnprocessableEntity, "login must be")
}

func TestAProvidersUserCanBeRevokedHereAndMustReturnToItDaily(t *testing.T) {
	s, _ := startWithProvider(t, "groups", oidcsim.Behavior{})
	dispatcher := newUser(s).signInAs("u1")
	s.Time.Advance(23*time.Hour + time.Minute)
	dispatcher.open("/").expectText("Your session ends at 10:00", "Send a live alert")
	s.Time.Advance(time.Hour)
	dispatcher.open("/").expectText("Sign in with").signInAs("u1").expectText("Robin Desk")

	admin := signedIn(s, auth.Admin).open("/accounts")
	page := "/accounts/sso" + strings.SplitN(strings.Split(admin.body, `href="/accounts/sso`)[1], `"`, 2)[0]
	admin.open(page).submit("change", "contact", "ana", "role", "admin").expectText("Robin Desk dispatch")
	admin.open(page).submit("revoke")
	dispatcher.open("/").expectText("Sign in with").signInAs("u1").expectStatus(http.StatusUnauthorized, "revoked")
}

func TestOnlyATokenMadeForThisSignInIsAccepted(t *testing.T) {
	s, provider := startWithProvider(t, "groups", oidcsim.Behavior{})
	badTokens := map[string]oidcsim.Behavior{
		"failed to verify signature": {Forged: true},
		"issued by a different":      {Alter: func(c *oidcsim.Claims) { c.Issuer += "/other" }},
		"expected audience":          {Alter: func(c *oidcsim.Claims) { c.Audience = []string{"payroll"} }},
		"issued to another": {Alter: func(c *oidcsim.Claims) {
			c.Audience, c.Party = append(c.Audience, "payroll"), "payroll"
		}},
		"token is expired":           {Alter: func(c *oidcsim.Claims) { c.Expires = s.Time.Now().Unix() - 1 }},
		"nonce of another":           {Alter: func(c *oidcsim.Claims) { c.Nonce = "" }},
		"has no subject":             {Alter: func(c *oidcsim.Claims) { c.Subject = "" }},
		"userinfo is about somebody": {Alter: func(c *oidcsim.Claims) { c.Subject, c.Groups = "u2", nil }},
	}
	for logged, behavior := range badTokens {
		provider.SetBehavior(behavior)
		newUser(s).signInAs("u1").expectStatus(http.StatusUnauthorized, "not answering as it should").open("/").
			expectText("Sign in with")
		s.Contains(s.Logged(), logged)
	}
	provider.SetBehavior(oidcsim.Behavior{Alter: func(c *oidcsim.Claims) {
		c.Groups, c.Overflow = nil, map[string]string{"groups": "src1"}
		c.Sources = map[string]oidcsim.Source{"src1": {Endpoint: provider.Issuer()}}
	}})
	newUser(s).signInAs("u1").expectStatus(http.StatusForbidden, "too many groups")
	provider.SetBehavior(oidcsim.Behavior{Alter: func(c *oidcsim.Claims) { c.Groups = nil }})
	newUser(s).signInAs("u1").expectText("role is dispatch") // from userinfo
}

func TestACallbackWorksOnlyOnceAndOnlyInTheBrowserThatAsked(t *testing.T) {
	s, _ := startWithProvider(t, "groups", oidcsim.Behavior{})
	asker, other := newUser(s), newUser(s)
	answer := asker.callbackFor("u1", "//elsewhere.example")
	other.open(answer).expectStatus(http.StatusUnauthorized, "another tab or browser")
	other.callbackFor("u1", "/")
	other.open(answer).expectStatus(http.StatusUnauthorized, "another tab or browser")

	// With its own state and the asker's code, it is PKCE that stops the other browser.
	stolen, _, _ := strings.Cut(newUser(s).callbackFor("u1", "/"), "&state=")
	_, state, _ := strings.Cut(other.callbackFor("u1", "/"), "&state=")
	other.open(stolen + "&state=" + state).expectStatus(http.StatusUnauthorized)
	s.Contains(s.Logged(), "invalid_grant")

	if asker.open(answer).expectText("Robin Desk").path != "/" {
		t.Errorf("signing in led to %s", asker.path)
	}
	asker.open(answer).expectStatus(http.StatusUnauthorized)
}

func TestAnEmailStandsForAGroupOnlyOnceItIsVerified(t *testing.T) {
	s, provider := startWithProvider(t, "email", oidcsim.Behavior{})
	provider.AddUser(oidcsim.Claims{Subject: "u2", Email: "Kim@college.test"})
	newUser(s).signInAs("u2").expectStatus(http.StatusForbidden)
	provider.AddUser(oidcsim.Claims{Subject: "u2", Email: "\u212Aim@college.test", EmailVerified: true}) // the kelvin sign
	newUser(s).signInAs("u2").expectStatus(http.StatusForbidden)
	provider.AddUser(oidcsim.Claims{Subject: "u2", Email: "Kim@college.test", EmailVerified: true})
	newUser(s).signInAs("u2").expectText("role is pio")
}

func TestLocalAccountsWorkWhileTheProviderHangsOrIsDown(t *testing.T) {
	s, provider := startWithProvider(t, "groups", oidcsim.Behavior{Hung: true})
	if len(provider.Held) > 0 {
		t.Error("starting contacted the provider")
	}
	s.Contains(s.Logged(), "Make a local account for the dispatch desk")
	ctx, cancel := context.WithCancel(s.Context())
	var waiting sync.WaitGroup
	const maxWaiting = 32
	for range maxWaiting {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.URL()+"/sign-in/oidc", nil)
		s.Must(err)
		waiting.Go(func() {
			if response, err := http.DefaultClient.Do(request); err == nil {
				response.Body.Close()
			}
		})
		<-provider.Held
	}
	dispatcher := newUser(s).open("/sign-in/oidc").expectStatus(http.StatusUnauthorized, "use a login and password below")
	s.Contains(s.Logged(), "already waiting")
	dispatcher.signIn(enroll(s, auth.Dispatch), password, "").open("/live/lockdown/confirm?zone=science").
		submit("send", "zone", "science")
	s.ExpectTexts("ana", "Lockdown!")
	cancel()
	waiting.Wait()

	provider.SetBehavior(oidcsim.Behavior{Down: true})
	s.Restart(0)
	newUser(s).open("/sign-in/oidc").expectStatus(http.StatusUnauthorized, "College ID is not answering")
	provider.SetBehavior(oidcsim.Behavior{})
	newUser(s).signInAs("u1").expectText("Robin Desk")
}

func TestInABrowserALinkLeadsThroughTheProviderToThePageAskedFor(t *testing.T) {
	s, _ := startWithProvider(t, "groups", oidcsim.Behavior{})
	b := launchBrowser(s)
	b.open("/replies")
	b.follow(chromedp.Click(`a.primary`))
	b.do(chromedp.SendKeys(`[name=user]`, "u1"))
	b.follow(chromedp.Click(`button`))
	s.Contains(evaluate[string](b, `document.body.innerText`), "Robin Desk", "Every other reply")
}
