package alerts

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/inforce"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// postponeFor is how long a postponed delivery waits before the gate is asked about it again.
const postponeFor = 5 * time.Minute

// Gate is the outbox.Gate that every message passes just before it is sent, whichever service queued it. It
// drops what is no longer true or must not arrive, and adds what the recipient must know of the actions in force.
type Gate struct {
	Clock clock.Clock
	Site  Site
}

// A screener is the Gate at work in one transaction.
type screener struct {
	Gate
	tx      *db.Tx
	now     time.Time
	channel notify.Kind
	roster  directory.Generation
	known   map[outbox.MessageID]*screenedMessage
	// guardians holds nil for a message that is not to guardians.
	guardians map[outbox.MessageID]*guardianScreener
}

// Open implements outbox.Gate.
func (g Gate) Open(tx *db.Tx, channel notify.Kind) (outbox.Screener, error) {
	roster, err := directory.Current(tx)
	s := &screener{Gate: g, tx: tx, now: g.Clock.Now(), channel: channel, roster: roster}
	s.known, s.guardians = make(map[outbox.MessageID]*screenedMessage), make(map[outbox.MessageID]*guardianScreener)
	return s.screen, err
}

func (s *screener) screen(outgoing outbox.Outgoing, deliveries []outbox.Delivery) ([]outbox.Screening, error) {
	screenings := make([]outbox.Screening, len(deliveries))
	if !channels.Known(s.channel) { // a webhook tells another system, not a person
		return screenings, nil
	}
	if err := s.dropOptedOut(deliveries, screenings); err != nil {
		return nil, err
	}
	if g, err := s.forGuardians(outgoing); err != nil {
		return nil, err
	} else if g != nil {
		return screenings, g.screenAll(deliveries, screenings)
	}
	m, err := s.load(outgoing)
	if err != nil {
		return nil, err
	}
	var reminders []reminderRow
	words := reworder{s.Site, s.tx, s.channel}
	for i, d := range deliveries {
		if screenings[i].Cause != "" {
			continue
		}
		verdict, err := s.judge(m, d)
		if err != nil {
			return nil, err
		}
		switch verdict.Decision {
		case inforce.Outdated:
			screenings[i].Cause = outbox.Overtaken
		case inforce.Withheld:
			screenings[i].Cause = outbox.UnderLockdown
		case inforce.Postpone:
			screenings[i].NotBefore = s.now.Add(postponeFor)
		case inforce.Send:
			// An ending that gives somebody their own instruction must not expire.
			screenings[i].NoExpiry = m.isEnding() && verdict.Own.ID != 0
			if screenings[i].Content, err = words.rewordSpoken(m, d.Language, verdict); err != nil {
				return nil, err
			}
			if channels.ReachesDevices(s.channel) {
				err = s.screenForDevice(m, d, verdict, &screenings[i])
			}
			if err != nil {
				return nil, err
			}
			for _, action := range slices.Concat(verdict.First, verdict.Also, verdict.Standing) {
				reminders = append(reminders, reminderRow{ID(action.ID), d.ID})
			}
		}
	}
	return screenings, saveReminders(s.tx, reminders)
}

func (s *screener) dropOptedOut(deliveries []outbox.Delivery, screenings []outbox.Screening) error {
	if s.channel != notify.SMS {
		return nil
	}
	numbers := make([]string, len(deliveries))
	for i, d := range deliveries {
		numbers[i] = d.Address
	}
	optedOut, err := directory.OptedOutAmong(s.tx, numbers)
	for i, out := range optedOut {
		if out {
			screenings[i].Cause = notify.OptedOut
		}
	}
	return err
}

