package templates

import (
	"strconv"
	"testing"
)

func TestPlaceholdersAreRefusedByName(t *testing.T) {
	for _, left := range []string{
		"{LOCATION}", "{building name}", "{}", "{{x}}", "{{ .Place | upper }}", "${x}", "%PLACE%",
		"[building name]", "[X]", "[...]", "<place>", "<time>", "<ROOM #>", "<date/time>",
		"____", "XXX", "xxxx", "XX:XX", "TBD", "INSERT LOCATION HERE", "insert here",
	} {
		_, err := Check("the note", "Avoid "+left+" now.", 100)
		wantError(t, err, "the note still has the placeholder "+strconv.Quote(left))
	}
}

func TestAnInvisibleCharacterHidesNoPlaceholder(t *testing.T) {
	_, err := Check("the note", "T\u200bBD", 100)
	wantError(t, err, `"TBD"`)
}

func TestOrdinaryTextIsKept(t *testing.T) {
	for _, text := range []string{
		"", "Back in <5 minutes", "If <5 or >10 people", "<b>bold</b>", "one<br/>two", "<blink>now</blink>",
		"<script>alert(1)</script>", "<script>if (x) {alert(1)}</script>", `<img src=x onerror="alert(1)">`,
		"Write to <safety@example.edu>", "See <https://example.edu/a_b>", "Meet at <12 Main Street>",
		"Room [204]", "He said teh [sic] gym", "The Exxon on Route XX", "Insert your card. Wait here.",
		"50% of $20", "می\u200cروم",
	} {
		if got, err := Check("the note", text, 100); got != text || err != nil {
			t.Errorf("%q became %q, %v", text, got, err)
		}
	}
}

func TestCleaning(t *testing.T) {
	tests := []struct{ name, text, want string }{
		{"line breaks become spaces", " Go\r\nBcc: now\u2028\tplease ", "Go Bcc: now please"},
		{"control characters go", "G\x00o\x1b\x7f", "Go"},
		{"direction overrides go", "\u202eGo\u2066\u200f", "Go"},
		{"broken UTF-8 goes", "G\xffo\uffff", "Go"},
		{"the link mark cannot be typed", LinkMark, "link"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if got, err := Check("the note", tt.text, 100); got != tt.want || err != nil {
				t.Errorf("got %q, %v, want %q", got, err, tt.want)
			}
		})
	}
}
