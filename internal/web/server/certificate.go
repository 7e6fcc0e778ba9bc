package server

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// rereadInterval is how soon a renewed certificate is noticed.
const rereadInterval = 10 * time.Second

// A Certificate is a pair of PEM files, which may be replaced while it is in use.
type Certificate struct {
	certFile, keyFile string
	clock             clock.Clock
	log               *slog.Logger
	config            *tls.Config

	mu        sync.Mutex
	pair      *tls.Certificate
	readAt    time.Time
	lastError string
}

// LoadCertificate reads a certificate, with its chain, and its key. If it cannot, it returns the error together with a
// self-signed certificate, which serves until the files can be read. Passwords then still never travel in the clear.
func LoadCertificate(certFile, keyFile string, clk clock.Clock, log *slog.Logger) (c *Certificate, err error) {
	c = &Certificate{certFile: certFile, keyFile: keyFile, clock: clk, log: log, readAt: clk.Now()}
	c.config = &tls.Config{
		MinVersion: tls.VersionTLS12,
		// Without HTTP/2 a connection has one request at a time, so the limit on connections bounds both.
		NextProtos:     []string{"http/1.1"},
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.current(), nil },
	}
	if c.pair, err = c.read(); err != nil {
		var signErr error
		if c.pair, signErr = selfSigned(clk.Now()); signErr != nil {
			return nil, errors.Join(err, signErr)
		}
		c.lastError = err.Error()
	}
	return c, err
}

func selfSigned(now time.Time) (*tls.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Tocsin temporary certificate"}, NotBefore: now.Add(-time.Hour), NotAfter: now.AddDate(1, 0, 0),
	}
	encoded, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	leaf, err := x509.ParseCertificate(encoded)
	return &tls.Certificate{Certificate: [][]byte{encoded}, PrivateKey: key, Leaf: leaf}, err
}

func (c *Certificate) read() (*tls.Certificate, error) {
	pair, err := tls.LoadX509KeyPair(c.certFile, c.keyFile)
	if err != nil {
		return nil, fmt.Errorf("%w: server.cert_file and key_file must be a matching pair of PEM files that Tocsin may read", err)
	}
	return &pair, nil
}

// Expires returns when the certificate in use runs out.
func (c *Certificate) Expires() time.Time {
	return c.current().Leaf.NotAfter
}

// current keeps the last good pair, since a renewal replaces the files one at a time.
func (c *Certificate) current() *tls.Certificate {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.clock.Now()
	if now.Sub(c.readAt) < rereadInterval {
		return c.pair
	}
	c.readAt = now
	pair, err := c.read()
	if err != nil {
		if err.Error() != c.lastError {
			c.log.Error("the certificate's files cannot be used, so the old certificate still is", "error", err)
		}
		c.lastError = err.Error()
		return c.pair
	}
	if !bytes.Equal(pair.Leaf.Raw, c.pair.Leaf.Raw) {
		c.log.Info("using a new certificate", "expires", pair.Leaf.NotAfter)
	}
	c.pair, c.lastError = pair, ""
	return pair
}
