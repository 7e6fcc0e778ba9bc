package alerts

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// IssueOffered is IssueIn for an automatically written alert that a person has accepted. It
// may replace a Lockdown, and is never refused for its wording.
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
	if err := s.checkShown(p, req); err != nil {
		return Sent{}, err
	}
	if err := p.restrictions.Check(by); err != nil {
		return Sent{}, err
	}
	return s.begin(tx, by).issue(p, "")
}

// PreviewOffered returns what IssueOffered would say and do.
func (s *Service) PreviewOffered(r db.Reader, req Request) (Preview, error) {
	p, err := s.proposeOffered(r, req)
	if err != nil {
		return Preview{}, err
	}
	return s.preview(r, p, Original, "")
}

// proposeOffered renders a request as an automatic one, but lets it replace what a manual one could.
func (s *Service) proposeOffered(r db.Reader, req Request) (proposal, error) {
	req.Automatic, req.accepted = true, true
	return s.propose(r, req)
}
