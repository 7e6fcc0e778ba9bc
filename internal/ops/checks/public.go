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

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

const (
	answerFormat = "tocsin %d\n"
	// renewWithin is less than is left when automatic renewal is usually due.
	renewWithin = 7 * 24 * time.Hour
)

// A PublicURL is the way in for phones and Twilio.
type PublicURL struct {
	DB    *db.DB
	Clock clock.Clock
	URL   string
	// Paths is where ServeHTTP answers: one beside each thing that a proxy must pass on.
	Paths []string
	// StandIn, if set, serves in the daemon's place. It fails if the daemon, or something else, is there.
	StandIn func(http.Handler) (stop func(), err error)
}

// ServeHTTP says which database is behind this address.
func (p PublicURL) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	latest, err := db.LastID(p.DB, marks)
	if err != nil {
		http.Error(w, "the database cannot be read", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintf(w, answerFormat, latest)
}

// Probe writes a mark in the database, and asks for it back by way of the public URL.
func (p PublicURL) Probe() Probe {
	return Probe{Name: "public URL", Vital: true, Run: p.run}
}

func (p PublicURL) run(ctx context.Context) []Finding {
	written, err := mark(ctx, p.DB)
	if err != nil {
		return Note.Say("It was not tried, since the database cannot be written to.")
	}
	first, cancel := context.WithTimeout(ctx, Patience/2) // which leaves time for a stand-in
	defer cancel()
	reached := OK.Say("%s reaches this site.", p.URL)
	secured, err := p.visit(first, written)
	if err != nil && p.StandIn != nil {
		if stop, busy := p.StandIn(p.alone()); busy == nil {
			defer stop()
			reached = OK.Say("%s reaches this site. The daemon is not running, so the check answered in its place.", p.URL)
			secured, err = p.visit(ctx, written)
		}
	}
	if err != nil {
		return Fault.Say("%s Until then replies, links and delivery receipts may be lost.", Sentence(err))
	}
	return append(reached, p.doubts(secured)...)
}

// alone tells whoever else calls meanwhile to come back.
func (p PublicURL) alone() http.Handler {
	mux := http.NewServeMux()
	for _, path := range p.Paths {
		mux.Handle("GET "+path, p)
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "Tocsin is not running", http.StatusServiceUnavailable)
	})
	return mux
}

func (p PublicURL) visit(ctx context.Context, written int64) (secured *tls.ConnectionState, err error) {
	for _, path := range p.Paths {
		if secured, err = p.ask(ctx, p.URL+path, written); err != nil {
			return nil, err
		}
	}
	return secured, nil
}

func (p PublicURL) ask(ctx context.Context, address string, written int64) (*tls.ConnectionState, error) {
	response, err := get(ctx, fmt.Sprintf("%s?%d", address, written)) // no cache has seen that
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return nil, fmt.Errorf("%s has a certificate that Twilio and phones may refuse (%w). "+
			"Install one for that name from a public authority, with its chain", p.URL, err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s cannot be reached from here (%w). "+
			"Check public_url, its DNS, the firewall, and that any proxy passes it to the listen address", p.URL, err)
	}
	defer response.Body.Close()
	if moved, err := response.Location(); err == nil && response.StatusCode/100 == 3 {
		return nil, fmt.Errorf("%s redirects to %s://%s, which breaks Twilio's signatures. "+
			"Set public_url to the final address, with no sign-in in front of it", address, moved.Scheme, moved.Host)
	}
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answered with HTTP %d. Have the proxy pass every path to the listen address",
			address, response.StatusCode)
	}
	var answered int64
	if _, err := fmt.Fscanf(io.LimitReader(response.Body, 64), answerFormat, &answered); err != nil {
		return nil, fmt.Errorf("%s is answered by something that is not Tocsin. Correct public_url, or the proxy", address)
	}
	// Another check may have moved the mark on since.
	if latest, err := db.LastID(p.DB, marks); err != nil || answered < written || answered > latest {
		return nil, errors.Join(err, fmt.Errorf("%s reaches a Tocsin with another database. Correct public_url, or the proxy", p.URL))
	}
	return response.TLS, nil
}

// doubts is what would stop a caller from outside, though it did not stop us.
func (p PublicURL) doubts(secured *tls.ConnectionState) []Finding {
	public, _ := url.Parse(p.URL) // it has just been visited
	address, err := netip.ParseAddr(public.Hostname())
	switch {
	case strings.EqualFold(public.Hostname(), "localhost") || err == nil && (address.IsLoopback() || address.IsPrivate()):
		return Note.Say("That is a private address, which Twilio and phones cannot reach. Use a public name before going live.")
	case secured == nil:
		return Note.Say("It is not https, so replies and passwords cross the network unencrypted. Put it behind TLS.")
	}
	if expires := secured.PeerCertificates[0].NotAfter; expires.Sub(p.Clock.Now()) < renewWithin {
		return Note.Say("Its certificate expires on %s. Renew it.", expires.Format("01/02/2006"))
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
