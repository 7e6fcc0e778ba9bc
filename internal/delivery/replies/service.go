package replies

import (
	"cmp"
	"context"
	"math"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// Service lets dispatch read replies and mark them handled.
type Service struct {
	DB    *db.DB
	Clock clock.Clock
	// AlertIsWithin reports whether an alert is wholly at the site to which an actor is limited.
	AlertIsWithin func(r db.Reader, by auth.Actor, alert int64) (bool, error)
}

// A Query selects replies.
type Query struct {
	// Alert keeps only the replies to one alert. Zero means all, including those that match no alert.
	Alert int64
	// Before continues an earlier page.
	Before ID
	Limit  int
}

// A Page is replies in the order that dispatch should read them.
type Page struct {
	Replies []NamedReply
	// Next is the following page's Before, or 0.
	Next ID
}

// NamedReply is a reply with the names of the people who may have sent it.
type NamedReply struct {
	Reply
	Names []string
}

const forAlert = `(? = 0 OR EXISTS (SELECT 1 FROM credits WHERE reply_id = replies.id AND alert_id = ?))`

// List starts with every request for help that is still waiting, oldest first
// and however many. The other replies follow, newest first.
func (s Service) List(by auth.Actor, q Query) (Page, error) {
	var waiting []Reply
	var err error
	if q.Before == 0 {
		q.Before = math.MaxInt64
		if waiting, err = s.waiting(by, q.Alert); err != nil {
			return Page{}, err
		}
	}
	read, err := db.All[Reply](s.DB,
		selectReplies+`WHERE id < ? AND (needs_help = 0 OR handled_at <> 0) AND `+forAlert+` ORDER BY id DESC LIMIT ?`,
		q.Before, q.Alert, q.Alert, scanLimit(by, q.Limit))
	if err != nil {
		return Page{}, err
	}
	others, err := s.filterBySite(by, read, q.Limit)
	if err != nil {
		return Page{}, err
	}
	var page Page
	if len(others) == q.Limit && q.Limit > 0 {
		page.Next = others[len(others)-1].ID
	} else if len(read) == scanLimit(by, q.Limit) && q.Limit > 0 {
		page.Next = read[len(read)-1].ID
	}
	page.Replies, err = s.withNames(by, append(waiting, others...))
	return page, err
}

// withNames adds the senders' names. It omits the address for a role that may not look people up.
func (s Service) withNames(by auth.Actor, all []Reply) ([]NamedReply, error) {
	roster, err := directory.Current(s.DB)
	if err != nil {
		return nil, err
	}
	named := make([]NamedReply, len(all))
	for i, reply := range all {
		if named[i].Reply = reply; by.May(auth.LookUpPeople.AtOwnSite()) != nil {
			named[i].Address = ""
		}
		for _, id := range reply.ContactIDs {
			person, found, err := roster.Find(s.DB, id)
			if err != nil {
				return nil, err
			}
			if found {
				named[i].Names = append(named[i].Names, person.Name)
			}
		}
	}
	return named, nil
}

// Handle records that somebody has dealt with a request for help. The first to do so is kept.
func (s Service) Handle(ctx context.Context, by auth.Actor, id ID) error {
	if err := by.May(auth.HandleReply.AtOwnSite()); err != nil {
		return err
	}
	if by.Limited() {
		requested, err := db.All[Reply](s.DB, selectReplies+`WHERE id = ?`, id)
		if err != nil {
			return err
		}
		if visible, err := s.filterBySite(by, requested, 1); err != nil || len(visible) < len(requested) {
			return cmp.Or(err, usererr.Forbidden.Errorf("reply %d is not from %s: leave it to its own site", id, by.Site.Name))
		}
	}
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		reply, found, err := db.Find[Reply](tx, selectReplies+`WHERE id = ?`, id)
		switch {
		case err != nil:
			return err
		case !found:
			return usererr.NotFound.Errorf("there is no reply %d: take the id from the list of replies", id)
		case !reply.HandledAt.IsZero():
			return nil
		}
		now := s.Clock.Now()
		if err := tx.Exec(`UPDATE replies SET handled_by = ?, handled_at = ? WHERE id = ?`, by.Name, now, id); err != nil {
			return err
		}
		act := journal.Act{At: now, Actor: by.Name, Event: "reply.handled", Subject: journal.About("reply", id)}
		return journal.Append(tx, act, struct{}{})
	})
}
