package twilio

import (
	"net/netip"
	"regexp"
	"strings"

	"github.com/tocsin/tocsin/notify"
)

const maxDetailBytes = 300

var (
	// Seven or more digits, however they are punctuated. Error codes have five.
	phoneNumber  = regexp.MustCompile(`(?:\+|%2[Bb])?\(?\d(?:[ ().-]{0,2}\d){6,}`)
	emailAddress = regexp.MustCompile(`\S+@\S+`)
)

// A scrubber makes other people's words fit for a log. Twilio's errors quote the request.
type scrubber struct {
	secrets *strings.Replacer
}

func newScrubber(senders ...Config) scrubber {
	var pairs []string
	for _, c := range senders {
		secrets := []string{basicAuth(c.AccountSID, c.AuthToken), c.AuthToken, c.AccountSID}
		if c.APIKey != "" {
			secrets = append(secrets, basicAuth(c.APIKey, c.APISecret), c.APISecret, c.APIKey)
		}
		for _, secret := range secrets {
			if secret != "" {
				pairs = append(pairs, secret, "[secret]")
			}
		}
	}
	return scrubber{secrets: strings.NewReplacer(pairs...)}
}

func (s scrubber) failure(cause notify.Cause, detail string) *notify.Failure {
	return &notify.Failure{Cause: cause, Detail: s.scrub(detail)}
}

func (s scrubber) scrub(text string) string {
	text = s.secrets.Replace(text)
	text = strings.Join(strings.Fields(text), " ")
	text = emailAddress.ReplaceAllString(text, "[address]")
	text = phoneNumber.ReplaceAllStringFunc(text, func(digits string) string {
		if _, err := netip.ParseAddr(digits); err == nil {
			return digits // whoever mends the network needs this
		}
		return "[number]"
	})
	// Cutting comes last, so that it cannot leave half a secret unrecognized.
	if len(text) > maxDetailBytes {
		text = strings.ToValidUTF8(text[:maxDetailBytes], "") + "..."
	}
	return text
}
