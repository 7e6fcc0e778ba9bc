package replies

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// LastID returns the id of the newest reply.
func LastID(r db.Reader) (ID, error) {
	last, err := db.LastID(r, "replies")
	return ID(last), err
}

// FromPerson returns the replies in a range that a person may have sent, oldest first. It reads the whole range.
func FromPerson(r db.Reader, who directory.Identity, after, upTo ID) ([]Reply, error) {
	quoted, err := json.Marshal(who.ContactID)
	if err != nil {
		return nil, err
	}
	candidates, err := db.All[Reply](r, selectReplies+`
		WHERE id > ? AND id <= ? AND (REPLACE(contact_ids, ?, '') <> contact_ids OR ? LIKE '%' || address || '%') ORDER BY id`,
		after, upTo, string(quoted), strings.Join(who.OwnAddresses, " "))
	notTheirs := func(reply Reply) bool {
		return !slices.Contains(reply.ContactIDs, who.ContactID) && !slices.Contains(who.OwnAddresses, reply.Address)
	}
	return slices.DeleteFunc(candidates, notTheirs), err
}

// Erase removes a person and their text from the given replies. Each reply keeps its time and
// meaning, and its alert matches move to the alias, so that every alert's counts are unchanged.
func Erase(tx *db.Tx, e directory.Erasure, theirs []Reply) error {
	for _, reply := range theirs {
		if i := slices.Index(reply.ContactIDs, e.ContactID); i >= 0 {
			reply.ContactIDs[i] = e.Alias
		}
		if err := reassign(tx, reply.ID, e.ContactID, e.Alias); err != nil {
			return err
		}
		number, _, _ := strings.Cut(reply.Address, ";ext=")
		if i := slices.Index(e.OwnAddresses, number); i >= 0 {
			// If they were not on an alert's roster, the match was stored under their number.
			if err := reassign(tx, reply.ID, number, e.Alias+"/"+strconv.Itoa(i)); err != nil {
				return err
			}
			reply.Address = ""
		}
		err := tx.Exec(`UPDATE replies SET provider_id = '', address = ?, contact_ids = ?, text = '', answer = '' WHERE id = ?`,
			reply.Address, reply.ContactIDs, reply.ID)
		if err != nil {
			return err
		}
	}
	return nil
}

func reassign(tx *db.Tx, reply ID, from, to string) error {
	return tx.Exec(`UPDATE credits SET person = ? WHERE reply_id = ? AND person = ?`, to, reply, from)
}
