package alerts

import (
	"slices"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// firstPageSize is how many people are listed before the request returns: enough to keep the
// channels busy until the next page.
const firstPageSize = 64

// An outgoingMessage is a message ready for the outbox.
type outgoingMessage struct {
	alert      Alert
	kind       Kind
	message    templates.Message
	versions   []outbox.Version
	recipients recipientPlan
	// speakers get it if it has a version for PA, and people get it besides those in the plan.
	speakers, people []outbox.Recipient
	override         string
	// guardians is how many are told too, if that is known. guardianNote and replaces are for their wording.
	guardians    int
	guardianNote FreeText
	replaces     protocols.Chain
}

func (s *Service) render(r db.Reader, alert Alert, draft templates.Draft, words FreeText) (templates.Message, error) {
	draft.Link = s.Site.AcceptsReplies && !s.Outbox.BatchesRecipients(notify.Email)
	return s.Site.render(r, alert, draft, words)
}

// render renders a message about an alert. draft supplies the fields that the alert does not.
func (s Site) render(r db.Reader, alert Alert, draft templates.Draft, words FreeText) (templates.Message, error) {
	library, err := s.Templates.Library(r)
	if err != nil {
		return templates.Message{}, err
	}
	draft.Chain, draft.Template, draft.Drill = alert.Chain, alert.Template, alert.Drill
	draft.Detail, draft.Translations = words.Detail, words.Translations
	draft.Sender, draft.Replies = s.Name, s.AcceptsReplies
	if draft.Places == nil {
		draft.Places, draft.NamesOwnSiteOnly = alert.ActivePlaces(), s.namesOwnSiteOnly(alert.activeNamedZones())
	}
	// An action's follow-ups name the action, not the template. A template that was since
	// deleted must not block a follow-up.
	if _, kept := library.Template(alert.Template); !kept || alert.ID != 0 && !alert.Advisory() {
		draft.Template = ""
	}
	message, err := library.Render(draft)
	return message, usererr.Invalid.Wrap(err)
}

// versionsOn gives each of some channels the rendered content that it sends.
func versionsOn(message templates.Message, wanted []notify.Kind) []outbox.Version {
	var versions []outbox.Version
	for _, version := range message.Versions {
		versions = append(versions, outbox.Version(version))
	}
	return slices.DeleteFunc(outbox.ForEveryChannel(versions), func(v outbox.Version) bool {
		return !slices.Contains(wanted, v.Channel)
	})
}

// requireSpace keeps advisories and drills from using the disk reserve. Ending one is always allowed.
func (d *decision) requireSpace(p outgoingMessage) error {
	canWait := p.alert.Drill || p.alert.Advisory() && !p.alert.Urgent
	if !canWait || p.kind.ends() || p.kind == DrillEnded || p.kind == Repeat {
		return nil
	}
	return d.DB.RequireSpace(int64((p.alert.Recipients + p.guardians) * len(p.alert.Channels) * outbox.DeliveryBytes))
}

// enqueue queues and journals a message.
func (d *decision) enqueue(p outgoingMessage) (Sent, error) {
	if err := d.requireSpace(p); err != nil {
		return Sent{}, err
	}
	p.versions = d.Site.mergePAVersions(p.versions)
	if d.mustNotRing(p.alert, p.message) {
		p.versions = slices.DeleteFunc(p.versions, func(v outbox.Version) bool { return channels.Rings(v.Channel) })
	}
	if p.kind == Update {
		p.recipients.NamedZones = p.alert.activeNamedZones()
	}
	p.recipients.ContentChannels = peopleChannels(p.versions)
	first, err := p.recipients.page(d.tx, planCursor{}, firstPageSize)
	if err != nil {
		return Sent{}, err
	}
	if !slices.ContainsFunc(p.versions, func(v outbox.Version) bool { return v.Channel == notify.PA }) {
		p.speakers = nil
	}
	first.Recipients = slices.Concat(p.speakers, p.people, first.Recipients)
	message := outbox.Message{Versions: p.versions}
	if first.NextCursor != "" {
		message.Pager = PagerName
	}
	d.placeInQueue(p, &message)
	if p.kind != DrillEnded {
		newest, err := db.LastID(d.tx, "alerts")
		if err != nil {
			return Sent{}, err
		}
		p.recipients.After = ID(newest)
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
	if err := d.tellGuardians(p, id); err != nil {
		return Sent{}, err
	}
	if p.kind == Repeat || p.kind == CatchUp { // no decision was made
		return Sent{}, nil
	}
	if err := d.Outbox.WithdrawOutdated(d.tx); err != nil {
		return Sent{}, err
	}
	d.tx.Signal(directory.Changed) // so that RunCatchUp starts to poll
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
		Guardians  int              `json:"guardians,omitempty"`
	}
	a := p.alert
	if p.kind == PartialRelease {
		a.Zones = p.recipients.Zones
	}
	details := facts{message, p.message.Text, a.Chain, a.Zones, a.Drill, a.Recipients, p.override, p.guardians}
	return journal.Append(d.tx, d.act(events[p.kind], a.ID), details)
}

func (d *decision) act(event journal.Event, id ID) journal.Act {
	return journal.Act{At: d.now, Actor: d.by.Name, Event: event, Subject: id.Subject()}
}
