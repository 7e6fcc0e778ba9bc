package alerts

import "github.com/tocsin/tocsin/internal/platform/db"

// These queries read only columns that every release has, because a restore runs them on the database that it replaces,
// which may not have been migrated.

// A Summary identifies an alert to an operator. It is journaled.
type Summary struct {
	ID   ID     `json:"id"`
	Text string `json:"text"`
}

// SummarizeInForce returns the protective actions that are in force, oldest first.
func SummarizeInForce(r db.Reader) ([]Summary, error) {
	return db.All[Summary](r, `SELECT id, text FROM alerts WHERE state = ? AND advisory = 0 ORDER BY id`, Active)
}

// StateOf returns an alert's state, or "" if there is no such alert.
func StateOf(r db.Reader, id ID) (State, error) {
	state, _, err := db.Find[State](r, `SELECT state FROM alerts WHERE id = ?`, id)
	return state, err
}
