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

// exportPageSize is how many rows are read at once. A slow download must not hold a connection to the database.
const exportPageSize = 1000

// An exporter streams an event's data as table rows.
type exporter struct {
	*eventdata.Event
	reader    db.Reader
	sensitive bool
}

func (e exporter) formatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(e.Config.Location).Format("2006-01-02T15:04:05.000Z07:00")
}

func (e exporter) ifPermitted(text string) string {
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

func (e exporter) journal(visit func(journalRow) error) error {
	var seqs []int64
	find := func(subject journal.Subject) error {
		found, err := journal.SeqsOf(e.reader, subject)
		seqs = append(seqs, found...)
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
	slices.Sort(seqs)
	for _, seq := range slices.Compact(seqs) {
		entry, previous, err := journal.EntryWithPreviousHash(e.reader, seq)
		if err != nil {
			return err
		}
		row := journalRow{
			seq, e.formatTime(entry.At), entry.Actor, entry.Event, entry.Subject, e.Redact(entry.Facts), previous, entry.Hash,
		}
		if err := visit(row); err != nil {
			return err
		}
	}
	return nil
}

// A sentMessage is a message, with what it belongs to.
type sentMessage struct {
	id   outbox.MessageID
	of   journal.Subject
	kind string
}

func (e exporter) eachMessage(visit func(sentMessage) error) error {
	var all []sentMessage
	for _, alert := range e.Alerts {
		for _, message := range alert.Messages {
			all = append(all, sentMessage{message.ID, alert.ID.Subject(), string(message.Kind)})
		}
	}
	for _, callout := range e.Callouts {
		ids, err := eoc.MessagesOf(e.reader, callout.ID)
		if err != nil {
			return err
		}
		for _, id := range ids {
			all = append(all, sentMessage{id, callout.ID.Subject(), "notice"})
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

func (e exporter) messages(visit func(messageRow) error) error {
	return e.eachMessage(func(s sentMessage) error {
		versions, err := outbox.VersionsOf(e.reader, s.id)
		for i := 0; i < len(versions) && err == nil; i++ {
			content := outbox.WithLink(versions[i].Content, "(their own link)")
			text := e.Redact(content.Text)
			// A text may be truncated or respelled to fit, which would keep Redact from finding the code word.
			if before, _, hasCodeWord := strings.Cut(text, "Code word:"); hasCodeWord {
				text = before + "Code word: [withheld, with the rest of this message]"
			}
			err = visit(messageRow{s.id, s.of, s.kind, versions[i].Channel, content.Language, e.Redact(content.Subject), text})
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

func (e exporter) totals(visit func(totalsRow) error) error {
	return e.eachMessage(func(s sentMessage) error {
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

func (e exporter) deliveries(visit func(deliveryRow) error) error {
	return e.eachMessage(func(s sentMessage) error {
		for after := outbox.DeliveryID(0); ; {
			page, err := outbox.ArchivedDeliveries(e.reader, s.id, after, exportPageSize)
			for i := 0; i < len(page) && err == nil; i++ {
				d := page[i]
				after, err = d.ID, visit(deliveryRow{
					s.id, s.of, d.Channel, d.ContactID, e.ifPermitted(d.Address), d.Language, d.State, d.Attempts,
					d.Cause, d.Detail, d.ProviderID, e.formatTime(d.SentAt), e.formatTime(d.SettledAt),
				})
			}
			if err != nil || len(page) < exportPageSize {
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
func (e exporter) replies(visit func(replyRow) error) error {
	for _, alert := range e.Alerts {
		for after, more := replies.ID(0), true; more; {
			page, err := replies.ToAlert(e.reader, int64(alert.ID), after, exportPageSize)
			for i := 0; i < len(page) && err == nil; i++ {
				r := page[i]
				after, err = r.ID, visit(replyRow{
					r.ID, alert.ID.Subject(), e.formatTime(r.At), r.Source, strings.Join(r.ContactIDs, ";"), e.ifPermitted(r.Address),
					e.ifPermitted(e.Redact(r.Text)), r.Meaning, r.HandledBy, e.formatTime(r.HandledAt),
				})
			}
			if more = len(page) == exportPageSize; err != nil {
				return err
			}
		}
	}
	return nil
}
