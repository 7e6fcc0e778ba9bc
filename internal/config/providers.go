package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/push"
)

const (
	// maxRecipients limits the Bcc recipients of one email.
	maxRecipients = 1000
	// maxProviders limits the number of Twilio senders, and the number of SMTP relays.
	maxProviders = 16
	// maxTimeout keeps a provider that hangs from holding up a message for long.
	maxTimeout = 25 * time.Second
)

// ProviderSections is the settings for text, voice, email and push providers. A nil section turns its channels off.
type ProviderSections struct {
	Twilio *Twilio `toml:"twilio"`
	SMTP   *SMTP   `toml:"smtp"`
	Push   *Push   `toml:"push"`
}

// These name the supported vendor of texts and calls, for advice that applies whether or not it has been set up.
const (
	PhoneVendor  = "Twilio"
	PhoneSection = "[twilio]"
)

// TextsOn reports whether the site can send texts.
func (p ProviderSections) TextsOn() bool { return p.Twilio != nil }

// CallsOn reports whether the site can place calls.
func (p ProviderSections) CallsOn() bool { return slices.ContainsFunc(p.Twilio.All(), Sender.Calls) }

// ReachesPeopleBy reports whether the settings turn on a channel that goes to people's own addresses.
func (p ProviderSections) ReachesPeopleBy(channel notify.Kind) bool {
	switch channel {
	case notify.SMS:
		return p.TextsOn()
	case notify.Email:
		return p.SMTP != nil
	case notify.Voice:
		return p.CallsOn()
	case push.Kind:
		return p.Push != nil
	default:
		return false
	}
}

// TextsFrom returns the first sender's number, short code or service ID, or "" if texts are off.
func (p ProviderSections) TextsFrom() string {
	if !p.TextsOn() {
		return ""
	}
	return p.Twilio.From
}

// HelpContact returns where people who text HELP are referred, or "".
func (p ProviderSections) HelpContact() string {
	if !p.TextsOn() {
		return ""
	}
	return p.Twilio.HelpContact
}

// Twilio is the [twilio] section: the first sender, and any more.
type Twilio struct {
	Sender
	Senders []Sender `toml:"senders"`
	// HelpContact is the phone number, email or web address in the answer to HELP.
	HelpContact string `toml:"help_contact"`
	// Voices maps a locale to the voice that speaks its language in calls.
	Voices map[string]string `toml:"voices"`
}

// A Sender is a number, short code or Messaging Service, with its account.
type Sender struct {
	// Name is what alarms and checks call it.
	Name              string   `toml:"name"`
	AccountSID        Secret   `toml:"account_sid"`
	AuthToken         Secret   `toml:"auth_token"`
	APIKey            Secret   `toml:"api_key"`
	APISecret         Secret   `toml:"api_secret"`
	From              string   `toml:"from"`
	CallerID          string   `toml:"caller_id"`
	BaseURL           string   `toml:"base_url"`
	SegmentsPerSecond *float64 `toml:"segments_per_second"`
	// CallsPerSecond is 0 to turn voice off.
	CallsPerSecond *float64 `toml:"calls_per_second"`
	Concurrency    int      `toml:"concurrency"`
	Validity       Duration `toml:"validity"`
	Timeout        Duration `toml:"timeout"`
}

// SMTP is the [smtp] section: the first relay, and any more.
type SMTP struct {
	Relay
	Relays []Relay `toml:"relays"`
}

// A Relay is one mail server, with the way to sign in to it.
type Relay struct {
	// Name is what alarms and checks call it.
	Name              string  `toml:"name"`
	Address           string  `toml:"address"`
	From              string  `toml:"from"`
	TLS               string  `toml:"tls"`
	Auth              string  `toml:"auth"`
	Username          Secret  `toml:"username"`
	Password          Secret  `toml:"password"`
	OAuth             *OAuth  `toml:"oauth"`
	Connections       int     `toml:"connections"`
	MessagesPerSecond float64 `toml:"messages_per_second"`
	// RecipientsPerMessage above 1 turns on bulk mode.
	RecipientsPerMessage int      `toml:"recipients_per_message"`
	CAFile               string   `toml:"ca_file"`
	Timeout              Duration `toml:"timeout"`
}

// OAuth is a relay's oauth table.
type OAuth struct {
	Tenant         string `toml:"tenant"`
	ClientID       string `toml:"client_id"`
	ClientSecret   Secret `toml:"client_secret"`
	RefreshToken   Secret `toml:"refresh_token"`
	ServiceAccount Secret `toml:"service_account"`
	TokenURL       string `toml:"token_url"`
	Scope          string `toml:"scope"`
}

// All returns every sender, or none if the section is missing.
func (t *Twilio) All() []Sender {
	if t == nil {
		return nil
	}
	return append([]Sender{t.Sender}, t.Senders...)
}

// Calls reports whether the sender is to place calls, and has a number to place them from.
func (s Sender) Calls() bool {
	return *s.CallsPerSecond > 0 && strings.HasPrefix(cmp.Or(s.CallerID, s.From), "+")
}

// All returns every relay, or none if the section is missing.
func (s *SMTP) All() []Relay {
	if s == nil {
		return nil
	}
	return append([]Relay{s.Relay}, s.Relays...)
}

func (c *Config) checkProviders() error {
	return errors.Join(c.Twilio.check(), c.SMTP.check(), c.Push.check())
}

