package compat

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
)

const (
	routesFile  = "routes.txt"
	metricsFile = "metrics.txt"
)

// otherRoutes are the routes outside the API that need no stored link. Those that do are in the upgrade fixtures.
var otherRoutes = []string{
	"GET /healthz", "GET /readyz", "GET /metrics",
	"GET /status", "GET /feeds/cap.atom", "GET /feeds/cap.rss", "GET /feeds/banner.json",
	"GET /", "GET /sign-in", "GET /me", "POST /me", "POST /triggers/panic",
	"POST /twilio/sms", "POST /twilio/status", "POST /twilio/voice/status", "POST /twilio/voice/key",
}

func TestRoutesOutsideTheAPIAreKept(t *testing.T) {
	tocsin := currentProgram(t)
	eachRelease(t, func(r release) {
		s := startEmptySite(r.T, tocsin, string(r.read(siteTemplate)))
		for _, released := range r.readLines(routesFile) {
			route, _, _ := strings.Cut(released, ": ")
			if current := s.probe(route); current != released {
				r.Errorf("got %q, and the release gave %q", current, released)
			}
		}
	})
}

func TestMetricsAreKept(t *testing.T) {
	tocsin := currentProgram(t)
	eachRelease(t, func(r release) {
		expectKept(r.T, r.readLines(metricsFile), startEmptySite(r.T, tocsin, string(r.read(siteTemplate))).listMetrics())
	})
}

// probe says how a route answers a request with no credentials and no body.
func (s emptySite) probe(route string) string {
	s.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	answer := s.do(request{Method: method, Path: path})
	mediaType, _, _ := strings.Cut(answer.header.Get("Content-Type"), ";")
	return fmt.Sprintf("%s: %d %s", route, answer.status, mediaType)
}

var (
	metricType   = regexp.MustCompile(`(?m)^# TYPE (tocsin_\w+ \w+)$`)
	metricSample = regexp.MustCompile(`(?m)^(tocsin_\w+)\{(.*)\} `)
	metricLabel  = regexp.MustCompile(`(\w+)="`)
)

// listMetrics returns a line for each metric with its type, and one for each of its labels.
func (s emptySite) listMetrics() (lines []string) {
	s.t.Helper()
	scrape := request{Path: "/metrics", Token: s.token}
	s.succeed(scrape) // requests have no metric until one is answered
	text := string(s.succeed(scrape).body)
	for _, metric := range metricType.FindAllStringSubmatch(text, -1) {
		lines = append(lines, metric[1])
	}
	for _, sample := range metricSample.FindAllStringSubmatch(text, -1) {
		for _, label := range metricLabel.FindAllStringSubmatch(sample[2], -1) {
			lines = append(lines, sample[1]+" label "+label[1])
		}
	}
	return sortedSet(lines)
}

func recordHTTP(r release, p program) {
	s := startEmptySite(r.T, p, string(r.read(siteTemplate)))
	var routes []string
	for _, route := range otherRoutes {
		answer := s.probe(route)
		if strings.Contains(answer, fmt.Sprintf(": %d ", http.StatusNotFound)) {
			r.Fatalf("the release has no such route: %s", answer)
		}
		routes = append(routes, answer)
	}
	r.writeLines(routesFile, routes)
	r.writeLines(metricsFile, s.listMetrics())
	r.write(openAPIFile, s.openAPI())
}
