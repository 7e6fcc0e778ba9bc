package alerts

import (
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// A Preview is what an alert would say and do.
type Preview struct {
	Text       string
	Wordings   []templates.Wording
	Chain      protocols.Chain
	Places     []string
	Measure    templates.Measure
	Recipients int
	Versions   []outbox.Version
	Workloads  []Workload
	Warnings   []string
	// Objections are the reasons that the request would be refused.
	Objections []string
	// Forbidden is set if no override would help.
	Forbidden bool
	// Outcomes says what would be in force afterward, and Inner lists the actions that the sender may choose to end.
	Outcomes []Outcome
	Inner    []InnerAlert
	// Restrictions says whether a given sender would need the director.
	Restrictions Restrictions
}

// A Workload is one channel's share of the work.
type Workload struct {
	Channel notify.Kind
	// Messages counts a shared address once for each person, so it may be a little high.
	Messages int
	// Takes is the time needed at the channel's rate limit, or 0 if it has none.
	Takes time.Duration
}

// Preview renders an alert and counts its audience. It sends nothing, so it needs no permission.
func (s *Service) Preview(req Request) (Preview, error) {
	return s.PreviewIn(s.DB, req)
}

// PreviewIn is Preview within a transaction.
func (s *Service) PreviewIn(r db.Reader, req Request) (Preview, error) {
	p, err := s.propose(r, req)
	if err != nil {
		return Preview{}, err
	}
	preview := s.preview(p, req.Override)
	if strings.TrimSpace(req.Override) == "" {
		preview.Objections = append(preview.Objections, s.quietHoursObjections(req.Drill)...)
	}
	return preview, nil
}

func (s *Service) preview(p proposal, override string) Preview {
	preview := Preview{
		Text:         p.message.Text,
		Wordings:     p.message.Wordings,
		Chain:        p.alert.Chain,
		Places:       p.alert.Places,
		Measure:      p.message.Measure,
		Recipients:   p.alert.Recipients,
		Versions:     s.Site.mergePAVersions(versionsOn(p.message, p.alert.Channels)),
		Workloads:    s.workloads(p),
		Warnings:     p.warnings,
		Outcomes:     s.Site.outcomes(p.change),
		Inner:        p.inner,
		Restrictions: p.restrictions,
	}
	if preview.Forbidden = p.conflict != nil; preview.Forbidden {
		preview.Objections = append(preview.Objections, p.conflict.Error())
	}
	if strings.TrimSpace(override) == "" {
		preview.Objections = append(preview.Objections, p.limitViolations...)
	}
	return preview
}

func (s *Service) workloads(p proposal) []Workload {
	versions := versionsOn(p.message, p.alert.Channels)
	loads := make([]Workload, len(p.alert.Channels))
	for i, channel := range p.alert.Channels {
		loads[i].Channel = channel
		if channels.ReachesPlaces(channel) {
			loads[i].Messages = len(s.speakersIn(p.alert.affectedZones()))
			continue
		}
		if channels.Rings(channel) && s.mustNotRing(p.alert, p.message) {
			continue
		}
		limits := s.Outbox.Channels[channel].Limits()
		for _, count := range p.counts {
			messages, cost := count.On(channel), 1
			if limits.Cost != nil {
				cost = limits.Cost(notify.Message{Content: outbox.ChooseVersion(versions, channel, count.Language)})
			}
			loads[i].Messages += messages
			if limits.PerSecond > 0 {
				loads[i].Takes += time.Duration(float64(messages*cost) / limits.PerSecond * float64(time.Second))
			}
		}
	}
	return loads
}
