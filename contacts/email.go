package contacts

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/net/idna"
)

const (
	maxEmailLength   = 254
	maxMailboxLength = 64
	maxLabelLength   = 63
)

// Each of these finishes a sentence that starts with the address.
var (
	errNoAt         = errors.New("needs exactly one @: write one whole address, such as name@example.edu")
	errMailbox      = errors.New("has a space, accent or stray punctuation before the @, or nothing there: correct it")
	errDomain       = errors.New("has no usable domain after the @: write one such as example.edu")
	errEmailTooLong = fmt.Errorf("is over the limit of %d characters, or %d before the @: correct it", maxEmailLength,
		maxMailboxLength)
)

// ParseEmail returns one address, in lower case. It takes "Name <address>" and
// mailto: links too. Its errors do not repeat the address, so they are safe to log.
func ParseEmail(text string) (string, error) {
	address, err := parseEmail(normalize(text))
	if err != nil {
		return "", fmt.Errorf("the email address %w", err)
	}
	return address, nil
}

func parseEmail(text string) (string, error) {
	address := strings.ToLower(text)
	if name, inner, found := strings.Cut(address, "<"); found && strings.HasSuffix(inner, ">") {
		inner = strings.TrimSpace(strings.TrimSuffix(inner, ">"))
		// Outlook repeats the address as the name. Any other address there must not be lost.
		if !strings.Contains(strings.ReplaceAll(name, strings.TrimPrefix(inner, "mailto:"), ""), "@") {
			address = inner
		}
	}
	address = strings.TrimRight(strings.TrimPrefix(address, "mailto:"), ".,")
	mailbox, domain, found := strings.Cut(address, "@")
	if !found || strings.Contains(domain, "@") {
		return "", errNoAt
	}
	if len(address) > maxEmailLength || len(mailbox) > maxMailboxLength {
		return "", errEmailTooLong
	}
	if !isMailbox(mailbox) {
		return "", errMailbox
	}
	if isDomain(domain) {
		return address, nil
	}
	ascii, err := idna.Lookup.ToASCII(domain)
	if err != nil || !isDomain(ascii) || len(mailbox)+len(ascii) >= maxEmailLength {
		return "", errDomain
	}
	return mailbox + "@" + ascii, nil
}

// isMailbox accepts the dot-atom form of RFC 5322, which every relay supports.
func isMailbox(mailbox string) bool {
	for atom := range strings.SplitSeq(mailbox, ".") {
		if !isWord(atom, "!#$%&'*+-/=?^_`{|}~") {
			return false
		}
	}
	return true
}

func isDomain(domain string) bool {
	labels, last := 0, ""
	for label := range strings.SplitSeq(domain, ".") {
		if !isWord(label, "-") || len(label) > maxLabelLength || strings.Trim(label, "-") != label {
			return false
		}
		labels, last = labels+1, label
	}
	return labels > 1 && len(last) > 1 && !allDigits(last)
}

// isWord reports whether text is made of lower-case ASCII letters, digits and the given punctuation.
func isWord(text, punctuation string) bool {
	for _, r := range text {
		if (r < 'a' || r > 'z') && !isDigit(r) && !strings.ContainsRune(punctuation, r) {
			return false
		}
	}
	return text != ""
}

// splitEmails splits one value of a cell further, but only if that leaves an @
// in every piece: "ann lee@example.edu" must not become lee@example.edu.
func splitEmails(value string) []string {
	count := strings.Count(value, "@")
	if count > 1 {
		for _, separators := range []string{",", ",|/ "} {
			pieces := splitAt(value, separators)
			whole := len(pieces) > 1
			for _, piece := range pieces {
				whole = whole && strings.Count(piece, "@") == 1
			}
			if whole {
				return pieces
			}
		}
	}
	return []string{value}
}
