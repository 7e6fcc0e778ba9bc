package outbox

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/tocsin/tocsin/notify"
)

// withSlate returns a hand that has claimed three texts, and whose slate nobody is copying.
func withSlate(t *testing.T) (hand, MessageID) {
	h := newHand(t)
	h.SentLog = filepath.Join(t.TempDir(), "sent")
	h.must(h.slate.open(h.SentLog))
	var page Page
	for _, address := range []string{"a", "b", "c"} {
		page.Recipients = append(page.Recipients, one(address).Recipients...)
	}
	id := h.add(Message{}, page)
	h.claim(3)
	return h, id
}

func (h hand) sent(id DeliveryID) {
	h.record(notify.Outcome{ID: id.String(), Attempted: true, Receipt: notify.Receipt{ProviderID: "SM" + id.String()}})
}

func (h hand) expectStates(id MessageID, want ...State) {
	h.t.Helper()
	for i, state := range want {
		got, _, err := Get(h.DB, id.delivery(i+1))
		h.must(err)
		if got.State != state || state == Sent && (got.ProviderID != "SM"+got.ID.String() || got.SentAt.IsZero()) {
			h.t.Errorf("delivery %d is %+v, want it %s", i+1, got, state)
		}
	}
}

func TestAfterACrashWhatIsOnEitherSideOfTheSlateIsNotSentAgain(t *testing.T) {
	h, id := withSlate(t)
	h.sent(id.delivery(1))
	h.slate.turn()
	h.sent(id.delivery(2))
	h.sent(id.delivery(3))
	h.must(h.slate.front.Truncate(h.slate.written - 3)) // the crash came in the middle of the last line
	h.expectStates(id, Sending, Sending, Sending)

	h.must(New(h.Config).Recover(t.Context()))
	h.expectStates(id, Sent, Sent, Queued)
}

func TestACleanStopLeavesNoSlate(t *testing.T) {
	h, id := withSlate(t)
	h.sent(id.delivery(1))
	ended, end := context.WithCancel(t.Context())
	end()
	h.copySlate(ended)
	h.expectStates(id, Sent, Sending, Sending)
	if left, err := os.ReadDir(filepath.Dir(h.SentLog)); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v (%v)", left, err)
	}
}

func TestWhatTheSlateCannotTakeGoesToTheDatabase(t *testing.T) {
	h, id := withSlate(t)
	h.slate.chalked = make([]success, maxChalked)
	h.sent(id.delivery(1))
	h.slate.chalked = nil
	h.must(h.slate.front.Close())
	h.sent(id.delivery(2))
	h.expectStates(id, Sent, Sent, Sending)
}
