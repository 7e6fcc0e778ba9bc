package alerts

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// A screenedMessage is what the gate knows of one message. Recipients in the same
// zones get the same verdict, and those with the same verdict the same words.
type screenedMessage struct {
	inforce.Message
	id        outbox.MessageID
	versions  []outbox.Version
	situation *inforce.Situation
	// alert and stored are zero for a message that is not an alert's.
	alert  Alert
	stored storedMessage

	// uniform is set if nobody need be looked up. Those outside its zones are then told to stay away from lockedParts.
	uniform     bool
	lockedParts []string
	// oldRosters is those that its recipients were listed from, other than today's.
	oldRosters []directory.Generation
	verdicts   map[string]inforce.Verdict
	contents   map[wordingKey]*notify.Content
	// device is what every device is told of it. It and library are nil until first needed.
	device  *notify.Device
	library *templates.Library
	// earlier is the updates before this one, newest first. It is loaded with library.
	earlier []Statement
}

type storedMessage struct {
	Alert    ID
	Kind     Kind
	Wordings []templates.Wording
	Plan     recipientPlan
	SentAt   time.Time
}

type wordingKey struct {
	language string
	verdict  string
}

func (s *screener) load(outgoing outbox.Outgoing) (*screenedMessage, error) {
	if m := s.known[outgoing.ID]; m != nil {
		return m, nil
	}
	m := &screenedMessage{
		id:       outgoing.ID,
		versions: outgoing.Versions,
		verdicts: make(map[string]inforce.Verdict),
		contents: make(map[wordingKey]*notify.Content),
	}
	stored, ofAlert, err := db.Find[storedMessage](s.tx, `
		SELECT alert_id, kind, wordings, plan, sent_at FROM alert_messages WHERE message_id = ?`, outgoing.ID)
	if err == nil && ofAlert {
		m.stored = stored
		m.alert, err = Load(s.tx, stored.Alert)
		m.Message = describeMessage(m.alert, stored)
	} else if outgoing.Priority == notify.Routine || outbox.ChooseVersion(outgoing.Versions, notify.Email, "en").Drill {
		m.Purpose = inforce.Routine
	}
	if err != nil {
		return nil, err
	}
	if m.situation, err = situationSince(s.tx, s.Site.Zones, s.now, cmp.Or(stored.SentAt, s.now)); err != nil {
		return nil, err
	}
	if m.Purpose == inforce.Instruction || m.Purpose == inforce.Update {
		m.lockedParts = m.situation.LockedParts(m.alert.action())
	}
	for _, audience := range append([]directory.Audience{m.alert.Audience}, stored.Plan.Audiences...) {
		if ofAlert && audience.Roster != s.roster && !slices.Contains(m.oldRosters, audience.Roster) {
			m.oldRosters = append(m.oldRosters, audience.Roster)
		}
	}
	wavesAreStale := len(m.oldRosters) > 0 && len(m.lockedParts) > 0
	m.uniform = !wavesAreStale && !s.Site.namesOwnSiteOnly(m.namedZones()) && m.situation.Uniform(m.Message, s.channel)
	s.known[outgoing.ID] = m
	return m, nil
}

func (m *screenedMessage) isEnding() bool {
	return m.Purpose == inforce.Release || m.Purpose == inforce.Retraction
}

// namedZones returns the zones that the message's words name.
func (m *screenedMessage) namedZones() []string {
	if m.stored.Plan.NamedZones != nil {
		return m.stored.Plan.NamedZones
	}
	return m.alert.Zones
}

// describeMessage fills in, from the alert, what an earlier release of Tocsin did not store with the message.
func describeMessage(alert Alert, stored storedMessage) inforce.Message {
	m := inforce.Message{
		Purpose: purposeOf(alert, cmp.Or(stored.Plan.CopyOfKind, stored.Kind)),
		About:   inforce.ID(alert.ID),
		Chain:   alert.Chain,
		Drill:   alert.Drill,
		Zones:   stored.Plan.Zones,
		HeldFor: stored.Plan.HeldFor,
		After:   inforce.ID(cmp.Or(stored.Plan.After, alert.ID)),
	}
	if m.Zones == nil {
		m.Zones = alert.Audience.Zones
	}
	return m
}

func purposeOf(alert Alert, kind Kind) inforce.Purpose {
	switch {
	case kind == Retraction:
		return inforce.Retraction
	case kind == Release, kind == PartialRelease:
		return inforce.Release
	case kind == DrillEnded:
		return inforce.DrillEnded
	case alert.Advisory() && alert.Urgent && kind != Update:
		return inforce.Holding
	case alert.Advisory():
		return inforce.Advisory
	case kind == Update:
		return inforce.Update
	case kind == Repeat:
		return inforce.Repeat
	default:
		return inforce.Instruction
	}
}

