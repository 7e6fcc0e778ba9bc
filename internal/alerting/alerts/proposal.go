package alerts

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// A proposal is all that issuing a request would do. Preview shows it and Issue
// carries it out, so the two cannot disagree.
type proposal struct {
	alert    Alert
	message  templates.Message
	excesses []string
	census   []directory.Census
	replaces []Alert
	drills   []Alert // that it would end
	// conflict is why the rules forbid it, if they do.
	conflict error
	warnings []string
}

func (s *Service) propose(r db.Reader, req Request) (p proposal, err error) {
	if p.alert, p.warnings, err = s.resolve(r, req); err != nil {
		return p, err
	}
	if req.counted == nil {
		if req.counted, err = s.count(r, p.alert, req); err != nil {
			return p, err
		}
	}
	p.alert.Audience = req.counted.audience
	p.counted(req.counted.census)
	if err := s.findEffects(r, &p, req.Automatic); err != nil {
		return p, err
	}
	if err := s.word(r, &p, req); err != nil {
		return p, err
	}
	p.alert.Text = p.message.Text
	p.warnings = append(p.warnings, p.message.Warnings...)
	if !slices.ContainsFunc(s.workloads(p), func(l Workload) bool { return l.Messages > 0 }) {
		p.warnings = append(p.warnings, "This reaches nobody: no address or speaker matches its zones and channels.")
	}
	return p, nil
}

func (p *proposal) counted(census []directory.Census) {
	p.census, p.alert.Recipients = census, 0
	for _, speaking := range census {
		p.alert.Recipients += speaking.People
	}
}

// A headcount is an audience and its size.
type headcount struct {
	audience directory.Audience
	census   []directory.Census
}

// Counted counts a request's audience ahead of time if that is slow, as it is
// for groups, so that no Lockdown waits behind the counting. Call it before IssueIn.
func (s *Service) Counted(req Request) (Request, error) {
	if len(req.Groups) == 0 {
		return req, nil
	}
	alert, _, err := s.resolve(s.DB, req)
	if err == nil {
		req.counted, err = s.count(s.DB, alert, req)
	}
	return req, err
}

func (s *Service) count(r db.Reader, alert Alert, req Request) (*headcount, error) {
	reach, err := protocols.ParseReach(req.Reach, alert.Chain)
	if err != nil {
		return nil, usererr.Invalid.Wrap(err)
	}
	roster, err := directory.Current(r)
	if err != nil {
		return nil, err
	}
	audience := directory.NewAudience(roster, s.Site.Zones, alert.Zones, reach).Among(req.Groups)
	census, err := audience.Count(r)
	return &headcount{audience, census}, err
}

func (s *Service) word(r db.Reader, p *proposal, req Request) (err error) {
	draft := templates.Draft{Kind: templates.Instruction, Fills: req.Fills, EndsDrill: len(p.drills) > 0}
	if p.alert.Advisory() {
		draft.Kind = templates.Advisory
	}
	p.message, err = s.render(r, p.alert, draft, req.Words)
	p.excesses = p.message.Measure.Excesses()
	if !req.Automatic || err == nil && len(p.excesses) == 0 {
		return err
	}

	// A machine cannot shorten its words or fill a blank, so the action and place go without them.
	full, fullErr := p.message, err
	p.excesses = nil
	if p.message, err = s.render(r, p.alert, draft, Words{}); err != nil {
		p.message = full // an advisory with no template is nothing but its words
		return fullErr
	}
	if fullErr != nil {
		p.warnings = append(p.warnings, "The detail was left out: "+fullErr.Error())
		return nil //nolint:nilerr // it is a warning now
	}
	p.warnings = append(p.warnings, "The detail is too long for 27/9/3, so only the email has it.")
	for i, version := range p.message.Versions {
		if version.Channel == notify.Email {
			p.message.Versions[i] = full.Versions[i]
		}
	}
	return nil
}

func (s *Service) findEffects(r db.Reader, p *proposal, automatic bool) error {
	if p.alert.Advisory() && !p.alert.Drill {
		return nil
	}
	order := p.alert.order()
	order.Automatic = automatic
	standing, err := InForce(r)
	for _, older := range standing {
		what := fmt.Sprintf("the %s at %s (alert %d)", older.Chain.Final().Title(), strings.Join(older.HeldPlaces(), ", "), older.ID)
		effect, forbidden := order.EffectOn(older.order(), s.nearness(p.alert.area(), older.Held))
		switch {
		case forbidden != nil:
			p.conflict = usererr.Conflict.Errorf("%v; see %s", forbidden, what)
		case p.alert.Advisory(): // it takes no zone from anything
		case effect == protocols.EndsDrill:
			p.drills = append(p.drills, older)
			p.warnings = append(p.warnings, "This ends a drill: "+what+".")
		case effect == protocols.Replaces:
			p.replaces = append(p.replaces, older)
			p.warnings = append(p.warnings, "In its own zones, this replaces "+what+".")
		}
	}
	return err
}
