package daemon_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/signin/accounts"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

const password = "correct horse battery"

// request makes an HTTP request. headers alternates names and values.
func (s *site) request(method, path, form string, headers ...string) sitetest.Response {
	s.T.Helper()
	request, err := http.NewRequest(method, s.URL()+path, strings.NewReader(form))
	s.Must(err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	return s.Do(request)
}

func TestEachRouteIsHeldToTheRightLimits(t *testing.T) {
	s := start(t, sitetest.Options{Sections: panicButton})
	apiClient := s.As(auth.Dispatch)
	apiClient.Issue(lockdown)
	mail, err := s.Relay.WaitMail(s.Context(), "ana@example.edu", 1)
	s.Must(err)
	link := regexp.MustCompile(`/r/[\w-]+`).FindString(mail.Text)
	account := accounts.Account{Login: "pat", Name: "Pat", Role: auth.Dispatch}
	s.Must(s.Accounts.Create(s.Context(), auth.Operator("test"), account, password))
	session, err := s.Accounts.SignIn(s.Context(), accounts.Attempt{Login: "pat", Password: password})
	s.Must(err)
	s.WaitIdle()

	for _, c := range []struct{ request, header, value, class string }{
		{"GET /status", "", "", "public"},
		{"GET /feeds/cap.atom", "", "", "public"},
		{"GET /api/v1/alerts", "Authorization", "Bearer false", "public"},
		{"GET /r/forged", "", "", "public"},
		{"GET /twilio/check", "", "", "public"},
		{"POST /triggers/no/such", "", "", "public"},
		{"GET " + link, "", "", "recipient"},
		{"POST /me", "", "", "form"},
		{"GET /sign-in", "Cookie", "tocsin_session=false", "sign_in"},
		{"POST /sign-in", "", "", "password"},
		{"POST /twilio/sms", "", "", "callback"},
		{"POST /triggers/panic", "", "", "trigger"},
		{"GET /healthz", "", "", "probe"},
		{"GET /status", "Authorization", "Bearer " + apiClient.Token, "staff"},
		{"GET /status", "Cookie", "tocsin_session=" + session.Secret, "staff"},
		{"POST /sign-in", "Cookie", "tocsin_device=" + session.Device, "staff"},
	} {
		method, path, _ := strings.Cut(c.request, " ")
		var headers []string
		if c.header != "" {
			headers = []string{c.header, c.value}
		}
		before := s.scrape(apiClient)
		status := s.request(method, path, "", headers...).Status
		counted := countOf(s.scrape(apiClient), c.class, status) - countOf(before, c.class, status)
		if c.class == "staff" && status == http.StatusOK {
			counted-- // the first scrape
		}
		if counted != 1 {
			t.Errorf("%s with %q was not counted as %s", c.request, c.header, c.class)
		}
	}
}

func countOf(scraped, class string, status int) (count int) {
	_, rest, _ := strings.Cut(scraped, fmt.Sprintf(`tocsin_http_requests_total{class=%q,code="%d"} `, class, status))
	_, _ = fmt.Sscan(rest, &count) // none is zero
	return count
}

func TestWithThePublicRefusedAnAlertStillGoesOutAndIsAnswered(t *testing.T) {
	s := start(t, sitetest.Options{Sections: "[limits]\nrequests_per_second = 1"})
	for s.Fetch("/status", "").Status != http.StatusTooManyRequests {
		s.Must(s.Context().Err())
	}
	apiClient := s.As(auth.Dispatch)
	alert := apiClient.Issue(lockdown)
	s.WaitIdle()
	s.Reply("ana", "SAFE")
	if status := apiClient.Status(alert); status.Acknowledged != 1 || status.Deliveries.SMS.Delivered != status.Recipients {
		t.Errorf("got %+v", status)
	}
}

func TestSignInIsThrottledByTheAddressThatATrustedProxyGives(t *testing.T) {
	for proxies, escapes := range map[string]bool{`["127.0.0.1"]`: true, `["10.0.0.1"]`: false} {
		t.Run(proxies, func(t *testing.T) {
			s := start(t, sitetest.Options{Sections: "[server]\ntrusted_proxies = " + proxies})
			throttled := func(from string) bool {
				answer := s.request(http.MethodPost, "/sign-in", "login=pat&password=guess", "X-Forwarded-For", from)
				return strings.Contains(answer.Body, "too many tries")
			}
			for range 5 {
				throttled("203.0.113.7")
			}
			if !throttled("198.51.100.1, 203.0.113.7") || throttled("203.0.113.8") == escapes {
				t.Error("the throttle went by the wrong address")
			}
		})
	}
}

// newKeyPair returns a self-signed certificate for 127.0.0.1, and its key.
func newKeyPair(t *testing.T, expires time.Time) (certificate, key []byte) {
	t.Helper()
	private, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: expires}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	if err == nil {
		key, err = x509.MarshalPKCS8PrivateKey(private)
	}
	if err != nil {
		t.Fatal(err)
	}
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})
}

func TestACertificateIsUsedOnceBothFilesMatchAndItsLossStopsNothing(t *testing.T) {
	certFile, keyFile := filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	put := func(path string, content []byte) {
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	old, oldKey := newKeyPair(t, sitetest.StartTime.AddDate(0, 0, 3))
	renewed, renewedKey := newKeyPair(t, sitetest.StartTime.AddDate(0, 3, 0))
	put(certFile, old)
	put(keyFile, oldKey)
	s := start(t, sitetest.Options{Sections: fmt.Sprintf("[server]\ncert_file = %q\nkey_file = %q", certFile, keyFile)})
	s.Contains(s.Logged(), "msg=ready url=https://", "expires on 03/05/2027")

	visit := func(trusted []byte) {
		t.Helper()
		s.Time.Advance(10 * time.Second)
		settings := &tls.Config{RootCAs: x509.NewCertPool(), Time: s.Time.Now}
		settings.RootCAs.AppendCertsFromPEM(trusted)
		client := http.Client{Transport: &http.Transport{TLSClientConfig: settings, DisableKeepAlives: true}}
		response, err := client.Get(s.URL() + "/healthz")
		s.Must(err)
		response.Body.Close()
	}
	visit(old)
	put(certFile, renewed)
	visit(old)
	s.Contains(s.Logged(), "the old certificate still is")
	put(keyFile, renewedKey)
	visit(renewed)

	s.RestartWith(func() { s.Must(os.Remove(keyFile)) })
	s.Contains(s.Logged(), "WITHOUT: its TLS certificate")
	s.Contains(s.checkFaults(), "key.pem")
	warnedBrowser := http.Client{Transport: &http.Transport{
		TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true,
	}}
	response, err := warnedBrowser.Get(s.URL() + "/healthz")
	s.Must(err)
	response.Body.Close()
	put(keyFile, renewedKey)
	visit(renewed)
}
