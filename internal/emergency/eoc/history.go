package eoc

import (
	"encoding/json"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// Recorded returns a callout as it is stored, for records. It holds the code words of any mutual aid.
func Recorded(r db.Reader, id ID) (*Callout, error) {
	return load(r, id)
}

// RecordedAfter returns the callouts that follow one, oldest first.
func RecordedAfter(r db.Reader, id ID) ([]Callout, error) {
	return db.All[Callout](r, `SELECT document FROM callouts WHERE id > ? ORDER BY id`, id)
}

// MessagesOf returns every call-up and notice that a callout sent, oldest first.
func MessagesOf(r db.Reader, id ID) ([]outbox.MessageID, error) {
	return db.All[outbox.MessageID](r, `SELECT message_id FROM callout_messages WHERE callout_id = ? ORDER BY message_id`, id)
}

// SenderOf returns the callout that sent a message, or nil.
func SenderOf(r db.Reader, message outbox.MessageID) (*Callout, error) {
	id, found, err := db.Find[ID](r, `SELECT callout_id FROM callout_messages WHERE message_id = ?`, message)
	if err != nil || !found {
		return nil, err
	}
	return load(r, id)
}

// FactsOf reads one of a callout's journal entries. One that is not a callout's has none.
func FactsOf(entry journal.Entry) (facts Facts) {
	_ = json.Unmarshal([]byte(entry.Facts), &facts) // the zero value says so
	return facts
}
