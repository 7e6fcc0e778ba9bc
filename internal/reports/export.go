package reports

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/delivery/replies"
	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/format/replyparse"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
	"github.com/tocsin/tocsin/notify"
)

// exportPage is how many rows are read at once. A slow download must not hold a connection to the database.
const exportPage = 1000

// An export lists a dossier's data.
type export struct {
	*eventdata.Dossier
	reader    db.Reader
	sensitive bool
}

func (e export) moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(e.Config.Location).Format("2006-01-02T15:04:05.000Z07:00")
}

func (e export) private(text string) string {
	if !e.sensitive {
		return ""
	}
	return text
}

type journalRow struct {
	Seq      int64           `json:"seq"`
	At       string          `json:"at"`
	Actor    string          `json:"actor"`
	Event    journal.Event   `json:"event"`
	Subject  journal.Subject `json:"subject"`
	Facts    string          `json:"facts"`
	Previous string          `json:"previous_hash"`
	Hash     string          `json:"hash"`
}

func (e export) journal(visit func(journalRow) error) error {
	var places []int64
	find := func(subject journal.Subject) error {
		found, err := journal.Places(e.reader, subject)
		places = append(places, found...)
		return err
	}
	for _, subject := range e.Subjects() {
		if err := find(subject); err != nil {
			return err
		}
	}
	if err := e.replies(func(r replyRow) error { return find(journal.About("reply", r.ID)) }); err != nil {
		return err
	}
	slices.Sort(places)
	for _, seq := range slices.Compact(places) {
		entry, previous, err := journal.Link(e.reader, seq)
		if err != nil {
			return err
		}
		row := journalRow{seq, e.moment(entry.At), entry.Actor, entry.Event, entry.Subject, e.Censor(entry.Facts), previous, entry.Hash}
		if err := visit(row); err != nil {
			return err
		}
	}
	return nil
}

// A sending is a message, with what it belongs to.
type sending struct {
	id   outbox.MessageID
	of   journal.Subject
	kind string
}

func (e export) eachSending(visit func(sending) error) error {
	var all []sending
	for _, alert := range e.Alerts {
		for _, said := range alert.Said {
			all = append(all, sending{said.ID, alert.ID.Subject(), string(said.Kind)})
		}
	}
	for _, callout := range e.Callouts {
		ids, err := eoc.MessagesOf(e.reader, callout.ID)
		if err != nil {
			return err
		}
		for _, id := range ids {
			all = append(all, sending{id, callout.ID.Subject(), "notice"})
		}
	}
	for _, s := range all {
		if err := visit(s); err != nil {
			return err
		}
	}
	return nil
}

type messageRow struct {
	Message  outbox.MessageID `json:"message"`
	Of       journal.Subject  `json:"of"`
	Kind     string           `json:"kind"`
	Channel  notify.Kind      `json:"channel"`
	Language string           `json:"language"`
	Subject  string           `json:"subject"`
	Text     string           `json:"text"`
}

func (e export) messages(visit func(messageRow) error) error {
	return e.eachSending(func(s sending) error {
		versions, err := outbox.VersionsOf(e.reader, s.id)
		for i := 0; i < len(versions) && err == nil; i++ {
			content := outbox.WithLink(versions[i].Content, "(their own link)")
			text := e.Censor(content.Text)
			// A text may be cut or respelled to fit, which would hide a code word from the censor.
			if before, _, tells := strings.Cut(text, "Code word:"); tells {
				text = before + "Code word: [withheld, with the rest of this message]"
			}
			err = visit(messageRow{s.id, s.of, s.kind, versions[i].Channel, content.Language, e.Censor(content.Subject), text})
		}
		return err
	})
}

type totalsRow struct {
	Message   outbox.MessageID `json:"message"`
	Of        journal.Subject  `json:"of"`
	Channel   notify.Kind      `json:"channel"`
	Queued    int              `json:"queued"`
	Sent      int              `json:"sent"`
	Delivered int              `json:"delivered"`
	Failed    int              `json:"failed"`
	Cancelled int              `json:"cancelled"`
	Pruned    bool             `json:"pruned"`
}

func (e export) totals(visit func(totalsRow) error) error {
	return e.eachSending(func(s sending) error {
		progress, err := outbox.ProgressOf(e.reader, s.id)
		if err != nil {
			return err
		}
		pruned, err := outbox.Pruned(e.reader, s.id)
		channels := slices.Sorted(maps.Keys(progress.Tallies))
		for i := 0; i < len(channels) && err == nil; i++ {
			t := progress.Tallies[channels[i]]
			err = visit(totalsRow{s.id, s.of, channels[i], t.Queued, t.Sent, t.Delivered, t.Failed, t.Cancelled, pruned})
		}
		return err
	})
}

type deliveryRow struct {
	Message    outbox.MessageID `json:"message"`
	Of         journal.Subject  `json:"of"`
	Channel    notify.Kind      `json:"channel"`
	Contact    string           `json:"contact"`
	Address    string           `json:"address"`
	Language   string           `json:"language"`
	State      outbox.State     `json:"state"`
	Attempts   int              `json:"attempts"`
	Cause      notify.Cause     `json:"cause"`
	Detail     string           `json:"detail"`
	ProviderID string           `json:"provider_id"`
	SentAt     string           `json:"sent_at"`
	SettledAt  string           `json:"settled_at"`
}

func (e export) deliveries(visit func(deliveryRow) error) error {
	return e.eachSending(func(s sending) error {
		for after := outbox.DeliveryID(0); ; {
			page, err := outbox.ArchivedDeliveries(e.reader, s.id, after, exportPage)
			for i := 0; i < len(page) && err == nil; i++ {
				d := page[i]
				after, err = d.ID, visit(deliveryRow{
					s.id, s.of, d.Channel, d.ContactID, e.private(d.Address), d.Language, d.State, d.Attempts,
					d.Cause, d.Detail, d.ProviderID, e.moment(d.SentAt), e.moment(d.SettledAt),
				})
			}
			if err != nil || len(page) < exportPage {
				return err
			}
		}
	})
}

type replyRow struct {
	ID        replies.ID         `json:"reply"`
	Of        journal.Subject    `json:"of"`
	At        string             `json:"at"`
	Source    replies.Source     `json:"source"`
	Contacts  string             `json:"contacts"`
	Address   string             `json:"address"`
	Text      string             `json:"text"`
	Meaning   replyparse.Meaning `json:"meaning"`
	HandledBy string             `json:"handled_by"`
	HandledAt string             `json:"handled_at"`
}

// replies lists a reply once for each alert that it answers.
func (e export) replies(visit func(replyRow) error) error {
	for _, alert := range e.Alerts {
		for after, more := replies.ID(0), true; more; {
			page, err := replies.To(e.reader, int64(alert.ID), after, exportPage)
			for i := 0; i < len(page) && err == nil; i++ {
				r := page[i]
				after, err = r.ID, visit(replyRow{
					r.ID, alert.ID.Subject(), e.moment(r.At), r.Source, strings.Join(r.ContactIDs, ";"), e.private(r.Address),
					e.private(e.Censor(r.Text)), r.Meaning, r.HandledBy, e.moment(r.HandledAt),
				})
			}
			if more = len(page) == exportPage; err != nil {
				return err
			}
		}
	}
	return nil
}