func (t *Twilio) check() error {
	if t == nil {
		return nil
	}
	t.Name = cmp.Or(t.Name, "twilio")
	errs := []error{t.Sender.check("twilio.")}
	if t.HelpContact != "" && !isLine(t.HelpContact, maxName) {
		errs = append(errs, fmt.Errorf("twilio.help_contact must be one line of up to %d characters: it goes in a text", maxName))
	}
	for i := range t.Senders {
		s := &t.Senders[i]
		s.Name = cmp.Or(s.Name, fmt.Sprintf("twilio-%d", i+2))
		prefix := fmt.Sprintf("[[twilio.senders]] %q: ", s.Name)
		errs = append(errs, s.inherit(t.Sender, prefix), s.check(prefix))
	}
	var names, numbers []string
	for _, s := range t.All() {
		if slices.Contains(numbers, s.From) {
			errs = append(errs, fmt.Errorf("[[twilio.senders]] %q has the same from as another, "+
				"which would count its allowance twice: remove one", s.Name))
		}
		names, numbers = append(names, s.Name), append(numbers, s.From)
	}
	return errors.Join(append(errs, checkProviderNames("[[twilio.senders]]", names))...)
}

// inherit fills in what an additional sender leaves out. A number's rate limit is never inherited from another number.
func (s *Sender) inherit(first Sender, prefix string) error {
	// Even for another account, so that a site on a simulator cannot reach real phones by leaving it out.
	s.BaseURL = cmp.Or(s.BaseURL, first.BaseURL)
	s.Concurrency = cmp.Or(s.Concurrency, first.Concurrency)
	s.Validity, s.Timeout = cmp.Or(s.Validity, first.Validity), cmp.Or(s.Timeout, first.Timeout)
	if s.AccountSID != "" {
		return nil
	}
	if s.AuthToken+s.APIKey+s.APISecret != "" {
		return errors.New(prefix + "credentials need their account_sid: add it, or remove them to use the account in [twilio]")
	}
	s.AccountSID, s.AuthToken, s.APIKey, s.APISecret = first.AccountSID, first.AuthToken, first.APIKey, first.APISecret
	s.CallsPerSecond = cmp.Or(s.CallsPerSecond, first.CallsPerSecond)
	return nil
}

func (s *Sender) check(prefix string) error {
	s.SegmentsPerSecond = cmp.Or(s.SegmentsPerSecond, new(3.0)) // a toll-free number's allowance
	s.CallsPerSecond = cmp.Or(s.CallsPerSecond, new(1.0))
	s.Concurrency = cmp.Or(s.Concurrency, 32)
	switch {
	case !within(*s.SegmentsPerSecond, 0.01, maxRate):
		return fmt.Errorf("%ssegments_per_second must be from 0.01 to %d: use your number's allowance", prefix, maxRate)
	case *s.CallsPerSecond != 0 && !within(*s.CallsPerSecond, 0.01, maxRate):
		return fmt.Errorf("%scalls_per_second must be from 0.01 to %d, or 0 for no calls", prefix, maxRate)
	case !within(s.Concurrency, 1, maxConcurrency):
		return fmt.Errorf("%sconcurrency must be from 1 to %d", prefix, maxConcurrency)
	}
	return checkTimeout(prefix, s.Timeout)
}

func (s *SMTP) check() error {
	if s == nil {
		return nil
	}
	s.Name = cmp.Or(s.Name, "smtp")
	errs, names := []error{s.Relay.check("smtp.")}, []string{s.Name}
	for i := range s.Relays {
		r := &s.Relays[i]
		r.Name, r.From = cmp.Or(r.Name, fmt.Sprintf("smtp-%d", i+2)), cmp.Or(r.From, s.From)
		errs, names = append(errs, r.check(fmt.Sprintf("[[smtp.relays]] %q: ", r.Name))), append(names, r.Name)
		same := func(other Relay) bool {
			return other.Address == r.Address && other.Username == r.Username && other.From == r.From
		}
		if slices.ContainsFunc(s.All()[:i+1], same) {
			errs = append(errs, fmt.Errorf("[[smtp.relays]] %q has the same address, username and from as another, "+
				"which would count its allowance twice: remove one", r.Name))
		}
	}
	return errors.Join(append(errs, checkProviderNames("[[smtp.relays]]", names))...)
}

func (r *Relay) check(prefix string) error {
	r.Connections = cmp.Or(r.Connections, 3) // the most that Microsoft 365 allows a mailbox
	switch {
	case !within(r.Connections, 1, maxConcurrency):
		return fmt.Errorf("%sconnections must be from 1 to %d", prefix, maxConcurrency)
	case r.MessagesPerSecond != 0 && !within(r.MessagesPerSecond, 0.01, maxRate):
		return fmt.Errorf("%smessages_per_second must be from 0.01 to %d, or 0 for no limit", prefix, maxRate)
	case !within(r.RecipientsPerMessage, 0, maxRecipients):
		return fmt.Errorf("%srecipients_per_message must be from 1 to %d: use your relay's limit", prefix, maxRecipients)
	}
	return checkTimeout(prefix, r.Timeout)
}

func checkTimeout(prefix string, timeout Duration) error {
	if timeout.Duration != 0 && !within(timeout.Duration, time.Second, maxTimeout) {
		return fmt.Errorf(`%stimeout must be from "1s" to "%s"`, prefix, maxTimeout)
	}
	return nil
}

func checkProviderNames(list string, names []string) error {
	if len(names) > maxProviders {
		return fmt.Errorf("%s may have at most %d entries: remove some", list, maxProviders-1)
	}
	for i, name := range names {
		if !isLine(name, maxName) || slices.Contains(names[:i], name) {
			return fmt.Errorf("%s: each name must be its own, and one line of 1 to %d characters: change %q", list, maxName, name)
		}
	}
	return nil
}
