package alerts

import (
	"slices"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// A Kind is what one of an alert's messages is for.
type Kind string

// The kinds. A Resend and a Repeat say nothing new.
const (
	Original   Kind = "original"
	Update     Kind = "update"
	Resend     Kind = "resend"
	Repeat     Kind = "repeat" // on PA
	Release    Kind = "release"
	Retraction Kind = "retraction"
	DrillEnded Kind = "drill_ended"
)

var events = map[Kind]journal.Event{
	Original:   "alert.issued",
	Update:     "alert.updated",
	Resend:     "alert.resent",
	Repeat:     "alert.repeated",
	Release:    "alert.released",
	Retraction: "alert.retracted",
	DrillEnded: "alert.drill_ended",
}

const (
	instructionSeries outbox.Series = "instructions"
	advisorySeries    outbox.Series = "advisories"
	// firstPageSize is how many people are listed before the request returns: enough to keep the
	// channels busy until the next page.
	firstPageSize = 64
)

// An outgoingMessage is a message ready for the outbox.
type outgoingMessage struct {
	alert      Alert
	kind       Kind
	message    templates.Message
	versions   []outbox.Version
	recipients recipientPlan
	override   string
}

// render renders a message about an alert. draft supplies the fields that the alert does not.
func (s *Service) render(r db.Reader, alert Alert, draft templates.Draft, words FreeText) (templates.Message, error) {
	library, err := s.Site.Templates.Library(r)
	if err != nil {
		return templates.Message{}, err
	}
	draft.Chain, draft.Template, draft.Drill = alert.Chain, alert.Template, alert.Drill
	draft.Detail, draft.Translations = words.Detail, words.Translations
	draft.Sender, draft.Replies, draft.Link = s.Site.Name, s.Site.AcceptsReplies, s.Site.AcceptsReplies &&
		!s.Outbox.BatchesRecipients(notify.Email)
	if draft.Places == nil {
		draft.Places = alert.ActivePlaces()
	}
	// An action's follow-ups name the action, not the template. A template that was since
	// deleted must not block a follow-up.
	if _, kept := library.Template(alert.Template); !kept || alert.ID != 0 && !alert.Advisory() {
		draft.Template = ""
	}
	message, err := library.Render(draft)
	return message, usererr.Invalid.Wrap(err)
}

func versionsOn(message templates.Message, channels []notify.Kind) []outbox.Version {
	var versions []outbox.Version
	for _, version := range message.Versions {
		if slices.Contains(channels, version.Channel) {
			versions = append(versions, outbox.Version(version))
		}
	}
	return versions
}

// enqueue queues and journals a message.
func (d *decision) enqueue(p outgoingMessage) (Sent, error) {
	p.versions = d.mergePAVersions(p.versions)
	p.recipients.setContentChannels(p.versions)
	first, err := p.recipients.page(d.tx, planCursor{}, firstPageSize)
	if err != nil {
		return Sent{}, err
	}
	if slices.ContainsFunc(p.versions, func(v outbox.Version) bool { return v.Channel == notify.PA }) {
		first.Recipients = append(d.speakersIn(p.alert.affectedZones()), first.Recipients...)
	}
	message := outbox.Message{Versions: p.versions, Expires: d.now.Add(d.Site.Lifetime), Pager: PagerName}
	message.Series, message.Priority = p.seriesAndPriority()
	if message.Supersedes, err = d.supersededBy(p, message); err != nil {
		return Sent{}, err
	}
	id, err := d.Outbox.Add(d.tx, message, first)
	if err != nil {
		return Sent{}, err
	}
	fingerprint := d.fingerprint
	if p.kind == DrillEnded { // a side effect of the request, not its result
		fingerprint = ""
	}
	err = d.tx.Exec(`
		INSERT INTO alert_messages (message_id, alert_id, kind, text, wordings, plan, fingerprint, sent_by, sent_at)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		id, p.alert.ID, p.kind, p.message.Text, p.message.Wordings, p.recipients, fingerprint, d.by.Name, d.now)
	if err != nil {
		return Sent{}, err
	}
	if err := d.journal(p, id); err != nil {
		return Sent{}, err
	}
	record := MessageRecord{ID: id, Alert: p.alert.ID, Kind: p.kind, Text: p.message.Text, SentBy: d.by.Name, SentAt: d.now}
	return Sent{Alert: p.alert.ID, Text: p.message.Text}, d.notifyWatchers(record)
}

func (d *decision) journal(p outgoingMessage, message outbox.MessageID) error {
	type facts struct {
		Message    outbox.MessageID `json:"message"`
		Text       string           `json:"text"`
		Chain      protocols.Chain  `json:"chain,omitempty"`
		Zones      []string         `json:"zones"`
		Drill      bool             `json:"drill"`
		Recipients int              `json:"recipients"`
		Override   string           `json:"override,omitempty"`
	}
	a := p.alert
	details := facts{message, p.message.Text, a.Chain, a.Zones, a.Drill, a.Recipients, p.override}
	return journal.Append(d.tx, d.act(events[p.kind], a.ID), details)
}

func (d *decision) act(event journal.Event, id ID) journal.Act {
	return journal.Act{At: d.now, Actor: d.by.Name, Event: event, Subject: id.Subject()}
}

// seriesAndPriority places a message in the queue. A holding message ("Something is happening")
// is in the instruction series, so that it never arrives after the action that explains it.
func (p outgoingMessage) seriesAndPriority() (outbox.Series, notify.Priority) {
	series := instructionSeries
	if p.alert.Advisory() && !p.alert.Urgent {
		series = advisorySeries
	}
	switch {
	case p.alert.Drill:
		return series, notify.Routine
	case p.kind == Retraction, p.kind == Original && !p.alert.Advisory():
		return series, notify.Urgent
	case series == advisorySeries:
		return series, notify.Advisory
	default:
		return series, notify.FollowUp
	}
}

// supersededBy returns the unfinished messages that this one makes obsolete for its
// recipients. The other unfinished messages are still sent to each person, and are sent first.
func (d *decision) supersededBy(p outgoingMessage, message outbox.Message) ([]outbox.Superseded, error) {
	unfinished, err := outbox.UnfinishedIn(d.tx, message.Series)
	if err != nil {
		return nil, err
	}
	type origin struct {
		Alert ID
		Kind  Kind
	}
	isNewAction := p.kind == Original && !p.alert.Advisory()
	var superseded []outbox.Superseded
	for _, older := range unfinished {
		from, err := db.One[origin](d.tx, `SELECT alert_id, kind FROM alert_messages WHERE message_id = ?`, older.ID)
		if err != nil {
			return nil, err
		}
		olderAlert, err := Load(d.tx, from.Alert)
		if err != nil {
			return nil, err
		}
		sameZone := isNewAction && overlap(p.alert.ActiveZones, olderAlert.Audience.Zones)
		switch {
		case from.Kind == Release && !olderAlert.Drill:
			// An All Clear is still sent, unless it would arrive just before a Lockdown or a new action in the same place.
			if sameZone || isNewAction && p.alert.Chain.Silent() {
				superseded = append(superseded, outbox.Superseded{Message: older.ID})
			}
		case older.Priority > message.Priority && (isNewAction || olderAlert.Drill):
			superseded = append(superseded, outbox.Superseded{Message: older.ID})
		case from.Kind == Original && sameZone && overlap(p.alert.ActiveZones, olderAlert.ReplacedZones):
			superseded = append(superseded, outbox.Superseded{Message: older.ID, FirstWaveOnly: true})
		}
	}
	return superseded, nil
}
