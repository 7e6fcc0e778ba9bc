package email

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/test/testenv"
	"github.com/tocsin/tocsin/notify"
)

func addresses(prefix string, count int) (all []string) {
	for i := range count {
		all = append(all, fmt.Sprintf("%s%03d@example.edu", prefix, i))
	}
	return all
}

func wantDelivered(t *testing.T, postfix *testenv.Postfix, want []string) {
	t.Helper()
	if got := slices.Sorted(slices.Values(postfix.WaitDelivered(len(want)))); !slices.Equal(got, want) {
		t.Errorf("Postfix delivered to %q, want one copy for each of %q", got, want)
	}
}

func TestPostfixTakesABulkMessageWithManyStaleAddresses(t *testing.T) {
	good, stale := addresses("good", 26), addresses("stale", 24)
	var mixed, want []string
	for i, address := range stale {
		mixed, want = append(mixed, good[i], address), append(want, address+" bad_address")
	}
	cases := []struct {
		name     string
		to       []string
		settings []string
	}{
		{"mixed", append(mixed, good[len(stale):]...), nil},
		{"stale first", slices.Concat(stale, good), nil},
		{"stale last", slices.Concat(good, stale), nil},
		{"without pipelining", slices.Concat(stale, good), []string{"smtpd_discard_ehlo_keywords = pipelining"}},
		{"hanging up at the first error, as under stress", slices.Concat(good, stale), []string{"smtpd_hard_error_limit = 1"}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			postfix := testenv.StartPostfix(t, good, c.settings...)
			channel := newChannel(t, Config{Address: postfix.Address, TLS: None, RecipientsPerMessage: 50, Clock: clock.System{}})
			if got := sendToAll(t, channel, c.to...); !slices.Equal(got, want) {
				t.Errorf("the refusals are %q, want %q", got, want)
			}
			wantDelivered(t, postfix, good)
		})
	}
}

func TestPostfixNeverHangsUpOnARunOfStaleAddresses(t *testing.T) {
	// Postfix would start to delay its replies at 10 errors. Hanging up there instead shows in its log.
	postfix := testenv.StartPostfix(t, []string{recipient}, "smtpd_hard_error_limit = 10")
	channel := newChannel(t, Config{Address: postfix.Address, TLS: None})
	for _, address := range addresses("stale", 24) {
		wantFailure(t, send(t, channel, address), notify.BadAddress, "550 5.1.1")
	}
	mustSend(t, channel, recipient)
	wantDelivered(t, postfix, []string{recipient})
	if log := postfix.Log(); strings.Contains(log, "too many errors") {
		t.Errorf("a connection reached 10 errors:\n%s", log)
	}
}

func TestPostfixWithAConnectionLimitIsNotFloodedWithConnections(t *testing.T) {
	const senders = 8
	everybody := addresses("good", 200)
	postfix := testenv.StartPostfix(t, everybody, "smtpd_client_connection_count_limit = 2")
	channel := newChannel(t, Config{Address: postfix.Address, TLS: None, Connections: senders})
	var sending sync.WaitGroup
	for share := range slices.Chunk(everybody, len(everybody)/senders) {
		sending.Go(func() {
			for _, address := range share {
				if err := send(t, channel, address); err != nil {
					t.Errorf("Send: %v", err)
				}
			}
		})
	}
	sending.Wait()
	wantDelivered(t, postfix, everybody)
	log := postfix.Log()
	opened, refused := strings.Count(log, ": connect from"), strings.Count(log, "Connection concurrency limit exceeded")
	if refused == 0 || opened > 2*senders {
		t.Errorf("%d connections were opened and %d refused, want some refused and at most %d opened", opened, refused, 2*senders)
	}
}
