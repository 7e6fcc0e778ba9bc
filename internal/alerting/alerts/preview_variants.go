package alerts

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// A Variant is the wording that some recipients get on a channel in place of the usual one, because of what is in force.
type Variant struct {
	// Recipients says who they are, as in "Those under the Lockdown at Science Building (alert 7)".
	Recipients string
	// OwnInstruction is set if they have a different instruction, which comes first.
	OwnInstruction bool
	Messages       int
	// Contents has the wording in each language.
	Contents []notify.Content

	// mentions is the other actions that it names.
	mentions []inforce.Action
}

// For returns the preview without the wordings that name an action at a site which the actor may not see.
// Somebody with no zone, or with zones at two sites, is told of the actions at each.
func (p Preview) For(by auth.Actor) Preview {
	hidden := func(a inforce.Action) bool { return a.Reach != protocols.Everyone && !by.Sees(a.Named...) }
	p.Workloads = slices.Clone(p.Workloads)
	for i, load := range p.Workloads {
		p.Workloads[i].Variants = nil
		for _, variant := range load.Variants {
			if slices.ContainsFunc(variant.mentions, hidden) {
				variant = Variant{Recipients: "Those who are also told of an alert at another site", Messages: variant.Messages}
			}
			p.Workloads[i].addVariant(variant)
		}
	}
	return p
}

// A recipientGroup is some addresses that the gate cannot tell apart.
type recipientGroup struct {
	inforce.Recipient
	language  string
	addresses int
}

// screenedWorkloads asks the gate's own rules and wording what each group of recipients would get, as things stand.
func (s *Service) screenedWorkloads(r db.Reader, p proposal, kind Kind) ([]Workload, error) {
	m, err := s.asScreened(r, p, kind)
	if err != nil {
		return nil, err
	}
	loads := make([]Workload, len(p.alert.Channels))
	for i, channel := range p.alert.Channels {
		m.contents = make(map[wordingKey]*notify.Content) // it holds one channel's
		if loads[i], err = s.screenedWorkload(reworder{s.Site, r, channel}, m, s.recipientGroups(p, channel)); err != nil {
			return nil, err
		}
	}
	return loads, nil
}

// asScreened returns what the gate would know of a proposal's message once it was queued.
func (s *Service) asScreened(r db.Reader, p proposal, kind Kind) (*screenedMessage, error) {
	newest, err := db.LastID(r, "alerts")
	if err != nil {
		return nil, err
	}
	m := &screenedMessage{alert: p.alert, situation: p.change.After}
	if kind == Original {
		newest++
		m.alert.ID = ID(newest)
	}
	m.versions = s.Site.mergePAVersions(versionsOn(p.message, p.alert.Channels))
	plan := recipientPlan{Zones: p.alert.affectedZones(), After: ID(newest)}
	if kind == Update {
		plan.NamedZones = p.alert.activeNamedZones()
	}
	m.stored = storedMessage{Alert: m.alert.ID, Kind: kind, Wordings: p.message.Wordings, Plan: plan}
	m.Message = describeMessage(m.alert, m.stored)
	return m, nil
}

func (s *Service) recipientGroups(p proposal, channel notify.Kind) (groups []recipientGroup) {
	if channels.ReachesPlaces(channel) {
		for _, speaker := range s.speakersIn(p.alert.affectedZones()) {
			groups = append(groups, recipientGroup{s.Site.speakerRecipient(speaker.Address), speaker.Language, 1})
		}
		return groups
	}
	if channels.Rings(channel) && s.mustNotRing(p.alert, p.message) {
		return nil
	}
	for _, count := range p.counts {
		if addresses := count.On(channel); addresses > 0 {
			groups = append(groups, recipientGroup{inforce.Recipient{Channel: channel, Zones: count.Zones}, count.Language, addresses})
		}
	}
	return groups
}

