package outbox

import (
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A PersonDeliveries is the deliveries that name one person. Finding them reads every
// delivery, which is too slow for a transaction, so a trail can be brought up to date.
type PersonDeliveries struct {
	ContactID string
	// Addresses are theirs alone, so a delivery to one is theirs whoever it names.
	Addresses []string
	Found     []Delivery
	// next is the first message that may have gained a delivery since the last look.
	next MessageID
}

// Follow adds the deliveries made since the last call.
func (t *PersonDeliveries) Follow(r db.Reader) error {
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

// Erase takes the person out of the trail's deliveries, which stay to be counted under an alias. Whatever
// was still to go to them is cancelled, and a notice that went to nobody else loses its words.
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
		// The provider's id would find the number in the provider's own log, and with attempts it would be owed follow-ups.
		err := tx.Exec(`UPDATE deliveries SET address = ?, provider_id = '', attempts = 0 WHERE id = ?`,
			alias+"/"+d.ID.String(), int64(d.ID))
		if err != nil {
			return err
		}
		if err := o.blankIfOnlyFor(tx, d.ID.Message(), alias); err != nil {
			return err
		}
	}
	return nil
}

// blankIfOnlyFor leaves an alert's messages, which have a Lister, since their words are a public record.
func (o *Outbox) blankIfOnlyFor(tx *db.Tx, id MessageID, alias string) error {
	blanked, err := tx.Change(`
		UPDATE messages SET versions = '[]' WHERE id = ? AND lister = ''
		  AND NOT EXISTS (SELECT 1 FROM deliveries WHERE message_id = messages.id AND address NOT LIKE ?)`, id, alias+"/%")
	if err != nil || blanked == 0 {
		return err
	}
	return o.Stop(tx, id, Answered)
}

// Listing reports whether any message is still gaining recipients.
func Listing(r db.Reader) (bool, error) {
	return db.One[bool](r, `SELECT EXISTS (SELECT 1 FROM messages WHERE open = 1 AND listing = 1)`)
}
