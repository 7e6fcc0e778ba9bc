package redact

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"
)

// The strengths, weakest first.
const (
	log = iota
	provider
	phoneProvider
	never
)

func redactors(secrets ...string) []Redactor {
	return []Redactor{log: ForLog(secrets...), provider: ForProvider(secrets...), phoneProvider: ForPhoneProvider(secrets...)}
}

func TestEachStrengthHidesWhatTheWeakerOnesDo(t *testing.T) {
	cases := []struct {
		text, private string
		from          int
	}{
		{"refused correct horse", "horse", log},
		{"AUTH Y29ycmVjdCBob3JzZQ==", "Y29y", log},
		{"postgres://tocsin:p@ss@db.example.edu/tocsin", "p@ss", log},
		{"POST /triggers/panic?secret=abc1234567xyz", "xyz", log},
		{"Bearer eyJhbGciOiJSUzI1NiJ9.e30.c2ln", "c2ln", log},
		{"tocsin_ABCDEF2345677NOPQRSTUVWXYZ", "XYZ", log},
		{"https://alerts.example.edu/r/AAAAAQ0123456789Hq7LmN-x_abc", "q7LmN", log},
		{"550 <ana.muñoz+x@example.edu>: no such user", "muñoz", log},
		{"To=ana%40example.edu", "ana", log},
		{"+44 20 7946 0958", "0958", log},
		{"wrong password pw1", "pw1", provider},
		{"AUTH cHcx", "cHcx", provider},
		{"ana@localhost", "ana", provider},
		{"ana%40localhost", "ana", provider},
		{"no mailbox 442079460958", "0958", provider},
		{"a\x1b[2Jb", "\x1b", provider},
		{"a\r\nb", "\n", provider},
		{"call 555-0101", "0101", phoneProvider},
		{"call 020\n\n\n7946 0958", "0958", phoneProvider},
		{"535 5.7.139 Authentication unsuccessful", "535 5.7.139", phoneProvider},
		{"AADSTS7000222: expired", "7000222", phoneProvider},
		{"2027-03-02T10:00:00+01:00", "2027-03-02", phoneProvider},
		{"dial tcp 192.168.100.200:443: connection refused", "192.168.100.200:443", never},
		{"HTTP 400, error 21211", "400, error 21211", never},
	}
	for _, c := range cases {
		for strength, r := range redactors("correct horse", "pw1", "") {
			got := r.Redact(c.text)
			if hidden, want := !strings.Contains(got, c.private), strength >= c.from; hidden != want {
				t.Errorf("strength %d turned %q into %q: hidden is %v, want %v", strength, c.text, got, hidden, want)
			}
		}
	}
}

func TestEveryWayOfWritingAPhoneNumberIsHidden(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	forms := []string{"+1%d%d%04d", "%d%d%04d", "1%d%d%04d", "(%d) %d-%04d", "%d-%d-%04d", "+1 (%d) %d %04d", "%%2b1%d%d%04d"}
	for range 2000 {
		number := fmt.Sprintf(forms[random.IntN(len(forms))], 200+random.IntN(800), 200+random.IntN(800), random.IntN(10000))
		for strength, r := range redactors() {
			if got := r.Redact("to " + number + ", once"); got != "to [phone], once" {
				t.Fatalf("strength %d wrote %s as %q", strength, number, got)
			}
		}
	}
}

func TestALogKeepsWhatAnOperatorNeeds(t *testing.T) {
	for _, text := range []string{
		"http://127.0.0.1:43211", "dial tcp [2001:db8::1]:587: i/o timeout", "192.168.100.200:5004", "2027-03-02T10:00:00+01:00",
		"Twilio error 21610", "run `tocsin check`", "12,400 phones", "tocsin_alarms_sounding", "03/02/2027 10:00",
		"postgres://[hidden]@db.example.edu/tocsin", strings.Repeat("a long stack trace\n", 100),
	} {
		if got := ForLog("tocsin", "").Redact(text); got != text {
			t.Errorf("%q was written as %q", text, got)
		}
	}
}

func TestNothingIsLeftOfSecretsThatOverlap(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		letters := make([]byte, 30)
		for i := range letters {
			letters[i] = "XYZ"[random.IntN(3)]
		}
		text, cut := string(letters), 10+random.IntN(10)
		secrets := []string{text[:cut+1+random.IntN(5)], text[cut-random.IntN(5):], text[5:15]}
		for strength, r := range redactors(secrets...) {
			if got := r.Redact("(" + text + ")"); got != "([hidden])" {
				t.Fatalf("strength %d with secrets %q wrote %q", strength, secrets, got)
			}
		}
	}
}

func TestTruncationSplitsNoSecretAndNoCharacter(t *testing.T) {
	for _, r := range redactors("s3cret-token")[provider:] {
		for padding := range 20 {
			got := r.Redact(strings.Repeat("x", padding) + strings.Repeat("ñs3cret-token", 100))
			if len(got) > MaxDetailBytes+len("...") || !strings.HasSuffix(got, "...") ||
				!utf8.ValidString(got) || strings.Contains(got, "ñs") {
				t.Errorf("got %d bytes: %q", len(got), got)
			}
		}
	}
}

func TestAnAddressNextToANumberLeavesNoPartOfIt(t *testing.T) {
	if got := ForPhoneProvider().Redact("to (805) 555-0102,ana%40example.edu"); got != "to [email]" {
		t.Errorf("got %q", got)
	}
}
