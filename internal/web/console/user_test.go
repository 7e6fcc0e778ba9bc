package console_test

import (
	"cmp"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/signin/accounts"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	password = "lantern otter quartz"
	settings = `
[[triggers]]
name = "panic"
secret = "a-long-enough-secret"
action = "secure"
zones = ["valley"]
auto = false

[advisories]
approvers = ["dee"]

[eoc]
location = "Board Room"
alternate = "Valley Annex"
quorum = 1
positions = [
  { id = "director", title = "EOC Director", line = ["ana", "ben"] },
  { id = "logistics", title = "Logistics Section Chief", line = ["cy"] },
]
mutual_aid = { county = ["county"], neighbors = ["county"] }
partners = [{ id = "county", name = "County", agency = "County Fire", phone = "+18055550201" }]
`
)

func start(t *testing.T) *sitetest.Site {
	t.Helper()
	t.Parallel()
	return sitetest.Start(t, sitetest.Options{Sections: settings})
}

// A user is a browser with no JavaScript.
type user struct {
	*sitetest.Site
	client  *http.Client
	header  http.Header
	limited bool
	// The page that they are on.
	status         int
	path, body     string
	responseHeader http.Header
}

func newUser(s *sitetest.Site) *user {
	jar, err := cookiejar.New(nil)
	s.Must(err)
	client := &http.Client{Jar: jar, Transport: &http.Transport{DisableKeepAlives: true}}
	return &user{Site: s, client: client, header: http.Header{}}
}

// enroll makes an account whose login is its role, unless there is one.
func enroll(s *sitetest.Site, role auth.Role) string {
	if _, err := s.Accounts.Get(string(role)); err != nil {
		account := accounts.Account{Login: string(role), Name: "Test " + string(role), Role: role}
		s.Must(s.Accounts.Create(s.Context(), auth.Operator("test"), account, password))
	}
	return string(role)
}

func signedIn(s *sitetest.Site, role auth.Role) *user {
	s.T.Helper()
	return newUser(s).signIn(enroll(s, role), password, "").expectStatus(http.StatusOK, "Test "+string(role))
}

// signedInAt is signedIn for an account that is limited to a site, unless that is "".
func signedInAt(s *sitetest.Site, role auth.Role, site string) *user {
	s.T.Helper()
	if site == "" {
		return signedIn(s, role)
	}
	account := accounts.Account{Login: site + "-" + string(role), Name: "Office " + string(role), Role: role, Site: site}
	if _, err := s.Accounts.Get(account.Login); err != nil {
		s.Must(s.Accounts.Create(s.Context(), auth.Operator("test"), account, password))
	}
	u := newUser(s).signIn(account.Login, password, "").expectText(account.Name)
	u.limited = true
	return u
}

func (u *user) signIn(login, password, code string) *user {
	u.T.Helper()
	return u.send(http.MethodPost, "/sign-in", url.Values{"login": {login}, "password": {password}, "code": {code}}.Encode())
}

func (u *user) send(method, path, form string) *user {
	u.T.Helper()
	request, err := http.NewRequestWithContext(u.Context(), method, u.URL()+path, strings.NewReader(form))
	u.Must(err)
	request.Header = u.header.Clone()
	request.Header.Set("Content-Type", cmp.Or(u.header.Get("Content-Type"), "application/x-www-form-urlencoded"))
	response, err := u.client.Do(request)
	u.Must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	u.Must(err)
	u.status, u.path = response.StatusCode, response.Request.URL.RequestURI()
	u.body, u.responseHeader = string(body), response.Header
	return u
}

func (u *user) open(path string) *user {
	u.T.Helper()
	return u.send(http.MethodGet, path, "")
}

// field returns the value of the first field or button with a name.
func (u *user) field(name string) string {
	u.T.Helper()
	match := regexp.MustCompile(`name="` + name + `" value="([^"]*)"`).FindStringSubmatch(u.body)
	if match == nil {
		u.T.Fatalf("%s has no field %q:\n%s", u.path, name, u.text())
	}
	return html.UnescapeString(match[1])
}

// submit posts one of the page's forms. The page must offer that action. fields are names and values in turn.
func (u *user) submit(do string, fields ...string) *user {
	u.T.Helper()
	u.Contains(u.body, `name="do" value="`+do+`"`)
	form := url.Values{"do": {do}, "token": {u.field("token")}, "key": {u.field("key")}}
	for i := 0; i < len(fields); i += 2 {
		form.Add(fields[i], fields[i+1])
	}
	return u.send(http.MethodPost, u.path, form.Encode())
}

var markup = regexp.MustCompile(`(?s)<[^>]*>`)

// text returns the page's words.
func (u *user) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(markup.ReplaceAllString(u.body, ""))), " ")
}

func (u *user) expectStatus(status int, words ...string) *user {
	u.T.Helper()
	if u.status != status {
		u.T.Fatalf("%s has status %d, want %d: %s", u.path, u.status, status, u.text())
	}
	u.Contains(u.text(), words...)
	return u
}

func (u *user) expectText(words ...string) *user {
	u.T.Helper()
	return u.expectStatus(http.StatusOK, words...)
}
