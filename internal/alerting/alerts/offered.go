package alerts

import (
	"slices"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// IssueOffered is IssueIn for an alert that a machine worded and a person has
// accepted. It may replace a Lockdown, and is never refused for its wording.
func (s *Service) IssueOffered(tx *db.Tx, by auth.Actor, req Request) (Sent, error) {
	if err := by.May(auth.IssueAction.AtOwnSite()); err != nil {
		return Sent{}, err
	}
	if err := s.CheckSite(tx, by, req); err != nil {
		return Sent{}, err
	}
	p, err := s.proposeOffered(tx, req)
	if err != nil {
		return Sent{}, err
	}
	if p.conflict != nil {
		return Sent{}, p.conflict
	}
	return s.begin(tx, by).issue(p, "")
}

// PreviewOffered gives the text, places, recipients, warnings and objections of IssueOffered.
func (s *Service) PreviewOffered(r db.Reader, req Request) (Preview, error) {
	p, err := s.proposeOffered(r, req)
	if err != nil {
		return Preview{}, err
	}
	preview := Preview{Text: p.message.Text, Places: p.alert.Places, Recipients: p.alert.Recipients, Warnings: p.warnings}
	if p.conflict != nil {
		preview.Objections = []string{p.conflict.Error()}
	}
	return preview, nil
}

// proposeOffered words a request as a machine's, and gives it the effects of a person's.
func (s *Service) proposeOffered(r db.Reader, req Request) (proposal, error) {
	req.Automatic = true
	p, err := s.propose(r, req)
	if err != nil || p.conflict == nil {
		return p, err
	}
	personal := proposal{alert: p.alert}
	err = s.findEffects(r, &personal, false)
	p.conflict, p.replaces = personal.conflict, personal.replaces
	for _, warning := range personal.warnings {
		if !slices.Contains(p.warnings, warning) {
			p.warnings = append(p.warnings, warning)
		}
	}
	return p, err
}
