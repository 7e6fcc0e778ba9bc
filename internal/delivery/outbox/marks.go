package outbox

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A BadAddress says that a provider refused an address for good, and that nothing has reached it since.
// It is worked out from the deliveries when asked for, and never keeps a message from being tried.
type BadAddress struct {
	Channel notify.Kind
	Address string
	// Cause is BadAddress, NotMobile or OptedOut.
	Cause notify.Cause
	At    time.Time
}

// refused is word for word the condition of the index deliveries_refused, which the planner needs.
// Without attempts, it was our own veto that refused.
const refused = `cause IN ('bad_address', 'not_mobile', 'opted_out') AND attempts > 0 AND channel <> 'pa'`

const marksFrom = `
	SELECT channel, address, cause, settled_at FROM deliveries failed
	WHERE NOT EXISTS (
		SELECT 1 FROM messages CROSS JOIN deliveries later
		WHERE messages.id > failed.message_id AND later.message_id = messages.id
		  AND later.channel = failed.channel AND later.address = failed.address AND later.state IN ('sent', 'delivered'))
	AND id IN `

// BadAddresses returns every mark.
func BadAddresses(r db.Reader) ([]BadAddress, error) {
	return db.All[BadAddress](r, marksFrom+`(SELECT MAX(id) FROM deliveries WHERE `+refused+` GROUP BY address, channel)`)
}

// BadAddressesFor returns the marks on one address.
func BadAddressesFor(r db.Reader, address string) ([]BadAddress, error) {
	return db.All[BadAddress](r, marksFrom+`(SELECT MAX(id) FROM deliveries WHERE `+refused+` AND address = ? GROUP BY channel)`, address)
}
