package outbox

import (
	"cmp"
	"html"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/channels"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/templates"
)

// MessageID numbers messages in the order that they were queued.
type MessageID int64

// A Series is a sequence of messages whose order matters: no address gets one of them after
// a later one. The older is sent first. If it is too late for that, it is dropped unless it is Required.
type Series string

// A Message is the content to send, for every channel and language.
type Message struct {
	Priority notify.Priority
	Rank     Rank
	Series   Series
	// Required marks a message for which no later one of its series can stand in.
	Required bool
	// Versions must hold English for each channel, as the fallback.
	Versions []Version
	Expires  time.Time
	// Pager is needed if the first page is not the last.
	Pager PagerName
}

// Never is the Expires of a message that stays queued until it is sent or stopped.
var Never = time.Date(2200, time.January, 1, 0, 0, 0, 0, time.UTC)

// A Version is a message's content for one channel, in Content.Language.
type Version struct {
	Channel notify.Kind    `json:"channel"`
	Content notify.Content `json:"content"`
}

// A Wave is a recipient's place in the order of sending.
type Wave int

// The waves.
const (
	FirstWave  Wave = iota // those whom the message concerns most
	SecondWave             // those who may be nearby
)

// A Recipient is one address on one channel.
type Recipient struct {
	Channel   notify.Kind
	Address   string
	ContactID string
	Language  string
	Wave      Wave
}

// A Page is some of a message's recipients.
type Page struct {
	Recipients []Recipient
	// NextCursor is the cursor at which the next page starts, or "" if this is the last.
	NextCursor string
}

// Add queues a message and its first recipients. Its pager lists the rest afterward, so that
// sending starts before listing ends.
func (o *Outbox) Add(tx *db.Tx, m Message, first Page) (MessageID, error) {
	next, err := tx.NextID("messages")
	if err != nil {
		return 0, err
	}
	id, now := MessageID(next), o.Clock.Now()
	err = tx.Exec(`
		INSERT INTO messages (id, priority, send_rank, series, required, versions, created_at, running_at, expires_at, lister,
		                      listing, moots)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 1, 'null')`,
		id, m.Priority, cmp.Or(m.Rank, Rank(m.Priority)), m.Series, m.Required, m.Versions, now, now, m.Expires, m.Pager)
	if err != nil {
		return 0, err
	}
	if first.NextCursor != "" && len(first.Recipients) > 0 {
		tx.Signal(pagedMessageAdded)
	}
	o.signalOrderChanged(tx)
	return id, addPage(tx, id, first)
}

// addPage does nothing if the message was stopped while the page was being read.
func addPage(tx *db.Tx, id MessageID, page Page) error {
	listed, found, err := db.Find[int](tx, `
		UPDATE messages SET listed = listed + ?, bookmark = ?, listing = ?
		WHERE id = ? AND listing = 1
		RETURNING listed`, len(page.Recipients), page.NextCursor, page.NextCursor != "", id)
	if err != nil || !found {
		return err
	}
	type numbered struct {
		Recipient
		id DeliveryID
	}
	rows := make([]numbered, len(page.Recipients))
	for i, to := range page.Recipients {
		rows[i] = numbered{to, id.delivery(listed - len(rows) + i + 1)}
	}
	add := func(values []any, to numbered) []any {
		return append(values, int64(to.id), int64(id), string(to.Channel), to.Address, to.ContactID, to.Language, int64(to.Wave))
	}
	// An address that several people share gets one copy.
	return db.ExecRows(tx, `
		INSERT INTO deliveries (id, message_id, channel, address, contact_id, language, wave) VALUES ?...
		ON CONFLICT (message_id, channel, address) DO NOTHING`, "(?, ?, ?, ?, ?, ?, ?)", rows, add)
}

