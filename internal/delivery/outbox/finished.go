package outbox

import "github.com/tocsin/tocsin/internal/platform/db"

// Finished reports whether a message completed normally: it was not stopped, did not expire, and has nothing left to send.
func Finished(r db.Reader, id MessageID) (bool, error) {
	return db.One[bool](r, `SELECT open = 0 AND stopped = '' FROM messages WHERE id = ?`, id)
}
