package contacts

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/nyaruka/phonenumbers"
	"golang.org/x/text/language"
	"golang.org/x/text/language/display"
)

var errUnknownCountry = errors.New(`is not a country, so the number is not used: write a code such as "MX" or "52"`)

// A certainty is how sure it is that a country is a phone's. It may instead be where the person lives or comes from.
type certainty int

const (
	certain certainty = iota
	likely
	unlikely
)

// countryNames is keyed by each country's codes and its names in English and Spanish, in the form that matchKey returns.
var countryNames = sync.OnceValue(func() map[string]string {
	names := map[string]string{
		"uk": "GB", "greatbritain": "GB", "england": "GB", "scotland": "GB", "wales": "GB", "northernireland": "GB",
		"unitedstatesofamerica": "US", "eeuu": "US", "korea": "KR", "republicofkorea": "KR", "hongkong": "HK",
	}
	for code := range phonenumbers.GetSupportedRegions() {
		region, err := language.ParseRegion(code)
		if err != nil {
			continue
		}
		for _, name := range []string{code, region.ISO3(), display.English.Regions().Name(region),
			display.Spanish.Regions().Name(region)} {
			names[matchKey(name)] = code
		}
	}
	delete(names, "")
	return names
})

// parseCountry returns the region of a calling code, an ISO 3166 code or a country's name, or "".
func parseCountry(text string) string {
	if digits := digitsOf(text); digits != "" {
		code, _ := strconv.Atoi(digits) // zero, which is no country's, if it is too long
		if region := phonenumbers.GetRegionCodeForCountryCode(code); phonenumbers.GetCountryCodeForRegion(region) != 0 {
			return region
		}
		return ""
	}
	if text == defaultRegion {
		return text
	}
	return countryNames()[matchKey(text)]
}

// regionOf returns the country to read a number in, or false if the row gives one that is not known.
func (p *rowParser) regionOf(c column, number string, details phoneDetails) (string, bool) {
	if details.country == "" || hasCountryCode(number) {
		return p.region, true
	}
	abroad := parseCountry(details.country)
	if abroad == "" && details.certainty == certain {
		p.reject(c, details.country, errUnknownCountry)
		return "", false
	}
	if abroad == "" || phonenumbers.GetCountryCodeForRegion(abroad) == phonenumbers.GetCountryCodeForRegion(p.region) {
		return p.region, true
	}
	if details.certainty == certain {
		return abroad, true
	}
	fitsAbroad, fitsHere := isAssignable(number, abroad), isAssignable(number, p.region)
	region := p.region
	if fitsAbroad && !fitsHere || fitsAbroad == fitsHere && details.certainty == likely {
		region = abroad
	}
	if fitsAbroad && fitsHere {
		p.report(c, number, fmt.Sprintf("could be a number in %s or in %s, and is read as one in %s: "+
			"write it with + and its country code", abroad, p.region, region))
	}
	return region, true
}

// isAssignable reports whether a country's numbering plan has room for a number.
func isAssignable(text, region string) bool {
	phone, _, err := parsePhone(text, region)
	number, err2 := phonenumbers.Parse(phone.Number, region)
	return cmp.Or(err, err2) == nil && phonenumbers.IsValidNumber(number)
}

// hasCountryCode is not misled by the + in a spreadsheet's 8.185550142E+09.
func hasCountryCode(number string) bool {
	number, _ = restoreDigits(strings.Trim(number, `'"`))
	return strings.Contains(number, "+")
}
