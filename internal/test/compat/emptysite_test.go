package compat

import (
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/sitetest"
)

// An emptySite is the built program, serving a new database. It has TLS, since one metric needs a certificate.
type emptySite struct {
	client
	token string
}

func startEmptySite(t *testing.T, p program, settings string) emptySite {
	t.Helper()
	s := newSite(t)
	issuer := httptest.NewTLSServer(http.NotFoundHandler()) // only for its certificate, and a client that trusts it
	issuer.Close()
	key, err := x509.MarshalPKCS8PrivateKey(issuer.TLS.Certificates[0].PrivateKey)
	must(t, err)
	writeFile(t, s.folder, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	writeFile(t, s.folder, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: issuer.Certificate().Raw}))
	s.url = strings.Replace(s.url, "http:", "https:", 1)
	s.configure(settings+"\n[server]\ncert_file = \"cert.pem\"\nkey_file = \"key.pem\"\n", sqliteFile)

	token := p.run(t, s.folder, "token", "create", "--name", "Monitor", "--role", "viewer")
	s.serve(p)
	return emptySite{client{t, s.url, issuer.Client().Transport}, token}
}

// serve runs the built program in place of the site's own listener.
func (s *site) serve(p program) sitetest.Process {
	s.t.Helper()
	s.listener.Close()
	return sitetest.Serve(s.t, p.command(s.folder, "serve"))
}
