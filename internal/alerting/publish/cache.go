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
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/templates"
)

const (
	// historyLength is how many bulletins a feed has when it is asked for all.
	historyLength = 100
	readRetry     = time.Second

	publicMessage db.Signal = "status page"
)

// A cache holds one snapshot, which is good until the next public message or the turn of the minute.
type cache struct {
	// changes counts the public messages committed.
	changes atomic.Int64
	latest  atomic.Pointer[snapshot]

	// reading makes a crowd share one reading of the database, or one failure.
	reading sync.Mutex
	failure error
	retryAt time.Time
}

// A snapshot is all that any public request needs from the database.
type snapshot struct {
	changes int64
	minute  time.Time

	site      *Site
	library   *templates.Library
	languages []string
	matcher   language.Matcher
	board     board
	// current has the last bulletin of each story on the board, in its order. history is newest first.
	current, history []bulletin
	byPath           map[string]bulletin

	// rendered maps a variant to the function that renders it, once.
	rendered sync.Map
}

// outdate is the Watcher that makes the very next request see a new message.
func (s *Service) outdate(tx *db.Tx, alert alerts.Alert, said alerts.MessageRecord) error {
	if alert.Public() && published(said.Kind) {
		tx.Signal(publicMessage)
	}
	return nil
}

func (s *Service) snapshot() (*snapshot, error) {
	c := &s.cache
	good := func(known *snapshot) bool {
		return known != nil && known.changes == c.changes.Load() && known.minute.Equal(s.Clock.Now().Truncate(time.Minute))
	}
	if known := c.latest.Load(); good(known) {
		return known, nil
	}
	c.reading.Lock()
	defer c.reading.Unlock()
	known := c.latest.Load()
	if good(known) {
		return known, nil
	}
	if now := s.Clock.Now(); c.failure == nil || !now.Before(c.retryAt) {
		var fresh *snapshot
		if fresh, c.failure = s.read(now); c.failure == nil {
			c.latest.Store(fresh)
			return fresh, nil
		}
		c.retryAt = now.Add(readRetry)
		s.Log.Error("cannot read the alerts for the status page and feeds", "error", c.failure)
	}
	if known != nil && known.changes == c.changes.Load() { // old, but nothing has been said since
		return known, nil
	}
	return nil, c.failure
}

func (s *Service) read(now time.Time) (next *snapshot, err error) {
	// The count is taken first, so that a message committed meanwhile outdates what is read.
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

	stories, err := alerts.PublicAlerts(s.DB, now.Add(-max(s.Site.AdvisoriesFor, s.Site.EndedFor)))
	if err != nil {
		return nil, err
	}
	next.board = s.Site.arrange(stories, now)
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
	for _, story := range n.board.all() {
		b, found, err := latestBulletin(r, story.ID)
		if err != nil {
			return err
		}
		if found {
			n.current, n.byPath[b.path()] = append(n.current, b), b
		}
	}
	return nil
}

// A variant is one of the bodies that can be asked for. There are few, whatever a request says.
type variant struct {
	path, language string
	// all lifts the limits of the page and the CAP feeds, and paused stops the page from refreshing.
	all, paused bool
}

// A renderer writes one kind of body.
type renderer func(*snapshot, variant) ([]byte, error)

// A rendering is a body that is ready to send.
type rendering struct {
	plain, gzipped []byte
	etag           string
}

// render does the work for the first to ask for a variant. The rest wait for that, or find it done.
func (n *snapshot) render(v variant, write renderer) (rendering, error) {
	once, found := n.rendered.Load(v)
	if !found {
		once, _ = n.rendered.LoadOrStore(v, sync.OnceValues(func() (rendering, error) {
			body, err := write(n, v)
			return prepare(body), err
		}))
	}
	return once.(func() (rendering, error))()
}

func prepare(body []byte) rendering {
	var gzipped bytes.Buffer
	zipper := gzip.NewWriter(&gzipped)
	_, _ = zipper.Write(body) // a buffer takes everything
	zipper.Close()
	sum := sha256.Sum256(body)
	// Weak, since it stands for both encodings.
	return rendering{plain: body, gzipped: gzipped.Bytes(), etag: `W/"` + base64.RawURLEncoding.EncodeToString(sum[:12]) + `"`}
}
