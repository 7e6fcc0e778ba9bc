package contacts

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestParsePhone(t *testing.T) {
	for want, texts := range map[string][]string{
		"+18055550101": {
			"8055550101", "(805) 555-0101", "1-805-555-0101", "+1 (805) 555 0101", "805.555.0101", "805/555-0101",
			"18055550101.0",
			"1.8055550101E+10", "8,055,550,101", "'+18055550101", "tel:+1-805-555-0101", "Cell: 805–555–0101",
			"805-555-0101 (home)",
			"\u202a+1 805\u00a0555\u20110101\u202c", "８０５５５５０１０１", "001 805 555 0101", "(c) (805) 555-0101",
		},
		"+18055550101 x012": {
			"805-555-0101 x012", "8055550101X012", "805-555-0101, Ext. 012", "805-555-0101 (extension 012)",
			"805-555-0101 #012", "tel:+18055550101;ext=012", "805-555-0101 x012 work",
		},
		"+18055550101 (landline)": {"Landline 805 555 0101"},
		"+442079460958": {"+44 20 7946 0958", "+44 (0)20 7946 0958", "011 44 20 7946 0958",
			"0044 20 7946 0958"},
		"+15550000001": {"555-000-0001", "+15550000001"},
		"+10005550101": {"+1 000 555 0101"},
	} {
		for _, text := range texts {
			if phone, err := ParsePhone(text, ""); err != nil || phone.String() != want {
				t.Errorf("%q gave %q, %v; want %q", text, phone, err, want)
			}
		}
	}
	if phone, err := ParsePhone("020 7946 0958", "gb"); err != nil || phone.Number != "+442079460958" {
		t.Errorf("a British number in Britain gave %q, %v", phone, err)
	}
}

func TestParsePhoneGuessesNoDigit(t *testing.T) {
	for want, texts := range map[error][]string{
		errNoAreaCode:       {"555-0105", "555-0105 x123"},
		errRounded:          {"1.80556E+10", "8,05556E+09", "8E+09", "8.0555501e9"},
		errTooShort:         {"5501", "-1460"},
		errWrongLength:      {"+65 6123 45678"},
		errTooLong:          {"805-555-01011", "442079460958", "805-555-0101 12"},
		errNotNorthAmerican: {"555-0105 123", "55 1234 5678", "1 805 555 010", "0207946095"},
		errCountry:          {"+999 555 0101"},
		errNotPhone: {"", "ask", "805-555-O101", "1-800-FLOWERS", "805-555-0101 mom", "805 x555 0101", "805+5550101",
			"x1234"},
	} {
		for _, text := range texts {
			_, err := ParsePhone(text, "US")
			if !errors.Is(err, want) {
				t.Errorf("%q gave %v, want %v", text, err, want)
			} else if text != "" && strings.Contains(err.Error(), text) {
				t.Errorf("the error repeats the number: %v", err)
			}
		}
	}
}

func TestFastPathAgreesWithTheLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	prefixes, regions := []string{"", "", "1", "+1", "+", "011"}, []string{"US", "US", "CA", "GB", "JM"}
	quick := 0
	for range 10_000 {
		digits := prefixes[random.IntN(len(prefixes))] + fmt.Sprintf("%011d", random.Int64N(1e11))[random.IntN(3):]
		region := regions[random.IntN(len(regions))]
		got, ok := fastE164(digits, region)
		if !ok {
			continue
		}
		quick++
		if want, err := libraryE164(digits, region); err != nil || got != want {
			t.Fatalf("%s in %s: got %s, but the library gives %s, %v", digits, region, got, want, err)
		}
	}
	if quick < 1000 {
		t.Errorf("only %d numbers took the quick path", quick)
	}
}
