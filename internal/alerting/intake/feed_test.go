package intake_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/captest"
)

// A feedServer serves a feed and its messages.
type feedServer struct {
	*httptest.Server
	// polls gets the header of each request for the feed.
	polls chan http.Header

	mu         sync.Mutex
	pages      map[string]string
	version    int
	status     int
	retryAfter string
}

// forbidden is a page that answers 403.
const forbidden = "403"

func newFeedServer(t *testing.T) *feedServer {
	b := &feedServer{polls: make(chan http.Header, 100), pages: make(map[string]string)}
	b.Server = httptest.NewServer(b)
	t.Cleanup(b.Close)
	b.publish()
	return b
}

func startFeedServer(t *testing.T, entries ...string) (site, *feedServer) {
	t.Helper()
	t.Parallel()
	b := newFeedServer(t)
	b.publish(entries...)
	s := open(t, fmt.Sprintf("[[cap.feeds]]\nname = 'bureau'\nurl = '%s/feed?key=hush'\nuser_agent = 'Test College'", b.URL))
	s.awaitPoll()
	return s, b
}

func (b *feedServer) set(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
}

func (b *feedServer) publish(entries ...string) {
	b.set(func() {
		b.version++
		b.pages["/feed"] = `<feed xmlns="http://www.w3.org/2005/Atom">` + strings.Join(entries, "") + `</feed>`
	})
}

func (b *feedServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if r.URL.Path == "/feed" {
		b.polls <- r.Header
	}
	page, exists := b.pages[r.URL.Path]
	w.Header().Set("ETag", fmt.Sprintf(`"%d"`, b.version))
	w.Header().Set("Last-Modified", "Tue, 02 Mar 2027 18:00:00 GMT")
	switch {
	case b.status != 0:
		w.Header().Set("Retry-After", b.retryAfter)
		w.WriteHeader(b.status)
	case !exists:
		http.NotFound(w, r)
	case page == forbidden:
		w.WriteHeader(http.StatusForbidden)
	case strings.HasPrefix(page, "http"):
		http.Redirect(w, r, page, http.StatusFound)
	case r.Header.Get("If-None-Match") == w.Header().Get("ETag"):
		w.WriteHeader(http.StatusNotModified)
	default:
		_, _ = io.WriteString(w, page)
	}
}

func embedded(m captest.Message) string { return "<entry><content>" + m.XML() + "</content></entry>" }
func linked(target string) string {
	return `<entry><title>Look</title><link href="` + target + `"/></entry>`
}

// awaitPoll waits until the poller has nothing left to do, and returns how long it means to wait.
func (s site) awaitPoll() time.Duration {
	s.T.Helper()
	for {
		health, changed := s.Leader.CAPFeeds[0].Watch()
		if wait := health.NextPoll.Sub(s.Time.Now()); wait > 0 {
			return wait
		}
		select {
		case <-changed:
		case <-s.Context().Done():
			s.T.Fatal("the feed was never polled")
		}
	}
}

func (s site) pollAgain() time.Duration {
	s.T.Helper()
	s.Time.Advance(s.awaitPoll())
	return s.awaitPoll()
}

func TestAFeedIsPolledConditionally(t *testing.T) {
	s, b := startFeedServer(t)
	expect(t, "the user agent", (<-b.polls).Get("User-Agent"), "Test College")
	expect(t, "the wait", s.pollAgain(), 30*time.Second)
	second := <-b.polls
	expect(t, "the conditions", second.Get("If-None-Match")+second.Get("If-Modified-Since"), `"2"Tue, 02 Mar 2027 18:00:00 GMT`)

	b.set(func() { b.pages["/t1.cap"] = tornado.XML() })
	b.publish(linked("t1.cap"), embedded(tsunami))
	s.pollAgain()
	s.ExpectTexts("ana", "Shelter!")
	s.Restart(time.Minute)
	s.awaitPoll()
	s.expectAlerts(1)
	expect(t, "the offers", len(s.offers()), 1)
}

func TestAWarningThatItsFeedHasCanceledIsNotSent(t *testing.T) {
	s, _ := startFeedServer(t, embedded(tornado), embedded(tornado.Then("Cancel", "t2")))
	s.expectAlerts(0)
	s.Contains(s.arrivals()[0].Explanation, "already updated or canceled")
}

func TestAMessageThatCouldNotBeFetchedIsTriedAgain(t *testing.T) {
	s, b := startFeedServer(t, linked("/t1.cap"), embedded(tsunami))
	expect(t, "the offers", len(s.offers()), 1)
	s.director.Get("/cap/feeds").Expect(200, "404")
	b.set(func() { b.pages["/t1.cap"] = tornado.XML() })
	s.pollAgain()
	s.expectAlerts(1)
}

func TestAFeedLeadsToNoOtherHost(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("another host was contacted")
	}))
	t.Cleanup(other.Close)
	s, b := startFeedServer(t)
	b.set(func() { b.pages["/moved"], b.pages["/page"] = other.URL, "<html/>" })
	b.publish(linked(other.URL), linked("/moved"), linked("/page"), linked("/feed?key=hush"), embedded(tornado))
	s.pollAgain()
	s.pollAgain()
	s.expectAlerts(1)
	s.Contains(s.alarms(), "From feed bureau: An entry cannot be read")
	expect(t, "the arrivals", len(s.arrivals()), 4)
}

func TestAFailingFeedBacksOffAlarmsAndRecovers(t *testing.T) {
	s, b := startFeedServer(t)
	b.set(func() { b.status = http.StatusServiceUnavailable })
	for _, want := range []time.Duration{30 * time.Second, time.Minute, 2 * time.Minute} {
		expect(t, "the wait", s.pollAgain(), want)
	}
	b.set(func() { b.retryAfter = "600" })
	expect(t, "the wait", s.pollAgain(), 10*time.Minute)
	expect(t, "the alarms after four minutes", s.alarms(), "")
	s.Time.Advance(time.Minute)
	s.ExpectText("val", 1, "The CAP feed bureau has not been read in full for 5m")

	s.Restart(0)
	s.awaitPoll()
	s.Contains(s.alarms(), "bureau")
	b.set(func() { b.status = 0 })
	expect(t, "the wait", s.pollAgain(), 30*time.Second)
	expect(t, "the alarms", s.alarms(), "")

	b.Close()
	s.pollAgain()
	s.NotContains(s.Logged()+s.director.Get("/cap/feeds").Expect(200, "problem").Body, "hush")
}
