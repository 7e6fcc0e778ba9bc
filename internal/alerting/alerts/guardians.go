package alerts

import (
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/internal/delivery/alarms"
	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
)

// guardianReach decides whether guardians hear of a request.
func (r Request) guardianReach(alert Alert) directory.GuardianReach {
	switch {
	case r.Guardians != nil && *r.Guardians:
		return directory.AllGuardians
	case r.Guardians != nil, alert.Drill, alert.Chain.OnlyHold():
		return directory.NoGuardians
	case len(r.Groups) > 0: // it is private to them
		return directory.GuardiansInGroups
	case alert.Advisory() && r.Automatic && r.Template == "": // such as a weather statement, which nobody has read
		return directory.NoGuardians
	default:
		return directory.AllGuardians
	}
}

// widenToGuardians makes an action go to guardians if one that it replaces did, since their last message is no longer true.
func (s *Service) widenToGuardians(r db.Reader, p *proposal) error {
	for _, older := range p.change.Replaces {
		if p.alert.Audience.Guardians == directory.AllGuardians {
			break
		}
		told, err := guardianMessagesOf(r, ID(older.ID))
		if err != nil {
			return err
		}
		if len(told) > 0 {
			p.alert.Audience.Guardians = directory.AllGuardians
			p.warnings = append(p.warnings,
				fmt.Sprintf("This also goes to guardians, as %s did.", s.Site.describe(p.change.Before, older)))
		}
	}
	return nil
}

// guardianMessagesOf returns the messages that an alert has had for guardians, oldest first.
func guardianMessagesOf(r db.Reader, id ID) ([]outbox.MessageID, error) {
	return db.All[outbox.MessageID](r, `SELECT message_id FROM guardian_messages WHERE alert_id = ? ORDER BY message_id`, id)
}

// selectGuardianMessages reads a MessageRecord.
const selectGuardianMessages = `
	SELECT g.message_id, g.alert_id, kind, g.text, sent_by, sent_at
	FROM guardian_messages g JOIN alert_messages m ON m.message_id = g.follows `

// GuardianMessages returns the records of an alert's messages to guardians, oldest first.
func GuardianMessages(r db.Reader, id ID) ([]MessageRecord, error) {
	return db.All[MessageRecord](r, selectGuardianMessages+`WHERE g.alert_id = ? ORDER BY g.message_id`, id)
}

// tellGuardians queues the guardians' counterpart of a message, if they are owed one. No failure here stops the message itself.
func (d *decision) tellGuardians(m outgoingMessage, follows outbox.MessageID) error {
	if m.kind != Original && m.kind != Update && !m.kind.ends() {
		return nil
	}
	failed, err := d.tx.Try(func(*db.Tx) error { return d.enqueueForGuardians(m, follows) })
	if err != nil || failed == nil {
		return err
	}
	d.Log.Error("the alert was sent, but not to guardians", "alert", m.alert.ID, "error", failed)
	text := fmt.Sprintf("The latest message of alert %d went to people on site, but NOT to guardians. "+
		"Tell them another way, and ask IT to read the log.", m.alert.ID)
	return d.Alarms.Raise(d.tx, alarms.Topic("guardians/"+m.alert.ID.Subject()), text, m.alert.Drill)
}

func (d *decision) enqueueForGuardians(m outgoingMessage, follows outbox.MessageID) error {
	plan, err := d.planForGuardians(m)
	if err != nil || len(plan.Audiences)+len(plan.Prior) == 0 {
		return err
	}
	situation, err := Situation(d.tx, d.Site.Zones, d.now)
	if err != nil {
		return err
	}
	words := guardianWords{d.Site, m.alert, m.kind, m.recipients.Zones, plan, situation}
	text, versions, err := words.forEverybody(d.tx, m.message, m.versions)
	if err != nil || len(versions) == 0 {
		return err
	}
	plan.ContentChannels, plan.Channels = peopleChannels(versions), m.recipients.Channels
	// Nobody is listed here, so that the message to people on site starts no later.
	message := outbox.Message{Versions: versions, Pager: GuardianPagerName}
	d.placeAfterPeopleOnSite(m, &message)
	id, err := d.Outbox.Add(d.tx, message, outbox.Page{NextCursor: "{}"})
	if err != nil {
		return err
	}
	d.guardianText = text
	return d.tx.Exec(`INSERT INTO guardian_messages (message_id, alert_id, follows, text, plan) VALUES (?, ?, ?, ?, ?)`,
		id, m.alert.ID, follows, text, plan)
}

