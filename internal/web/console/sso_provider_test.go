package console_test

import (
	"bufio"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/url"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/signin/oidc"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

// realClientSecret has characters that must be escaped on the way to the token endpoint.
const realClientSecret = "s3cret+/=:%&"

// startWithRealProvider starts a site that signs in through npm's oidc-provider, which shares no code with Tocsin.
func startWithRealProvider(t *testing.T, authorizationPath, settings string) *sitetest.Site {
	t.Helper()
	node, module := testenv.Program(t, "node"), testenv.File(t, "OIDC_PROVIDER", "lib/index.js of npm's oidc-provider")
	t.Parallel()
	provider := exec.CommandContext(t.Context(), node, "testdata/oidc_provider.mjs", module, realClientSecret, authorizationPath)
	var complaints strings.Builder
	provider.Stderr = &complaints
	input, _ := provider.StdinPipe() // these fail only after Start
	output, _ := provider.StdoutPipe()
	if err := provider.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = provider.Wait() })
	lines := bufio.NewScanner(output)
	next := func(prefix string) string {
		for lines.Scan() {
			if strings.HasPrefix(lines.Text(), prefix) {
				return lines.Text()
			}
		}
		t.Fatalf("the provider stopped: %v\n%s", provider.Wait(), &complaints)
		return ""
	}
	s := sitetest.Start(t, sitetest.Options{
		Start:    time.Now(), // the provider dates its tokens by the real clock
		Sections: fmt.Sprintf(oidcSettings, next("http://127.0.0.1:"), "tocsin", realClientSecret, "groups") + settings,
	})
	_, err := fmt.Fprintln(input, s.URL()+oidc.CallbackPath)
	s.Must(err)
	next("ready")
	return s
}

var providerForm = regexp.MustCompile(`<form[^>]* action="([^"]+)"`)

// signInThroughForms fills in the provider's login and consent forms, and follows the redirects back to the console.
func signInThroughForms(s *sitetest.Site, login string) *user {
	s.T.Helper()
	u := newUser(s).open("/sign-in/oidc?next=/account")
	for _, form := range []url.Values{{"prompt": {"login"}, "login": {login}, "password": {"any"}}, {"prompt": {"consent"}}} {
		action := providerForm.FindStringSubmatch(u.body)
		if action == nil {
			s.T.Fatalf("the provider shows no %s form: %s", form.Get("prompt"), u.text())
		}
		response, err := u.client.PostForm(html.UnescapeString(action[1]), form)
		s.Must(err)
		body, err := io.ReadAll(response.Body)
		s.Must(err)
		s.Must(response.Body.Close())
		u.status, u.path, u.body = response.StatusCode, response.Request.URL.Path, string(body)
	}
	return u
}

func TestSigningInThroughARealProvider(t *testing.T) {
	s := startWithRealProvider(t, "/auth", "")
	signInThroughForms(s, "listed").expectText("Robin Desk", "sso:listed", "role is dispatch").
		open("/live/hold/confirm?zone=library").submit("send", "zone", "library").expectText("by Robin Desk (sso:listed)")
	signInThroughForms(s, "outsider").expectStatus(http.StatusForbidden, "in no group")

	// From an unknown provider this may be one group's name, and one of its words must not grant a role.
	signInThroughForms(s, "spaced").expectStatus(http.StatusForbidden, "in no group")
	s.Contains(s.Logged(), "oidc.space_separated_groups = true")
	s.NotContains(s.Logged(), realClientSecret)
}

func TestSpaceSeparatedGroups(t *testing.T) {
	const shibboleth = "/idp/profile/oidc/authorize"
	for name, c := range map[string]struct {
		path, settings string
		status         int
		words          string
	}{
		"are split for Shibboleth": {shibboleth, "", http.StatusOK, "role is dispatch"},
		"or by the setting":        {"/auth", "space_separated_groups = true", http.StatusOK, "role is dispatch"},
		"unless it says not to":    {shibboleth, "space_separated_groups = false", http.StatusForbidden, "in no group"},
	} {
		t.Run(name, func(t *testing.T) {
			signInThroughForms(startWithRealProvider(t, c.path, c.settings), "spaced").expectStatus(c.status, c.words)
		})
	}
}
