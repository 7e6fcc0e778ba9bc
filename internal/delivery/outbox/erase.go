package outbox

import (
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// PersonDeliveries collects the deliveries that name one person. Finding them scans every delivery,
// which is too slow for a transaction, so the list can be built first and then refreshed inside one.
type PersonDeliveries struct {
	ContactID string
	// Addresses belong to this person alone, so a delivery to one is theirs whatever its contact id.
	Addresses []string
	Found     []Delivery
	// next is the first message that may have gained a delivery since the last scan.
	next MessageID
}

// Refresh adds the deliveries made since the last call.
func (t *PersonDeliveries) Refresh(r db.Reader) error {
	last, err := db.LastID(r, "messages")
	if err != nil {
		return err
	}
	// Taken before reading, so that what is listed meanwhile is read again next time.
	next, err := db.One[MessageID](r, `SELECT COALESCE(MIN(id), ?) FROM messages WHERE open = 1 AND listing = 1`, last+1)
	if err != nil {
		return err
	}
	after, _ := t.next.rows()
	t.Found = slices.DeleteFunc(t.Found, func(d Delivery) bool { return d.ID > after })
	keep := func(d Delivery) error {
		if d.ContactID == t.ContactID || t.owns(d) {
			t.Found = append(t.Found, d)
		}
		return nil
	}
	t.next = next
	// A row's address may end in an extension, so the query finds a few too many.
	return db.Each(r, keep, selectDeliveries+`
		WHERE id > ? AND channel <> 'pa'
		  AND (contact_id = ? OR ? LIKE '%' || address || '%' OR address LIKE '%;ext=%')
		ORDER BY id`, int64(after), t.ContactID, strings.Join(t.Addresses, " "))
}

func (t *PersonDeliveries) owns(d Delivery) bool {
	number, _, _ := strings.Cut(d.Address, ";ext=")
	return slices.Contains(t.Addresses, number)
}

// Erase anonymizes a person's deliveries, which are kept under an alias for counting. Their
// pending deliveries are canceled, and the content of a notice that went only to them is cleared.
func (o *Outbox) Erase(tx *db.Tx, t PersonDeliveries, alias string) error {
	for _, d := range t.Found {
		if d.ContactID == t.ContactID {
			if err := tx.Exec(`UPDATE deliveries SET contact_id = ? WHERE id = ?`, alias, int64(d.ID)); err != nil {
				return err
			}
		}
		if !t.owns(d) {
			continue
		}
		if err := o.end(tx, d.ID, notify.Failure{Cause: Answered}); err != nil {
			return err
		}
		// Clear the provider's id, which leads to the number in the provider's log, and the
		// attempts, which would attract follow-ups.
		err := tx.Exec(`
			UPDATE deliveries SET address = ?, provider_id = '', attempts = 0, failures = '', failed_at = 0 WHERE id = ?`,
			alias+"/"+d.ID.String(), int64(d.ID))
		if err != nil {
			return err
		}
		if err := o.clearContentIfOnlyFor(tx, d.ID.Message(), alias); err != nil {
			return err
		}
	}
	return nil
}

// clearContentIfOnlyFor skips alert messages, which have a pager, since their content is a public record.
func (o *Outbox) clearContentIfOnlyFor(tx *db.Tx, id MessageID, alias string) error {
	blanked, err := tx.ExecCount(`
		UPDATE messages SET versions = '[]' WHERE id = ? AND lister = ''
		  AND NOT EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id AND address NOT LIKE ?)`, id, alias+"/%")
	if err != nil || blanked == 0 {
		return err
	}
	return o.Stop(tx, id, Answered)
}

// AnyListing reports whether any message's recipients are still being listed.
func AnyListing(r db.Reader) (bool, error) {
	return db.One[bool](r, `SELECT EXISTS (SELECT 1 FROM messages WHERE open = 1 AND listing = 1)`)
}