func (s *Service) screenedWorkload(w reworder, m *screenedMessage, groups []recipientGroup) (Workload, error) {
	load := Workload{Channel: w.channel}
	var limits notify.Limits
	if s.Outbox.HasChannel(w.channel) {
		limits = s.Outbox.Channels[w.channel].Limits()
	}
	totalCost := 0
	for _, group := range groups {
		verdict := m.situation.Judge(m.Message, group.Recipient)
		if verdict.Decision == inforce.Outdated || verdict.Decision == inforce.Withheld {
			load.Withheld += group.addresses
			continue
		}
		load.Messages += group.addresses
		variant, err := w.variant(m, verdict)
		if err != nil {
			return load, err
		}
		if variant.Messages = group.addresses; len(variant.Contents) > 0 {
			load.addVariant(variant)
		}
		cost := 1
		if limits.Cost != nil {
			content, err := w.contentFor(m, group.language, verdict)
			if err != nil {
				return load, err
			}
			cost = limits.Cost(notify.Message{Content: content})
		}
		totalCost += cost * group.addresses
	}
	if w.channel == notify.SMS {
		load.Segments = totalCost
	}
	if limits.PerSecond > 0 {
		load.Takes = time.Duration(float64(totalCost) / limits.PerSecond * float64(time.Second))
	}
	return load, nil
}

// addVariant keeps first the variants of those who have a different instruction.
func (l *Workload) addVariant(v Variant) {
	switch i := slices.IndexFunc(l.Variants, func(known Variant) bool { return known.Recipients == v.Recipients }); {
	case i >= 0:
		l.Variants[i].Messages += v.Messages
	case v.OwnInstruction:
		l.Variants = slices.Insert(l.Variants, 0, v)
	default:
		l.Variants = append(l.Variants, v)
	}
}

func (w reworder) contentFor(m *screenedMessage, language string, verdict inforce.Verdict) (notify.Content, error) {
	content, err := w.reword(m, language, verdict)
	if content == nil {
		return outbox.ChooseVersion(m.versions, w.channel, language), err
	}
	return *content, err
}

// variant words a verdict in each language. The result has no Contents if that changes nothing.
func (w reworder) variant(m *screenedMessage, verdict inforce.Verdict) (Variant, error) {
	var contents []notify.Content
	differs := false
	for _, usual := range m.versions {
		if usual.Channel != w.channel {
			continue
		}
		content, err := w.contentFor(m, usual.Content.Language, verdict)
		if err != nil {
			return Variant{}, err
		}
		contents, differs = append(contents, content), differs || content.Text != usual.Content.Text
	}
	if !differs {
		return Variant{}, nil
	}
	if len(verdict.StayAway) > 0 { // if the warning does not fit, they get the same words as those inside
		inside := verdict
		inside.StayAway = nil
		sameText := func(a, b notify.Content) bool { return a.Text == b.Text }
		if same, err := w.variant(m, inside); err != nil || slices.EqualFunc(same.Contents, contents, sameText) {
			return same, err
		}
	}
	return Variant{
		Recipients: w.describeRecipients(m, verdict), OwnInstruction: len(verdict.First) > 0, Contents: contents,
		mentions: slices.Concat(verdict.First, verdict.Also),
	}, nil
}

// describeRecipients gives each verdict a description of its own, by which variants are told apart.
func (w reworder) describeRecipients(m *screenedMessage, verdict inforce.Verdict) string {
	describe := func(actions []inforce.Action) string {
		names := make([]string, len(actions))
		for i, action := range actions {
			names[i] = w.Site.describe(m.situation, action)
		}
		return strings.Join(names, " and ")
	}
	var where []string
	if len(verdict.First) > 0 {
		where = append(where, "under "+describe(verdict.First))
	}
	if len(verdict.First) == 0 && slices.Contains(idsOf(verdict.Also), verdict.Own.ID) {
		where = append(where, "under "+describe([]inforce.Action{verdict.Own}))
		verdict.Also = slices.DeleteFunc(slices.Clone(verdict.Also), func(a inforce.Action) bool { return a.ID == verdict.Own.ID })
	}
	if len(verdict.StayAway) > 0 {
		where = append(where, "outside "+strings.Join(w.Site.placeNames(verdict.StayAway), ", "))
	}
	if w.ownZones(m, verdict) != nil {
		where = append(where, "at each site, who read its own name, as in this example")
	}
	who := "Those " + cmp.Or(strings.Join(where, " and "), "at the site")
	if len(verdict.Also) > 0 {
		return fmt.Sprintf("%s, who are also told of %s", who, describe(verdict.Also))
	}
	return who
}
