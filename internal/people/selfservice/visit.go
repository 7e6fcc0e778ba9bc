package selfservice

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/notify"
)

const (
	// endBatchSize is how many visits are ended in one transaction, which takes a few milliseconds.
	endBatchSize = 25
	endRetry     = time.Minute
)

// Join adds or renews a visitor who texted a keyword, and reports whether the text was a keyword. It replies
// through the outbox, because a reply in the webhook response would bypass the queue.
func (s *Service) Join(tx *db.Tx, in notify.Reply) (bool, error) {
	word := strings.TrimFunc(in.Text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	keywords := s.Settings.SelfService.Keywords
	i := slices.IndexFunc(keywords, func(k config.JoinKeyword) bool { return strings.EqualFold(k.Word, word) })
	if i < 0 {
		return false, nil
	}
	keyword := keywords[i]
	visitor := contacts.Person{
		Name:     "Visitor (" + keyword.Word + ")",
		Phones:   []contacts.Phone{{Number: in.From}},
		Language: keyword.Language,
		Zones:    keyword.Zones,
		Groups:   keyword.Groups,
	}
	var err error
	if visitor.ID, err = s.addVisitor(tx, keyword, visitor); err != nil {
		return true, err
	}
	// Only START reverses a STOP, which matches the carrier's rule.
	if out, err := directory.OptedOut(tx, in.From); err != nil || out {
		return true, err
	}
	if visitor.ID != "" {
		consent := directory.Consent{Number: in.From, At: s.Clock.Now(), Source: "keyword " + keyword.Word, SentTo: in.To}
		if err := directory.RecordConsent(tx, consent); err != nil {
			return true, err
		}
	}
	return true, s.confirmJoin(tx, keyword, visitor)
}

// addVisitor returns the visitor's id, or "" if the keyword is at its limit.
func (s *Service) addVisitor(tx *db.Tx, keyword config.JoinKeyword, visitor contacts.Person) (string, error) {
	number, ends := visitor.Phones[0].Number, s.Clock.Now().Add(keyword.Duration.Duration)
	id, again, err := db.Find[string](tx,
		`UPDATE visits SET ends_at = ? WHERE keyword = ? AND number = ? RETURNING contact_id`, ends, keyword.Word, number)
	if err != nil || again {
		return id, err
	}
	visitors, err := db.One[int](tx, `SELECT COUNT(*) FROM visits WHERE keyword = ?`, keyword.Word)
	if err != nil || visitors >= keyword.MaxVisitors {
		return "", err
	}
	if visitors == keyword.MaxVisitors-1 {
		s.Log.Warn("a keyword has no room for more visitors: raise its most if the demand is real", "keyword", keyword.Word)
	}
	if id, err = directory.AddVisitor(tx, visitor); err != nil {
		return "", err
	}
	err = tx.Exec(`INSERT INTO visits (contact_id, number, keyword, ends_at) VALUES (?, ?, ?, ?)`, id, number, keyword.Word, ends)
	if err != nil {
		return "", err
	}
	tx.Signal(visitorJoined)
	return id, s.journalEvent(tx, journal.Recipient, "visitor.joined", id)
}

func (s *Service) confirmJoin(tx *db.Tx, keyword config.JoinKeyword, visitor contacts.Person) error {
	// During a Lockdown the visitor is sent that instead.
	if situation, err := alerts.Situation(tx, s.Settings.Tree, s.Clock.Now()); err != nil ||
		len(situation.Lockdowns(visitor.Zones)) > 0 {
		return err
	}
	why := purpose("join " + keyword.Word)
	textOf := func(w *uiText) string { return fmt.Sprintf(w.Joined, w.formatDuration(keyword.Duration.Duration)) }
	if visitor.ID == "" {
		why, textOf = "full", func(w *uiText) string { return w.Full }
	}
	number := visitor.Phones[0].Number
	to := outbox.Recipient{Channel: notify.SMS, Address: number, ContactID: visitor.ID, Language: visitor.Language}
	_, err := s.send(tx, why, to, s.textVersions(textOf))
	return err
}

// EndVisits removes each visitor when their time is up, until ctx ends.
func (s *Service) EndVisits(ctx context.Context) {
	for ctx.Err() == nil {
		next, err := db.One[time.Time](s.DB, `SELECT MIN(ends_at) FROM visits`)
		if err == nil && !next.IsZero() && !s.Clock.Now().Before(next) {
			if err = s.DB.Write(ctx, db.Bulk, s.endDue); err == nil {
				continue
			}
		}
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot end the visits that are over", "error", err)
			next = s.Clock.Now().Add(endRetry)
		}
		s.DB.Wakeup(visitorJoined).Wait(ctx, s.Clock, next)
	}
}

func (s *Service) endDue(tx *db.Tx) error {
	over, err := db.All[string](tx, `
		DELETE FROM visits WHERE contact_id IN (SELECT contact_id FROM visits WHERE ends_at <= ? LIMIT ?)
		RETURNING contact_id`, s.Clock.Now(), endBatchSize)
	if err != nil {
		return err
	}
	for _, id := range over {
		if err := directory.RemoveVisitor(tx, id); err != nil {
			return err
		}
		if err := s.journalEvent(tx, journal.Tocsin, "visitor.left", id); err != nil {
			return err
		}
	}
	return nil
}
