package publish

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/base64"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/text/language"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/templates"
)

const (
	// historyLength is how many bulletins a feed lists when the request has ?all.
	historyLength = 100
	readRetry     = time.Second

	publicMessage db.Signal = "status page"
)

// A cache holds one snapshot, which is valid until the next public message or the end of the minute.
type cache struct {
	// changes counts the public messages committed.
	changes atomic.Int64
	latest  atomic.Pointer[snapshot]

	// loadMu makes concurrent requests share one database read, or one failure.
	loadMu  sync.Mutex
	failure error
	retryAt time.Time
}

// A snapshot holds everything that a public request needs from the database.
type snapshot struct {
	changes int64
	minute  time.Time

	site      *Site
	library   *templates.Library
	languages []string
	matcher   language.Matcher
	board     statusBoard
	// current has the last bulletin of each alert on the board, in board order. history is newest first.
	current, history []bulletin
	byPath           map[string]bulletin

	// rendered maps a variant to the function that renders it, once.
	rendered sync.Map
	// screens maps the id of a zone to its *Screen.
	screens sync.Map
}

// InvalidateCache is the Watcher that makes the next request see a new message.
func (s *Service) InvalidateCache(tx *db.Tx, alert alerts.Alert, message alerts.MessageRecord) error {
	if alert.Public() && isPublished(message.Kind) {
		tx.Signal(publicMessage)
	}
	return nil
}

func (s *Service) snapshot() (*snapshot, error) {
	c := &s.cache
	isCurrent := func(cached *snapshot) bool {
		return cached != nil && cached.changes == c.changes.Load() && cached.minute.Equal(s.Clock.Now().Truncate(time.Minute))
	}
	if cached := c.latest.Load(); isCurrent(cached) {
		return cached, nil
	}
	c.loadMu.Lock()
	defer c.loadMu.Unlock()
	cached := c.latest.Load()
	if isCurrent(cached) {
		return cached, nil
	}
	if now := s.Clock.Now(); c.failure == nil || !now.Before(c.retryAt) {
		var fresh *snapshot
		if fresh, c.failure = s.loadSnapshot(now); c.failure == nil {
			c.latest.Store(fresh)
			return fresh, nil
		}
		c.retryAt = now.Add(readRetry)
		s.Log.Error("cannot read the alerts for the status page and feeds", "error", c.failure)
	}
	if cached != nil && cached.changes == c.changes.Load() { // stale, but no message has been sent since
		return cached, nil
	}
	return nil, c.failure
}

func (s *Service) loadSnapshot(now time.Time) (next *snapshot, err error) {
	// Read the counter first, so that a message committed during the load invalidates the snapshot.
	next = &snapshot{changes: s.cache.changes.Load(), minute: now.Truncate(time.Minute), site: &s.Site}
	if next.library, err = s.Library(s.DB); err != nil {
		return nil, err
	}
	next.languages = next.library.Languages()
	var tags []language.Tag
	for _, code := range next.languages {
		tags = append(tags, language.Make(code))
	}
	next.matcher = language.NewMatcher(tags)

	publicAlerts, err := alerts.PublicAlerts(s.DB, now.Add(-max(s.Site.AdvisoriesFor, s.Site.EndedFor, inforce.QuietPeriod)))
	if err != nil {
		return nil, err
	}
	next.board = s.Site.buildBoard(publicAlerts, alerts.SituationOf(publicAlerts, s.Site.Zones, now), now)
	return next, next.readBulletins(s.DB)
}

func (n *snapshot) readBulletins(r db.Reader) (err error) {
	if n.history, err = db.All[bulletin](r, selectBulletins+`ORDER BY id DESC LIMIT ?`, historyLength); err != nil {
		return err
	}
	n.byPath = make(map[string]bulletin)
	for _, b := range n.history {
		n.byPath[b.path()] = b
	}
	for _, alert := range n.board.all() {
		b, found, err := latestBulletin(r, alert.ID)
		if err != nil {
			return err
		}
		if found {
			n.current, n.byPath[b.path()] = append(n.current, b), b
		}
	}
	return nil
}

// A variant identifies one cacheable response body. A request cannot create more than a small, fixed set.
type variant struct {
	path, language string
	// zone is the id of a known zone, or empty.
	zone string
	// all removes the size limits of the page and the CAP feeds. paused stops the page from refreshing.
	all, paused bool
}

// A renderer writes one kind of body.
type renderer func(*snapshot, variant) ([]byte, error)

// A cachedBody is a response body that is ready to send.
type cachedBody struct {
	plain, gzipped []byte
	etag           string
}

// render renders each variant once. Concurrent requests wait for that result.
func (n *snapshot) render(v variant, write renderer) (cachedBody, error) {
	once, found := n.rendered.Load(v)
	if !found {
		once, _ = n.rendered.LoadOrStore(v, sync.OnceValues(func() (cachedBody, error) {
			body, err := write(n, v)
			return newCachedBody(body), err
		}))
	}
	return once.(func() (cachedBody, error))()
}

func newCachedBody(body []byte) cachedBody {
	var gzipped bytes.Buffer
	zipper := gzip.NewWriter(&gzipped)
	_, _ = zipper.Write(body) // writing to a buffer cannot fail
	zipper.Close()
	sum := sha256.Sum256(body)
	// The ETag is weak because both encodings share it.
	return cachedBody{plain: body, gzipped: gzipped.Bytes(), etag: `W/"` + base64.RawURLEncoding.EncodeToString(sum[:12]) + `"`}
}
