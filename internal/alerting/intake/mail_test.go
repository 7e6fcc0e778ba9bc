package intake_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

const (
	mailSection = "[trigger_mail]\nlisten = '127.0.0.1:0'\n"
	fireMail    = "Subject: Fire alarm\r\n\r\nPlace: Library\r\n"
	fireAddress = "fire@tocsin.internal"
)

func (s site) mailAddress() string {
	address, err := s.TriggerMail.Address(s.Context())
	s.Must(err)
	return address
}

func (s site) dial() *smtp.Client {
	client, err := smtp.Dial(s.mailAddress())
	s.Must(err)
	s.T.Cleanup(func() { client.Close() })
	return client
}

func (s site) signIn() *smtp.Client {
	client := s.dial()
	s.Must(client.Auth(sasl.NewLoginClient("fire", "fire"+secretSuffix)))
	return client
}

func send(client *smtp.Client, to, mail string) error {
	return client.SendMail("panel@example.org", []string{to}, strings.NewReader(mail))
}

func code(err error) int {
	if refused, ok := errors.AsType[*smtp.SMTPError](err); ok {
		return refused.Code
	}
	return 0
}

func TestMailFiresATriggerBeforeItIsAcknowledged(t *testing.T) {
	s := start(t, mailSection)
	client := s.signIn()
	s.Must(send(client, "fire+test@tocsin.internal", fireMail))
	s.expectAlerts(0)
	s.Must(send(client, "FIRE@tocsin.internal", fireMail))
	s.expectAlerts(1)
	s.fire("fire", fireInLibrary).Expect(200, "joined")
	s.ExpectTexts("cy", "Evacuate! Library.")

	s.Must(send(client, fireAddress, "Subject: Low battery\r\n\r\n"))
	s.Contains(s.alarms(), "does not fit")
}

func TestTheMailListenerIsNoRelay(t *testing.T) {
	s := start(t, mailSection)
	expect(t, "with no sign-in", code(send(s.dial(), fireAddress, fireMail)), 530)
	expect(t, "with another's secret", code(s.dial().Auth(sasl.NewPlainClient("", "fire", "panic"+secretSuffix))), 535)
	for _, to := range []string{"somebody@example.org", "fire@example.org", "panic@tocsin.internal"} {
		client := s.signIn()
		expect(t, "to "+to, code(send(client, to, fireMail)), 550)
		s.Must(client.Quit())
	}
	s.WaitUntil("dispatch hears of it", func() bool { return strings.Contains(s.alarms(), "addressed to somebody other") })
	s.expectAlerts(0)
}

func TestOversizedMailIsRefusedAndAlarmed(t *testing.T) {
	s := start(t, mailSection)
	padding := strings.Repeat(strings.Repeat("x", 998)+"\r\n", 10_500)
	expect(t, "the reply", code(send(s.signIn(), fireAddress, fireMail+padding)), 552)
	s.Contains(s.alarms(), "over the limit")
	s.expectAlerts(0)
}

func TestIdleConnectionsAreLimitedAndDropped(t *testing.T) {
	s := start(t, mailSection)
	first := s.dial()
	s.Must(first.Noop())
	for range 15 {
		s.Must(s.dial().Noop())
	}
	expect(t, "one more", code(s.dial().Noop()), 421)
	s.Time.Advance(5 * time.Minute)
	if first.Noop() == nil {
		t.Fatal("a connection outstayed its limit")
	}
}

func TestWithACertificateSecretsNeedSTARTTLS(t *testing.T) {
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	expect(t, "the error", err, nil)
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	path := filepath.Join(t.TempDir(), "mail.pem")
	expect(t, "the error", os.WriteFile(path, both, 0o600), nil)

	s := start(t, mailSection+fmt.Sprintf("cert_file = %q\nkey_file = %[1]q", path))
	credentials := sasl.NewPlainClient("", fireAddress, "fire"+secretSuffix)
	expect(t, "in the clear", code(s.dial().Auth(credentials)), 523)
	trusted := x509.NewCertPool()
	trusted.AddCert(lender.Certificate())
	client, err := smtp.DialStartTLS(s.mailAddress(), &tls.Config{RootCAs: trusted})
	s.Must(err)
	defer client.Close()
	s.Must(client.Auth(credentials))
	s.Must(send(client, fireAddress, fireMail))
	s.expectAlerts(1)
}

func TestABusyMailPortAlarmsUntilItIsFree(t *testing.T) {
	portHolder, err := net.Listen("tcp", "127.0.0.1:0")
	expect(t, "the error", err, nil)
	s := start(t, fmt.Sprintf("[trigger_mail]\nlisten = %q", portHolder.Addr()))
	s.ExpectText("val", 1, "cannot be fired by mail")
	portHolder.Close()
	s.Time.Advance(10 * time.Second)
	s.Must(send(s.signIn(), fireAddress, fireMail))
	expect(t, "the alarms", s.alarms(), "")
}
