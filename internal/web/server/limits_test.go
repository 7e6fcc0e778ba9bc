package server

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

var behindProxy = []netip.Prefix{netip.MustParsePrefix(proxy + "/32")}

func TestAnAddressOverItsQuotaIsRefusedAndTakesNothingFromOthers(t *testing.T) {
	r := start(t, Site{})
	expect(t, "served to the first address", r.dial(campus).flood("GET /public"), 10)
	for range 30 {
		r.dial(campus).send("GET /public").expect(http.StatusTooManyRequests, "NOT an All Clear")
	}
	expect(t, "served to the second", r.dial(elsewhere).flood("GET /public"), 10)
	expect(t, "served once everybody's quota is spent", r.dial("127.0.0.4").flood("GET /public"), 0)

	r.time.Advance(3 * time.Second)
	expect(t, "served three seconds later", r.dial(campus).flood("GET /public"), 3)
}

func TestAFloodFromTheSameAddressRefusesNoOtherClass(t *testing.T) {
	r := start(t, Site{})
	r.dial(campus).flood("GET /public")
	r.dial(elsewhere).flood("GET /public", "Token: bad")
	for _, request := range []string{"POST /form", "GET /recipient/ana", "GET /sign_in", "POST /password", "GET /probe"} {
		r.dial(campus).send(request).ok()
	}
	expect(t, "served to staff", r.dial(campus).flood("POST /public", dispatch), 5000)
}

func TestRecipientsBehindOneAddressAreCountedByTheirLinks(t *testing.T) {
	r := start(t, Site{})
	expect(t, "served on one link", r.dial(campus).flood("GET /recipient/ana"), 60)
	nat := r.dial(campus)
	for i := range 200 {
		nat.send(fmt.Sprint("GET /recipient/", i)).ok()
	}
}

func TestPasswordAttemptsAreRateLimited(t *testing.T) {
	r := start(t, Site{})
	expect(t, "tries from one address", r.dial(campus).flood("POST /password"), 60)
	expect(t, "tries left for the rest", r.dial(elsewhere).flood("POST /password"), 40)
	r.dial(campus).send("POST /password", dispatch).ok()
}

func TestForgeriesNeverGetGenuineCallbacksOrTriggersRefused(t *testing.T) {
	r := start(t, Site{Proxies: behindProxy})
	shared := r.dial(proxy)
	for _, request := range []string{"POST /callback", "POST /trigger"} {
		for range 150 {
			shared.send(request+"?forged").expect(http.StatusForbidden, "")
		}
		for range 1500 {
			shared.send(request).ok()
		}
	}
	for range 600 {
		shared.send("GET /probe").ok()
	}
}

func TestAConnectionOverItsQuotaIsThrottledUnlessItIsFromAProxy(t *testing.T) {
	r := start(t, Site{Proxies: behindProxy})
	shared := r.dial(proxy)
	shared.flood("GET /public", forwardedFor+": 203.0.113.7")
	shared.send("GET /public", dispatch).ok()

	direct := r.dial(campus)
	direct.flood("GET /public")
	began := r.time.Now()
	r.must(r.time.Step(t.Context(), throttleDelay))
	expect(t, "the throttle delay", r.time.Now().Sub(began), throttleDelay)
	direct.send("GET /public").ok()
}

func TestARefusalDoesNotWaitForTheBody(t *testing.T) {
	r := start(t, Site{})
	r.dial(campus).flood("GET /public")
	r.dial(campus).send("POST /public", "Content-Length: 1000").expect(http.StatusTooManyRequests, "")
}

func TestAnonymousRequestsShareSlotsThatStaffDoNotWaitFor(t *testing.T) {
	r := start(t, Site{})
	var crowd []*testConn
	for range 8 {
		crowd = append(crowd, r.dial(campus).send("GET /public?hold"))
	}
	<-r.held
	<-r.held
	r.dial(campus).send("POST /public", dispatch).ok()
	r.dial(campus).send("POST /callback").ok()
	expect(t, "anonymous requests in the handler beyond the first two", len(r.held), 0)

	for range crowd {
		r.unblock <- struct{}{}
	}
	for _, anonymous := range crowd {
		anonymous.ok()
	}
}

