package drills

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"net/http"
	"net/mail"
	"net/url"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	feedPrefix = "/feeds/drills/"
	// FeedRoute is the pattern for ServeFeed.
	FeedRoute = "GET " + feedPrefix + "{file}"
)

// FeedID numbers calendar feeds.
type FeedID int64

// A CalendarFeed is a secret address that a calendar program can subscribe to. Only a hash of it is stored.
type CalendarFeed struct {
	ID          FeedID    `json:"id,string"`
	Name        string    `json:"name"`
	Unannounced bool      `json:"unannounced"`
	CreatedBy   string    `json:"created_by"`
	CreatedAt   time.Time `json:"created_at"`
}

// A CalendarFeedRequest asks for a feed.
type CalendarFeedRequest struct {
	Name        string `json:"name" doc:"Whose it is, so that it can be revoked when they leave"`
	Unannounced bool   `json:"unannounced,omitempty" doc:"Include the unannounced drills that are still to come"`
}

// A NewCalendarFeed is a feed with its address, which cannot be shown again.
type NewCalendarFeed struct {
	CalendarFeed
	URL string `json:"url"`
}

const selectFeeds = `SELECT id, name, unannounced, created_by, created_at FROM calendar_feeds WHERE revoked_at = 0 `

// CreateFeed makes a feed. It takes no idempotency key, since the stored answer would hold the secret.
func (s *Service) CreateFeed(ctx context.Context, by auth.Actor, req CalendarFeedRequest) (NewCalendarFeed, error) {
	if err := by.May(auth.PlanDrills); err != nil { // a feed has every site's drills
		return NewCalendarFeed{}, err
	}
	return writeOnce(ctx, s, auth.Caller{Actor: by}, "", func(d *drillTx) (made NewCalendarFeed, err error) {
		if err := cleanText("name", &req.Name, maxTitleLength); err != nil {
			return made, err
		}
		if req.Name == "" {
			return made, usererr.Invalid.Errorf("the feed has no name: say whose it is, so that it can be revoked")
		}
		id, err := d.tx.NextID("calendar_feeds")
		if err != nil {
			return made, err
		}
		secret := rand.Text()
		made.CalendarFeed = CalendarFeed{FeedID(id), req.Name, req.Unannounced, by.Name, d.now}
		made.URL = cmp.Or(s.Config.PublicURL, "http://"+s.Config.Listen) + feedPrefix + secret + ".ics"
		err = d.tx.Exec(`INSERT INTO calendar_feeds (id, hash, name, unannounced, created_by, created_at) VALUES (?, ?, ?, ?, ?, ?)`,
			id, hashOf(secret), req.Name, req.Unannounced, by.Name, d.now)
		if err != nil {
			return made, err
		}
		return made, d.journalFeed("calendar_feed.created", made.CalendarFeed)
	})
}

// RevokeFeed ends a feed at once.
func (s *Service) RevokeFeed(ctx context.Context, by auth.Actor, id FeedID) (CalendarFeed, error) {
	if err := by.May(auth.PlanDrills); err != nil {
		return CalendarFeed{}, err
	}
	return writeOnce(ctx, s, auth.Caller{Actor: by}, "", func(d *drillTx) (CalendarFeed, error) {
		feed, found, err := db.Find[CalendarFeed](d.tx, selectFeeds+`AND id = ?`, id)
		if err == nil && !found {
			err = usererr.NotFound.Errorf("there is no working feed %d: take the id from `tocsin drills feed list`", id)
		}
		if err != nil {
			return feed, err
		}
		if err := d.tx.Exec(`UPDATE calendar_feeds SET revoked_at = ? WHERE id = ?`, d.now, id); err != nil {
			return feed, err
		}
		return feed, d.journalFeed("calendar_feed.revoked", feed)
	})
}

func (d *drillTx) journalFeed(event journal.Event, feed CalendarFeed) error {
	return journal.Append(d.tx, d.journalAct(event, journal.About("calendar_feed", feed.ID)), feed)
}

// Feeds returns the feeds that work, oldest first.
func (s *Service) Feeds(by auth.Actor) ([]CalendarFeed, error) {
	if err := by.May(auth.PlanDrills); err != nil {
		return nil, err
	}
	return db.All[CalendarFeed](s.DB, selectFeeds+`ORDER BY id`)
}

func hashOf(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// ServeFeed answers a calendar program with the past year's drills and all that are planned.
func (s *Service) ServeFeed(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "private, no-store")
	secret := strings.TrimSuffix(r.PathValue("file"), ".ics")
	feed, found, err := db.Find[CalendarFeed](s.DB, selectFeeds+`AND hash = ?`, hashOf(secret))
	var text string
	if found {
		text, err = s.renderFeed(feed)
	}
	switch {
	case err != nil:
		s.Log.Error("cannot serve a calendar feed", "error", err)
		http.Error(w, "Tocsin cannot read its calendar: try again later.", http.StatusServiceUnavailable)
	case !found:
		http.Error(w, "This calendar is unknown or was revoked: ask for a new address.", http.StatusNotFound)
	default:
		w.Header().Set("Content-Type", "text/calendar; charset=utf-8")
		_, _ = io.WriteString(w, text) // fails only if the client has disconnected
	}
}

func (s *Service) renderFeed(feed CalendarFeed) (string, error) {
	now := s.now()
	all, err := Between(s.DB, now.AddDate(-1, 0, 0), endOfTime)
	c := newCalendar("PUBLISH", now)
	c.organizer = s.organizer()
	c.text("X-WR-CALNAME", s.Config.Name+" drills")
	for _, drill := range all {
		if (drill.Counts() || drill.State == Planned) && (feed.Unannounced || !drill.Secret) {
			c.event(drill, drill.Name())
		}
	}
	return c.end(), err
}

// organizer is the address that invitations come from. Some readers refuse a published event without one, so a site
// with no email gets an address that cannot exist.
func (s *Service) organizer() string {
	address := "noreply@tocsin.invalid"
	if smtp := s.Config.SMTP; smtp != nil {
		for _, relay := range append([]config.Relay{smtp.Relay}, smtp.Relays...) {
			if from, err := mail.ParseAddress(relay.From); err == nil {
				address = from.Address
				break
			}
		}
	}
	return "mailto:" + url.PathEscape(address)
}
