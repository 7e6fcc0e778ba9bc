// Package twilio sends texts and places calls through Twilio, and receives what Twilio posts back: delivery reports,
// replies and key presses.
package twilio

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

// Config describes one sender and its account. It needs AccountSID, From, and AuthToken or an API key.
type Config struct {
	// Name, which may be empty, is the Provider in this sender's reports.
	Name       string
	AccountSID string
	// AuthToken is what Twilio signs webhooks with, so PublicURL needs it even beside an API key.
	AuthToken string
	// APIKey and APISecret, if set, are used for requests in place of AuthToken.
	APIKey, APISecret string
	// From is a number in E.164, a short code or a Messaging Service SID.
	From string
	// CallerID is the number that calls come from. The default is From.
	CallerID string
	// Voices is optional. The webhooks use the first sender's.
	Voices Voices

	// BaseURL is where the API is. Empty means Twilio itself.
	BaseURL string
	// PublicURL is where Twilio can reach the handler from NewWebhooks, less
	// "/twilio/". Without it messages still go, but ask for no callbacks.
	PublicURL string

	// SegmentsPerSecond and CallsPerSecond are the account's rate limits. Zero means no limit.
	SegmentsPerSecond float64
	CallsPerSecond    float64
	// Concurrency limits simultaneous requests on each channel. The default is 32.
	Concurrency int

	// Validity is the longest that a text may wait in Twilio's queue. The default is 10 minutes.
	Validity time.Duration
	// Timeout bounds each request, in real time whatever Clock says. The default is 10 seconds.
	Timeout time.Duration
	// Clock decides how long a message has left.
	Clock notify.Clock

	// OnDropped, if set, is called by the webhooks and Logs when Twilio fails a text that it had accepted from this
	// sender. That is how Twilio reports an unregistered number, for example.
	OnDropped func(*notify.Failure)
}

const (
	twilioURL          = "https://api.twilio.com"
	messagingURL       = "https://messaging.twilio.com"
	defaultConcurrency = 32
	defaultValidity    = 10 * time.Minute
	defaultTimeout     = 10 * time.Second
)

var (
	sidPattern        = regexp.MustCompile(`^[\w-]{1,64}$`)
	secretPattern     = regexp.MustCompile(`^[[:graph:]]{1,256}$`)
	e164Pattern       = regexp.MustCompile(`^\+[1-9]\d{6,14}$`)
	shortCodePattern  = regexp.MustCompile(`^\d{5,6}$`)
	serviceSIDPattern = regexp.MustCompile(`^MG[[:xdigit:]]{32}$`)
)

// check never quotes a value, since a secret pasted into the wrong setting would reach the log.
func (c Config) check() error {
	if err := c.checkCredentials(); err != nil {
		return err
	}
	switch {
	case !e164Pattern.MatchString(c.From) && !shortCodePattern.MatchString(c.From) && !serviceSIDPattern.MatchString(c.From):
		return errors.New("twilio: from must be a number written as + and digits only, " +
			"a short code, or a Messaging Service SID")
	case c.CallerID != "" && !e164Pattern.MatchString(c.CallerID):
		return errors.New("twilio: caller_id must be a number written as + and digits only")
	case !(c.SegmentsPerSecond >= 0 && c.CallsPerSecond >= 0): // NaN fails too
		return errors.New("twilio: segments_per_second and calls_per_second must be 0 or more")
	case c.Concurrency < 0 || c.Validity < 0 || c.Timeout < 0:
		return errors.New("twilio: concurrency, validity and timeout must not be negative")
	}
	return cmp.Or(checkURL("base_url", c.BaseURL), checkURL("public_url", c.PublicURL), c.Voices.check())
}

func (c Config) checkCredentials() error {
	hasKey := c.APIKey != "" || c.APISecret != ""
	switch {
	case strings.HasPrefix(c.AccountSID, "SK"):
		return errors.New("twilio: account_sid holds an API key: put that in api_key, and the SID that starts with AC here")
	case !sidPattern.MatchString(c.AccountSID):
		return errors.New("twilio: account_sid must be the Account SID from Twilio's console, which starts with AC")
	case hasKey && !sidPattern.MatchString(c.APIKey):
		return errors.New("twilio: api_key must be the key's SID from Twilio's console, which starts with SK")
	case hasKey && !secretPattern.MatchString(c.APISecret):
		return errors.New("twilio: api_secret must be the secret shown when the key was made, with no spaces or line breaks")
	case hasKey && c.AuthToken == "" && c.PublicURL != "":
		return errors.New("twilio: auth_token is needed beside api_key, since Twilio signs replies and receipts with it")
	case (!hasKey || c.AuthToken != "") && !secretPattern.MatchString(c.AuthToken):
		return errors.New("twilio: auth_token must be the account's Auth Token, with no spaces or line breaks")
	default:
		return nil
	}
}

func checkURL(setting, address string) error {
	if address == "" {
		return nil
	}
	u, err := url.Parse(address)
	switch {
	case err != nil || u.Hostname() == "" || (u.Scheme != "http" && u.Scheme != "https"):
		return fmt.Errorf("twilio: %s must start with https:// or http:// and a host name", setting)
	case u.User != nil || strings.ContainsAny(address, "?# "):
		return fmt.Errorf("twilio: %s must have no password, query, fragment or space", setting)
	case strings.Contains(u.Host, "_"):
		return fmt.Errorf("twilio: %s needs a host name without an underscore, which Twilio refuses", setting)
	}
	return nil
}

func (c Config) withDefaults() Config {
	c.BaseURL = cmp.Or(strings.TrimRight(c.BaseURL, "/"), twilioURL)
	c.PublicURL = strings.TrimRight(c.PublicURL, "/")
	c.CallerID = cmp.Or(c.CallerID, c.From)
	c.Concurrency = cmp.Or(c.Concurrency, defaultConcurrency)
	c.Validity = cmp.Or(c.Validity, defaultValidity)
	c.Timeout = cmp.Or(c.Timeout, defaultTimeout)
	c.Clock = clock.OrSystem(c.Clock)

	// Twilio refuses a whole message over a callback URL that it cannot use,
	// and an alert without receipts is better than none.
	if c.BaseURL == twilioURL && isLoopback(c.PublicURL) {
		c.PublicURL = ""
	}
	return c
}

// timeLeft returns how long m may still wait to be delivered.
func (c Config) timeLeft(m notify.Message) time.Duration {
	if m.Expires.IsZero() {
		return c.Validity
	}
	return min(c.Validity, m.Expires.Sub(c.Clock.Now()))
}

func isLoopback(address string) bool {
	u, err := url.Parse(address)
	if err != nil {
		return false
	}
	if ip, err := netip.ParseAddr(u.Hostname()); err == nil {
		return ip.IsLoopback()
	}
	return strings.EqualFold(u.Hostname(), "localhost")
}
