package outbox

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/tocsin/tocsin/notify"
)

// withSentLog returns a fixture that has claimed three texts, and whose sent log is not being flushed.
func withSentLog(t *testing.T) (fixture, MessageID) {
	h := newFixture(t)
	h.SentLog = filepath.Join(t.TempDir(), "sent")
	h.must(h.sentLog.open(h.SentLog))
	var page Page
	for _, address := range []string{"a", "b", "c"} {
		page.Recipients = append(page.Recipients, pageOf(address).Recipients...)
	}
	id := h.add(Message{}, page)
	h.claim(3)
	return h, id
}

func (h fixture) recordSent(id DeliveryID) {
	h.record(notify.Outcome{ID: id.String(), Attempted: true, Receipt: notify.Receipt{ProviderID: "SM" + id.String()}})
}

func (h fixture) expectStates(id MessageID, want ...State) {
	h.t.Helper()
	for i, state := range want {
		got, _, err := Get(h.DB, id.delivery(i+1))
		h.must(err)
		if got.State != state || state == Sent && (got.ProviderID != "SM"+got.ID.String() || got.SentAt.IsZero()) {
			h.t.Errorf("delivery %d is %+v, want it %s", i+1, got, state)
		}
	}
}

func TestAfterACrashWhatIsInEitherSentLogFileIsNotSentAgain(t *testing.T) {
	h, id := withSentLog(t)
	h.recordSent(id.delivery(1))
	h.sentLog.rotate()
	h.recordSent(id.delivery(2))
	h.recordSent(id.delivery(3))
	h.must(h.sentLog.active.Truncate(h.sentLog.written - 3)) // the crash came in the middle of the last line
	h.expectStates(id, Sending, Sending, Sending)

	h.must(New(h.Config).Recover(t.Context()))
	h.expectStates(id, Sent, Sent, Queued)
}

func TestACleanStopLeavesNoSentLog(t *testing.T) {
	h, id := withSentLog(t)
	h.recordSent(id.delivery(1))
	ended, end := context.WithCancel(t.Context())
	end()
	h.flushSentLog(ended)
	h.expectStates(id, Sent, Sending, Sending)
	if left, err := os.ReadDir(filepath.Dir(h.SentLog)); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v (%v)", left, err)
	}
}

func TestWhatTheSentLogCannotTakeGoesToTheDatabase(t *testing.T) {
	h, id := withSentLog(t)
	h.sentLog.pending = make([]success, maxPending)
	h.recordSent(id.delivery(1))
	h.sentLog.pending = nil
	h.must(h.sentLog.active.Close())
	h.recordSent(id.delivery(2))
	h.expectStates(id, Sent, Sent, Sending)
}