// Stop cancels a message's unsent deliveries. It takes effect when tx commits, however many
// rows there are. Maintenance updates the rows afterward.
func (o *Outbox) Stop(tx *db.Tx, id MessageID, cause notify.Cause) error {
	// Closed messages too: a late report of congestion must not put one back in the queue.
	if err := tx.Exec(`UPDATE messages SET stopped = ?, listing = 0 WHERE id = ? AND stopped = ''`, cause, id); err != nil {
		return err
	}
	o.signalOrderChanged(tx)
	return tx.Exec(`UPDATE deliveries SET withdrawn = ? WHERE message_id = ? AND state = 'sending'`, cause, id)
}

// Reinstate undoes Stop for a message that was stopped because its action was Replaced. Any other is left as it is.
func (o *Outbox) Reinstate(tx *db.Tx, id MessageID) error {
	now := o.Clock.Now()
	reinstated, err := tx.ExecCount(`
		UPDATE messages SET stopped = '', open = 1, running_at = ?, listing = CASE bookmark WHEN '' THEN 0 ELSE 1 END
		WHERE id = ? AND stopped = ? AND expires_at > ?
		  AND NOT EXISTS (SELECT 1 FROM message_totals WHERE message_id = messages.id)`, now, id, Replaced, now)
	if err != nil || reinstated == 0 {
		return err
	}
	o.signalOrderChanged(tx)
	err = tx.Exec(`UPDATE deliveries SET withdrawn = '' WHERE message_id = ? AND state = 'sending' AND withdrawn = ?`, id, Replaced)
	if err != nil {
		return err
	}
	return tx.Exec(`
		UPDATE deliveries SET state = 'queued', cause = '', withdrawn = '', settled_at = 0
		WHERE message_id = ? AND (cause <> '' OR state IN ('failed', 'cancelled')) -- the condition of deliveries_troubled
		  AND state = 'cancelled' AND cause = ? AND channel <> ?`, id, Replaced, notify.PA)
}

// Unfinished is a message that still has something to send.
type Unfinished struct {
	ID       MessageID
	Priority notify.Priority
}

// UnfinishedIn returns the unfinished messages of a series, oldest first.
func UnfinishedIn(r db.Reader, series Series) ([]Unfinished, error) {
	return db.All[Unfinished](r,
		`SELECT id, priority FROM messages WHERE open = 1 AND stopped = '' AND series = ? ORDER BY id`, series)
}

// VersionsOf returns a message's stored content.
func VersionsOf(r db.Reader, id MessageID) ([]Version, error) {
	return db.One[[]Version](r, `SELECT versions FROM messages WHERE id = ?`, id)
}

// ForEveryChannel gives each rendered version to every channel that uses its wording.
func ForEveryChannel(rendered []Version) []Version {
	var versions []Version
	for _, version := range rendered {
		for _, channel := range channels.Sending(version.Channel) {
			content := version.Content
			if channel != version.Channel { // only a mail reader can show these
				content.HTML, content.Calendar = "", ""
			}
			if channels.ReachesDevices(channel) { // tapping the notification opens the link
				content.Text = withoutLink(content.Text)
			}
			versions = append(versions, Version{Channel: channel, Content: content})
		}
	}
	return versions
}

// withoutLink removes the paragraph that holds the recipient's own link.
func withoutLink(text string) string {
	hasLink := func(paragraph string) bool { return strings.Contains(paragraph, templates.LinkMark) }
	return strings.Join(slices.DeleteFunc(strings.Split(text, "\n\n"), hasLink), "\n\n")
}

// ChooseVersion returns the version for a channel in a language, falling back to English.
func ChooseVersion(versions []Version, channel notify.Kind, language string) notify.Content {
	var english notify.Content
	for _, version := range versions {
		switch {
		case version.Channel != channel:
		case version.Content.Language == language:
			return version.Content
		case version.Content.Language == "en":
			english = version.Content
		}
	}
	return english
}

// WithLink puts a recipient's own link into content that has a place for one.
func WithLink(content notify.Content, link string) notify.Content {
	content.Text = strings.ReplaceAll(content.Text, templates.LinkMark, link)
	content.HTML = strings.ReplaceAll(content.HTML, templates.LinkMark, html.EscapeString(link))
	return content
}

// DeliveryBytes is the disk space to allow for one delivery, with its indexes and the provider's report.
const DeliveryBytes = 400
