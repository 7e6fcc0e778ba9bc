package selfservice

import (
	"context"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

const linkLasts = time.Hour

// An ask is a request for a link. It is looked up after the page has
// answered, so not even the time taken shows whether an address is known.
type ask struct {
	email, language string
}

// SendLinks answers the requests for a link that this process takes, until ctx
// ends. It then answers those that are waiting, since their pages promised a link.
func (s *Service) SendLinks(ctx context.Context) {
	answer := func(asked ask) {
		if err := s.sendLink(context.WithoutCancel(ctx), asked); err != nil {
			s.Log.Error("cannot send a self-service link", "error", err)
		}
	}
	for {
		select {
		case asked := <-s.asks:
			answer(asked)
		case <-ctx.Done():
			for range len(s.asks) {
				answer(<-s.asks)
			}
			return
		}
	}
}

func (s *Service) sendLink(ctx context.Context, asked ask) error {
	holders, err := holdersOf(s.DB, asked.email)
	if err != nil || len(holders) == 0 {
		return err
	}
	var versions []outbox.Version
	for _, w := range languages {
		content := notify.Content{
			Language: w.Language,
			Subject:  fmt.Sprintf(w.LinkSubject, s.Settings.Name),
			Text:     fmt.Sprintf(w.LinkEmail, s.Settings.Name, templates.LinkMark),
		}
		versions = append(versions, outbox.Version{Channel: notify.Email, Content: content})
	}
	to := outbox.Recipient{Channel: notify.Email, Address: asked.email, ContactID: holders[0].ID, Language: asked.language}
	return s.DB.Write(ctx, db.Progress, func(tx *db.Tx) error {
		_, err := s.send(tx, forLink, to, versions)
		return err
	})
}

func holdersOf(r db.Reader, email string) ([]contacts.Person, error) {
	roster, err := directory.Current(r)
	if err != nil {
		return nil, err
	}
	return roster.WithAddress(r, email)
}

// open returns those whom a link is good for, and the language that it was asked for in.
// A link stands for a mailbox, so it serves everybody who has that address now.
func (s *Service) open(token string) (holders []contacts.Person, language string, err error) {
	id, genuine := s.Seal.Open(token)
	if !genuine {
		return nil, "", nil
	}
	delivery, _, err := outbox.Get(s.DB, outbox.DeliveryID(id))
	if err != nil {
		return nil, "", err
	}
	e, found, err := errandOf(s.DB, delivery.ID)
	if err == nil && found && e.Purpose == forLink && s.Clock.Now().Before(e.At.Add(linkLasts)) {
		holders, err = holdersOf(s.DB, e.Address)
	}
	return holders, delivery.Language, err
}
