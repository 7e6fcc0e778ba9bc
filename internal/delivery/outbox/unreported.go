package outbox

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// An Unreported is a delivery that its provider accepted, and that has no final status report.
type Unreported struct {
	ID         DeliveryID
	ProviderID string
	SentAt     time.Time
}

// A RecentMessage is a message that may have unreported deliveries.
type RecentMessage struct {
	ID MessageID
	// Rows bounds the numbers of its deliveries, which start from 1.
	Rows int
	Open bool
}

// RecentMessages returns those of the last limit messages that had not expired by since, newest first.
func RecentMessages(r db.Reader, since time.Time, limit int) ([]RecentMessage, error) {
	return db.All[RecentMessage](r, `
		SELECT id, listed, open FROM (SELECT id, listed, open, expires_at FROM messages ORDER BY id DESC LIMIT ?) AS latest
		WHERE expires_at > ? ORDER BY id DESC`, limit, since)
}

// UnreportedIn looks through count rows of a message, after the first skip. It reads
// them by primary key, since an index of what is sent would slow every send.
func UnreportedIn(r db.Reader, id MessageID, channel notify.Kind, skip, count int) ([]Unreported, error) {
	return db.All[Unreported](r, `
		SELECT id, provider_id, sent_at FROM deliveries
		WHERE id > ? AND id <= ? AND channel = ? AND state = 'sent' AND provider_id <> ''
		ORDER BY id`, int64(id.delivery(skip)), int64(id.delivery(skip+count)), channel)
}

// Busy reports whether a channel is sending, or has something that is due to be sent.
func Busy(r db.Reader, channel notify.Kind, now time.Time) (bool, error) {
	return db.One[bool](r, `
		SELECT EXISTS (
		    SELECT 1 FROM messages WHERE open = 1 AND (
		        EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id AND channel = ? AND state = 'sending')
		        OR stopped = '' AND EXISTS (
		            SELECT 1 FROM deliveries
		            WHERE message_id = messages.id AND channel = ? AND state = 'queued' AND not_before <= ?)))`,
		channel, channel, now)
}

// LatestUnreported returns the last unreported deliveries that were sent up to some time, among the messages that could
// still be sent again. The most urgent come first.
func (o *Outbox) LatestUnreported(channel notify.Kind, until time.Time, limit int) (all []Unreported, err error) {
	messages, err := db.All[RecentMessage](o.DB, `
		SELECT id, listed, open FROM messages WHERE `+stillSendable+` ORDER BY send_rank, id DESC`, o.Clock.Now())
	for _, m := range messages {
		if err != nil || len(all) == limit {
			break
		}
		var latest []Unreported
		latest, err = db.All[Unreported](o.DB, `
			SELECT id, provider_id, sent_at FROM deliveries
			WHERE id > ? AND id <= ? AND channel = ? AND state = 'sent' AND provider_id <> '' AND sent_at <= ?
			ORDER BY sent_at DESC, id LIMIT ?`, int64(m.ID.delivery(0)), int64(m.ID.delivery(m.Rows)), channel, until, limit-len(all))
		all = append(all, latest...)
	}
	return all, err
}
