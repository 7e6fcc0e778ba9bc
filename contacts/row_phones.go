package contacts

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"
)

var errLoneExtension = errors.New("is an extension with no number: write the number that it is dialed from")

var (
	// phoneSeparator matches what people put between two numbers when they use no semicolon.
	phoneSeparator = regexp.MustCompile(`(?i)[,/|&]| or | and `)
	// completeNumber matches up to the space after ten or more digits.
	completeNumber = regexp.MustCompile(`^(?:[^\d]*\d){10,}? `)
)

func (p *rowParser) readPhones(c column, cell string) {
	if rest, found := strings.CutSuffix(cell, voiceSuffix); found {
		cell, p.Person.PrefersVoice = rest, true
	}
	values := splitList(strings.ReplaceAll(cell, ";ext=", " x")) // as in a tel: link
	values = slices.DeleteFunc(values, isPlaceholderPhone)
	details := p.phoneDetails(c)
	if details.kind == faxLine {
		return
	}
	if len(values) == 0 && details.extension != "" {
		p.report(c, details.extension, errLoneExtension.Error())
	}
	for _, value := range values {
		whole := details.complete(value)
		region, ok := p.regionOf(c, whole, details)
		if !ok {
			continue
		}
		phone, kind, err := parsePhone(whole, region)
		if err == nil {
			phone.Extension = cmp.Or(phone.Extension, details.extension)
			details.extension = ""
			p.addPhone(c, phone, cmp.Or(kind, details.kind))
		} else if !p.readSeveralPhones(c, value, details) {
			p.reject(c, whole, err)
		}
	}
}

// readSeveralPhones reads text as a list, and reports false if no piece of it is a number.
func (p *rowParser) readSeveralPhones(c column, text string, details phoneDetails) bool {
	if len(text) > maxAddresses*maxPhoneLength {
		return false
	}
	notPhone := func(piece string) bool {
		_, _, err := parsePhone(strings.TrimSpace(piece), cmp.Or(parseCountry(details.country), p.region))
		return err != nil && p.notPhone(piece)
	}
	pieces := phoneSeparator.Split(text, -1)
	if len(pieces) == 1 {
		if pieces = splitAtSpaces(text); slices.ContainsFunc(pieces, notPhone) {
			return false
		}
	}
	if !slices.ContainsFunc(pieces, func(piece string) bool { return !notPhone(piece) }) {
		return false
	}
	for _, piece := range pieces {
		piece = strings.TrimSpace(piece)
		region, ok := p.regionOf(c, details.complete(piece), details)
		if !ok {
			continue
		}
		if phone, kind, err := parsePhone(details.complete(piece), region); err == nil {
			p.addPhone(c, phone, cmp.Or(kind, details.kind))
		} else if !isPlaceholderPhone(piece) {
			p.reject(c, piece, err)
		}
	}
	return true
}

// splitAtSpaces splits numbers that have only a space between them.
func splitAtSpaces(text string) []string {
	var pieces []string
	for {
		number := completeNumber.FindString(text)
		if number == "" {
			return append(pieces, text)
		}
		pieces, text = append(pieces, number), text[len(number):]
	}
}

func (p *rowParser) notPhone(text string) bool {
	_, _, err := parsePhone(strings.TrimSpace(text), p.region)
	return err != nil
}

// isPlaceholderPhone also matches 000-000-0000 and an input mask with no digits in it.
func isPlaceholderPhone(text string) bool {
	return strings.Trim(text, "0()-._ ") == "" || isPlaceholder(text)
}

// phoneDetails is what other columns say about a column of phones.
type phoneDetails struct {
	country, area, extension string
	kind                     lineKind
	// certainty is that of the country.
	certainty certainty
}

var fieldKinds = map[Field]lineKind{FieldMobile: mobileLine, FieldLandline: landLine, FieldHomeOrWork: homeOrWorkLine}

func (p *rowParser) phoneDetails(phones column) phoneDetails {
	details := phoneDetails{kind: fieldKinds[phones.field]}
	for _, c := range phones.details {
		text, _ := restoreDigits(normalize(p.cell(c)))
		if isPlaceholder(text) {
			continue
		}
		switch c.field {
		case FieldCountryCode:
			if details.country == "" {
				details.country, details.certainty = text, c.certainty
			}
		case FieldAreaCode:
			details.area = digitsOf(text)
		case FieldPhoneType:
			details.kind = cmp.Or(lineLabels[strings.TrimSuffix(matchKey(text), "phone")], details.kind)
			if key := matchKey(text); strings.HasSuffix(key, "fax") || strings.HasSuffix(key, "pager") {
				details.kind = faxLine
			}
		default:
			if digits := strings.TrimLeft(text, "'EXText.# "); allDigits(digits) && len(digits) <= maxExtensionLength {
				details.extension = digits
			} else {
				p.unreadable |= phonesBit
				p.report(c, text, errExtension.Error())
			}
		}
	}
	return details
}

// complete puts the area code from another column before a number that lacks it.
func (p phoneDetails) complete(number string) string {
	if p.area != "" && !strings.Contains(number, "+") && len(digitsOf(number)) < northAmericanLength {
		return p.area + " " + number
	}
	return number
}

func (p *rowParser) addPhone(c column, phone Phone, kind lineKind) {
	i := slices.IndexFunc(p.Person.Phones, phone.sameNumber)
	switch {
	case i >= 0:
		// If the row gives conflicting types, assume that the number takes texts: a failed text costs less than an
		// unsent one.
		if kind == mobileLine || kind == unknownLine {
			p.lines[i] = kind
		}
	case len(p.Person.Phones) == maxAddresses:
		p.reject(c, phone.String(), errTooManyAddresses)
	default:
		p.Person.Phones = append(p.Person.Phones, phone)
		p.lines = append(p.lines, kind)
	}
}

// markLandlines decides which numbers are landlines, once all are known.
func (p *rowParser) markLandlines() {
	canText := false
	for i, kind := range p.lines {
		canText = canText || (kind == mobileLine || kind == unknownLine) && p.Person.Phones[i].Extension == ""
	}
	for i, kind := range p.lines {
		phone := &p.Person.Phones[i]
		phone.Landline = kind == landLine || kind == homeOrWorkLine && (canText || phone.Extension != "")
	}
}
