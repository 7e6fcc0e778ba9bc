package email

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/notify"
)

const clientSecret = "s3cret~of.the-app"

// An issuer is a token endpoint, with a relay that takes only its latest token.
type issuer struct {
	url   string
	relay *smtpsim.Relay
	clock *clock.Fake

	mu       sync.Mutex
	requests []url.Values
	token    string
	override http.HandlerFunc
}

func startIssuer(t *testing.T) *issuer {
	i := &issuer{clock: clock.NewFake(noon)}
	server := httptest.NewServer(i)
	t.Cleanup(server.Close)
	i.url = server.URL
	i.relay = startRelay(t, smtpsim.Options{TLS: smtpsim.StartTLS, Username: sender, AcceptToken: func(token string) bool {
		i.mu.Lock()
		defer i.mu.Unlock()
		return token == i.token
	}})
	return i
}

func (i *issuer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_ = r.ParseForm()
	i.mu.Lock()
	i.requests = append(i.requests, r.PostForm)
	override := i.override
	if override == nil {
		// As long as Microsoft's, which do not fit on the AUTH line.
		i.token = fmt.Sprint("token", len(i.requests), strings.Repeat("z", 1200))
	}
	token := i.token
	i.mu.Unlock()
	if override != nil {
		override(w, r)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprintf(w, `{"access_token": %q, "token_type": "Bearer", "expires_in": 3600}`, token)
}

func (i *issuer) locked(edit func()) {
	i.mu.Lock()
	defer i.mu.Unlock()
	edit()
}

func (i *issuer) wantRequests(t *testing.T, want int) {
	t.Helper()
	i.locked(func() {
		if len(i.requests) != want {
			t.Errorf("%d tokens were asked for, want %d", len(i.requests), want)
		}
	})
}

func (i *issuer) channel(t *testing.T, oauth OAuth) *Channel {
	oauth.TokenURL = i.url
	return newChannel(t, Config{Address: i.relay.Address(), RootCAs: i.relay.RootCAs(), OAuth: &oauth, Clock: i.clock})
}

func microsoft() OAuth {
	return OAuth{Tenant: "example.onmicrosoft.com", ClientID: "app", ClientSecret: clientSecret}
}

func respondWith(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

func TestAnAppSignsInWithItsSecretOrARefreshToken(t *testing.T) {
	for want, oauth := range map[string]OAuth{
		"grant_type=client_credentials&scope=https%3A%2F%2Foutlook.office365.com%2F.default": microsoft(),
		"grant_type=refresh_token&refresh_token=lasting": {
			ClientID: "app", ClientSecret: clientSecret, RefreshToken: "lasting",
		},
	} {
		i := startIssuer(t)
		mustSend(t, i.channel(t, oauth), recipient)
		if got := i.requests[0].Encode(); got != "client_id=app&client_secret="+clientSecret+"&"+want {
			t.Errorf("asked with %s, want %s", got, want)
		}
	}
}

func TestAServiceAccountSignsInAsTheMailbox(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 1024)
	if err != nil {
		t.Fatal(err)
	}
	der, _ := x509.MarshalPKCS8PrivateKey(key)
	private := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})
	file, _ := json.Marshal(serviceKey{Email: "robot@project.invalid", PrivateKey: string(private)})
	i := startIssuer(t)
	mustSend(t, i.channel(t, OAuth{ServiceAccount: string(file)}), recipient)

	assertion, err := jwt.ParseSigned(i.requests[0].Get("assertion"), []jose.SignatureAlgorithm{jose.RS256})
	if err != nil {
		t.Fatal(err)
	}
	var claims struct {
		Iss   string `json:"iss"`
		Sub   string `json:"sub"`
		Scope string `json:"scope"`
	}
	if err := assertion.Claims(&key.PublicKey, &claims); err != nil {
		t.Fatalf("the assertion is not signed with the key: %v", err)
	}
	if claims.Iss != "robot@project.invalid" || claims.Sub != sender || claims.Scope != "https://mail.google.com/" {
		t.Errorf("the claims are %+v", claims)
	}
}

