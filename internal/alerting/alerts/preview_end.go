package alerts

import (
	"context"
	"errors"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

var errPreviewOnly = errors.New("only a preview")

// An EndPreview is what a release or retraction would say and do.
type EndPreview struct {
	Text     string
	Outcomes []Outcome
}

// PreviewEnd carries out a Release, of some zones or all, or a Retraction, and rolls it back, so that the two cannot disagree.
func (s *Service) PreviewEnd(ctx context.Context, by auth.Actor, id ID, kind Kind, zones ...string) (EndPreview, error) {
	var preview EndPreview
	alert, err := Load(s.DB, id)
	if err != nil {
		return preview, err
	}
	if zones, err = s.authorizeEnd(by, auth.Read, alert, zones); err != nil {
		return preview, err
	}
	err = s.DB.Write(ctx, db.Progress, func(tx *db.Tx) (err error) {
		d := s.begin(tx, by)
		var sent Sent
		if kind == Retraction {
			sent, err = d.retract(id)
		} else {
			sent, err = d.release(id, zones)
		}
		if err != nil {
			return err
		}
		preview = EndPreview{Text: sent.Text, Outcomes: s.Site.outcomes(d.change)}
		return errPreviewOnly
	})
	if errors.Is(err, errPreviewOnly) {
		return preview, nil
	}
	return EndPreview{}, err
}
