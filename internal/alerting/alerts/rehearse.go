package alerts

import (
	"context"
	"errors"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

var errRehearsal = errors.New("only a rehearsal")

// PreviewEnd returns exactly what a Release or Retraction would say. That
// depends on what it would reinstate, so it is carried out and rolled back.
func (s *Service) PreviewEnd(ctx context.Context, by auth.Actor, id ID, how Kind) (string, error) {
	if err := s.mayFollowUp(by, auth.Read, id); err != nil {
		return "", err
	}
	var sent Sent
	err := s.DB.Write(ctx, db.Progress, func(tx *db.Tx) (err error) {
		d := s.begin(tx, by)
		if how == Retraction {
			sent, err = d.retract(id)
		} else {
			sent, err = d.release(id)
		}
		if err != nil {
			return err
		}
		return errRehearsal
	})
	if errors.Is(err, errRehearsal) {
		return sent.Text, nil
	}
	return "", err
}
