package pa

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/tocsin/tocsin/notify"
)

const requestTimeout = 10 * time.Second

var errWrongCertificate = errors.New("its certificate does not have the speaker's fingerprint")

// A webDevice is equipment that is reached by HTTP.
type webDevice struct {
	label   string // what errors call it
	url     url.URL
	tls     *tls.Config
	client  *http.Client
	timeout time.Duration
}

func newWebDevice(s Speaker, label, example string) (webDevice, error) {
	address, err := url.Parse(s.Address)
	if err != nil || address.Hostname() == "" || address.Scheme != "http" && address.Scheme != "https" {
		// Neither the address nor err is repeated, since a URL may hold a password.
		return webDevice{}, fmt.Errorf("its address is not a web address: write it like %q", example)
	}
	tlsConfig, err := tlsConfigFor(address, s.Fingerprint)
	if err != nil {
		return webDevice{}, err
	}
	// Pages are rare, and a connection kept since the last one is likely to be dead.
	transport := &http.Transport{TLSClientConfig: tlsConfig, DisableKeepAlives: true, MaxResponseHeaderBytes: maxResponseBytes}
	if s.Kind == HTTP { // the others are on the campus's own network
		transport.Proxy = http.ProxyFromEnvironment // which never applies to loopback
	} else if strings.Trim(address.Path, "/") != "" || address.RawQuery != "" || address.User != nil {
		return webDevice{}, fmt.Errorf("its address has a path or a login: write it like %q, and use the password setting", example)
	}
	client := &http.Client{
		Transport: transport,
		// A redirect could carry credentials elsewhere, or pass a login page off as success.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return webDevice{label: label, url: *address, tls: tlsConfig, client: client, timeout: requestTimeout}, nil
}

// maxResponseBytes bounds what is read of any answer from a device.
const maxResponseBytes = 64 << 10

func tlsConfigFor(address *url.URL, fingerprint string) (*tls.Config, error) {
	if fingerprint == "" {
		return &tls.Config{}, nil
	}
	want, err := hex.DecodeString(strings.ReplaceAll(fingerprint, ":", ""))
	if err != nil || len(want) != sha256.Size {
		return nil, errors.New("its fingerprint is not a SHA-256: give 64 hex digits, with or without colons")
	}
	if address.Scheme != "https" {
		return nil, errors.New("it has a fingerprint, but its address is not https: change one of them")
	}
	matches := func(state tls.ConnectionState) error {
		if got := sha256.Sum256(state.PeerCertificates[0].Raw); !bytes.Equal(got[:], want) {
			return errWrongCertificate
		}
		return nil
	}
	// The fingerprint takes the place of an authority's signature.
	return &tls.Config{InsecureSkipVerify: true, VerifyConnection: matches}, nil
}

func (w webDevice) address() string {
	port := w.url.Port()
	if port == "" {
		port = map[string]string{"http": "80", "https": "443"}[w.url.Scheme]
	}
	return net.JoinHostPort(strings.ToLower(w.url.Hostname()), port)
}

// urlFor returns the URL of a path on the device.
func (w webDevice) urlFor(path string) string {
	return w.url.Scheme + "://" + w.url.Host + path
}

// networkFailure passes on only the errors that cannot hold the URL or anything that the device said.
func (w webDevice) networkFailure(err error) *notify.Failure {
	if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, os.ErrDeadlineExceeded) {
		return fail(notify.Deferred, "the %s did not answer within %v", w.label, w.timeout)
	}
	if errors.Is(err, errWrongCertificate) {
		return fail(notify.Deferred, "the %s is not trusted: %v", w.label, errWrongCertificate)
	}
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fail(notify.Deferred, "the %s's certificate is not trusted (%v): replace it, or set its fingerprint",
			w.label, untrusted.Err)
	}
	if network, ok := errors.AsType[*net.OpError](err); ok {
		return fail(notify.Deferred, "cannot reach the %s: %v", w.label, network.Err)
	}
	return fail(notify.Deferred,
		"the %s hung up or did not answer in HTTP: check the port, and whether it takes http or https", w.label)
}

// statusAdvice holds the fix to suggest for each kind of error status.
type statusAdvice struct {
	missing, denied, refused string
}

// classifyStatus defers any failure that a settings change could fix, so that no page is lost.
func (w webDevice) classifyStatus(status int, fix statusAdvice) *notify.Failure {
	detail := strings.TrimSpace(fmt.Sprintf("the %s answered %d %s", w.label, status, http.StatusText(status)))
	switch status {
	case http.StatusNotFound, http.StatusGone:
		return fail(notify.BadAddress, "%s: %s", detail, fix.missing)
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusProxyAuthRequired:
		return fail(notify.Deferred, "%s: %s", detail, fix.denied)
	case http.StatusRequestTimeout, http.StatusConflict, http.StatusLocked, http.StatusTooEarly,
		http.StatusTooManyRequests:
		return fail(notify.Deferred, "%s", detail)
	}
	switch status / 100 {
	case 2:
		return nil
	case 3:
		return fail(notify.Deferred, "%s: redirects are not followed, so give the final address", detail)
	case 4:
		return fail(notify.Rejected, "%s: %s", detail, fix.refused)
	default:
		return fail(notify.Deferred, "%s", detail)
	}
}
