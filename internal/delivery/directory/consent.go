package directory

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// A Consent is somebody opting a number out of texts, or back in. It belongs
// to the number and not to the roster, so no import can undo it.
type Consent struct {
	Number   string    `json:"number"`
	OptedOut bool      `json:"opted_out"`
	At       time.Time `json:"at"`
	Source   string    `json:"source"`
	// SentTo is our number, the one that the keyword was sent to or the code came from.
	SentTo string `json:"sent_to"`
}

// RecordConsent stores a consent permanently. The latest one for a number applies.
func RecordConsent(tx *db.Tx, c Consent) error {
	id, err := tx.NextID("consents")
	if err != nil {
		return err
	}
	wasOut, err := OptedOut(tx, c.Number)
	if err == nil && wasOut && !c.OptedOut {
		err = noteChange(tx, changeRow{ConsentID: id})
	}
	if err != nil {
		return err
	}
	// When an erased number is heard from again, link its hashed history back to it. This consent overrides that history.
	if err := tx.Exec(`UPDATE consents SET number = ? WHERE number = ?`, c.Number, hashedNumber(c.Number)); err != nil {
		return err
	}
	err = tx.Exec(`INSERT INTO consents (id, number, opted_out, at, source, sent_to) VALUES (?, ?, ?, ?, ?, ?)`,
		id, c.Number, c.OptedOut, c.At, c.Source, c.SentTo)
	if err != nil {
		return err
	}
	act := journal.Act{At: c.At, Actor: journal.Recipient, Event: "consent.opted_in", Subject: journal.About("consent", id)}
	if c.OptedOut {
		act.Event = "consent.opted_out"
	}
	type facts struct {
		Source string `json:"source"`
	}
	return journal.Append(tx, act, facts{c.Source})
}

const (
	selectConsents     = `SELECT number, opted_out, at, source, sent_to FROM consents `
	hashedNumberPrefix = "erased:"
)

// hashedNumber replaces an erased person's number, so that their STOP still applies.
func hashedNumber(number string) string {
	digest := sha256.Sum256([]byte("tocsin opt-out " + number))
	return hashedNumberPrefix + hex.EncodeToString(digest[:])
}

// OptedOut reports whether a number has asked for no more texts.
func OptedOut(r db.Reader, number string) (bool, error) {
	optedOut, _, err := db.Find[bool](r, `
		SELECT opted_out FROM consents WHERE number IN (?, ?) ORDER BY id DESC LIMIT 1`, number, hashedNumber(number))
	return optedOut, err
}

// OptedIn reports whether a number's latest consent is an opt-in. A number that has never given one has not opted in.
func OptedIn(r db.Reader, number string) (bool, error) {
	consents, err := ConsentsOf(r, number)
	return len(consents) > 0 && !consents[len(consents)-1].OptedOut, err
}

// ConsentsOf returns a number's consents, oldest first.
func ConsentsOf(r db.Reader, number string) ([]Consent, error) {
	all, err := db.All[Consent](r, selectConsents+`WHERE number IN (?, ?) ORDER BY id`, number, hashedNumber(number))
	for i := range all {
		all[i].Number = number
	}
	return all, err
}

const selectCurrentOptOuts = selectConsents + `
	WHERE opted_out = 1 AND id IN (SELECT MAX(id) FROM consents GROUP BY number) ORDER BY id`

// OptOutChecker loads the current opt-outs, and returns an in-memory OptedOut for checking many numbers.
func OptOutChecker(r db.Reader) (func(number string) bool, error) {
	out := map[string]bool{}
	keep := func(c Consent) error {
		out[c.Number] = true
		return nil
	}
	err := db.Each(r, keep, selectCurrentOptOuts)
	return func(number string) bool { return out[number] || out[hashedNumber(number)] }, err
}

// OptOuts returns the current opt-outs, oldest first. An erased person's number reads "erased".
func OptOuts(r db.Reader) ([]Consent, error) {
	all, err := db.All[Consent](r, selectCurrentOptOuts)
	for i, c := range all {
		if strings.HasPrefix(c.Number, hashedNumberPrefix) {
			all[i].Number = "erased"
		}
	}
	return all, err
}
