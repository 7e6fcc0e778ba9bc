package twilio

import (
	"math"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/platform/redact"
)

// Nothing in this file sends a request.

func goodConfig() Config {
	return Config{AccountSID: "AC1", AuthToken: "test-token", From: "+18055550100"}
}

func TestBadSettingsAreNamedButNotQuoted(t *testing.T) {
	tests := []struct {
		name, setting string
		corrupt       func(*Config)
	}{
		{"the account is required", "account_sid", func(c *Config) { c.AccountSID = "" }},
		{"the account cannot change the path", "account_sid", func(c *Config) { c.AccountSID = "../hunter2" }},
		{"the token is required", "auth_token", func(c *Config) { c.AuthToken = "" }},
		{"the token has no line break", "auth_token", func(c *Config) { c.AuthToken = "hunter2\n" }},
		{"a key is not the account", "api_key", func(c *Config) { c.AccountSID = "SKhunter2" }},
		{"a key needs its secret", "api_secret", func(c *Config) { c.APIKey = "SKhunter2" }},
		{"a secret needs its key", "api_key", func(c *Config) { c.APISecret = "hunter2" }},
		{"webhooks need the token beside a key", "auth_token", func(c *Config) {
			c.AuthToken, c.APIKey, c.APISecret, c.PublicURL = "", "SK1", "hunter2", "https://example.edu"
		}},
		{"calls come from a number", "caller_id", func(c *Config) { c.CallerID = "55512" }},
		{"the sender is in E.164", "from", func(c *Config) { c.From = "805-555-0100" }},
		{"a rate is not negative", "segments_per_second", func(c *Config) { c.SegmentsPerSecond = -1 }},
		{"a rate is a number", "calls_per_second", func(c *Config) { c.CallsPerSecond = math.NaN() }},
		{"concurrency is not negative", "concurrency", func(c *Config) { c.Concurrency = -1 }},
		{"a URL has a scheme", "base_url", func(c *Config) { c.BaseURL = "127.0.0.1:9001" }},
		{"a URL has no password", "public_url", func(c *Config) { c.PublicURL = "https://a:hunter2@example.edu" }},
		{"a URL has no query", "public_url", func(c *Config) { c.PublicURL = "https://example.edu/?hunter2" }},
		{"a host has no underscore", "public_url", func(c *Config) { c.PublicURL = "https://my_alerts.example.edu" }},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			config := goodConfig()
			test.corrupt(&config)
			_, err := NewSMS(config)
			if err == nil || !strings.Contains(err.Error(), test.setting) || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("error is %v, want one that names %s and quotes no value", err, test.setting)
			}
		})
	}
}

func TestOnlyARemoteAPIIsReachedThroughAProxy(t *testing.T) {
	for baseURL, want := range map[string]bool{
		"":                      true,
		"http://127.0.0.1:9001": false,
		"http://[::1]:9001":     false,
		"http://LOCALHOST:9001": false,
	} {
		config := goodConfig()
		config.BaseURL = baseURL
		a, err := newAccount(config)
		if err != nil {
			t.Fatal(err)
		}
		if got := a.transport.Proxy != nil; got != want {
			t.Errorf("base URL %q: uses a proxy is %t, want %t", baseURL, got, want)
		}
	}
}

func TestTwilioItselfIsNotAskedToCallLoopback(t *testing.T) {
	config := goodConfig()
	config.PublicURL = "http://localhost:8080"
	if got := config.withDefaults().PublicURL; got != "" {
		t.Errorf("callbacks go to %q", got)
	}
}

func TestRedactionKeepsIPAddressesAndBoundsLength(t *testing.T) {
	s := newRedactor(goodConfig())
	const dialError = "dial tcp 192.0.2.100:443: connection refused"
	if got := s.Redact(dialError); got != dialError {
		t.Errorf("got %q", got)
	}
	if got := s.Redact(strings.Repeat("test-token", 1000)); len(got) > redact.MaxDetailBytes+3 || strings.Contains(got, "test") {
		t.Errorf("got %q", got)
	}
}
