package eoc

import (
	"encoding/json"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// Get returns a callout as stored, without a permission check. It includes mutual aid code words.
func Get(r db.Reader, id ID) (*Callout, error) {
	return load(r, id)
}

// After returns the callouts that follow one, oldest first.
func After(r db.Reader, id ID) ([]Callout, error) {
	return db.All[Callout](r, `SELECT document FROM callouts WHERE id > ? ORDER BY id`, id)
}

// MessagesOf returns every call-up and notice that a callout sent, oldest first.
func MessagesOf(r db.Reader, id ID) ([]outbox.MessageID, error) {
	return db.All[outbox.MessageID](r, `SELECT message_id FROM callout_messages WHERE callout_id = ? ORDER BY message_id`, id)
}

// CalloutOf returns the callout that sent a message, or nil.
func CalloutOf(r db.Reader, message outbox.MessageID) (*Callout, error) {
	id, found, err := db.Find[ID](r, `SELECT callout_id FROM callout_messages WHERE message_id = ?`, message)
	if err != nil || !found {
		return nil, err
	}
	return load(r, id)
}

// FactsOf decodes a callout's journal entry. It returns the zero Facts for an entry that it cannot decode.
func FactsOf(entry journal.Entry) (facts Facts) {
	_ = json.Unmarshal([]byte(entry.Facts), &facts) // other entries yield the zero value
	return facts
}
