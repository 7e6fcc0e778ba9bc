package alerts

import (
	"context"
	"errors"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

var errRollBackPreview = errors.New("the preview is rolled back")

// PreviewEnd returns exactly what a Release or Retraction would say. That
// depends on what it would reinstate, so it is carried out and rolled back.
func (s *Service) PreviewEnd(ctx context.Context, by auth.Actor, id ID, kind Kind) (string, error) {
	if err := s.authorizeFollowUp(by, auth.Read, id); err != nil {
		return "", err
	}
	var sent Sent
	err := s.DB.Write(ctx, db.Progress, func(tx *db.Tx) (err error) {
		d := s.begin(tx, by)
		if kind == Retraction {
			sent, err = d.retract(id)
		} else {
			sent, err = d.release(id)
		}
		if err != nil {
			return err
		}
		return errRollBackPreview
	})
	if errors.Is(err, errRollBackPreview) {
		return sent.Text, nil
	}
	return "", err
}
