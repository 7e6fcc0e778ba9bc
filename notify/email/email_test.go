package email

import (
	"context"
	"crypto/x509"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
)

const (
	sender           = "alerts@example.edu"
	recipient        = "reader@example.edu"
	unknownRecipient = "nobody@example.edu"
	username         = "svc-alerts"
	password         = "correct horse"
)

var noon = time.Date(2030, time.March, 4, 12, 0, 0, 0, time.UTC)

func startRelay(t testing.TB, options smtpsim.Options) *smtpsim.Relay {
	t.Helper()
	r, err := smtpsim.Start(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Close)
	return r
}

// newChannel stops the clock unless given one, so that no deadline passes by accident.
func newChannel(t testing.TB, config Config) *Channel {
	t.Helper()
	config.From = sender
	if config.Clock == nil {
		config.Clock = clock.NewFake(noon)
	}
	channel, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(channel.Close)
	return channel
}

func send(t *testing.T, channel *Channel, to string) error {
	_, err := channel.Send(t.Context(), channeltest.Message(to, "Hold!"))
	return err
}

func mustSend(t *testing.T, channel *Channel, to string) {
	t.Helper()
	if err := send(t, channel, to); err != nil {
		t.Fatalf("Send: %v", err)
	}
}

func wantFailure(t *testing.T, err error, cause notify.Cause, detail string) {
	t.Helper()
	if got := channeltest.Cause(t, err); got != cause || !strings.Contains(err.Error(), detail) {
		t.Errorf("got %s (%v), want %s with %q", got, err, cause, detail)
	}
}

func wantTraffic(t *testing.T, r *smtpsim.Relay, mails, connections int) {
	t.Helper()
	if r.Accepted() != mails || r.Connections() != connections {
		t.Errorf("%d mails on %d connections, want %d on %d", r.Accepted(), r.Connections(), mails, connections)
	}
}

func TestConformance(t *testing.T) {
	modes := map[Security]smtpsim.Security{None: smtpsim.NoTLS, StartTLS: smtpsim.StartTLS, Implicit: smtpsim.ImplicitTLS}
	for ours, theirs := range modes {
		t.Run(string(ours), func(t *testing.T) {
			channeltest.Run(t, func(t *testing.T) channeltest.Fixture { return newHarness(t, ours, theirs) })
		})
	}
}

func newHarness(t *testing.T, ours Security, theirs smtpsim.Security) channeltest.Fixture {
	r := startRelay(t, smtpsim.Options{TLS: theirs, Username: username, Password: password})
	r.Refuse(unknownRecipient)
	config := Config{Address: r.Address(), TLS: ours, RootCAs: r.RootCAs(), Username: username, Password: password}
	return channeltest.Fixture{
		Channel:   newChannel(t, config),
		Addresses: []string{"a@example.edu", "o'b+c@example.edu", "d@example.edu", "e@example.edu", "f@example.edu"},
		Refused:   unknownRecipient,
		Secrets:   []string{username, password},
		Break:     r.Outage,
		Received: func(t *testing.T, to string) string {
			mail, err := r.WaitMail(t.Context(), to, 1)
			if err != nil {
				t.Error(err)
			}
			return mail.Text
		},
		Stall: func() <-chan struct{} {
			hold, hanging := r.HoldNext(1, smtpsim.BeforeAccepting), make(chan struct{})
			go func() {
				defer close(hanging)
				_ = hold.Wait(t.Context(), 1)
			}()
			return hanging
		},
	}
}

func TestSigningIn(t *testing.T) {
	cases := []struct {
		rule     string
		offered  []string
		auth     Auth
		password string
		refusal  string
	}{
		{"PLAIN is used when it is all there is", []string{"PLAIN"}, "", password, ""},
		{"LOGIN is used when it is all there is", []string{"XOAUTH2", "LOGIN"}, "", password, ""},
		{"plain never becomes LOGIN", []string{"LOGIN"}, Plain, password, "offers LOGIN, not PLAIN"},
		{"login never becomes PLAIN", []string{"PLAIN"}, Login, password, "offers PLAIN, not LOGIN"},
		{"no usable method is explained", []string{"GSSAPI"}, "", password, "offers GSSAPI, not PLAIN or LOGIN"},
		{"PLAIN reports a wrong password", nil, Plain, "wrong", "535 5.7.8"},
		{"LOGIN reports a wrong password", nil, Login, "wrong", "535 5.7.8"},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			r := startRelay(t, smtpsim.Options{Username: username, Password: password, Mechanisms: c.offered})
			config := Config{Address: r.Address(), TLS: None, Auth: c.auth, Username: username, Password: c.password}
			if c.refusal == "" {
				mustSend(t, newChannel(t, config), recipient)
				return
			}
			wantFailure(t, send(t, newChannel(t, config), recipient), notify.Misconfigured, c.refusal)
		})
	}
}

