package redact

import (
	"net/netip"
	"regexp"
	"slices"
)

const (
	hiddenSecret = "[hidden]"
	hiddenEmail  = "[email]"
	hiddenPhone  = "[phone]"
)

// A rule hides one kind of private data that a pattern can recognize.
type rule func(text string) string

func replace(pattern, replacement string) rule {
	compiled := regexp.MustCompile(pattern)
	return func(text string) string { return compiled.ReplaceAllString(text, replacement) }
}

// In each list, credentials come first and loose patterns come before exact ones.
// Otherwise a rule could replace part of a value, and leave the rest unrecognizable.
var (
	logRules           = slices.Concat(credentialRules, contactRules)
	providerRules      = slices.Concat(credentialRules, []rule{looseEmail, digitRun}, contactRules)
	phoneProviderRules = slices.Concat(credentialRules, []rule{loosePhone, looseEmail, digitRun}, contactRules)
)

var credentialRules = []rule{
	replace(`(://)[^/\s]*@`, "${1}"+hiddenSecret+"@"),
	replace(`(?i)((?:secret|password|token|key|sig)=|\bBearer )[^&\s"']{8,}`, "${1}"+hiddenSecret),
	replace(`tocsin_[A-Z2-7]{26}`, hiddenSecret),
	replace(`(/r/|/me/|/feeds/drills/)[\w-]{20,}`, "${1}"+hiddenSecret),
}

// contactRules match well-formed email addresses, international numbers and North American numbers.
var contactRules = []rule{
	replace(`[\pL\pN_.%+'-]+(?:@|%40)[\pL\pN-]+(?:\.[\pL\pN-]+)+`, hiddenEmail),
	replace(`(?:\+|%2[Bb])\d(?:[ .()-]{0,2}\d){7,14}`, hiddenPhone),
	replace(`(?:\(|\b1?)[2-9]\d\d\)?[ .-]?[2-9]\d\d[ .-]?\d{4}\b`, hiddenPhone),
}

var (
	// looseEmail hides the whole word, since the address that a provider refuses is often malformed.
	looseEmail = replace(`\S+(?:@|%40)\S+`, hiddenEmail)
	// digitRun covers the mailbox of a carrier's gateway, which is a phone number that a relay may quote alone.
	digitRun = replace(`\+?\b\d{10,15}\b`, hiddenPhone)
	// A provider's five-digit error code must stay readable.
	sevenOrMoreDigits = regexp.MustCompile(`(?:\+|%2[Bb])?\(?\d(?:[ ().-]{0,2}\d){6,}`)
)

// loosePhone hides seven or more digits, however they are punctuated.
func loosePhone(text string) string {
	return sevenOrMoreDigits.ReplaceAllStringFunc(text, func(digits string) string {
		if _, err := netip.ParseAddr(digits); err == nil {
			return digits // whoever fixes the network needs this
		}
		return hiddenPhone
	})
}

// EmailAddresses hides every word that may be an email address, and changes nothing else.
func EmailAddresses(text string) string {
	return looseEmail(text)
}
