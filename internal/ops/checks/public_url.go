package checks

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	markerFormat = "tocsin %d\n"
	// certificateWarningPeriod is short enough that any automatic renewal should already have happened.
	certificateWarningPeriod = 7 * 24 * time.Hour
)

// A PublicURL checks that the address used by phones and provider webhooks reaches this site.
type PublicURL struct {
	DB    *db.DB
	Clock clock.Clock
	URL   string
	// Paths lists where ServeHTTP is mounted: one path under each prefix that a proxy must forward.
	Paths []string
	// ServeTemporarily, if set, serves a handler at the daemon's address. It fails if that address is in use.
	ServeTemporarily func(http.Handler) (stop func(), err error)
}

// ServeHTTP returns the current marker, which identifies the database behind this address.
func (p PublicURL) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	latest, err := db.LastID(p.DB, markerCounter)
	if err != nil {
		http.Error(w, "the database cannot be read", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintf(w, markerFormat, latest)
}

// Probe writes a marker to the database, and reads it back through the public URL.
func (p PublicURL) Probe() Probe {
	return Probe{Name: "public URL", Critical: true, Run: p.run}
}

func (p PublicURL) run(ctx context.Context) []Finding {
	written, err := writeMarker(ctx, p.DB)
	if err != nil {
		return Note.Findingf("It was not tried, since the database cannot be written to.")
	}
	first, cancel := context.WithTimeout(ctx, ProbeTimeout/2) // leaves time to retry with a temporary server
	defer cancel()
	reached := OK.Findingf("%s reaches this site.", p.URL)
	tlsState, err := p.fetchAll(first, written)
	if err != nil && p.ServeTemporarily != nil {
		if stop, listenErr := p.ServeTemporarily(p.temporaryHandler()); listenErr == nil {
			defer stop()
			reached = OK.Findingf("%s reaches this site. The daemon is not running, so the check answered in its place.", p.URL)
			tlsState, err = p.fetchAll(ctx, written)
		}
	}
	if err != nil {
		return Fault.Findingf("%s Until then replies, links and delivery receipts may be lost.", ErrorSentence(err))
	}
	return append(reached, p.externalWarnings(tlsState)...)
}

// temporaryHandler serves the marker, and answers every other request with 503.
func (p PublicURL) temporaryHandler() http.Handler {
	mux := http.NewServeMux()
	for _, path := range p.Paths {
		mux.Handle("GET "+path, p)
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "Tocsin is not running", http.StatusServiceUnavailable)
	})
	return mux
}

func (p PublicURL) fetchAll(ctx context.Context, written int64) (tlsState *tls.ConnectionState, err error) {
	for _, path := range p.Paths {
		if tlsState, err = p.fetchMarker(ctx, p.URL+path, written); err != nil {
			return nil, err
		}
	}
	return tlsState, nil
}

func (p PublicURL) fetchMarker(ctx context.Context, address string, written int64) (*tls.ConnectionState, error) {
	response, err := get(ctx, fmt.Sprintf("%s?%d", address, written)) // the query bypasses caches
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return nil, fmt.Errorf("%s has a certificate that %s and phones may refuse (%w). "+
			"Install one for that name from a public authority, with its chain", p.URL, config.PhoneVendor, err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s cannot be reached from here (%w). "+
			"Check public_url, its DNS, the firewall, and that any proxy passes it to the listen address", p.URL, err)
	}
	defer response.Body.Close()
	if location, err := response.Location(); err == nil && response.StatusCode/100 == 3 {
		return nil, fmt.Errorf("%s redirects to %s://%s, which breaks %s's signatures. "+
			"Set public_url to the final address, with no sign-in in front of it",
			address, location.Scheme, location.Host, config.PhoneVendor)
	}
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answered with HTTP %d. Have the proxy pass every path to the listen address",
			address, response.StatusCode)
	}
	var answered int64
	if _, err := fmt.Fscanf(io.LimitReader(response.Body, 64), markerFormat, &answered); err != nil {
		return nil, fmt.Errorf("%s is answered by something that is not Tocsin. Correct public_url, or the proxy", address)
	}
	// Another check may have advanced the marker in the meantime.
	if latest, err := db.LastID(p.DB, markerCounter); err != nil || answered < written || answered > latest {
		return nil, errors.Join(err, fmt.Errorf("%s reaches a Tocsin with another database. Correct public_url, or the proxy", p.URL))
	}
	return response.TLS, nil
}

// externalWarnings reports problems that would affect an outside caller even though the probe succeeded.
func (p PublicURL) externalWarnings(tlsState *tls.ConnectionState) []Finding {
	public, _ := url.Parse(p.URL) // it has just been visited
	address, err := netip.ParseAddr(public.Hostname())
	switch {
	case strings.EqualFold(public.Hostname(), "localhost") || err == nil && (address.IsLoopback() || address.IsPrivate()):
		return Note.Findingf("That is a private address, which %s and phones cannot reach. Use a public name before going live.",
			config.PhoneVendor)
	case tlsState == nil:
		return Note.Findingf("It is not https, so replies and passwords cross the network unencrypted. Put it behind TLS.")
	}
	if expires := tlsState.PeerCertificates[0].NotAfter; expires.Sub(p.Clock.Now()) < certificateWarningPeriod {
		return Note.Findingf("Its certificate expires on %s. Renew it.", expires.Format("01/02/2006"))
	}
	return nil
}

// get follows no redirect, and uses a connection of its own, as a caller from outside would. Its error does not quote the URL.
func get(ctx context.Context, address string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	request.Header.Set("User-Agent", "tocsin")
	if user := request.URL.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
	transport := http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}
	return transport.RoundTrip(request)
}
