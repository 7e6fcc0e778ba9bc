package intake_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/alerting/intake"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

// Each trigger's secret is its name and this.
const secretSuffix = "-secret-0123456789"

// val, at the other site, is on call.
const settings = `
[alarms]
notify = ["val"]

[[triggers]]
name = "panic"
secret = "panic-secret-0123456789"
action = "lockdown"
zones = ["science"]
auto = true

[[triggers]]
name = "fire"
secret = "fire-secret-0123456789"
action = "evacuate"
zones = ["main"]
auto = true
match = 'fire alarm'
ignore = 'restored'
find_place = '^place: (.+)'
find_detail = '^note: (.+)'
places = { "BLDG 12" = "science" }

[[triggers]]
name = "cad"
secret = "cad-secret-0123456789"
action = "secure"
zones = ["main"]
find_detail = '(.+)'

[[triggers]]
name = "new"
secret = "new-secret-0123456789"
action = "lockdown"
zones = ["library"]
auto = true
test = true

[[cap.rules]]
event = "tornado warning"
action = "shelter"
hazard = "tornado"
auto = true

[[cap.rules]]
event = "Tsunami Warning"
action = "shelter"
hazard = "tsunami"

[[cap.rules]]
event = "Tornado Watch"
action = "advisory"
auto = true
`

type site struct {
	*sitetest.Site
	director sitetest.Client
}

func start(t *testing.T, more string) site {
	t.Helper()
	t.Parallel()
	return open(t, more)
}

func open(t *testing.T, more string) site {
	t.Helper()
	s := sitetest.Start(t, sitetest.Options{Sections: settings + more})
	return site{s, s.As(auth.Director)}
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}

func (s site) request(method, path, body string) *http.Request {
	request, err := http.NewRequest(method, s.URL()+"/triggers/"+path, strings.NewReader(body))
	s.Must(err)
	return request
}

// fire posts to a trigger, whose name may have a query after it, with its own secret.
func (s site) fire(path, body string) sitetest.Response {
	s.T.Helper()
	name, _, _ := strings.Cut(path, "?")
	request := s.request(http.MethodPost, path, body)
	request.Header.Set("Authorization", "Bearer "+name+secretSuffix)
	return s.Do(request)
}

func (s site) offers() []intake.Offer {
	s.T.Helper()
	return sitetest.Read[api.OfferList](s.director.Get("/offers")).Offers
}

func (s site) arrivals() []intake.Arrival {
	s.T.Helper()
	return sitetest.Read[api.ArrivalList](s.director.Get("/arrivals")).Arrivals
}

// alarms returns the text of the active alarms, one per line.
func (s site) alarms() (text string) {
	active, err := s.Alarms.Active()
	s.Must(err)
	for _, alarm := range active {
		text += alarm.Text + "\n"
	}
	return text
}

func (s site) expectAlerts(want int) {
	s.T.Helper()
	all, err := s.Alerts.List(100)
	s.Must(err)
	expect(s.T, "the number of alerts", len(all), want)
}
