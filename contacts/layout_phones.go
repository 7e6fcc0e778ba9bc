package contacts

import (
	"regexp"
	"slices"
	"strings"
)

// detailSuffixes end the header of a column that completes a phone, as in "Phone Country 1" or "Work Phone Ext".
var detailSuffixes = []struct {
	suffix string
	field  Field
}{
	{"countrycode", FieldCountryCode}, {"country", FieldCountryCode}, {"areacode", FieldAreaCode},
	{"extension", FieldExtension}, {"extn", FieldExtension}, {"ext", FieldExtension},
	{"type", FieldPhoneType}, {"label", FieldPhoneType},
}

var postalHeader = regexp.MustCompile(`city|street|zip|postal|postcode|citizen`)

// attachPhoneDetails assigns extensions and the like to the phone columns of a person, or of one of their adults.
func (l *layout) attachPhoneDetails(whose adultSlot, columns []column) {
	var phones []*column
	for i := range columns {
		if columns[i].field.mask() == phonesBit {
			phones = append(phones, &columns[i])
		}
	}
	if len(phones) == 0 {
		return
	}
	for _, field := range []Field{FieldCountryCode, FieldAreaCode, FieldExtension, FieldPhoneType} {
		details := slices.DeleteFunc(slices.Clone(l.all), func(c column) bool {
			return c.field != field || c.adult != whose || c.rank == rankFallback
		})
		for i, detail := range details {
			owner := phoneNamedBy(detail, phones)
			if owner == nil {
				owner = phoneBeside(details, i, phones)
			}
			if owner != nil {
				owner.details, l.used[detail.index] = append(owner.details, detail), true
			}
		}
	}
	l.attachPersonsCountry(whose, phones)
}

// phoneNamedBy returns the phone that a detail's header names, as "SMS 1 Country" names "SMS 1", or nil.
func phoneNamedBy(detail column, phones []*column) *column {
	stem := detailStem(detail)
	var alike []*column
	for _, phone := range phones {
		letters := withoutDigits(phone.key)
		switch {
		case digitsOf(phone.key) != digitsOf(detail.key):
		case letters == stem, detail.field == FieldExtension && stem == "" && strings.HasPrefix(letters, "extension"):
			return phone
		case strings.Contains(letters, stem) && canComplete(detail, phone):
			alike = append(alike, phone)
		}
	}
	if len(alike) == 1 && stem+digitsOf(detail.key) != "" {
		return alike[0]
	}
	return nil
}

func detailStem(detail column) string {
	letters := withoutDigits(detail.key)
	for _, known := range detailSuffixes {
		if stem, ok := strings.CutSuffix(letters, known.suffix); ok {
			return stem
		}
	}
	return letters
}

// canComplete keeps an extension off a mobile, unless the site has mapped the column.
func canComplete(detail column, phone *column) bool {
	return detail.field != FieldExtension || phone.field != FieldMobile || detail.rank == rankMapped
}

// phoneBeside returns the phone that one of the details belongs to by its position, or nil.
func phoneBeside(details []column, i int, phones []*column) *column {
	detail := details[i]
	phones = slices.DeleteFunc(slices.Clone(phones), func(phone *column) bool { return !canComplete(detail, phone) })
	next := slices.IndexFunc(phones, func(phone *column) bool { return phone.index > detail.index })
	switch {
	case len(phones) == 0:
		return nil
	case len(details) == len(phones):
		return phones[i]
	case next < 0:
		return phones[len(phones)-1]
	case detail.field == FieldExtension || detail.field == FieldPhoneType:
		return phones[max(0, next-1)] // these follow their number, where codes come before it
	default:
		return phones[next]
	}
}

// attachPersonsCountry gives every phone the column of countries that names no phone, to use when its own is empty.
func (l *layout) attachPersonsCountry(whose adultSlot, phones []*column) {
	countries := slices.DeleteFunc(slices.Clone(l.all), func(c column) bool {
		return c.field != FieldCountryCode || c.adult != whose || detailStem(c) != "" || digitsOf(c.key) != ""
	})
	if len(countries) != 1 {
		return
	}
	country := countries[0]
	isPostal := slices.ContainsFunc(l.all, func(c column) bool { return postalHeader.MatchString(c.key) })
	for _, phone := range phones {
		country.certainty = unlikely
		if beside := phone.index == country.index-1 || phone.index == country.index+1; country.rank > rankFallback ||
			beside && !isPostal {
			country.certainty = likely
		}
		phone.details = append(phone.details, country)
	}
	l.used[country.index] = true
}
