package email

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"net"
	"net/mail"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

// Security is how the connection to the relay is protected.
type Security string

// The kinds of security. A channel never falls back from one to another.
const (
	StartTLS Security = "starttls" // usually port 587 or 25
	Implicit Security = "implicit" // usually port 465
	None     Security = "none"
)

// Auth names a way of signing in to the relay.
type Auth string

// The ways of signing in.
const (
	Plain   Auth = "plain"
	Login   Auth = "login"
	XOAuth2 Auth = "xoauth2"
)

// Config describes one mail relay. Only Address and From are required.
type Config struct {
	// Address is the relay's host and port.
	Address string
	// From is the sender's address, alone or as "Name <address>".
	From string
	// FromName is shown beside the address, unless From has a name of its own.
	FromName string

	// TLS is StartTLS by default.
	TLS Security
	// RootCAs are the authorities trusted to sign the relay's certificate. Nil means the system's.
	RootCAs *x509.CertPool

	// Auth is by default XOAuth2 if OAuth is set, and otherwise Plain or Login,
	// as the relay offers. With no Username there is no signing in.
	Auth               Auth
	Username, Password string
	// OAuth takes the place of Password. Username is then the mailbox, and by default From.
	OAuth *OAuth

	// Connections limits how many connections are open at once. The default is 3, which is all that Microsoft 365 allows.
	Connections int
	// PerSecond is the relay's rate limit in messages. Zero means no limit.
	PerSecond float64
	// RecipientsPerMessage above 1 lets a message go to that many hidden recipients at once.
	RecipientsPerMessage int
	// Timeout limits each step of the SMTP conversation, as measured by Clock. The default is 15 seconds.
	Timeout time.Duration
	Clock   notify.Clock
	// Footers, if set, ends every email with a link. It is a pointer so that Config stays comparable.
	Footers *Footers
}

const (
	defaultConnections = 3
	defaultTimeout     = 15 * time.Second

	maxConnections = 1000
	maxAddress     = 254 // bytes
	maxName        = 200 // characters
)

// addressPattern has none of the characters that could end an SMTP command or a header, or add to one.
var addressPattern = regexp.MustCompile("^[\\w.!#$%&'*+/=?^`{|}~-]+@[A-Za-z0-9.-]+$")

func isAddress(text string) bool {
	return len(text) <= maxAddress && addressPattern.MatchString(text)
}

// normalize checks the config and fills in its defaults. Its errors never quote a
// value, since a secret pasted into the wrong setting would reach the log.
func (c Config) normalize() (Config, error) {
	from, err := mail.ParseAddress(c.From)
	if err != nil || !isAddress(from.Address) {
		return c, errors.New("smtp: from must be one email address with no accents, such as alerts@example.edu")
	}
	c.From, c.FromName = from.Address, cmp.Or(from.Name, c.FromName)
	c.TLS = cmp.Or(c.TLS, StartTLS)
	c.Connections = cmp.Or(c.Connections, defaultConnections)
	c.Timeout = cmp.Or(c.Timeout, defaultTimeout)
	c.Clock = clock.OrSystem(c.Clock)
	if c.OAuth != nil {
		c.Auth, c.Username = cmp.Or(c.Auth, XOAuth2), cmp.Or(c.Username, c.From)
	}
	return c, cmp.Or(c.checkRelay(), c.checkAccount(), c.checkLimits())
}

func (c Config) checkRelay() error {
	host, port, err := net.SplitHostPort(c.Address)
	number, portErr := strconv.ParseUint(port, 10, 16)
	if err != nil || portErr != nil || number == 0 || host == "" || strings.ContainsAny(host, "@/ \t\r\n") {
		return errors.New("smtp: address must be a host and a port, such as smtp.example.edu:587")
	}
	if c.TLS != StartTLS && c.TLS != Implicit && c.TLS != None {
		return errors.New(`smtp: tls must be "starttls", "implicit" or "none"`)
	}
	return nil
}

func (c Config) checkAccount() error {
	switch {
	case c.Auth != "" && c.Auth != Plain && c.Auth != Login && c.Auth != XOAuth2:
		return errors.New(`smtp: auth must be "plain", "login" or "xoauth2", or left out`)
	case c.Auth == XOAuth2 && c.OAuth == nil:
		return errors.New(`smtp: auth = "xoauth2" needs an [smtp.oauth] section: add one`)
	case c.OAuth != nil && (c.Auth != XOAuth2 || c.Password != ""):
		return errors.New("smtp: [smtp.oauth] takes the place of auth and password: remove them, or remove it")
	case c.Username == "" && (c.Auth != "" || c.Password != ""):
		return errors.New("smtp: auth and password need a username: add one, or remove them")
	case c.Username != "" && c.Password == "" && c.OAuth == nil:
		return errors.New("smtp: username needs a password: add one, or remove the username")
	case strings.ContainsAny(c.Username+c.Password, "\x00\x01\r\n"):
		return errors.New("smtp: username and password must each be one line of text")
	case c.Username != "" && c.TLS == None && !isLoopback(c.host()):
		return errors.New(`smtp: tls = "none" would send the password unencrypted: use "starttls" or "implicit"`)
	case c.OAuth != nil:
		return c.OAuth.check()
	default:
		return nil
	}
}

func (c Config) checkLimits() error {
	switch {
	case c.Connections < 1 || c.Connections > maxConnections:
		return fmt.Errorf("smtp: connections must be from 1 to %d", maxConnections)
	case c.PerSecond < 0 || math.IsNaN(c.PerSecond) || math.IsInf(c.PerSecond, 0):
		return errors.New("smtp: messages_per_second must be a positive number, or 0 for no limit")
	case c.Timeout < 0:
		return errors.New("smtp: timeout must not be negative")
	case utf8.RuneCountInString(c.FromName) > maxName:
		return fmt.Errorf("smtp: the sender's name is over %d characters: shorten it", maxName)
	default:
		return nil
	}
}

// secrets returns the credentials that a relay or token issuer could repeat in an error.
func (c Config) secrets() []string {
	if c.Username == "" {
		return nil
	}
	plainLogin := "\x00" + c.Username + "\x00" + c.Password
	secrets := []string{c.Username, c.Password, plainLogin}
	if c.OAuth != nil {
		secrets = append(secrets, c.OAuth.ClientSecret, c.OAuth.RefreshToken)
	}
	return secrets
}

func (c Config) host() string {
	host, _, _ := net.SplitHostPort(c.Address) // checkRelay reports the error
	return host
}

func (c Config) fromDomain() string {
	_, domain, _ := strings.Cut(c.From, "@")
	return domain
}

func isLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}