// A reworder words one channel's messages for the gate, and for a preview of what the gate will do.
type reworder struct {
	Site    Site
	reader  db.Reader
	channel notify.Kind
}

// rewordSpoken is reword, except that a call in a language that has no voice is made in English.
func (w reworder) rewordSpoken(m *screenedMessage, language string, verdict inforce.Verdict) (*notify.Content, error) {
	if !channels.Rings(w.channel) || w.Site.spokenLanguage(language) == language {
		return w.reword(m, language, verdict)
	}
	content, err := w.reword(m, "en", verdict)
	return cmp.Or(content, new(outbox.ChooseVersion(m.versions, w.channel, "en"))), err
}

// reword returns what to send in place of the stored version, or nil if that is right as it is.
func (w reworder) reword(m *screenedMessage, language string, v inforce.Verdict) (content *notify.Content, err error) {
	ending := endingWords{w.Site, m.alert, m.stored.Kind, m.stored.Plan, m.situation}
	adds := len(v.First)+len(v.Also)+len(v.Standing)+len(v.StayAway) > 0
	if !adds && !v.AwaitsResponders && !m.stored.Plan.ListsStillInForce && w.ownZones(m, v) == nil {
		return nil, nil
	}
	actions := fmt.Sprint(idsOf(v.First), idsOf(v.Also), idsOf(v.Standing), v.Own.ID)
	key := wordingKey{language, fmt.Sprint(actions, v.StayAway, v.Sites, v.AwaitsResponders)}
	content, known := m.contents[key]
	if known {
		return content, nil
	}
	if m.isEnding() {
		content, err = w.rewordEnding(m, language, v, ending.forRecipient(v))
	} else {
		content, err = w.addReminder(m, outbox.ChooseVersion(m.versions, w.channel, language), m.stored.Wordings, v)
	}
	m.contents[key] = content
	return content, err
}

// ownZones returns the named zones at a recipient's sites, if those are to be named in place of the whole list.
func (w reworder) ownZones(m *screenedMessage, v inforce.Verdict) []string {
	named := m.namedZones()
	own := m.situation.AtSites(named, v.Sites)
	if len(own) == len(named) || !m.isEnding() && !w.Site.namesOwnSiteOnly(named) {
		return nil
	}
	return own
}

// rewordEnding names what is in force now, which may not be what was when the release or retraction was decided.
func (w reworder) rewordEnding(
	m *screenedMessage, language string, verdict inforce.Verdict, draft templates.Draft,
) (*notify.Content, error) {
	message, err := w.Site.render(w.reader, m.alert, draft, FreeText{})
	if err != nil {
		return nil, err
	}
	versions := w.Site.mergePAVersions(versionsOn(message, []notify.Kind{w.channel}))
	if len(versions) == 0 {
		return nil, nil
	}
	content := outbox.ChooseVersion(versions, w.channel, language)
	if len(verdict.StayAway) == 0 {
		return &content, nil
	}
	return w.addReminder(m, content, message.Wordings, verdict)
}

func (w reworder) addReminder(
	m *screenedMessage, content notify.Content, wordings []templates.Wording, verdict inforce.Verdict,
) (*notify.Content, error) {
	library, err := w.Site.Templates.Library(w.reader)
	if err != nil {
		return nil, err
	}
	reminder := w.Site.reminder(m.situation, verdict)
	reminder.Sender, reminder.Wordings = w.Site.Name, wordings
	reminder.Elsewhere = m.Purpose == inforce.Instruction
	if own := w.ownZones(m, verdict); own != nil && !m.isEnding() {
		reminder.Places, reminder.OwnPlaces = w.Site.namesIn(m.alert, m.namedZones()), w.Site.namesIn(m.alert, own)
	}
	content = library.Remind(channels.Of(w.channel).Wording, content, reminder)
	return &content, nil
}

func (s Site) reminder(situation *inforce.Situation, verdict inforce.Verdict) templates.Reminder {
	first, firstExceptions := s.standing(situation, verdict.First, verdict.Sites)
	also, alsoExceptions := s.standing(situation, verdict.Also, verdict.Sites)
	reminder := templates.Reminder{
		First: first, Also: also, Exceptions: slices.Concat(firstExceptions, alsoExceptions), StayAway: s.placeNames(verdict.StayAway),
	}
	// After news of a Lockdown, a destination could be the very place that the news is about.
	mayMislead := verdict.Own.Chain.Has(protocols.Evacuate) && len(situation.Lockdowns(verdict.Own.Held())) > 0
	if slices.Contains(idsOf(verdict.Also), verdict.Own.ID) && !mayMislead {
		reminder.Own = situation.ChainToRepeat(verdict.Own)
	}
	return reminder
}

func idsOf(actions []inforce.Action) []inforce.ID {
	ids := make([]inforce.ID, len(actions))
	for i, action := range actions {
		ids[i] = action.ID
	}
	return ids
}
