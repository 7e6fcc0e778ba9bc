package email

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

var steps = []struct {
	security Security
	stage    string
	n        int
	step     step
	cause    notify.Cause
}{
	{Implicit, handshake, 1, stepHandshake, notify.Unavailable},
	{StartTLS, greeting, 1, stepGreeting, notify.Unavailable},
	{StartTLS, "EHLO", 1, stepGreeting, notify.Unavailable},
	{StartTLS, "STARTTLS", 1, stepStartTLS, notify.Unavailable},
	{StartTLS, handshake, 1, stepHandshake, notify.Unavailable},
	{StartTLS, "EHLO", 2, stepGreeting, notify.Unavailable},
	{StartTLS, "AUTH", 1, stepSignIn, notify.Unavailable},
	{StartTLS, "MAIL", 1, stepSender, notify.Unavailable},
	{StartTLS, "RCPT", 1, stepRecipient, notify.Unavailable},
	{StartTLS, "DATA", 1, stepData, notify.Unavailable},
	{None, body, 1, stepBody, notify.Unavailable},
	{StartTLS, finalDot, 1, stepConfirm, notify.Unconfirmed},
}

// messageFor makes a body too big for the sockets' buffers, where writing has to block.
func messageFor(stage string) notify.Message {
	if stage == body {
		return channeltest.Message(recipient, strings.Repeat(strings.Repeat("a", 899)+"\n", 10_000))
	}
	return channeltest.Message(recipient, "Hold!")
}

// whenSilent calls do once the relay has stopped answering.
func whenSilent(s *scriptedRelay, do func()) {
	go func() {
		select {
		case <-s.silent:
			do()
		case <-s.ended:
		}
	}()
}

// A timerSignalingClock signals each time that a timer is set.
type timerSignalingClock struct {
	*clock.Fake
	set chan struct{}
}

func (c timerSignalingClock) At(t time.Time, wake func()) func() {
	stop := c.Fake.At(t, wake)
	c.set <- struct{}{}
	return stop
}

func TestEveryStepHasADeadline(t *testing.T) {
	for _, c := range steps {
		t.Run(c.stage, func(t *testing.T) {
			s := startScriptedRelay(t, c.security, respondAt(c.stage, c.n, silence))
			fake := timerSignalingClock{Fake: clock.NewFake(noon), set: make(chan struct{}, 2*len(steps))}
			s.config.Clock = fake
			whenSilent(s, func() {
				// A relay can withhold its greeting before the client has finished connecting.
				<-fake.set
				<-fake.set
				fake.Advance(defaultTimeout)
			})
			_, err := newChannel(t, s.config).Send(t.Context(), messageFor(c.stage))
			wantFailure(t, err, c.cause, string(c.step)+": "+errTimedOut.Error())
		})
	}
}

func TestEveryStepEndsWithTheContext(t *testing.T) {
	for _, c := range steps {
		t.Run(c.stage, func(t *testing.T) {
			s := startScriptedRelay(t, c.security, respondAt(c.stage, c.n, silence))
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			whenSilent(s, cancel)
			_, err := newChannel(t, s.config).Send(ctx, messageFor(c.stage))
			wantFailure(t, err, notify.Interrupted, "")
		})
	}
}

func TestHangingUpIsNeverPermanent(t *testing.T) {
	for _, c := range steps {
		t.Run(c.stage, func(t *testing.T) {
			s := startScriptedRelay(t, c.security, respondAt(c.stage, c.n, hangUp))
			channel := newChannel(t, s.config)
			_, err := channel.Send(t.Context(), messageFor(c.stage))
			wantFailure(t, err, c.cause, string(c.step))
			mustSend(t, channel, recipient)
		})
	}
}

// An instantClock fires every timer as soon as it is set.
type instantClock struct{ clock.System }

func (instantClock) At(_ time.Time, wake func()) func() {
	wake()
	return func() {}
}

