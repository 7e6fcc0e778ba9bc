package compat

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const (
	settingsFile = "tocsin.toml"
	// siteTemplate is a release's settings, with a variable for each address.
	siteTemplate = "site.toml"
	// timeout is how long a test waits before it fails. No passing test waits it out.
	timeout = 3 * time.Minute
)

// A site is a folder, an address and the simulated providers: all that a daemon needs around it.
type site struct {
	client
	ctx      context.Context
	folder   string
	listener net.Listener
	twilio   *twiliosim.Carrier
	smtp     *smtpsim.Relay
	// peer is the PA controller, the webhook receiver and an empty CAP feed.
	peer *httptest.Server
}

func newSite(t *testing.T) *site {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	t.Cleanup(cancel)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	s := &site{client: client{t: t, url: "http://" + listener.Addr().String()}, ctx: ctx, folder: t.TempDir(), listener: listener}

	s.twilio, err = twiliosim.Start(twiliosim.Options{
		AccountSID: sitetest.AccountSID, AuthToken: sitetest.AuthToken, InboundURL: s.url + "/twilio/sms",
	})
	must(t, err)
	t.Cleanup(s.twilio.Close)
	s.smtp, err = smtpsim.Start(smtpsim.Options{})
	must(t, err)
	t.Cleanup(s.smtp.Close)
	s.peer = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			_, _ = w.Write([]byte(`<feed xmlns="http://www.w3.org/2005/Atom"></feed>`)) // the daemon may be gone
		}
	}))
	t.Cleanup(s.peer.Close)
	return s
}

// configure fills in a template, and writes it as the site's settings.
func (s *site) configure(template, database string) {
	s.t.Helper()
	settings := strings.NewReplacer(
		"${DATABASE}", database, "${LISTEN}", s.listener.Addr().String(), "${URL}", s.url,
		"${ACCOUNT_SID}", sitetest.AccountSID, "${AUTH_TOKEN}", sitetest.AuthToken, "${NUMBER}", sitetest.Number,
		"${TWILIO}", s.twilio.URL(), "${SMTP}", s.smtp.Address(), "${PEER}", s.peer.URL,
	).Replace(template)
	writeFile(s.t, s.folder, settingsFile, []byte(settings))
}

// reply texts the daemon from a phone, through Twilio's signed webhook.
func (s *site) reply(phone, text string) {
	s.t.Helper()
	_, err := s.twilio.Reply(s.ctx, phone, sitetest.Number, text)
	must(s.t, err)
}

// awaitText waits for a text to a phone that has some words.
func (s *site) awaitText(phone, words string) {
	s.t.Helper()
	for n := 1; ; n++ {
		text, err := s.twilio.WaitText(s.ctx, phone, n)
		if err != nil {
			s.t.Fatalf("%s got no text with %q: %v", phone, words, err)
		}
		if strings.Contains(text.Body, words) {
			return
		}
	}
}

// awaitMail returns the first email to an address that has some words.
func (s *site) awaitMail(address, words string) string {
	s.t.Helper()
	for n := 1; ; n++ {
		mail, err := s.smtp.WaitMail(s.ctx, address, n)
		if err != nil {
			s.t.Fatalf("%s got no email with %q: %v", address, words, err)
		}
		if strings.Contains(mail.Text, words) {
			return mail.Text
		}
	}
}

// received returns the address of each text and email so far that has some words.
func (s *site) received(words string) (addresses []string) {
	for _, text := range s.twilio.Texts() {
		if strings.Contains(text.Body, words) {
			addresses = append(addresses, text.To)
		}
	}
	for _, mail := range s.smtp.Mails() {
		if strings.Contains(mail.Text, words) {
			addresses = append(addresses, mail.To)
		}
	}
	return addresses
}
