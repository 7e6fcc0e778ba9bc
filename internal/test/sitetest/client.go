package sitetest

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/web/api"
)

// A Client calls the API with one token. Bodies are JSON as written, so that tests pin the wire format.
type Client struct {
	site  *Site
	Token string
	// Key, if set, is sent as the Idempotency-Key.
	Key string
}

// As returns a client with a new token for a role.
func (s *Site) As(role auth.Role) Client {
	s.T.Helper()
	return s.AsActor(auth.Actor{Name: "test " + string(role), Role: role})
}

// AsActor returns a client with a new token for an actor.
func (s *Site) AsActor(actor auth.Actor) Client {
	s.T.Helper()
	token, err := s.Tokens.Create(s.ctx, auth.Operator("test"), actor)
	s.Must(err)
	return Client{site: s, Token: token}
}

// An Response is an HTTP response, read whole.
type Response struct {
	site   *Site
	Status int
	Header http.Header
	Body   string
}

// Do makes any request to the daemon, on a connection of its own so that a restart leaves none stale.
func (s *Site) Do(request *http.Request) Response {
	s.T.Helper()
	request.Close = true
	response, err := http.DefaultClient.Do(request.WithContext(s.ctx))
	s.Must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	s.Must(err)
	return Response{s, response.StatusCode, response.Header, string(body)}
}

// Fetch fetches a URL, or a path on the daemon, with no token. With a form, it posts it.
func (s *Site) Fetch(url, form string) Response {
	s.T.Helper()
	if strings.HasPrefix(url, "/") {
		url = s.URL() + url
	}
	method := http.MethodGet
	if form != "" {
		method = http.MethodPost
	}
	request, err := http.NewRequest(method, url, strings.NewReader(form))
	s.Must(err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return s.Do(request)
}

// Call makes a request to a path under the API's prefix.
func (d Client) Call(method, path, body string) Response {
	d.site.T.Helper()
	request, err := http.NewRequest(method, d.site.URL()+api.Prefix+path, strings.NewReader(body))
	d.site.Must(err)
	request.Header.Set("Authorization", "Bearer "+d.Token)
	if d.Key != "" {
		request.Header.Set("Idempotency-Key", d.Key)
	}
	return d.site.Do(request)
}

// Get is Call with GET.
func (d Client) Get(path string) Response {
	d.site.T.Helper()
	return d.Call(http.MethodGet, path, "")
}

// Post is Call with POST.
func (d Client) Post(path, body string) Response {
	d.site.T.Helper()
	return d.Call(http.MethodPost, path, body)
}

// Issue issues an alert and returns its path.
func (d Client) Issue(body string) string {
	d.site.T.Helper()
	return "/alerts/" + Read[api.Sent](d.Post("/alerts", body).Expect(http.StatusCreated)).ID
}

// Status reads the alert at a path.
func (d Client) Status(path string) api.AlertStatus {
	d.site.T.Helper()
	return Read[api.AlertStatus](d.Get(path))
}

// Expect fails the test unless the response has this status and contains all of words.
func (a Response) Expect(status int, words ...string) Response {
	a.site.T.Helper()
	if a.Status != status {
		a.site.T.Fatalf("status is %d, want %d: %s", a.Status, status, a.Body)
	}
	a.site.Contains(a.Body, words...)
	return a
}

// Read decodes a successful response.
func Read[T any](a Response) (body T) {
	a.site.T.Helper()
	if a.Status >= http.StatusMultipleChoices {
		a.site.T.Fatalf("status is %d: %s", a.Status, a.Body)
	}
	a.site.Must(json.Unmarshal([]byte(a.Body), &body))
	return body
}
