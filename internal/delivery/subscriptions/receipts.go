package subscriptions

import (
	"context"
	"log/slog"
	"net/http"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// ReceiptPrefix begins the path to which a device posts once it has shown a push.
const ReceiptPrefix = "/push/shown/"

// ReceiptPurpose names the key that signs receipts.
const ReceiptPurpose = "push receipts"

// receiptBatchSize keeps each write to a few milliseconds.
const receiptBatchSize = 64

// Receipts marks pushes as delivered. Every device answers within seconds of an alert, so a request only checks a signature
// and never waits for the database. A receipt that a crash loses leaves its push counted as sent.
type Receipts struct {
	signer  auth.LinkSigner
	batcher batcher[outbox.DeliveryID]
}

// NewReceipts returns a handler for "POST " + ReceiptPrefix + "{token}". Every node must Run its own.
func NewReceipts(
	database *db.DB, log *slog.Logger, signer auth.LinkSigner, markShown func(*db.Tx, []outbox.DeliveryID) error,
) *Receipts {
	return &Receipts{signer, batcher[outbox.DeliveryID]{
		db: database, log: log, what: "that pushes were shown", size: receiptBatchSize, write: markShown, wakeup: clock.NewWakeup(),
	}}
}

// Path returns where a delivery's receipt is posted.
func (r *Receipts) Path(id outbox.DeliveryID) string {
	return ReceiptPrefix + r.signer.Token(int64(id))
}

// Valid reports whether a token is from Path.
func (r *Receipts) Valid(token string) bool {
	_, valid := r.signer.Verify(token)
	return valid
}

func (r *Receipts) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	switch id, valid := r.signer.Verify(request.PathValue("token")); {
	case !valid:
		http.Error(w, "This is not the receipt of a push. Use the address exactly as the push gave it.", http.StatusNotFound)
	case !r.batcher.add(outbox.DeliveryID(id)):
		w.Header().Set("Retry-After", "30")
		http.Error(w, "Too many receipts are waiting to be recorded. Try again later.", http.StatusServiceUnavailable)
	default:
		w.WriteHeader(http.StatusNoContent)
	}
}

// Run records receipts until ctx ends.
func (r *Receipts) Run(ctx context.Context) { r.batcher.run(ctx) }
