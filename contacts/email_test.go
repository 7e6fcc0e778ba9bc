package contacts

import (
	"errors"
	"strings"
	"testing"
)

func TestParseEmail(t *testing.T) {
	for text, want := range map[string]string{
		" Ann.Lee@Example.EDU ":                "ann.lee@example.edu",
		"o'neil+alerts@example.edu":            "o'neil+alerts@example.edu",
		"mailto:a@example.edu":                 "a@example.edu",
		`"Lee, Ann" <a@example.edu>`:           "a@example.edu",
		"a@example.edu <mailto:a@example.edu>": "a@example.edu",
		"a@example.edu.":                       "a@example.edu",
		"a@bücher.example":                     "a@xn--bcher-kva.example",
	} {
		if got, err := ParseEmail(text); err != nil || got != want {
			t.Errorf("%q gave %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestParseEmailRefuses(t *testing.T) {
	for want, texts := range map[error][]string{
		errNoAt: {"", "ann", "a@@example.edu", "a@example.edu <b@example.edu>",
			"a@example.edu\r\nBcc: b@example.edu"},
		errMailbox:      {"@example.edu", "ann lee@example.edu", "a..b@example.edu", "josé@example.edu"},
		errDomain:       {"a@", "a@example", "a@example,edu", "a@-x.edu", "a@10.0.0.12"},
		errEmailTooLong: {strings.Repeat("a", 65) + "@example.edu"},
	} {
		for _, text := range texts {
			if _, err := ParseEmail(text); !errors.Is(err, want) {
				t.Errorf("%q gave %v, want %v", text, err, want)
			}
		}
	}
}