func TestSlowWritersAndReadersHoldNoSlot(t *testing.T) {
	r := start(t, Site{})
	for range 3 {
		r.dial(campus).send("POST /public", "Content-Length: 10", "Expect: 100-continue").expect(http.StatusContinue, "")
		r.dial(campus).send("GET /public?endless")
		<-r.held
	}
	r.dial(campus).send("GET /public").ok()
	r.must(r.Replace(t.Context(), func() (Site, error) { return r.config, nil }))
}

func TestOnlyStaffAndTriggersMaySendALargeBody(t *testing.T) {
	r := start(t, Site{})
	post := func(path string, size int, headers ...string) *testConn {
		headers = append(headers, fmt.Sprint("Content-Length: ", size))
		return r.dial(campus).send("POST "+path, headers...).write(strings.Repeat("x", size))
	}
	post("/callback", maxAnonymousBody).expect(http.StatusOK, "65536 <nil>")
	post("/callback", maxAnonymousBody+1).expect(http.StatusOK, "too large")
	post("/trigger", 200_000).expect(http.StatusOK, "200000 <nil>")
	post("/public", 1_000_000, dispatch).expect(http.StatusOK, "1000000 <nil>")
	r.dial(campus).send("GET /public", "Padding: "+strings.Repeat("x", 2*maxHeader)).
		expect(http.StatusRequestHeaderFieldsTooLarge, "")
}

func TestFalseCredentialsFromOneAddressAreCheckedOneAtATime(t *testing.T) {
	var checks, inside atomic.Int64
	unblock := make(chan struct{})
	r := start(t, Site{IsStaff: func(request *http.Request) bool {
		checks.Add(1)
		if request.Header.Get("Token") == "good" {
			return true
		}
		inside.Add(1)
		<-unblock
		return false
	}})
	defer close(unblock)
	for range 20 {
		r.dial(campus).send("GET /public", "Token: bad")
	}
	r.until("a check has begun", func() bool { return inside.Load() > 0 })
	other := 3 // an address that does not happen to share the flood's queue
	for checker := r.site.Load().credentials; checker.queueOf(fmt.Sprint("127.0.0.", other)) == checker.queueOf(campus); {
		other++
	}
	r.dial(fmt.Sprint("127.0.0.", other)).send("GET /public", dispatch).ok()
	r.dial(campus).send("GET /public", dispatch).ok() // cached, so it joins no queue
	expect(t, "checks", checks.Load(), 2)

	r.time.Advance(credentialTTL)
	r.dial(fmt.Sprint("127.0.0.", other)).send("GET /public", dispatch).ok()
	expect(t, "checks once the cached credential has expired", checks.Load(), 3)
}

func TestAtTheLimitOfConnectionsTheFloodMakesRoom(t *testing.T) {
	r := start(t, Site{Limits: Limits{Connections: 16, PerSecond: 100, PerAddress: 100}})
	staffConn := r.dial(campus).send("GET /public", dispatch).ok()
	twilio := r.dial(campus).send("POST /callback").ok()
	firing := r.dial(campus).send("POST /trigger?hold")
	<-r.held
	reader := r.dial(elsewhere).send("GET /public").ok()
	forger := r.dial(campus).send("POST /callback?forged").expect(http.StatusForbidden, "")

	var flood []*testConn
	for range 100 {
		flood = append(flood, r.dial(campus).write("GET /pub"))
	}
	r.dial(campus).send("POST /public", dispatch).ok()

	for _, evicted := range append([]*testConn{forger}, flood[:86]...) {
		if _, err := evicted.responses.ReadByte(); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatalf("an old connection of the flood's was not closed: %v", err)
		}
	}
	flood[86].write("lic HTTP/1.1\r\nHost: test\r\n\r\n").ok()
	staffConn.send("GET /public", dispatch).ok()
	twilio.send("POST /callback").ok()
	reader.send("GET /public").ok()
	r.unblock <- struct{}{}
	firing.ok()
}

func TestPerClientStateIsBounded(t *testing.T) {
	l, now := newClassLimiter(classLimits{perClient: quota{1, 1}}), time.Now()
	l.allow("persistent", now)
	for i := range 5 * maxRecentKeys {
		if l.allow(fmt.Sprint(i), now); i%1000 == 0 && l.allow("persistent", now) {
			t.Fatal("a crowd made it forget somebody who kept asking")
		}
	}
	if kept := len(l.clients.newer) + len(l.clients.older); kept > 2*maxRecentKeys {
		t.Errorf("it remembers %d callers", kept)
	}
}