func TestNothingIsSentOverTheWrongSecurity(t *testing.T) {
	cases := []struct {
		rule   string
		relay  smtpsim.Options
		ours   Security
		detail string
	}{
		{"a relay without STARTTLS gets no plaintext", smtpsim.Options{}, StartTLS, "does not offer"},
		{"a relay without implicit TLS gets no plaintext", smtpsim.Options{}, Implicit, "TLS handshake"},
		{"STARTTLS checks the certificate", smtpsim.Options{TLS: smtpsim.StartTLS}, StartTLS, "ca_file"},
		{"implicit TLS checks the certificate", smtpsim.Options{TLS: smtpsim.ImplicitTLS}, Implicit, "ca_file"},
		{"a relay that wants TLS says so", smtpsim.Options{TLS: smtpsim.StartTLS}, None, "STARTTLS"},
		{"a relay that wants a password says so", smtpsim.Options{Username: username}, None, "Authentication required"},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			r := startRelay(t, c.relay)
			channel := newChannel(t, Config{Address: r.Address(), TLS: c.ours, RootCAs: x509.NewCertPool()})
			wantFailure(t, send(t, channel, recipient), notify.Misconfigured, c.detail)
			wantTraffic(t, r, 0, 1)
		})
	}
}

func TestRefusedAddressesKeepTheConnection(t *testing.T) {
	r := startRelay(t, smtpsim.Options{TLS: smtpsim.StartTLS})
	channel := newChannel(t, Config{Address: r.Address(), RootCAs: r.RootCAs()})
	r.Refuse(unknownRecipient)
	r.Defer(recipient)
	wantFailure(t, send(t, channel, unknownRecipient), notify.BadAddress, "RCPT TO: 550 5.1.1")
	wantFailure(t, send(t, channel, recipient), notify.Deferred, "RCPT TO: 450 4.2.0")
	r.Allow(recipient)
	mustSend(t, channel, recipient)
	wantTraffic(t, r, 1, 1)
}

func TestUnusableMessagesNeverReachTheRelay(t *testing.T) {
	r := startRelay(t, smtpsim.Options{})
	channel := newChannel(t, Config{Address: r.Address(), TLS: None})
	for _, to := range []string{
		"", "reader", recipient + "\n", recipient + ">\r\nRCPT TO:<" + unknownRecipient, recipient + "," + unknownRecipient,
		"muñoz@example.edu", strings.Repeat("a", maxAddress) + recipient,
	} {
		wantFailure(t, send(t, channel, to), notify.BadAddress, "one email address")
	}
	_, err := channel.Send(t.Context(), channeltest.Message(recipient, strings.Repeat("a", maxContent)))
	wantFailure(t, err, notify.Rejected, "10 MiB")

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = channel.Send(ended, channeltest.Message(recipient, "Hold!"))
	wantFailure(t, err, notify.Interrupted, "")
	wantTraffic(t, r, 0, 0)
}

func TestSendersShareTheConnections(t *testing.T) {
	r := startRelay(t, smtpsim.Options{})
	channel := newChannel(t, Config{Address: r.Address(), TLS: None, Connections: 4})
	hold := r.Hold(smtpsim.BeforeAccepting)
	var senders sync.WaitGroup
	for i := range 40 {
		senders.Go(func() {
			if err := send(t, channel, fmt.Sprintf("p%d@example.edu", i)); err != nil {
				t.Error(err)
			}
		})
	}
	if err := hold.Wait(t.Context(), 4); err != nil {
		t.Error(err)
	}
	hold.Release()
	senders.Wait()
	wantTraffic(t, r, 40, 4)

	channel.Close()
	if err := r.WaitDisconnected(t.Context()); err != nil {
		t.Error(err)
	}
}

func TestAStaleConnectionCausesNoFailure(t *testing.T) {
	cases := []struct {
		rule    string
		options smtpsim.Options
		between func(*smtpsim.Relay, *clock.Fake)
	}{
		{"closed while idle", smtpsim.Options{}, func(r *smtpsim.Relay, _ *clock.Fake) { r.DropConnections() }},
		{"idle too long to trust", smtpsim.Options{}, func(_ *smtpsim.Relay, c *clock.Fake) { c.Advance(maxIdle) }},
		{"at its cap", smtpsim.Options{MailsPerConnection: 1}, func(*smtpsim.Relay, *clock.Fake) {}},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			r, fake := startRelay(t, c.options), clock.NewFake(noon)
			channel := newChannel(t, Config{Address: r.Address(), TLS: None, Clock: fake})
			mustSend(t, channel, recipient)
			c.between(r, fake)
			mustSend(t, channel, recipient)
			wantTraffic(t, r, 2, 2)
		})
	}
}

func TestAMessageThatMayHaveGoneIsNotRepeated(t *testing.T) {
	r := startRelay(t, smtpsim.Options{})
	channel := newChannel(t, Config{Address: r.Address(), TLS: None})
	mustSend(t, channel, unknownRecipient)
	hold := r.HoldNext(1, smtpsim.AfterAccepting)
	go func() {
		_ = hold.Wait(t.Context(), 1)
		r.DropConnections()
	}()
	wantFailure(t, send(t, channel, recipient), notify.Unconfirmed, "closed the connection")
	wantTraffic(t, r, 2, 1)

	receipt, err := channel.Send(t.Context(), channeltest.Message(recipient, "Hold!"))
	if first := r.MailsTo(recipient)[0].MessageID; err != nil || receipt.ProviderID != first {
		t.Errorf("the next attempt gave %+v, %v, want the Message-ID %s again", receipt, err, first)
	}
}
