// Package oidcsim simulates an OpenID Connect provider on loopback. It validates its client as strictly as a real
// provider, and can be made to fail, hang or issue invalid tokens.
package oidcsim

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"net"
	"net/http"
	"net/http/httptest"
	"sync"

	"github.com/go-jose/go-jose/v4"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// The one client that the provider knows.
const (
	ClientID     = "tocsin"
	ClientSecret = "idp-c1ient-5ecret"
)

// Claims is an ID token's content.
type Claims struct {
	Issuer        string            `json:"iss,omitempty"`
	Subject       string            `json:"sub"`
	Audience      []string          `json:"aud,omitempty"`
	Party         string            `json:"azp,omitempty"`
	Expires       int64             `json:"exp,omitempty"`
	Nonce         string            `json:"nonce,omitempty"`
	Name          string            `json:"name,omitempty"`
	Username      string            `json:"preferred_username,omitempty"`
	Email         string            `json:"email,omitempty"`
	EmailVerified bool              `json:"email_verified"`
	Groups        []string          `json:"groups,omitempty"`
	Overflow      map[string]string `json:"_claim_names,omitempty"`
	Sources       map[string]Source `json:"_claim_sources,omitempty"`
}

// A Source is where a claim that overflowed can be fetched.
type Source struct {
	Endpoint string `json:"endpoint"`
}

// A Behavior selects the faults that the provider simulates. The zero value is a healthy provider.
type Behavior struct {
	// Down answers everything with 503. Hung answers nothing until the client gives up.
	Down, Hung bool
	// Alter changes each ID token before it is signed.
	Alter func(*Claims)
	// Forged signs with a key that is not published.
	Forged bool
}

// Provider is a running simulator.
type Provider struct {
	server *httptest.Server
	// Held gets a value for each request that begins to hang.
	Held chan struct{}

	mu           sync.Mutex
	clock        clock.Clock
	callback     string
	behavior     Behavior
	key          jose.JSONWebKey
	users        map[string]Claims
	grants       map[string]grant  // by code
	accessTokens map[string]Claims // by access token
}

// Start runs a provider. It signs nobody in until a client is registered.
func Start() *Provider {
	p := &Provider{
		Held: make(chan struct{}, 1024), key: newKey(),
		users: map[string]Claims{}, grants: map[string]grant{}, accessTokens: map[string]Claims{},
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /.well-known/openid-configuration", p.serveDiscovery)
	mux.HandleFunc("GET /keys", p.serveKeys)
	mux.HandleFunc("/authorize", p.authorize)
	mux.HandleFunc("POST /token", p.exchangeCode)
	mux.HandleFunc("GET /userinfo", p.userInfo)
	p.server = httptest.NewServer(p.withBehavior(mux))
	return p
}

// Issuer returns the provider's URL. It uses localhost, so that a browser treats it as a different site from the
// console at 127.0.0.1, as it would a real provider.
func (p *Provider) Issuer() string {
	_, port, _ := net.SplitHostPort(p.server.Listener.Addr().String()) // a listener's address has one
	return "http://localhost:" + port
}

// Close stops the provider, and drops whatever is hanging.
func (p *Provider) Close() {
	p.server.CloseClientConnections()
	p.server.Close()
}

// Register sets the client's only redirect URI, and the clock used for token expiry.
func (p *Provider) Register(callback string, c clock.Clock) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.callback, p.clock = callback, c
}

// AddUser adds or replaces a user, who signs in by typing their Subject.
func (p *Provider) AddUser(user Claims) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.users[user.Subject] = user
}

// SetBehavior changes how the provider behaves from now on.
func (p *Provider) SetBehavior(behavior Behavior) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.behavior = behavior
}

// RotateKey replaces the signing key.
func (p *Provider) RotateKey() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.key = newKey()
}

func newKey() jose.JSONWebKey {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		panic(err) // only for a size that is too small
	}
	return jose.JSONWebKey{Key: key, KeyID: rand.Text(), Algorithm: string(jose.RS256), Use: "sig"}
}

// withBehavior applies the current Behavior to each request, and holds the lock while next runs.
func (p *Provider) withBehavior(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = r.ParseForm() // a malformed form fails validation later
		p.mu.Lock()
		behavior := p.behavior
		if !behavior.Down && !behavior.Hung {
			next.ServeHTTP(w, r)
		}
		p.mu.Unlock()
		if behavior.Down {
			http.Error(w, "<h1>Service Unavailable</h1>", http.StatusServiceUnavailable)
		} else if behavior.Hung {
			p.Held <- struct{}{}
			<-r.Context().Done()
		}
	})
}

func (p *Provider) serveDiscovery(w http.ResponseWriter, _ *http.Request) {
	type metadata struct {
		Issuer     string   `json:"issuer"`
		Authorize  string   `json:"authorization_endpoint"`
		Token      string   `json:"token_endpoint"`
		UserInfo   string   `json:"userinfo_endpoint"`
		Keys       string   `json:"jwks_uri"`
		Algorithms []string `json:"id_token_signing_alg_values_supported"`
	}
	at, algorithms := p.Issuer(), []string{p.key.Algorithm}
	writeJSON(w, http.StatusOK, metadata{at, at + "/authorize", at + "/token", at + "/userinfo", at + "/keys", algorithms})
}

func (p *Provider) serveKeys(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, http.StatusOK, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{p.key.Public()}})
}

func writeJSON[Body any](w http.ResponseWriter, status int, body Body) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}
