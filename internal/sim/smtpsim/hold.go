package smtpsim

import (
	"context"
	"fmt"
	"math"
	"net"
	"time"
)

// A Stage is where a mail is held. At either one, its sender has written all of it and awaits the answer.
type Stage int

// The stages.
const (
	// BeforeAccepting loses the mail if its sender hangs up.
	BeforeAccepting Stage = iota
	// AfterAccepting delivers the mail and keeps back only the answer.
	AfterAccepting
)

// A Hold keeps senders waiting.
type Hold struct {
	relay *Relay
	stage Stage

	// The relay's lock guards these.
	remaining, held int
	released        bool
}

// Hold catches every later mail until Release, in place of any earlier hold.
func (r *Relay) Hold(stage Stage) *Hold { return r.HoldNext(math.MaxInt, stage) }

// HoldNext is like Hold, but catches only the next n mails.
func (r *Relay) HoldNext(n int, stage Stage) *Hold {
	h := &Hold{relay: r, stage: stage, remaining: n}
	r.update(func() { r.hold = h })
	return h
}

// Wait returns once at least n mails are being held.
func (h *Hold) Wait(ctx context.Context, n int) error {
	if err := h.relay.waitUntil(ctx, func() bool { return h.held >= n }); err != nil {
		return fmt.Errorf("relay: holding fewer than %d mails: %w", n, err)
	}
	return nil
}

// WaitEmpty returns once no mail is being held. It shows that the relay has seen a killed sender go.
func (h *Hold) WaitEmpty(ctx context.Context) error {
	if err := h.relay.waitUntil(ctx, func() bool { return h.held == 0 }); err != nil {
		return fmt.Errorf("relay: still holding mail: %w", err)
	}
	return nil
}

// Release lets the held mails go on, and catches no more.
func (h *Hold) Release() {
	h.relay.update(func() { h.released = true })
}

// claimHold returns the hold that catches the next mail, or nil.
func (r *Relay) claimHold() *Hold {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.hold == nil || r.hold.released || r.hold.remaining <= 0 {
		return nil
	}
	r.hold.remaining--
	return r.hold
}

// block waits if h holds at this stage. It fails if the connection or the relay ends before the release.
func (h *Hold) block(client net.Conn, stage Stage) error {
	if h == nil || h.stage != stage {
		return nil
	}
	connected, stop := watchDisconnect(client)
	defer stop()
	h.relay.update(func() { h.held++ })
	defer h.relay.update(func() { h.held-- })
	err := h.relay.waitUntil(connected, func() bool { return h.released })
	if err != nil {
		_ = client.Close() // any answer would tell the sender what became of its mail
	}
	return err
}

// watchDisconnect returns a context that ends when the client hangs up. A client that
// awaits an answer sends nothing, so reading takes nothing from go-smtp.
func watchDisconnect(client net.Conn) (connected context.Context, stop func()) {
	connected, hungUp := context.WithCancel(context.Background())
	go func() {
		defer hungUp()
		_, _ = client.Read(make([]byte, 1))
	}()
	return connected, func() {
		_ = client.SetReadDeadline(time.Unix(1, 0))
		<-connected.Done()
		_ = client.SetReadDeadline(time.Time{})
	}
}
