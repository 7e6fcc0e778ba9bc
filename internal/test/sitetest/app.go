package sitetest

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"

	"github.com/tocsin/tocsin/internal/people/enrollment"
)

// An App makes the requests that the installable app makes from one device.
type App struct {
	site  *Site
	Token string
}

// NewApp returns a device that has not enrolled.
func (s *Site) NewApp() *App { return &App{site: s} }

// EnrollApp returns a device that somebody has enrolled by single sign-on.
func (s *Site) EnrollApp(id string) *App {
	s.T.Helper()
	code, err := s.Enrollment.Invite(s.ctx, id, enrollment.SingleSignOn)
	s.Must(err)
	return s.NewApp().Enroll(code)
}

// Enroll trades a code for a token, and returns the same device.
func (a *App) Enroll(code enrollment.Code) *App {
	a.site.T.Helper()
	body := fmt.Sprintf(`{"code": %q, "secret": %q}`, code, rand.Text()+rand.Text())
	a.Token = Read[enrollment.Enrollment](a.Call("enroll", body).Expect(http.StatusOK)).Token
	return a
}

// Call makes a request to a path under the app's. It is a GET if there is no body.
func (a *App) Call(path, body string) Response {
	a.site.T.Helper()
	method := http.MethodPost
	if body == "" {
		method = http.MethodGet
	}
	request, err := http.NewRequestWithContext(a.site.ctx, method, a.site.URL()+enrollment.Path+path, strings.NewReader(body))
	a.site.Must(err)
	request.Header.Set("X-Device-Token", a.Token)
	return a.site.Do(request)
}

// Press presses the panic button. fields holds members of a JSON object, which may include a key of their own.
func (a *App) Press(fields string) Response {
	a.site.T.Helper()
	return a.Call("panic", fmt.Sprintf(`{"key": %q, %s}`, rand.Text(), fields))
}
