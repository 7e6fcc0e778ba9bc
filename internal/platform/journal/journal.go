// Package journal is the append-only record of who did what and when. Each
// entry's hash covers the one before, so an edit or a gap shows.
//
// Entries can never be erased, so they name people by contact id and hold no
// phone number, address or reply text.
package journal

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

const counter = "journal"

// The actors that have no token or account.
const (
	Tocsin    = "tocsin" // a timer or a rule
	Recipient = "recipient"
)

// An Event names what happened, such as "alert.issued".
type Event string

// A Subject names what it happened to, such as "alert/12".
type Subject string

// About returns the subject for a numbered thing.
func About[ID ~int64](kind string, id ID) Subject {
	return Subject(fmt.Sprintf("%s/%d", kind, id))
}

// An Act is the who, what and when of an entry.
type Act struct {
	At      time.Time
	Actor   string
	Event   Event
	Subject Subject
}

// An Entry is one link of the chain.
type Entry struct {
	Seq     int64
	At      time.Time
	Actor   string
	Event   Event
	Subject Subject
	// Facts is JSON, kept as text so that its hash never depends on an encoder.
	Facts string
	Hash  string
}

const selectEntries = `SELECT seq, at, actor, event, subject, facts, hash FROM journal `

// Append records an act in the transaction that carries it out. facts is a struct.
func Append[Facts any](tx *db.Tx, act Act, facts Facts) error {
	encoded, err := json.Marshal(facts)
	if err != nil {
		return err
	}
	seq, err := tx.NextID(counter)
	if err != nil {
		return err
	}
	previous, _, err := db.Find[string](tx, `SELECT hash FROM journal ORDER BY seq DESC LIMIT 1`)
	if err != nil {
		return err
	}
	entry := Entry{Seq: seq, At: act.At, Actor: act.Actor, Event: act.Event, Subject: act.Subject, Facts: string(encoded)}
	return tx.Exec(`INSERT INTO journal (seq, at, actor, event, subject, facts, hash) VALUES (?, ?, ?, ?, ?, ?, ?)`,
		entry.Seq, entry.At, entry.Actor, entry.Event, entry.Subject, entry.Facts, entry.hashAfter(previous))
}

// hashAfter puts each field's length before it, so that no two entries hash the same bytes.
func (e Entry) hashAfter(previous string) string {
	hash := sha256.New()
	fmt.Fprintf(hash, "%s\n%d\n%d\n", previous, e.Seq, e.At.UnixMilli())
	for _, field := range []string{e.Actor, string(e.Event), string(e.Subject), e.Facts} {
		fmt.Fprintf(hash, "%d:%s\n", len(field), field)
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// Read returns up to limit entries after the given one, about one subject or, if it is empty, all.
func Read(r db.Reader, subject Subject, after int64, limit int) ([]Entry, error) {
	if subject == "" {
		return db.All[Entry](r, selectEntries+`WHERE seq > ? ORDER BY seq LIMIT ?`, after, limit)
	}
	return db.All[Entry](r, selectEntries+`WHERE subject = ? AND seq > ? ORDER BY seq LIMIT ?`, subject, after, limit)
}

// Verify checks the whole chain and returns its last entry, or names the first that was altered or removed.
func Verify(r db.Reader) (head Entry, err error) {
	// Read first: entries added while we walk can only lengthen the chain.
	written, err := db.LastID(r, counter)
	if err != nil {
		return head, err
	}
	check := func(entry Entry) error {
		if entry.Seq != head.Seq+1 {
			return removedError(head.Seq + 1)
		}
		if entry.Hash != entry.hashAfter(head.Hash) {
			return fmt.Errorf("journal entry %d (%s) was altered: compare it with a backup", entry.Seq, entry.Event)
		}
		head = entry
		return nil
	}
	if err := db.Each(r, check, selectEntries+`ORDER BY seq`); err != nil {
		return head, err
	}
	if head.Seq < written {
		return head, removedError(head.Seq + 1)
	}
	return head, nil
}

func removedError(seq int64) error {
	return fmt.Errorf("journal entry %d was removed: look for it in a backup", seq)
}
