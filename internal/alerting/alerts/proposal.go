package alerts

import (
	"slices"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

// A proposal is all that issuing a request would do. Preview shows it and Issue
// carries it out, so the two cannot disagree.
type proposal struct {
	alert           Alert
	message         templates.Message
	limitViolations []string
	counts          []directory.ZoneCount
	change          inforce.Change
	inner           []InnerAlert
	restrictions    Restrictions
	// conflict is why the rules forbid it, if they do.
	conflict error
	warnings []string
	// outcomeWarnings is those of the warnings that describe the change.
	outcomeWarnings []string
	// guardians counts those who would be told, and guardianNote is an update's free text for them.
	guardians    int
	guardianNote FreeText
}

func (s *Service) propose(r db.Reader, req Request) (p proposal, err error) {
	if p.alert, p.warnings, err = s.resolve(r, req); err != nil {
		return p, err
	}
	if err := s.findEffects(r, &p, req); err != nil {
		return p, err
	}
	s.widen(&p)
	if err := s.widenToGuardians(r, &p); err != nil {
		return p, err
	}
	if req.precount == nil {
		if req.precount, err = s.count(r, p.alert, req); err != nil {
			return p, err
		}
	}
	p.alert.Audience, p.guardians = req.precount.audience, req.precount.guardians
	p.setCounts(req.precount.counts)
	if err := s.renderProposal(r, &p, req); err != nil {
		return p, err
	}
	p.alert.Text = p.message.Text
	p.warnings = append(p.warnings, p.message.Warnings...)
	p.warnings = append(p.warnings, s.reachWarnings(p, req, req.precount.allOptedOut)...)
	return p, nil
}

func (p *proposal) setCounts(counts []directory.ZoneCount) {
	p.counts, p.alert.Recipients = counts, 0
	for _, count := range counts {
		p.alert.Recipients += count.People
	}
}

// An audienceCount is an audience and its size.
type audienceCount struct {
	audience  directory.Audience
	counts    []directory.ZoneCount
	guardians int
	// allOptedOut is set if every mobile number in it has texted STOP.
	allOptedOut bool
}

// Precount counts a request's audience in advance if that is slow, as it is for groups, so
// that no Lockdown waits for the count to leave the write lock. Call it before IssueIn.
func (s *Service) Precount(req Request) (Request, error) {
	if len(req.Groups) == 0 {
		return req, nil
	}
	alert, _, err := s.resolve(s.DB, req)
	if err == nil {
		req.precount, err = s.count(s.DB, alert, req)
	}
	return req, err
}

func (s *Service) count(r db.Reader, alert Alert, req Request) (*audienceCount, error) {
	roster, err := directory.Current(r)
	if err != nil {
		return nil, err
	}
	audience := directory.NewAudience(roster, s.Site.Zones, alert.Zones, alert.Audience.Reach).WithGroups(req.Groups)
	if !alert.Advisory() {
		audience.Zones = alert.ActiveZones // not those where an inner action stays
	}
	audience.Guardians = alert.Audience.Guardians
	counts, err := audience.CountByZones(r)
	count := &audienceCount{audience: audience, counts: counts}
	if err == nil {
		count.guardians, err = audience.CountGuardians(r)
	}
	if err == nil && slices.ContainsFunc(counts, func(c directory.ZoneCount) bool { return c.Texts > 0 }) {
		count.allOptedOut, err = audience.AllOptedOut(r)
	}
	return count, err
}

func (s *Service) renderProposal(r db.Reader, p *proposal, req Request) (err error) {
	draft := templates.Draft{Kind: templates.Instruction, Fills: req.Fills, EndsDrill: len(p.change.EndsDrills) > 0}
	if p.alert.Advisory() {
		draft.Kind = templates.Advisory
	}
	p.message, err = s.render(r, p.alert, draft, req.FreeText)
	p.limitViolations = p.message.Measure.Excesses()
	if err == nil && req.Automatic && req.EmailText != nil {
		if long, err := s.render(r, p.alert, draft, *req.EmailText); err == nil { // otherwise the short form serves
			p.useEmailOf(long)
		}
	}
	if !req.Automatic || err == nil && len(p.limitViolations) == 0 {
		return err
	}

	// An automatic sender cannot shorten or correct its text, so send the action and place without it.
	full, fullErr := p.message, err
	p.limitViolations = nil
	if p.message, err = s.render(r, p.alert, draft, FreeText{}); err != nil {
		p.message = full // an advisory with no template has nothing but its free text
		return fullErr
	}
	if fullErr != nil {
		p.warnings = append(p.warnings, "The detail was left out: "+fullErr.Error())
		return nil //nolint:nilerr // it is a warning now
	}
	p.warnings = append(p.warnings, "The detail is too long for 27/9/3, so only the email has it.")
	p.useEmailOf(full)
	return nil
}

// useEmailOf takes the email from another rendering of the same alert.
func (p *proposal) useEmailOf(other templates.Message) {
	for i, version := range p.message.Versions {
		if version.Channel == notify.Email {
			p.message.Versions[i] = other.Versions[i]
		}
	}
}
