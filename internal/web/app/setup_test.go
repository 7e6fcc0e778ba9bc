package app_test

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/app"
)

const settings = `
[alarms]
notify = ["dee"]
[self_service]
pages = true
[panic_button]
groups = ["Staff"]
`

// start runs a site with the app. more holds keys for [panic_button], and then any other sections.
func start(t *testing.T, more string) *sitetest.Site {
	t.Helper()
	t.Parallel()
	return sitetest.Start(t, sitetest.Options{Push: true, Sections: settings + more})
}

func stateOf(device *sitetest.App) app.State {
	return sitetest.Read[app.State](device.Call("state", "").Expect(http.StatusOK))
}

func answer(device *sitetest.App, alert, meaning string) sitetest.Response {
	return device.Call("answer", fmt.Sprintf(`{"key": %q, "alert": %q, "answer": %q}`, rand.Text(), alert, meaning))
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

var personalLink = regexp.MustCompile(`http://\S+/(r|me)/\S+`)

// emailedLink returns the link in somebody's nth email.
func emailedLink(s *sitetest.Site, id string, n int) string {
	s.T.Helper()
	mail, err := s.Relay.WaitMail(s.Context(), id+"@example.edu", n)
	s.Must(err)
	return personalLink.FindString(mail.Text)
}

// A visitor is a browser with cookies and no scripts.
type visitor struct {
	*sitetest.Site
	client *http.Client
}

func newVisitor(s *sitetest.Site) visitor {
	jar, err := cookiejar.New(nil)
	s.Must(err)
	return visitor{s, &http.Client{Jar: jar}}
}

// visit gets a page or, with a form, posts it. It returns where the redirects led, and the page there.
func (v visitor) visit(address, form string) (*url.URL, string) {
	v.T.Helper()
	method := http.MethodPost
	if form == "" {
		method = http.MethodGet
	}
	request, err := http.NewRequestWithContext(v.Context(), method, address, strings.NewReader(form))
	v.Must(err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := v.client.Do(request)
	v.Must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	v.Must(err)
	return response.Request.URL, string(body)
}

// codeFrom presses the button for the app on the page behind a link. The code is "" if the link cannot enroll a device.
func codeFrom(s *sitetest.Site, link string) enrollment.Code {
	s.T.Helper()
	arrived, _ := newVisitor(s).visit(link, "do=app")
	expect(s.T, "the page after the button", arrived.Path, enrollment.Path)
	return enrollment.Code(arrived.Query().Get("code"))
}
