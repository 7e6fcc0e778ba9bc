package publish_test

import (
	"encoding/xml"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	lockdownScience = `{"action": "lockdown", "zones": ["science"], "detail": "There is an active shooter."}`
	lockdownMain    = `{"action": "lockdown", "zones": ["main"]}`
	secureMain      = `{"action": "secure", "zones": ["main"]}`
	holdLibrary     = `{"action": "hold", "zones": ["library"]}`
	drillLibrary    = `{"action": "evacuate", "zones": ["library"], "drill": true}`
	holdingMain     = `{"template": "holding", "zones": ["main"]}`
	advisoryValley  = `{"advisory": true, "zones": ["valley"], "detail": "The road is flooded."}`
	staffOnly       = `{"advisory": true, "groups": ["staff"], "detail": "Payroll is late."}`

	specialChars = `</p><script>alert(1)</script> ]]> &amp; <!channel> 'ñ' 😀`
)

// A site is a running daemon and its director.
type site struct {
	*sitetest.Site
	director sitetest.Client
}

func start(t *testing.T, options sitetest.Options) site {
	t.Helper()
	t.Parallel()
	s := sitetest.Start(t, options)
	return site{s, s.As(auth.Director)}
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}

func (s site) update(alert, detail string) {
	s.T.Helper()
	s.director.Post(alert+"/updates", `{"detail": "`+detail+`", "override": "a test"}`).Expect(http.StatusCreated)
}

// followUp releases, retracts or resends an alert.
func (s site) followUp(alert, how string) {
	s.T.Helper()
	s.director.Post(alert+"/"+how, `{}`).Expect(http.StatusOK)
}

// get expects a public path to hold some words, and returns it all.
func (s site) get(path string, words ...string) string {
	s.T.Helper()
	return s.Fetch(path, "").Expect(http.StatusOK, words...).Body
}

// getWithHeader makes a request with one header.
func (s site) getWithHeader(path, header, value string) sitetest.Response {
	s.T.Helper()
	request, err := http.NewRequest(http.MethodGet, s.URL()+path, nil)
	s.Must(err)
	request.Header.Set(header, value)
	return s.Do(request)
}

// A message is CAP as a receiver reads it.
type message struct {
	raw        string
	Identifier string `xml:"identifier"`
	Sender     string `xml:"sender"`
	Sent       string `xml:"sent"`
	Status     string `xml:"status"`
	Type       string `xml:"msgType"`
	References string `xml:"references"`
	Info       []struct {
		Language    string   `xml:"language"`
		Event       string   `xml:"event"`
		Response    []string `xml:"responseType"`
		Action      string   `xml:"eventCode>value"`
		Effective   string   `xml:"effective"`
		Expires     string   `xml:"expires"`
		Headline    string   `xml:"headline"`
		Description string   `xml:"description"`
		Instruction string   `xml:"instruction"`
		Area        string   `xml:"area>areaDesc"`
		Circles     []string `xml:"area>circle"`
		Zones       []string `xml:"area>geocode>value"`
	} `xml:"info"`
}

func (m message) reference() string { return m.Sender + "," + m.Identifier + "," + m.Sent }

// messages follows the links of an Atom feed.
func (s site) messages(path string) []message {
	s.T.Helper()
	var feed struct {
		Links []struct {
			Href string `xml:"href,attr"`
		} `xml:"entry>link"`
	}
	s.Must(xml.Unmarshal([]byte(s.get(path)), &feed))
	messages := make([]message, len(feed.Links))
	for i, link := range feed.Links {
		messages[i].raw = s.get(link.Href)
		s.Must(xml.Unmarshal([]byte(messages[i].raw), &messages[i]))
	}
	return messages
}

// history returns every message, oldest first.
func (s site) history() []message {
	s.T.Helper()
	messages := s.messages("/feeds/cap.atom?all")
	slices.Reverse(messages)
	return messages
}

// inOrder fails the test unless the text has each phrase after the one before.
func inOrder(t *testing.T, text string, phrases ...string) {
	t.Helper()
	rest := text
	for _, phrase := range phrases {
		var found bool
		if _, rest, found = strings.Cut(rest, phrase); !found {
			t.Fatalf("%q is missing or out of order in:\n%s", phrase, text)
		}
	}
}