func (s *screener) judge(m *screenedMessage, d outbox.Delivery) (inforce.Verdict, error) {
	if m.uniform && d.Wave == outbox.SecondWave {
		return inforce.Verdict{StayAway: m.lockedParts}, nil
	}
	if m.uniform {
		return inforce.Verdict{}, nil
	}
	to, onSite, err := s.locate(m, d)
	if err != nil || !onSite {
		return inforce.Verdict{}, err
	}
	if to.Moved, err = s.hasMoved(m, d, to); err != nil {
		return inforce.Verdict{}, err
	}
	key := fmt.Sprint(len(to.Zones), to.Zones, to.AlsoHeardIn, to.Moved)
	verdict, known := m.verdicts[key]
	if !known {
		verdict = m.situation.Judge(m.Message, to)
		m.verdicts[key] = verdict
	}
	return verdict, nil
}

// locate finds out where a recipient is by today's roster. A partner agency is not on site.
func (s *screener) locate(m *screenedMessage, d outbox.Delivery) (to inforce.Recipient, onSite bool, err error) {
	if s.channel == notify.PA {
		return s.Site.speakerRecipient(d.Address), true, nil
	}
	to.Channel = s.channel
	if to.Zones, onSite, err = s.roster.ZonesAt(s.tx, d.Address, d.ContactID); err != nil || onSite || m.About == 0 {
		return to, onSite, err
	}
	// They have left the roster since the alert began, which says nothing about where they are.
	person, _, err := m.alert.Audience.Roster.Find(s.tx, d.ContactID)
	to.Zones = person.Zones
	return to, true, err
}

// hasMoved reports whether a roster that a message was listed from had its recipient at other sites.
func (s *screener) hasMoved(m *screenedMessage, d outbox.Delivery, to inforce.Recipient) (bool, error) {
	if s.channel == notify.PA {
		return false, nil
	}
	for _, roster := range m.oldRosters {
		before, found, err := roster.ZonesAt(s.tx, d.Address, d.ContactID)
		if err != nil || found && !slices.Equal(m.situation.Sites(before), m.situation.Sites(to.Zones)) {
			return true, err
		}
	}
	return false, nil
}

func (s Site) speakerRecipient(name string) inforce.Recipient {
	to := inforce.Recipient{Channel: notify.PA}
	i := slices.IndexFunc(s.Speakers, func(speaker Speaker) bool { return speaker.Name == name })
	if i < 0 {
		return to
	}
	to.Zones = []string{s.Speakers[i].Zone}
	for _, other := range s.Speakers {
		if other.device() == s.Speakers[i].device() && other.Zone != s.Speakers[i].Zone {
			to.AlsoHeardIn = append(to.AlsoHeardIn, other.Zone)
		}
	}
	return to
}

// A reminderRow says that a delivery of another message named an action as being in force.
type reminderRow struct {
	alert    ID
	delivery outbox.DeliveryID
}

func saveReminders(tx *db.Tx, rows []reminderRow) error {
	add := func(values []any, row reminderRow) []any {
		return append(values, int64(row.alert), int64(row.delivery))
	}
	return db.ExecRows(tx, `INSERT INTO alert_reminders (alert_id, delivery_id) VALUES ?... ON CONFLICT DO NOTHING`,
		"(?, ?)", rows, add)
}

// Answer is the gate for a text that does not pass through the outbox, because it is the answer to a webhook.
// It returns the text with what its recipient must know added, or "" if it must not go. A stranger may be at any site.
func (g Gate) Answer(r db.Reader, number string, content notify.Content) (string, error) {
	situation, err := Situation(r, g.Site.Zones, g.Clock.Now())
	if err != nil {
		return "", err
	}
	roster, err := directory.Current(r)
	if err != nil {
		return "", err
	}
	household, err := roster.HouseholdAt(r, number, "")
	if err != nil || household.OffSiteOnly() { // reminders are for people on site
		return content.Text, err
	}
	zones := household.OnSiteZones()
	if slices.Equal(zones, []string{""}) {
		zones = nil
	}
	library, err := g.Site.Templates.Library(r)
	if err != nil {
		return "", err
	}
	verdict := situation.Judge(inforce.Message{Drill: content.Drill}, inforce.Recipient{Channel: notify.SMS, Zones: zones})
	if verdict.Decision != inforce.Send {
		return "", nil
	}
	return library.Remind(notify.SMS, content, g.Site.reminder(situation, verdict)).Text, nil
}
