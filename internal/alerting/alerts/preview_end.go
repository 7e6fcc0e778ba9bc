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
	Warnings []string
	// GuardianText is empty if guardians would be told nothing.
	GuardianText string
}

// An EndCheck returns the warnings for a preview. It reads the database as the release or retraction would leave it.
type EndCheck func(db.Reader, Alert) ([]string, error)

// LastEndedZones returns the zones that an alert's latest release or retraction applied to.
func LastEndedZones(r db.Reader, id ID) ([]string, error) {
	plan, _, err := db.Find[recipientPlan](r, `
		SELECT plan FROM alert_messages WHERE alert_id = ? AND kind IN (?, ?, ?) ORDER BY message_id DESC LIMIT 1`,
		id, Release, PartialRelease, Retraction)
	return plan.Zones, err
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
		preview = EndPreview{Text: sent.Text, Outcomes: s.Site.outcomes(d.change), GuardianText: d.guardianText}
		if s.EndCheck != nil {
			failed, err := tx.Try(func(tx *db.Tx) (err error) {
				preview.Warnings, err = s.EndCheck(tx, alert)
				return err
			})
			if err != nil {
				return err
			}
			if failed != nil { // it must not stand in the way of the release
				s.Log.Error("cannot check whether a warning is still in force", "alert", id, "error", failed)
				preview.Warnings = []string{"Tocsin could not check whether a warning still covers these places."}
			}
		}
		preview.Warnings = append(preview.Warnings, sent.Warnings...)
		return errPreviewOnly
	})
	if errors.Is(err, errPreviewOnly) {
		return preview, nil
	}
	return EndPreview{}, err
}
