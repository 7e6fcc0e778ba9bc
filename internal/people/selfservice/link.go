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

const linkTTL = time.Hour

// A linkRequest is a request for a link. It is looked up after the page has responded, so
// that the response time does not reveal whether an address is known.
type linkRequest struct {
	email, language string
}

// SendLinks handles this node's link requests until ctx ends. It then drains the queue, because those pages promised a link.
func (s *Service) SendLinks(ctx context.Context) {
	handle := func(request linkRequest) {
		if err := s.sendLink(context.WithoutCancel(ctx), request); err != nil {
			s.Log.Error("cannot send a self-service link", "error", err)
		}
	}
	for {
		select {
		case request := <-s.linkRequests:
			handle(request)
		case <-ctx.Done():
			for range len(s.linkRequests) {
				handle(<-s.linkRequests)
			}
			return
		}
	}
}

func (s *Service) sendLink(ctx context.Context, request linkRequest) error {
	holders, err := holdersOf(s.DB, request.email)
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
	to := outbox.Recipient{Channel: notify.Email, Address: request.email, ContactID: holders[0].ID, Language: request.language}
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

// resolveLink returns the people whom a link is valid for, and the language it was requested in. A link
// proves access to a mailbox, so it is valid for everyone who has that address now.
func (s *Service) resolveLink(token string) (holders []contacts.Person, language string, err error) {
	id, valid := s.Signer.Verify(token)
	if !valid {
		return nil, "", nil
	}
	delivery, _, err := outbox.Get(s.DB, outbox.DeliveryID(id))
	if err != nil {
		return nil, "", err
	}
	e, found, err := findSentMessage(s.DB, delivery.ID)
	if err == nil && found && e.Purpose == forLink && s.Clock.Now().Before(e.At.Add(linkTTL)) {
		holders, err = holdersOf(s.DB, e.Address)
	}
	return holders, delivery.Language, err
}
