package contacts

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/nyaruka/phonenumbers"
)

// Each of these finishes a sentence that starts with the number.
var (
	errNoAreaCode       = errors.New("has no area code: write the whole number")
	errTooShort         = errors.New("has too few digits: write the whole number, with its area code")
	errTooLong          = errors.New("has too many digits: put an x before an extension, and + before a country code")
	errWrongLength      = errors.New("has the wrong number of digits for its country: check it")
	errCountry          = errors.New("does not start with a known country code: check the digits after the +")
	errNotNorthAmerican = errors.New("is not written as a North American number: check it, and put + before a country code")
)

const (
	northAmericanCode   = 1
	northAmericanLength = 10
	maxE164Length       = 16
)

func checkRegion(region string) (string, error) {
	code := strings.ToUpper(cmp.Or(strings.TrimSpace(region), defaultRegion))
	if phonenumbers.GetCountryCodeForRegion(code) == 0 {
		return "", fmt.Errorf(`the region %q is not known: use a two-letter country code, such as "US" or "GB"`, region)
	}
	return code, nil
}

// toE164 converts a string of digits and punctuation to E.164 format.
func toE164(text, region string) (string, error) {
	digits := digitsOf(text)
	switch {
	case strings.Contains(text, "+"):
		digits = "+" + digits
	case phonenumbers.GetCountryCodeForRegion(region) != northAmericanCode:
		// The library knows that country's number formats.
	case strings.HasPrefix(digits, "00"):
		digits = "+" + digits[2:] // the international prefix in most countries
	default:
		if err := checkNorthAmerican(text, digits); err != nil {
			return "", err
		}
	}
	if number, ok := fastE164(digits, region); ok {
		return number, nil
	}
	return libraryE164(digits, region)
}

// checkNorthAmerican rejects text that has ten digits only by accident, and would reach the wrong person: "555-0105
// 123", Mexico's "55 1234 5678", or "1 805 555 010".
func checkNorthAmerican(text, digits string) error {
	seen := 0
	switch {
	case len(digits) == northAmericanLength+1 && digits[0] == '1':
		seen = -1
	case len(digits) != northAmericanLength:
		return nil
	}
	if digits[len(digits)-northAmericanLength] < '2' {
		return errNotNorthAmerican
	}
	for _, r := range text {
		if isDigit(r) {
			seen++
		} else if seen > 0 && seen < 8 && seen != 3 && seen != 6 {
			return errNotNorthAmerican
		}
	}
	return nil
}

// fastE164 converts plain North American numbers, which are most of a roster,
// as libraryE164 would but many times faster.
func fastE164(digits, region string) (string, bool) {
	national, international := strings.CutPrefix(digits, "+1")
	if !international {
		if region != "US" && region != "CA" {
			return "", false
		}
		national = strings.TrimPrefix(digits, "1")
	}
	if len(national) != northAmericanLength || national[0] < '2' {
		return "", false
	}
	return "+1" + national, true
}

func libraryE164(digits, region string) (string, error) {
	number, err := phonenumbers.Parse(digits, region)
	switch {
	case errors.Is(err, phonenumbers.ErrInvalidCountryCode):
		return "", errCountry
	case errors.Is(err, phonenumbers.ErrNumTooLong):
		return "", errTooLong
	case err != nil:
		return "", errTooShort
	}
	switch phonenumbers.IsPossibleNumberWithReason(number) {
	case phonenumbers.IS_POSSIBLE:
		if e164 := phonenumbers.Format(number, phonenumbers.E164); len(e164) <= maxE164Length {
			return e164, nil
		}
		return "", errTooLong
	case phonenumbers.IS_POSSIBLE_LOCAL_ONLY:
		return "", errNoAreaCode
	case phonenumbers.TOO_SHORT:
		return "", errTooShort
	case phonenumbers.TOO_LONG:
		return "", errTooLong
	default:
		return "", errWrongLength
	}
}
