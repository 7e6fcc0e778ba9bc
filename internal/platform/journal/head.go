package journal

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// A Head is the last entry of the hash chain at some moment. Anybody who can write to the database can truncate
// or rehash the chain, and it will still verify. A head kept somewhere else, such as on paper, exposes both.
type Head struct {
	Seq  int64
	Hash string
}

func (h Head) String() string { return fmt.Sprintf("%d:%s", h.Seq, h.Hash) }

// CurrentHead returns the last entry's number and hash, without checking the chain. It is zero for an empty journal.
func CurrentHead(r db.Reader) (Head, error) {
	head, _, err := db.Find[Head](r, `SELECT seq, hash FROM journal ORDER BY seq DESC LIMIT 1`)
	return head, err
}

// A head may be typed from paper, so the start of its hash will do.
var headPattern = regexp.MustCompile(`^([1-9][0-9]{0,17})[: ]+([0-9a-f]{16,64})$`)

// ParseHead reads what String wrote.
func ParseHead(text string) (Head, error) {
	parts := headPattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if parts == nil {
		return Head{}, fmt.Errorf(
			"%q is not a head: copy the entry number, the colon and at least 16 characters of the hash from the foot of a report", text)
	}
	seq, err := strconv.ParseInt(parts[1], 10, 64)
	return Head{seq, parts[2]}, err
}

// VerifyHead returns an error unless the journal still contains an earlier head. If Verify passes
// too, every entry up to that head is unchanged.
func VerifyHead(r db.Reader, earlier Head) error {
	hash, found, err := db.Find[string](r, `SELECT hash FROM journal WHERE seq = ?`, earlier.Seq)
	switch {
	case err != nil:
		return err
	case !found:
		return fmt.Errorf("the journal no longer has entry %d: it was cut short, or an older backup was restored", earlier.Seq)
	case !strings.HasPrefix(hash, earlier.Hash):
		return fmt.Errorf("journal entry %d does not have that hash: unless the head was mistyped, "+
			"the journal was rewritten at or before that entry, so compare it with a backup", earlier.Seq)
	}
	return nil
}

// All returns every entry about a subject.
func All(r db.Reader, subject Subject) ([]Entry, error) {
	return db.All[Entry](r, selectEntries+`WHERE subject = ? ORDER BY seq`, subject)
}

// SeqsOf returns the sequence number of every entry about a subject.
func SeqsOf(r db.Reader, subject Subject) ([]int64, error) {
	return db.All[int64](r, `SELECT seq FROM journal WHERE subject = ?`, subject)
}

// EntryWithPreviousHash returns an entry and the previous entry's hash, which is enough to recompute the entry's hash.
func EntryWithPreviousHash(r db.Reader, seq int64) (entry Entry, previous string, err error) {
	if previous, _, err = db.Find[string](r, `SELECT hash FROM journal WHERE seq = ?`, seq-1); err == nil {
		entry, err = db.One[Entry](r, selectEntries+`WHERE seq = ?`, seq)
	}
	return entry, previous, err
}
