package outbox

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A BadAddress is an address that a provider permanently refused, and that nothing has reached
// since. It is computed from the deliveries on demand, and never prevents an attempt to send.
type BadAddress struct {
	Channel notify.Kind
	Address string
	// Cause is notify.BadAddress, notify.NotMobile or notify.OptedOut.
	Cause notify.Cause
	At    time.Time
}

// refusedCondition must match the condition of the index deliveries_refused exactly, or the planner
// will not use it. A row with no attempts was suppressed by us, not refused by the provider.
const refusedCondition = `cause IN ('bad_address', 'not_mobile', 'opted_out') AND attempts > 0 AND channel <> 'pa'`

const selectBadAddresses = `
	SELECT channel, address, cause, settled_at FROM deliveries failed
	WHERE NOT EXISTS (
		SELECT 1 FROM messages CROSS JOIN deliveries later
		WHERE messages.id > failed.message_id AND later.message_id = messages.id
		  AND later.channel = failed.channel AND later.address = failed.address AND later.state IN ('sent', 'delivered'))
	AND id IN `

// BadAddresses returns every bad address.
func BadAddresses(r db.Reader) ([]BadAddress, error) {
	return db.All[BadAddress](r,
		selectBadAddresses+`(SELECT MAX(id) FROM deliveries WHERE `+refusedCondition+` GROUP BY address, channel)`)
}

// BadAddressesFor returns the channels on which one address is bad.
func BadAddressesFor(r db.Reader, address string) ([]BadAddress, error) {
	return db.All[BadAddress](r,
		selectBadAddresses+`(SELECT MAX(id) FROM deliveries WHERE `+refusedCondition+` AND address = ? GROUP BY channel)`, address)
}