func TestConnectingHasADeadline(t *testing.T) {
	s := startScriptedRelay(t, None, respondAt(greeting, 1, silence))
	s.config.Clock = instantClock{}
	wantFailure(t, send(t, newChannel(t, s.config), recipient), notify.Unavailable, "connecting: "+errTimedOut.Error())
}

func TestASlowRelayGetsTheWholeTimeoutAtEachStep(t *testing.T) {
	fake := clock.NewFake(noon)
	s := startScriptedRelay(t, None, func(stage string, _ int) string {
		if slices.Contains([]string{"EHLO", "AUTH", "MAIL", "RCPT", "DATA", finalDot}, stage) {
			fake.Advance(defaultTimeout - time.Millisecond)
		}
		return ""
	})
	s.config.Clock = fake
	channel := newChannel(t, s.config)
	mustSend(t, channel, recipient)
	mustSend(t, channel, recipient)
	if got := s.count(greeting); got != 1 {
		t.Errorf("used %d connections, want 1: slow is not dropped", got)
	}
}

func TestASilentlyDroppedConnectionCostsOneSecond(t *testing.T) {
	s, fake := startScriptedRelay(t, StartTLS, respondAt("MAIL", 2, silence)), clock.NewFake(noon)
	s.config.Clock = fake
	channel := newChannel(t, s.config)
	mustSend(t, channel, recipient)
	whenSilent(s, func() { fake.Advance(time.Second) })
	mustSend(t, channel, recipient)
	if got := s.count(greeting); got != 2 {
		t.Errorf("used %d connections, want 2", got)
	}
}

func TestAReusedConnectionIsReplacedAtWhicheverStepItFails(t *testing.T) {
	for stage, responses := range map[string][]string{
		"MAIL":   {hangUp, "421 4.4.2 Idle timeout", "451 4.7.0 Try again", "550 Session limit reached"},
		"RCPT":   {hangUp, "421 4.7.0 Too many errors", "452 4.5.3 Too many recipients"},
		"DATA":   {hangUp, "554 Too many messages for this session"},
		finalDot: {"421 4.3.2 Shutting down"},
	} {
		for _, response := range responses {
			t.Run(stage+" "+response, func(t *testing.T) {
				s := startScriptedRelay(t, None, respondAt(stage, 2, response))
				channel := newChannel(t, s.config)
				mustSend(t, channel, recipient)
				mustSend(t, channel, recipient)
				if got := s.count(greeting); got != 2 {
					t.Errorf("used %d connections, want 2", got)
				}
			})
		}
	}
}

func TestCommandSequence(t *testing.T) {
	// The reply to STARTTLS is followed by one that somebody on the path could have added.
	s := startScriptedRelay(t, StartTLS, respondAt("STARTTLS", 1, "220 go on\r\n554 injected"))
	channel := newChannel(t, s.config)
	mustSend(t, channel, recipient)
	hello := "EHLO " + channel.dialer.helloName
	want := []string{
		hello, "STARTTLS", hello, "AUTH PLAIN AHN2Yy1hbGVydHMAY29ycmVjdCBob3JzZQ==",
		"MAIL FROM:<" + sender + ">", "RCPT TO:<" + recipient + ">", "DATA",
	}
	if got := s.commands(); !slices.Equal(got, want) {
		t.Errorf("the relay heard %q, want %q", got, want)
	}
}

func TestHelloNameIsQualified(t *testing.T) {
	for hostname, want := range map[string]string{
		"alerts.it.example.edu": "alerts.it.example.edu",
		"":                      "example.edu",
		"3f2a9c":                "example.edu",
		"localhost.localdomain": "example.edu",
		"laptop.local":          "example.edu",
	} {
		if got := helloName(hostname, "example.edu"); got != want {
			t.Errorf("helloName(%q) = %q, want %q", hostname, got, want)
		}
	}
}

func TestAnEndlessReplyIsCutOff(t *testing.T) {
	s := startScriptedRelay(t, None, respondAt(greeting, 1, strings.Repeat("220-and so on\r\n", maxReplyBytes/10)+"220 ready"))
	wantFailure(t, send(t, newChannel(t, s.config), recipient), notify.Unavailable, "greeting")
}
