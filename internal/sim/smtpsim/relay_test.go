package smtpsim_test

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"strings"
	"testing"

	"github.com/emersion/go-smtp"

	"github.com/tocsin/tocsin/internal/sim/smtpsim"
)

const (
	from = "alerts@example.edu"
	to   = "reader@example.edu"
	raw  = "Subject: =?utf-8?q?=C2=A1Alto!?=\r\nMessage-ID: <1@example.edu>\r\n" +
		"Content-Type: multipart/alternative; boundary=b\r\n\r\n" +
		"--b\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n" +
		"Aqu=C3=AD\r\nya\r\n" +
		"--b\r\nContent-Type: text/html\r\n\r\n<p>Hold!</p>\r\n--b--\r\n"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, options smtpsim.Options) (*smtpsim.Relay, *smtp.Client) {
	t.Helper()
	r, err := smtpsim.Start(options)
	must(t, err)
	t.Cleanup(r.Close)
	var client *smtp.Client
	if options.TLS == smtpsim.StartTLS {
		client, err = smtp.DialStartTLS(r.Address(), &tls.Config{RootCAs: r.RootCAs()})
	} else {
		client, err = smtp.Dial(r.Address())
	}
	must(t, err)
	t.Cleanup(func() { _ = client.Close() })
	return r, client
}

func send(client *smtp.Client) error {
	return client.SendMail(from, []string{to}, strings.NewReader(raw))
}

// sendHeld returns once the relay is holding a mail, with the sender's result still to come.
func sendHeld(t *testing.T, client *smtp.Client, hold *smtpsim.Hold) <-chan error {
	t.Helper()
	result := make(chan error, 1)
	go func() { result <- send(client) }()
	must(t, hold.Wait(t.Context(), 1))
	return result
}

func TestMailIsDecodedForEachRecipient(t *testing.T) {
	r, client := start(t, smtpsim.Options{})
	must(t, client.SendMail(from, []string{"other@example.edu", to}, strings.NewReader(raw)))
	m, err := r.WaitMail(t.Context(), to, 1)
	must(t, err)
	got := [...]string{m.To, m.From, m.Subject, m.MessageID, m.Text, m.HTML, string(m.Raw)}
	if want := [...]string{to, from, "¡Alto!", "1@example.edu", "Aquí\nya", "<p>Hold!</p>", raw}; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if all, mine := len(r.Mails()), len(r.MailsTo(to)); all != 2 || mine != 1 {
		t.Errorf("kept %d mails, %d for the address, want 2 and 1", all, mine)
	}
}

func TestBrokenMIMEIsRefused(t *testing.T) {
	r, client := start(t, smtpsim.Options{})
	err := client.SendMail(from, []string{to}, strings.NewReader(strings.TrimSuffix(raw, "--b--\r\n")))
	if err == nil || r.Accepted() != 0 {
		t.Errorf("got %v with %d accepted, want a refusal", err, r.Accepted())
	}
}

func TestWithoutHistoryMailIsStillCountedAndReported(t *testing.T) {
	received := make(chan smtpsim.Mail, 1)
	r, client := start(t, smtpsim.Options{NoHistory: true, OnMail: func(m smtpsim.Mail) { received <- m }})
	must(t, send(client))
	must(t, r.WaitMails(t.Context(), 1))
	if m := <-received; m.Subject != "¡Alto!" || len(r.Mails()) != 0 {
		t.Errorf("told of %q and kept %d", m.Subject, len(r.Mails()))
	}
	if _, err := r.WaitMail(t.Context(), to, 1); err == nil {
		t.Error("WaitMail found a forgotten mail")
	}
}

func TestAHoldKeepsBackTheMailOrOnlyItsAnswer(t *testing.T) {
	for stage, whileHeld := range map[smtpsim.Stage]int{smtpsim.BeforeAccepting: 0, smtpsim.AfterAccepting: 1} {
		r, client := start(t, smtpsim.Options{TLS: smtpsim.StartTLS})
		hold := r.Hold(stage)
		result := sendHeld(t, client, hold)
		if got := r.Accepted(); got != whileHeld {
			t.Errorf("stage %d accepted %d while holding, want %d", stage, got, whileHeld)
		}
		hold.Release()
		must(t, <-result)
		must(t, send(client))
		if got := r.Accepted(); got != 2 {
			t.Errorf("stage %d accepted %d in all, want 2", stage, got)
		}
	}
}

func TestAHeldMailIsLostWithItsSender(t *testing.T) {
	r, client := start(t, smtpsim.Options{})
	hold := r.Hold(smtpsim.BeforeAccepting)
	result := sendHeld(t, client, hold)
	must(t, client.Close())
	must(t, hold.WaitEmpty(t.Context()))
	hold.Release()
	must(t, r.WaitDisconnected(t.Context()))
	if err := <-result; err == nil || r.Accepted() != 0 {
		t.Errorf("got %v with %d accepted, want the mail lost", err, r.Accepted())
	}
}

func TestWaitsEndWithTheContextOrTheRelay(t *testing.T) {
	r, client := start(t, smtpsim.Options{})
	result := sendHeld(t, client, r.Hold(smtpsim.BeforeAccepting))
	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	if err := r.WaitMails(ctx, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("after canceling got %v", err)
	}
	go r.Close()
	if _, err := r.WaitMail(t.Context(), to, 1); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after closing got %v", err)
	}
	if <-result == nil {
		t.Error("the held sender was told that its mail went")
	}
}
