// Package channeltest is the conformance suite that every notify.Channel must pass.
package channeltest

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// A Fixture is a channel connected to a local provider that the suite can control.
type Fixture struct {
	Channel notify.Channel
	// Addresses holds at least two that work.
	Addresses []string
	// Refused is an address that the provider or the channel rejects permanently.
	Refused string
	// Secrets are the credentials that the channel was given.
	Secrets []string
	// Received waits until the provider has a message for the address and returns its text.
	Received func(t *testing.T, to string) string
	// Break makes the provider fail, as in an outage, until restore is called.
	// Where the protocol allows, its error should repeat the secrets and the address.
	Break func() (restore func())
	// Stall makes the next attempt hang. The channel is closed once one is hanging.
	Stall func() (hanging <-chan struct{})
}

// Run checks the notify.Channel contract, on a new fixture for each rule.
func Run(t *testing.T, newFixture func(*testing.T) Fixture) {
	rules := []struct {
		name  string
		check func(*testing.T, Fixture)
	}{
		{"states usable limits", statesLimits},
		{"delivers markup and accents as text", deliversText},
		{"keeps concurrent messages apart", keepsMessagesApart},
		{"a refused address is permanent and affects nobody else", survivesRefusal},
		{"an outage is temporary and leaks nothing", survivesOutage},
		{"gives up when the context ends", stopsOnCancel},
	}
	for _, rule := range rules {
		t.Run(rule.name, func(t *testing.T) { rule.check(t, newFixture(t)) })
	}
}

// Message returns an urgent message that any channel can send.
func Message(to, text string) notify.Message {
	return notify.Message{
		ID:       "1-1",
		To:       to,
		Priority: notify.Urgent,
		Expires:  time.Date(2100, time.January, 1, 0, 0, 0, 0, time.UTC),
		Content: notify.Content{
			Language: "en",
			Subject:  "Alert",
			Text:     text,
			HTML:     "<p>Alert</p>",
			Phrases:  []notify.Phrase{{Text: text}},
		},
	}
}

// Cause fails the test unless err is a *notify.Failure, and returns its cause.
func Cause(t *testing.T, err error) notify.Cause {
	t.Helper()
	failure, ok := errors.AsType[*notify.Failure](err)
	if !ok {
		t.Fatalf("Send returned %v, want a *notify.Failure", err)
	}
	return failure.Cause
}

func (r Fixture) mustDeliver(t *testing.T, to, text string) {
	t.Helper()
	if _, err := r.Channel.Send(t.Context(), Message(to, text)); err != nil {
		t.Errorf("Send: %v", err)
		return
	}
	if got := r.Received(t, to); !strings.Contains(got, text) {
		t.Errorf("%s received %q, want %q", to, got, text)
	}
}

func (r Fixture) mustNotLeak(t *testing.T, err error, address string) {
	t.Helper()
	private := append([]string{}, r.Secrets...)
	if strings.ContainsAny(address, "+@") { // a speaker's name is not personal
		private = append(private, address)
	}
	for _, secret := range private {
		if strings.Contains(err.Error(), secret) {
			t.Errorf("error %q reveals %q", err, secret)
		}
	}
}

func statesLimits(t *testing.T, r Fixture) {
	limits := r.Channel.Limits()
	if limits.Concurrency < 1 || limits.PerSecond < 0 {
		t.Errorf("limits are %+v", limits)
	}
	if limits.Cost != nil && limits.Cost(Message(r.Addresses[0], "Hold!")) < 1 {
		t.Error("a message costs nothing, so it would escape pacing")
	}
}

func deliversText(t *testing.T, r Fixture) {
	r.mustDeliver(t, r.Addresses[0], `--Muñoz & "O'Neil" </Say> <b>100%</b> a+b=c \ $(id) {{.}}`)
}

func keepsMessagesApart(t *testing.T, r Fixture) {
	var senders sync.WaitGroup
	for i, to := range r.Addresses {
		senders.Go(func() { r.mustDeliver(t, to, fmt.Sprintf("Evacuate to lot %d.", i)) })
	}
	senders.Wait()
}

func survivesRefusal(t *testing.T, r Fixture) {
	_, err := r.Channel.Send(t.Context(), Message(r.Refused, "Hold!"))
	if cause := Cause(t, err); cause.Temporary() {
		t.Errorf("cause is %s, want a permanent one", cause)
	}
	r.mustNotLeak(t, err, r.Refused)
	r.mustDeliver(t, r.Addresses[0], "Hold!")
}

func survivesOutage(t *testing.T, r Fixture) {
	restore := r.Break()
	_, err := r.Channel.Send(t.Context(), Message(r.Addresses[0], "Secure!"))
	if cause := Cause(t, err); !cause.Temporary() {
		t.Errorf("cause is %s, want a temporary one", cause)
	}
	r.mustNotLeak(t, err, r.Addresses[0])
	restore()
	r.mustDeliver(t, r.Addresses[0], "Secure!")
}

func stopsOnCancel(t *testing.T, r Fixture) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	hanging := r.Stall()
	go func() {
		select {
		case <-hanging:
			cancel()
		case <-ctx.Done():
		}
	}()
	_, err := r.Channel.Send(ctx, Message(r.Addresses[0], "Shelter!"))
	if cause := Cause(t, err); cause != notify.Interrupted {
		t.Errorf("cause is %s, want %s", cause, notify.Interrupted)
	}
	r.mustDeliver(t, r.Addresses[1], "Shelter!")
}
