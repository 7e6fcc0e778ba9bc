// Package redact removes secrets, phone numbers and email addresses from text that will be logged or shown.
//
// It has three strengths, and each applies every rule of the one before: ForLog, ForProvider and ForPhoneProvider.
// The stronger ones also hide some harmless text, such as timestamps, so they are kept for providers' errors.
package redact

import (
	"encoding/base64"
	"slices"
	"strings"
	"unicode"
)

// MaxDetailBytes is the length at which a provider's text is cut and given an ellipsis.
const MaxDetailBytes = 300

// minLogSecretLength skips short settings such as the username "tocsin", which would garble a whole log.
const minLogSecretLength = 8

// A Redactor hides a set of known secrets, and private data that its rules recognize. It is safe for concurrent use.
type Redactor struct {
	secrets []string
	rules   []rule
	// shorten is set if the result must be one line of at most MaxDetailBytes.
	shorten bool
}

// ForLog returns a redactor for any text in a log. It keeps dates, IP addresses and host names,
// and ignores secrets shorter than 8 bytes.
func ForLog(secrets ...string) Redactor {
	return Redactor{secrets: secretForms(secrets, minLogSecretLength), rules: logRules}
}

// ForProvider returns a redactor for a provider's error, which may quote the request in any form.
// It hides secrets of any length, keeps status codes, and returns one short line.
func ForProvider(secrets ...string) Redactor {
	return Redactor{secrets: secretForms(secrets, 1), rules: providerRules, shorten: true}
}

// ForPhoneProvider is like ForProvider, but hides any seven or more digits that are not an IP address.
// That would hide a mail relay's "535 5.7.139" too.
func ForPhoneProvider(secrets ...string) Redactor {
	return Redactor{secrets: secretForms(secrets, 1), rules: phoneProviderRules, shorten: true}
}

// secretForms returns each secret both as it is and in Base64, in which logins are sent.
func secretForms(secrets []string, minLength int) []string {
	var forms []string
	for _, secret := range secrets {
		if len(secret) >= minLength {
			forms = append(forms, secret, base64.RawStdEncoding.EncodeToString([]byte(secret)))
		}
	}
	slices.Sort(forms)
	return slices.Compact(forms)
}

// Redact returns text with [hidden], [email] and [phone] in place of what is private.
func (r Redactor) Redact(text string) string {
	text = r.hideSecrets(text)
	if r.shorten {
		text = OneLine(text)
	}
	for _, rule := range r.rules {
		text = rule(text)
	}
	// Truncation comes last, so that it cannot leave half a secret unrecognized.
	if r.shorten && len(text) > MaxDetailBytes {
		return strings.ToValidUTF8(text[:MaxDetailBytes], "") + "..."
	}
	return text
}

// hideSecrets finds every secret before it replaces any, so that nothing is left of two that overlap.
func (r Redactor) hideSecrets(text string) string {
	type span struct{ start, end int }
	var found []span
	for _, secret := range r.secrets {
		for from := 0; ; from++ {
			offset := strings.Index(text[from:], secret)
			if offset < 0 {
				break
			}
			from += offset
			found = append(found, span{from, from + len(secret)})
		}
	}
	if len(found) == 0 {
		return text
	}
	slices.SortFunc(found, func(a, b span) int { return a.start - b.start })

	var out strings.Builder
	done := 0
	for _, s := range found {
		if s.start >= done {
			out.WriteString(text[done:s.start] + hiddenSecret)
		}
		done = max(done, s.end)
	}
	return out.String() + text[done:]
}

// OneLine turns each run of spaces, line breaks and control characters into one space, and repairs invalid UTF-8.
func OneLine(text string) string {
	isGap := func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, "\uFFFD"), isGap), " ")
}
