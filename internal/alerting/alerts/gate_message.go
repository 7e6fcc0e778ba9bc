package alerts

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

// A screenedMessage is what the gate knows of one message. Recipients in the same
// zones get the same verdict, and those with the same verdict the same words.
type screenedMessage struct {
	inforce.Message
	versions  []outbox.Version
	situation *inforce.Situation
	// alert and stored are zero for a message that is not an alert's.
	alert  Alert
	stored storedMessage

	uniform        bool
	asksToStayAway bool
	verdicts       map[string]inforce.Verdict
	contents       map[wordingKey]*notify.Content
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
	actions  string
	stayAway bool
}

func (s *screener) load(outgoing outbox.Outgoing) (*screenedMessage, error) {
	if m := s.known[outgoing.ID]; m != nil {
		return m, nil
	}
	m := &screenedMessage{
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
	m.uniform = m.situation.Uniform(m.Message, s.channel)
	m.asksToStayAway = m.Purpose == inforce.Instruction && m.situation.AsksToStayAway(m.alert.action())
	s.known[outgoing.ID] = m
	return m, nil
}

// describeMessage fills in, from the alert, what an earlier release of Tocsin did not store with the message.
func describeMessage(alert Alert, stored storedMessage) inforce.Message {
	m := inforce.Message{
		Purpose: purposeOf(alert, cmp.Or(stored.Plan.CopyOfKind, stored.Kind)),
		About:   inforce.ID(alert.ID),
		Chain:   alert.Chain,
		Drill:   alert.Drill,
		Zones:   stored.Plan.Zones,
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

// reword returns what to send in place of the stored version, or nil if that is right as it is.
func (w reworder) reword(m *screenedMessage, language string, verdict inforce.Verdict) (content *notify.Content, err error) {
	ending := m.Purpose == inforce.Release || m.Purpose == inforce.Retraction
	key := wordingKey{language: language, stayAway: verdict.StayAway}
	switch adds := len(verdict.First)+len(verdict.Also)+len(verdict.Standing) > 0; {
	case adds:
		key.actions = fmt.Sprint(idsOf(verdict.First), idsOf(verdict.Also), idsOf(verdict.Standing))
	case !verdict.StayAway && !m.stored.Plan.NamesStanding:
		return nil, nil
	}
	content, known := m.contents[key]
	if known {
		return content, nil
	}
	if ending {
		content, err = w.rewordEnding(m, language, verdict.Standing)
	} else {
		content, err = w.addReminder(m, language, verdict)
	}
	m.contents[key] = content
	return content, err
}

// rewordEnding names what is in force now, which may not be what was when the release or retraction was decided.
func (w reworder) rewordEnding(m *screenedMessage, language string, standing []inforce.Action) (*notify.Content, error) {
	message, err := w.Site.renderEnd(w.reader, m.alert, m.stored.Kind, m.stored.Plan, m.situation, standing)
	if err != nil {
		return nil, err
	}
	versions := w.Site.mergePAVersions(versionsOn(message, []notify.Kind{w.channel}))
	if len(versions) == 0 {
		return nil, nil
	}
	content := outbox.ChooseVersion(versions, w.channel, language)
	return &content, nil
}

func (w reworder) addReminder(m *screenedMessage, language string, verdict inforce.Verdict) (*notify.Content, error) {
	library, err := w.Site.Templates.Library(w.reader)
	if err != nil {
		return nil, err
	}
	reminder := w.Site.reminder(m.situation, verdict)
	reminder.Sender, reminder.Wordings = w.Site.Name, m.stored.Wordings
	reminder.Elsewhere = m.Purpose == inforce.Instruction
	if verdict.StayAway {
		reminder.StayAway = m.alert.ActivePlaces()
	}
	content := library.Remind(channels.Of(w.channel).Wording, outbox.ChooseVersion(m.versions, w.channel, language), reminder)
	return &content, nil
}

func (s Site) reminder(situation *inforce.Situation, verdict inforce.Verdict) templates.Reminder {
	first, firstExceptions := s.standing(situation, verdict.First)
	also, alsoExceptions := s.standing(situation, verdict.Also)
	return templates.Reminder{First: first, Also: also, Exceptions: slices.Concat(firstExceptions, alsoExceptions)}
}

func idsOf(actions []inforce.Action) []inforce.ID {
	ids := make([]inforce.ID, len(actions))
	for i, action := range actions {
		ids[i] = action.ID
	}
	return ids
}
