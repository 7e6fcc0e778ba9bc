package templatestore

import (
	"context"
	"fmt"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/templates"
)

// Approve allows a template to be sent again without a second person. number is the
// version that the director read, which must still be the latest.
func (s *Service) Approve(ctx context.Context, by auth.Actor, id string, number int) error {
	if err := by.May(auth.Approve); err != nil {
		return err
	}
	return s.decide(ctx, by, id, number, Approved, "")
}

// Reject rejects a version and puts the last approved text back in use.
func (s *Service) Reject(ctx context.Context, by auth.Actor, id string, number int, reason string) error {
	if err := by.May(auth.Approve); err != nil {
		return err
	}
	reason, err := templates.Clean("the reason", reason, maxNote)
	if err != nil {
		return usererr.Invalid.Wrap(err)
	}
	if reason == "" {
		return usererr.Invalid.Errorf("the reason is empty: tell the author what to change")
	}
	return s.decide(ctx, by, id, number, Rejected, reason)
}

func (s *Service) decide(ctx context.Context, by auth.Actor, id string, number int, decision State, reason string) error {
	return s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		v, err := s.version(tx, id, number)
		switch {
		case err != nil || v.State == decision:
			return err
		case v.State == Superseded:
			return usererr.Conflict.Errorf("the %s template has been edited again since version %d: read the latest, and decide on that",
				id, number)
		case v.State != Waiting:
			return usererr.Conflict.Errorf("version %d of the %s template is already %s: to change its words, save a new version",
				number, id, v.State)
		}
		err = tx.Exec(`
			UPDATE template_versions SET state = ?, decided_by = ?, decided_at = ?, reason = ?
			WHERE template_id = ? AND number = ?`,
			decision, by.Name, s.Clock.Now(), reason, id, number)
		if err != nil {
			return err
		}
		v.Reason = reason
		if err := s.recordChange(tx, by, "template."+journal.Event(decision), id, v); err != nil || v.Author == by.Name {
			return err
		}
		text := fmt.Sprintf("%s %s version %d of the %s template.", by.Name, decision, number, id)
		if reason != "" {
			text += " Reason: " + reason
		}
		return s.Approvers.NotifyAuthor(tx, v.AuthorContact, fmt.Sprintf("Template %s: %s", decision, id), text, false)
	})
}
