package contacts

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

var (
	errNameTooLong = fmt.Errorf("is over the limit of %d characters for a name: shorten it", maxNameLength)
	errMojibake    = errors.New(`looks garbled by a wrong encoding: save the file as "CSV UTF-8"`)
)

// nameSuffixes follow a comma without being a first name.
var nameSuffixes = setOf("jr", "sr", "ii", "iii", "iv", "phd", "edd", "md", "rn", "jd", "mba", "esq", "inc", "llc")

// mojibake matches what accented letters become when they are read in the wrong encoding.
var mojibake = regexp.MustCompile(`\x{FFFD}` +
	`|Ã[\x{A0}-\x{BF}]` + // UTF-8 that was converted twice
	`|[\x{A1}-\x{FF}]{4}` + // a code page for another script
	`|[‚ƒ…†‡ˆ‰‹˜™›¡¢£¤¥¿³¹]\pL|\p{Ll}[–—]\p{Ll}|\p{Ll}[ŽŠŒŸ‚‡]`) // a Mac, DOS or Central European code page

func (p *rowParser) readName(c column, cell string) string {
	name, literal := unescapeCell(normalize(cell))
	switch {
	case !literal && isPlaceholderName(name):
		return ""
	case utf8.RuneCountInString(name) > maxNameLength:
		p.reject(c, name, errNameTooLong)
		return ""
	case looksLikeMojibake(name):
		p.reject(c, name, errMojibake)
	}
	// Under the export's own header a name stays as it is, so that an export reads back unchanged.
	if c.field == FieldName && c.header != string(FieldName) {
		return firstNameFirst(name)
	}
	return name
}

// looksLikeMojibake runs the slow pattern only on names with over three accented letters, or with other non-ASCII
// text.
func looksLikeMojibake(name string) bool {
	accents := 0
	for _, r := range name {
		if r < utf8.RuneSelf {
			continue
		}
		if accents++; accents > 3 || !isAccentedLetter(r) {
			return mojibake.MatchString(name)
		}
	}
	return false
}

// firstNameFirst turns "Park, Sam" into "Sam Park", and "Park, Sam, Jr." into "Sam Park, Jr.".
func firstNameFirst(name string) string {
	if !strings.Contains(name, ",") {
		return name
	}
	pieces := splitAt(name, ",")
	switch {
	case len(pieces) < 2 || nameSuffixes[matchKey(pieces[1])]:
		return name
	case len(pieces) == 2:
		return pieces[1] + " " + pieces[0]
	case len(pieces) == 3 && nameSuffixes[matchKey(pieces[2])]:
		return pieces[1] + " " + pieces[0] + ", " + pieces[2]
	default:
		return name
	}
}

// joinName makes one name of whichever columns the row has.
func joinName(full, first, last string) string {
	switch {
	case full == "" || first != "" && last != "":
		return strings.TrimSpace(first + " " + last)
	case !strings.Contains(strings.ToLower(full), strings.ToLower(last)):
		return full + " " + last // "Name" beside "Surname" holds first names
	default:
		return full
	}
}
