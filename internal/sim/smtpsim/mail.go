package smtpsim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/emersion/go-message/mail"
)

// A Mail is one message for one recipient, decoded as a mail reader would show it.
type Mail struct {
	// To and From are the envelope's addresses.
	To, From  string
	Subject   string
	MessageID string
	// Text and HTML end their lines with "\n".
	Text, HTML string
	Raw        []byte
}

func decode(raw []byte) (Mail, error) {
	reader, err := mail.CreateReader(bytes.NewReader(raw))
	if err != nil {
		return Mail{}, err
	}
	m := Mail{Raw: raw}
	if m.Subject, err = reader.Header.Subject(); err != nil {
		return Mail{}, err
	}
	if m.MessageID, err = reader.Header.MessageID(); err != nil {
		return Mail{}, err
	}
	for {
		part, err := reader.NextPart()
		if err == io.EOF { //nolint:errorlint // a truncated part is a wrapped EOF
			return m, nil
		}
		if err != nil {
			return Mail{}, err
		}
		if err := m.add(part); err != nil {
			return Mail{}, err
		}
	}
}

func (m *Mail) add(part *mail.Part) error {
	body, err := io.ReadAll(part.Body)
	if err != nil {
		return err
	}
	text := strings.ReplaceAll(string(body), "\r\n", "\n")
	switch kind, _, _ := strings.Cut(part.Header.Get("Content-Type"), ";"); strings.ToLower(kind) {
	case "text/html":
		m.HTML += text
	case "text/plain", "":
		m.Text += text
	}
	return nil
}

// accept calls OnMail first, so that a caller waiting for a mail also sees the effects of OnMail.
func (r *Relay) accept(m Mail) {
	if r.options.OnMail != nil {
		r.options.OnMail(m)
	}
	r.update(func() {
		r.accepted++
		if !r.options.NoHistory {
			r.mails = append(r.mails, m)
			r.inboxes[m.To] = append(r.inboxes[m.To], m)
		}
	})
}

// Mails returns every accepted mail, oldest first.
func (r *Relay) Mails() []Mail {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.mails)
}

// MailsTo returns the accepted mails for one address, oldest first.
func (r *Relay) MailsTo(address string) []Mail {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.inboxes[address])
}

// WaitMail waits for the nth mail to an address, counting from 1.
func (r *Relay) WaitMail(ctx context.Context, to string, n int) (Mail, error) {
	if n < 1 || r.options.NoHistory {
		return Mail{}, errors.New("relay: WaitMail counts from 1, and needs history to be kept")
	}
	if err := r.waitUntil(ctx, func() bool { return len(r.inboxes[to]) >= n }); err != nil {
		return Mail{}, fmt.Errorf("relay: that address has had %d of %d mails: %w", len(r.MailsTo(to)), n, err)
	}
	return r.MailsTo(to)[n-1], nil
}

// Accepted counts the mails accepted since Start, even when no history is kept.
func (r *Relay) Accepted() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.accepted
}

// WaitMails waits until total mails have been accepted since Start.
func (r *Relay) WaitMails(ctx context.Context, total int) error {
	if err := r.waitUntil(ctx, func() bool { return r.accepted >= total }); err != nil {
		return fmt.Errorf("relay: accepted %d of %d mails: %w", r.Accepted(), total, err)
	}
	return nil
}
