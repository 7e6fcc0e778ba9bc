// Package idempotency makes a repeated request return its first result and do nothing more.
package idempotency

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// DoubleClick is how soon an identical request must follow to count as the same one, key or no key.
const DoubleClick = 30 * time.Second

const maxKeyLength = 255

// A Key is a caller's idempotency key for one request. The empty key is never a duplicate.
type Key string

// A Request identifies one attempt at an operation.
type Request struct {
	Actor       string
	Key         Key
	Fingerprint string
	At          time.Time
}

// Fingerprint identifies an operation and its arguments, which must be plain data.
func Fingerprint[Args any](operation string, args Args) string {
	encoded, err := json.Marshal(args)
	if err != nil {
		panic(err)
	}
	sum := sha256.Sum256(append([]byte(operation+"\n"), encoded...))
	return hex.EncodeToString(sum[:16])
}

// Do runs work unless the actor has used the key before. A refused request does not use up its key.
func Do[Result any](tx *db.Tx, request Request, work func() (Result, error)) (Result, error) {
	var none Result
	if request.Key == "" {
		return work()
	}
	if len(request.Key) > maxKeyLength {
		return none, usererr.Invalid.Errorf("the Idempotency-Key is %d bytes long: use at most %d", len(request.Key), maxKeyLength)
	}
	// The result is kept as JSON whatever its type, since PostgreSQL will not put a number in a column of text.
	type storedResult struct{ Fingerprint, Result string }
	first, found, err := db.Find[storedResult](tx,
		`SELECT fingerprint, result FROM idempotency_keys WHERE actor = ? AND name = ?`, request.Actor, request.Key)
	switch {
	case err != nil:
		return none, err
	case found && first.Fingerprint != request.Fingerprint:
		// Returning the first result would silently drop this request.
		return none, usererr.Invalid.Errorf(
			"this Idempotency-Key was used for a different request, so nothing was sent: repeat it with a new key")
	case found:
		var result Result
		err := json.Unmarshal([]byte(first.Result), &result)
		return result, err
	}
	result, err := work()
	if err != nil {
		return none, err
	}
	encoded, err := json.Marshal(result)
	if err != nil {
		return none, err
	}
	return result, tx.Exec(`INSERT INTO idempotency_keys (actor, name, fingerprint, result, at) VALUES (?, ?, ?, ?, ?)`,
		request.Actor, request.Key, request.Fingerprint, string(encoded), request.At)
}