func TestOneTokenServesEveryConnectionUntilItIsDue(t *testing.T) {
	i := startIssuer(t)
	channel := i.channel(t, microsoft())
	var senders sync.WaitGroup
	for range 6 {
		senders.Go(func() { _ = send(t, channel, recipient) })
	}
	senders.Wait()
	i.clock.Advance(50 * time.Minute)
	mustSend(t, channel, recipient)
	i.wantRequests(t, 1)

	// While the issuer is down, the old token serves for as long as it lasts.
	i.locked(func() { i.override = respondWith(http.StatusServiceUnavailable, "") })
	i.clock.Advance(6 * time.Minute)
	mustSend(t, channel, recipient)
	i.wantRequests(t, 2)
	i.clock.Advance(5 * time.Minute)
	wantFailure(t, send(t, channel, recipient), notify.Unavailable, "HTTP 503")

	i.locked(func() { i.override = nil })
	mustSend(t, channel, recipient)
	if got := i.relay.Accepted(); got != 9 {
		t.Errorf("%d mails went, want 9", got)
	}
}

func TestARevokedTokenIsReplacedAndNeverLogged(t *testing.T) {
	i := startIssuer(t)
	channel := i.channel(t, microsoft())
	mustSend(t, channel, recipient)
	i.locked(func() { i.token = "" })
	i.clock.Advance(maxIdle)
	err := send(t, channel, recipient)
	wantFailure(t, err, notify.Misconfigured, "535")
	if strings.Contains(err.Error(), "zzz") || strings.Contains(err.Error(), base64.StdEncoding.EncodeToString([]byte("zzzzzz"))) {
		t.Errorf("%v reveals the token", err)
	}
	mustSend(t, channel, recipient)
	i.wantRequests(t, 2)
}

func TestIssuerErrorsKeepMailWaiting(t *testing.T) {
	refusal := `{"error": "invalid_client", "error_description": "AADSTS7000222: ` + clientSecret + ` has expired"}`
	cases := []struct {
		rule     string
		override http.HandlerFunc
		cause    notify.Cause
		detail   string
	}{
		{"a refusal is quoted, less the secret", respondWith(401, refusal), notify.Misconfigured,
			"AADSTS7000222: [hidden] has expired"},
		{"an error page is not quoted", respondWith(502, "<html>"+clientSecret), notify.Unavailable, "HTTP 502"},
		{"a redirect is not followed", respondWith(307, ""), notify.Unavailable, "HTTP 307"},
		{"a success needs a token", respondWith(200, "{}"), notify.Unavailable, "access_token"},
	}
	for _, c := range cases {
		t.Run(c.rule, func(t *testing.T) {
			i := startIssuer(t)
			i.override = c.override
			wantFailure(t, send(t, i.channel(t, microsoft()), recipient), c.cause, c.detail)
			i.wantRequests(t, 1)
		})
	}
}

func TestAnIssuerThatHangsIsGivenUpOn(t *testing.T) {
	for cause, timeOut := range map[notify.Cause]func(*issuer, context.CancelFunc){
		notify.Unavailable: func(i *issuer, _ context.CancelFunc) { i.clock.Advance(defaultTimeout) },
		notify.Interrupted: func(_ *issuer, cancel context.CancelFunc) { cancel() },
	} {
		i := startIssuer(t)
		ctx, cancel := context.WithCancel(t.Context())
		i.override = func(_ http.ResponseWriter, r *http.Request) {
			timeOut(i, cancel)
			<-r.Context().Done()
		}
		_, err := i.channel(t, microsoft()).Send(ctx, notify.Message{ID: "1-1", To: recipient})
		wantFailure(t, err, cause, "")
		cancel()
	}
}

func TestBadOAuthSettingsAreNamedButNotQuoted(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"needs an [smtp.oauth]":       func(c *Config) { c.Auth, c.OAuth = XOAuth2, nil },
		"takes the place":             func(c *Config) { c.Password = clientSecret },
		"client_id and client_secret": func(c *Config) { c.OAuth.ClientID = "" },
		"needs a tenant":              func(c *Config) { c.OAuth.Tenant = "" },
		"oauth.tenant must":           func(c *Config) { c.OAuth.Tenant = "../" + clientSecret },
		"oauth.token_url must":        func(c *Config) { c.OAuth.TokenURL = "http://issuer.invalid/token" },
		"needs no tenant":             func(c *Config) { c.OAuth.ServiceAccount = "{}" },
		"unencrypted":                 func(c *Config) { c.TLS = None },
		"the JSON key": func(c *Config) {
			c.OAuth = &OAuth{ServiceAccount: `{"client_email": "a@b", "private_key": "` + clientSecret + `"}`}
		},
	} {
		config := Config{Address: "relay.invalid:587", From: sender, OAuth: new(microsoft())}
		change(&config)
		if _, err := New(config); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), clientSecret) {
			t.Errorf("New returned %v, want %q and no secret", err, want)
		}
	}
}