func (d *decision) planForGuardians(m outgoingMessage) (plan guardianPlan, err error) {
	plan = guardianPlan{Note: m.guardianNote, Replaces: m.replaces, SameWords: m.alert.Advisory()}
	for _, audience := range m.recipients.Audiences {
		if audience.Guardians == directory.NoGuardians {
			continue
		}
		if exist, err := audience.Roster.HasGuardians(d.tx); err != nil {
			return plan, err
		} else if exist {
			plan.Audiences = append(plan.Audiences, audience)
		}
	}
	if !m.kind.ends() {
		return plan, nil
	}
	// Whoever was told that it was in force, in any message, is told that it has ended.
	concerned := m.recipients.Reminded
	if len(concerned) == 0 {
		concerned = []ID{m.alert.ID}
	}
	for _, id := range concerned {
		own, err := guardianMessagesOf(d.tx, id)
		if err != nil {
			return plan, err
		}
		others, err := db.All[outbox.MessageID](d.tx, `SELECT message_id FROM guardian_mentions WHERE alert_id = ?`, id)
		if err != nil {
			return plan, err
		}
		plan.Prior = slices.Concat(plan.Prior, own, others)
		plan.HasOthers = plan.HasOthers || len(others) > 0 || id != m.alert.ID && len(own) > 0
	}
	slices.Sort(plan.Prior)
	plan.Prior = slices.Compact(plan.Prior)
	return plan, nil
}

// placeAfterPeopleOnSite is placeInQueue for guardians.
func (d *decision) placeAfterPeopleOnSite(m outgoingMessage, queued *outbox.Message) {
	d.placeInQueue(m, queued)
	if queued.Series != "" {
		queued.Series = "guardians/" + queued.Series
	}
	switch queued.Priority = max(queued.Priority, notify.FollowUp); queued.Priority {
	case notify.Routine:
		queued.Rank = outbox.RankGuardiansDrill
	case notify.Advisory:
		queued.Rank = outbox.RankGuardiansAdvisory
	default:
		queued.Rank = outbox.RankGuardians
	}
}

// replacedChain returns the most severe different action that a new one has ended, for guardians' wording.
func replacedChain(p proposal) (replaced protocols.Chain) {
	for _, older := range p.change.Replaces {
		after, _ := p.change.After.Action(older.ID)
		if older.Drill == p.alert.Drill && after.State != Active && older.Chain.Final() != p.alert.Chain.Final() &&
			(replaced == nil || older.Chain.Severity() > replaced.Severity()) {
			replaced = older.Chain
		}
	}
	return replaced
}

// A GuardianPreview is what guardians would be told.
type GuardianPreview struct {
	// Count is how many guardians the audience has, whether or not they are Included. A few may get the on-site message instead.
	Count    int
	Included bool
	Text     string
	Versions []outbox.Version
}

func (s *Service) previewForGuardians(r db.Reader, p proposal, kind Kind) (preview GuardianPreview, err error) {
	preview.Count, preview.Included = p.guardians, p.alert.Audience.Guardians != directory.NoGuardians && p.guardians > 0
	if !preview.Included {
		everybody := p.alert.Audience
		everybody.Guardians = directory.AllGuardians
		preview.Count, err = everybody.CountGuardians(r)
		return preview, err
	}
	alert, plan := p.alert, guardianPlan{Note: p.guardianNote, Replaces: replacedChain(p)}
	if alert.ID == 0 {
		last, err := db.LastID(r, "alerts")
		if err != nil {
			return preview, err
		}
		alert.ID = ID(last + 1)
	}
	words := guardianWords{s.Site, alert, kind, alert.affectedZones(), plan, p.change.After}
	preview.Text, preview.Versions, err = words.forEverybody(r, p.message, versionsOn(p.message, alert.Channels))
	return preview, err
}

// peopleChannels returns the channels to people that some versions are for.
func peopleChannels(versions []outbox.Version) (kinds []notify.Kind) {
	for _, version := range versions {
		if channels.ReachesPeople(version.Channel) && !slices.Contains(kinds, version.Channel) {
			kinds = append(kinds, version.Channel)
		}
	}
	return kinds
}
