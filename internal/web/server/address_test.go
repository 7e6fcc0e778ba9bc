package server

import (
	"math/rand/v2"
	"net/http"
	"net/netip"
	"strings"
	"testing"
)

var twoProxies = &activeSite{Site: Site{Proxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/30")}}}

func TestTheClientIsTheNearestHopThatIsNotATrustedProxy(t *testing.T) {
	for name, c := range map[string]struct {
		peer      string
		forwarded []string
		want      string
	}{
		"a client is not trusted":        {"198.51.100.1", []string{"203.0.113.7"}, "198.51.100.1"},
		"a proxy is":                     {"10.0.0.1", []string{"203.0.113.7"}, "203.0.113.7"},
		"so is a proxy behind a proxy":   {"10.0.0.1", []string{"1.1.1.1, 203.0.113.7, 10.0.0.2"}, "203.0.113.7"},
		"a proxy may add its own header": {"10.0.0.1", []string{"1.1.1.1", "203.0.113.7"}, "203.0.113.7"},
		"a port is left out":             {"10.0.0.1", []string{"[2001:db8::1]:4711"}, "2001:db8::1"},
		"IPv4 is the same within IPv6":   {"::ffff:10.0.0.1", []string{"::ffff:203.0.113.7"}, "203.0.113.7"},
		"an invalid hop ends the chain":  {"10.0.0.1", []string{"1.1.1.1, unknown"}, "10.0.0.1"},
		"a proxy may ask for itself":     {"10.0.0.1", nil, "10.0.0.1"},
	} {
		expect(t, name, twoProxies.clientAddress(parseAddress(c.peer), http.Header{forwardedFor: c.forwarded}).String(), c.want)
	}
}

func TestNothingThatAClientWritesChangesItsAddress(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"10.0.0.1", "10.0.0.2", "8.8.8.8", "::1", ",", ", ", " ", "[", "]", ":80", "%eth0", "\"", "unknown"}
	client := parseAddress("203.0.113.7")
	for range 2000 {
		var forged strings.Builder
		for range random.IntN(8) {
			forged.WriteString(pieces[random.IntN(len(pieces))])
		}
		direct := twoProxies.clientAddress(client, http.Header{forwardedFor: {forged.String()}})
		proxied := twoProxies.clientAddress(parseAddress("10.0.0.1"), http.Header{forwardedFor: {forged.String() + ", 203.0.113.7"}})
		if direct != client || proxied != client {
			t.Fatalf("%q made it %s directly and %s through the proxy", forged.String(), direct, proxied)
		}
	}
}

func TestHandlersAndQuotasIgnoreUntrustedForwardingHeaders(t *testing.T) {
	r := start(t, Site{Proxies: behindProxy, Limits: Limits{Connections: 100, PerSecond: 100, PerAddress: 1}})
	headers := []string{forwardedFor + ": 203.0.113.7", forwardedProto + ": https"}
	r.dial(proxy).send("GET /public", headers...).expect(http.StatusOK, "203.0.113.7 https 0")
	r.dial(campus).send("GET /public", headers...).expect(http.StatusOK, campus+"  0")

	expect(t, "served under a false name", r.dial(campus).flood("GET /public", forwardedFor+": 203.0.113.8"), 9)
	expect(t, "served to its true owner", r.dial(proxy).flood("GET /public", forwardedFor+": 203.0.113.8"), 10)
	expect(t, "served to an IPv6 address", r.dial(proxy).flood("GET /public", forwardedFor+": 2001:db8::1"), 10)
	expect(t, "served to the next in its /64", r.dial(proxy).flood("GET /public", forwardedFor+": 2001:db8::2"), 0)
}
