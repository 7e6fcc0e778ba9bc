package alerts

import (
	"strings"
	"time"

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
	Drill      bool
	Places     []string
	Measure    templates.Measure
	Recipients int
	Versions   []outbox.Version
	Workloads  []Workload
	Forecast   Forecast
	Warnings   []string
	// Objections are the reasons that the request would be refused.
	Objections []string
	// Forbidden is set if no override would help.
	Forbidden bool
	// Outcomes says what would be in force afterward, and Inner lists the actions that the sender may choose to end.
	Outcomes []Outcome
	Inner    []InnerAlert
	// OutcomeWarnings is those of the Warnings that only put the Outcomes into words.
	OutcomeWarnings []string
	// Effects is to be passed back as the request's Previewed.
	Effects Effects
	// Restrictions says whether a given sender would need the director.
	Restrictions Restrictions
	Guardians    GuardianPreview
}

// A Workload is one channel's share of the work.
type Workload struct {
	Channel notify.Kind
	// Messages counts a shared address once for each person, so it may be a little high.
	Messages int
	// Withheld counts, apart from Messages, the addresses that it would be kept from, such as phones that must not ring.
	Withheld int
	// Segments is the total for all the texts. Other channels have none.
	Segments int
	// Variants covers those of the Messages that would not have the usual wording.
	Variants []Variant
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
	preview, err := s.preview(r, p, Original, req.Override)
	if strings.TrimSpace(req.Override) == "" {
		preview.Objections = append(preview.Objections, s.quietHoursObjections(req.Drill)...)
	}
	return preview, err
}

// Usual counts the Messages that have the usual wording.
func (l Workload) Usual() int {
	usual := l.Messages
	for _, variant := range l.Variants {
		usual -= variant.Messages
	}
	return usual
}

func (s *Service) preview(r db.Reader, p proposal, kind Kind, override string) (Preview, error) {
	workloads, err := s.screenedWorkloads(r, p, kind)
	if err != nil {
		return Preview{}, err
	}
	preview := Preview{
		Text:            p.message.Text,
		Wordings:        p.message.Wordings,
		Chain:           p.alert.Chain,
		Drill:           p.alert.Drill,
		Places:          p.alert.Places,
		Measure:         p.message.Measure,
		Recipients:      p.alert.Recipients,
		Versions:        s.Site.mergePAVersions(versionsOn(p.message, p.alert.Channels)),
		Workloads:       workloads,
		Forecast:        forecastOf(p, workloads),
		Warnings:        p.warnings,
		Outcomes:        s.Site.outcomes(p.change),
		Inner:           p.inner,
		Restrictions:    p.restrictions,
		OutcomeWarnings: p.outcomeWarnings,
		Effects:         effectsOf(p.change),
	}
	if preview.Guardians, err = s.previewForGuardians(r, p, kind); err != nil {
		return Preview{}, err
	}
	if preview.Forbidden = p.conflict != nil; preview.Forbidden {
		preview.Objections = append(preview.Objections, p.conflict.Error())
	}
	if strings.TrimSpace(override) == "" {
		preview.Objections = append(preview.Objections, p.limitViolations...)
	}
	return preview, nil
}

// workloads only counts each channel's addresses, which is all that issuing needs. A preview has screenedWorkloads.
func (s *Service) workloads(p proposal) []Workload {
	loads := make([]Workload, len(p.alert.Channels))
	for i, channel := range p.alert.Channels {
		loads[i].Channel = channel
		for _, group := range s.recipientGroups(p, channel) {
			loads[i].Messages += group.addresses
		}
	}
	return loads
}
