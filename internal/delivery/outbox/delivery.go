package outbox

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
)

// A DeliveryID holds its message's id in the high 32 bits, so that a message's
// rows lie together on disk and are found as a range of the primary key.
type DeliveryID int64

const rowBits = 32

func (m MessageID) delivery(row int) DeliveryID {
	return DeliveryID(int64(m)<<rowBits | int64(row))
}

// rows returns bounds, both exclusive, for the ids of the message's deliveries.
func (m MessageID) rows() (after, before DeliveryID) {
	return m.delivery(0), (m + 1).delivery(0)
}

// Message returns the message that the delivery belongs to.
func (d DeliveryID) Message() MessageID { return MessageID(d >> rowBits) }

func (d DeliveryID) row() int { return int(d & (1<<rowBits - 1)) }

func (d DeliveryID) String() string {
	return strconv.FormatInt(int64(d.Message()), 10) + "-" + strconv.Itoa(d.row())
}

// ParseDeliveryID reads what String wrote.
func ParseDeliveryID(text string) (DeliveryID, error) {
	messageText, rowText, _ := strings.Cut(text, "-")
	message, messageErr := strconv.ParseUint(messageText, 10, rowBits-1)
	row, rowErr := strconv.ParseUint(rowText, 10, rowBits-1)
	if messageErr != nil || rowErr != nil {
		return 0, fmt.Errorf("%q is not a delivery id", text)
	}
	return MessageID(message).delivery(int(row)), nil
}

// A State is a delivery's status.
type State string

// The states. Sent is not delivered, and delivered is not acknowledged.
const (
	Queued    State = "queued"    // waiting to be sent or retried
	Sending   State = "sending"   // claimed by the dispatcher
	Sent      State = "sent"      // the provider accepted it, or the page was played
	Delivered State = "delivered" // the provider says that it arrived
	Failed    State = "failed"    // it should have been sent and will not arrive
	Cancelled State = "cancelled" // we chose not to send it
)

func (s State) pending() bool { return s == Queued || s == Sending }

// The outbox's own reasons for not sending.
const (
	Replaced      notify.Cause = "replaced"
	Released      notify.Cause = "released"
	Retracted     notify.Cause = "retracted"
	Overtaken     notify.Cause = "overtaken"
	Answered      notify.Cause = "answered"
	UnderLockdown notify.Cause = "hushed"
	DeviceRemoved notify.Cause = "device_removed"
)

var cancellations = map[notify.Cause]string{
	Replaced:      "a newer action replaced the alert",
	Released:      "the alert was released",
	Retracted:     "the alert was retracted",
	Overtaken:     "a newer message took its place for this recipient",
	Answered:      "it was no longer needed",
	Restored:      "Tocsin was restored from a backup, so it may or may not have gone",
	Discarded:     "dispatch chose not to send it after Tocsin had been stopped",
	DeviceRemoved: "the device was removed, or now belongs to somebody else",
	UnderLockdown: "it must not ring, play or arrive at a site with a Lockdown or another live action",
}

// Explain describes any cause in plain words.
func Explain(cause notify.Cause) string {
	if words, ok := cancellations[cause]; ok {
		return words
	}
	return cause.Explain()
}

// finalStateFor returns the state of a delivery that ends unsent for this cause.
func finalStateFor(cause notify.Cause) State {
	if _, canceled := cancellations[cause]; canceled {
		return Cancelled
	}
	return Failed
}

// A Delivery is one message to one recipient.
type Delivery struct {
	ID        DeliveryID
	Channel   notify.Kind
	Address   string
	ContactID string
	Language  string
	Wave      Wave
	State     State
	// Attempts above zero means that the recipient may have received it, whatever the state.
	// Doubts counts the attempts whose outcome is unknown.
	Attempts   int
	Doubts     int
	NotBefore  time.Time
	Cause      notify.Cause
	Detail     string
	ProviderID string
	SentAt     time.Time
	// Uncounted is how many of Attempts failed through a provider's fault, and so do not lengthen the wait for a retry.
	Uncounted int
	Failures  FailureLog
}

const selectDeliveries = `
	SELECT id, channel, address, contact_id, language, wave, state,
	       attempts, doubts, not_before, cause, detail, provider_id, sent_at, uncounted, failures
	FROM deliveries `

// Recipient returns whom the delivery is for.
func (d Delivery) Recipient() Recipient {
	return Recipient{Channel: d.Channel, Address: d.Address, ContactID: d.ContactID, Language: d.Language, Wave: d.Wave.asListed()}
}

// Pending reports whether the delivery is still to be sent.
func (d Delivery) Pending() bool { return d.State.pending() }

// Get returns one delivery.
func Get(r db.Reader, id DeliveryID) (Delivery, bool, error) {
	return db.Find[Delivery](r, selectDeliveries+`WHERE id = ?`, int64(id))
}

// DeliveryTo returns a message's delivery to one address.
func DeliveryTo(r db.Reader, id MessageID, channel notify.Kind, address string) (Delivery, bool, error) {
	return db.Find[Delivery](r, selectDeliveries+`WHERE message_id = ? AND channel = ? AND address = ?`, id, channel, address)
}

// Deliveries returns up to limit of a message's deliveries that follow the given one, or from the start for 0.
func Deliveries(r db.Reader, id MessageID, after DeliveryID, limit int) ([]Delivery, error) {
	start, end := id.rows()
	return db.All[Delivery](r, selectDeliveries+`WHERE id > ? AND id < ? ORDER BY id LIMIT ?`,
		int64(max(start, after)), int64(end), limit)
}
