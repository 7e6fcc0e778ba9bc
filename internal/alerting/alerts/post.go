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
	instructions outbox.Series = "instructions"
	advisories   outbox.Series = "advisories"
	// firstPage is how many people are listed before the sender is answered:
	// enough to keep the channels busy until the next page.
	firstPage = 64
)

// A posting is a message ready for the outbox.
type posting struct {
	alert    Alert
	kind     Kind
	message  templates.Message
	versions []outbox.Version
	plan     plan
	override string
}

// render words a message about an alert. draft holds what the alert does not.
func (s *Service) render(r db.Reader, alert Alert, draft templates.Draft, words Words) (templates.Message, error) {
	library, err := s.Site.Scripts.Library(r)
	if err != nil {
		return templates.Message{}, err
	}
	draft.Chain, draft.Template, draft.Drill = alert.Chain, alert.Template, alert.Drill
	draft.Detail, draft.Translations = words.Detail, words.Translations
	draft.Sender, draft.Replies, draft.Link = s.Site.Name, s.Site.Answerable, s.Site.Answerable && !s.Outbox.Shares(notify.Email)
	if draft.Places == nil {
		draft.Places = alert.HeldPlaces()
	}
	// An action's follow-ups name the action, and a template that the site has since dropped must not block any.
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

// post queues and journals a message.
func (d *decision) post(p posting) (Sent, error) {
	p.versions = d.spoken(p.versions)
	p.plan.limitTo(p.versions)
	first, err := p.plan.page(d.tx, bookmark{}, firstPage)
	if err != nil {
		return Sent{}, err
	}
	if slices.ContainsFunc(p.versions, func(v outbox.Version) bool { return v.Channel == notify.PA }) {
		first.Recipients = append(d.speakersIn(p.alert.area()), first.Recipients...)
	}
	message := outbox.Message{Versions: p.versions, Expires: d.now.Add(d.Site.Lifetime), Pager: PagerName}
	message.Series, message.Priority = p.rank()
	if message.Supersedes, err = d.moots(p, message); err != nil {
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
		id, p.alert.ID, p.kind, p.message.Text, p.message.Wordings, p.plan, fingerprint, d.by.Name, d.now)
	if err != nil {
		return Sent{}, err
	}
	if err := d.journal(p, id); err != nil {
		return Sent{}, err
	}
	said := MessageRecord{ID: id, Alert: p.alert.ID, Kind: p.kind, Text: p.message.Text, SentBy: d.by.Name, SentAt: d.now}
	return Sent{Alert: p.alert.ID, Text: p.message.Text}, d.inform(said)
}

func (d *decision) journal(p posting, message outbox.MessageID) error {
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
	told := facts{message, p.message.Text, a.Chain, a.Zones, a.Drill, a.Recipients, p.override}
	return journal.Append(d.tx, d.act(events[p.kind], a.ID), told)
}

func (d *decision) act(event journal.Event, id ID) journal.Act {
	return journal.Act{At: d.now, Actor: d.by.Name, Event: event, Subject: id.Subject()}
}

// rank places a message in the queue. "Something is happening" counts as an
// instruction, so that it never arrives after the action that explains it.
func (p posting) rank() (outbox.Series, notify.Priority) {
	series := instructions
	if p.alert.Advisory() && !p.alert.Urgent {
		series = advisories
	}
	switch {
	case p.alert.Drill:
		return series, notify.Routine
	case p.kind == Retraction, p.kind == Original && !p.alert.Advisory():
		return series, notify.Urgent
	case series == advisories:
		return series, notify.Advisory
	default:
		return series, notify.FollowUp
	}
}

// moots picks the unfinished messages that are no use to whoever gets this one.
// The others still go to each person, and go first.
func (d *decision) moots(p posting, message outbox.Message) ([]outbox.Superseded, error) {
	unfinished, err := outbox.UnfinishedIn(d.tx, message.Series)
	if err != nil {
		return nil, err
	}
	type origin struct {
		Alert ID
		Kind  Kind
	}
	instructs := p.kind == Original && !p.alert.Advisory()
	var moots []outbox.Superseded
	for _, older := range unfinished {
		from, err := db.One[origin](d.tx, `SELECT alert_id, kind FROM alert_messages WHERE message_id = ?`, older.ID)
		if err != nil {
			return nil, err
		}
		theirs, err := Load(d.tx, from.Alert)
		if err != nil {
			return nil, err
		}
		sameZone := instructs && overlap(p.alert.Held, theirs.Audience.Zones)
		switch {
		case from.Kind == Release && !theirs.Drill:
			// An All Clear is owed, unless it would come just before a Lockdown or a new action in the same place.
			if sameZone || instructs && p.alert.Chain.Silent() {
				moots = append(moots, outbox.Superseded{Message: older.ID})
			}
		case older.Priority > message.Priority && (instructs || theirs.Drill):
			moots = append(moots, outbox.Superseded{Message: older.ID})
		case from.Kind == Original && sameZone && overlap(p.alert.Held, theirs.Lost):
			moots = append(moots, outbox.Superseded{Message: older.ID, FirstWaveOnly: true})
		}
	}
	return moots, nil
}
