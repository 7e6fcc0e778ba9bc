package spoken

import (
	"cmp"
	"regexp"
	"strings"
)

var (
	symbol = regexp.MustCompile(`(?i) ?(&|@|#|\bw/o\b|\bw/|°[fc]\b|°) ?`)
	word   = regexp.MustCompile(`\b(?:[A-Za-z]\.){2,}|\p{L}[\p{L}\p{M}'’]*\.?`)
	// schoolInitials matches names such as UCLA, SDSU, LAUSD and LAPD.
	schoolInitials = regexp.MustCompile(`^(UC[A-Z]{1,2}|USC|[A-Z]{1,2}SU|[A-Z]{0,3}[UI]SD|[A-Z]{1,3}[PF]D)$`)
	streetAhead    = regexp.MustCompile(`^ \w+ (?i:st|street|ave|avenue|rd|road|blvd|dr|drive)\b`)
	midSentence    = regexp.MustCompile(`[^.!?] +[\p{Lu}\d][\p{L}\d]* $`)

	// A lone "A" is the letter after one of placeWords, or before one of wingWords.
	placeWords = setOf(`lot lots building buildings bldg bldg. wing hall room rm rm. gate door exit entrance stairwell stairway
		floor level zone area section block pod field gym tower dorm garage bus route plan group portable`)
	wingWords = setOf("wing pod and or through")
	saints    = setOf(`agnes andrew anne anthony augustine catherine charles clair cloud francis george james john joseph jude louis
		luke mark mary michael patrick paul peter petersburg thomas vincent`)
	directions = tableOf("n=north s=south e=east w=west")
	// soundsWithoutVowels are not initials.
	soundsWithoutVowels = setOf("shh shhh psst hmm")
)

func (l *language) symbol(m match) string {
	said := l.symbols[strings.ToLower(m.groups[1])]
	if said == "" || m.groups[1] == "#" && !startsWithDigit(m.after) {
		return m.text
	}
	if m.after == "" || strings.ContainsAny(m.after[:1], ".,;!?") {
		return " " + said
	}
	return " " + said + " "
}

func hasVowel(word string) bool {
	return strings.ContainsAny(strings.ToLower(word), "aeiouyáéíóúü")
}

func (l *language) word(m match) string {
	bare := strings.TrimSuffix(m.text, ".")
	lower, period := strings.ToLower(bare), m.text[len(bare):]
	if strings.Contains(bare, ".") {
		return l.dottedLetters(m, lower)
	}
	if startsWithDigit(m.before[max(0, len(m.before)-1):]) && l.afterNumber[lower] == "" {
		return strings.ToLower(m.text) // the end of an ordinal, such as "2nd" or "3RD"
	}
	if long := l.expand(m, bare); long != "" {
		return long
	}
	switch {
	case bare == "A" && l.isLetterA(m):
		return l.letterA + period
	case bare == lower || bare != strings.ToUpper(bare) || len(bare) == 1:
		return m.text
	case l.isInitials(m, bare):
		return l.spell(bare) + period
	default:
		return lower + period // or a synthesizer may spell out "RUN"
	}
}

var latinAbbreviations = tableOf("e.g=for_example i.e=that_is")

func (l *language) dottedLetters(m match, lower string) string {
	if long := latinAbbreviations[lower]; long != "" && l == &english {
		return long
	}
	return l.spell(lower) + m.period()
}

// expand returns an abbreviation in full, or "" for any other word.
func (l *language) expand(m match, bare string) string {
	lower, dotted := strings.ToLower(bare), strings.ToLower(m.text)
	if title := l.title(m, bare); title != "" {
		return title
	}
	long := cmp.Or(l.abbreviations[lower], l.abbreviations[dotted])
	if long == "" && startsWithDigit(m.next()) {
		long = cmp.Or(l.beforeNumber[lower], l.beforeNumber[dotted])
	}
	if number := m.previous(); long == "" && startsWithDigit(number) && l.afterNumber[lower] != "" {
		if long = l.afterNumber[lower]; number == "1" {
			long = strings.Replace(strings.TrimSuffix(long, "s"), "feet", "foot", 1)
		}
		if !strings.HasSuffix(m.before, " ") {
			long = " " + long
		}
	}
	if long == "" && dotted != lower && bare != lower && l.withPeriod[lower] != "" {
		return l.withPeriod[lower]
	}
	switch {
	case long == "":
		return ""
	case namePrefixes[lower]:
		return long
	default:
		return long + m.period()
	}
}

// namePrefixes come before a name, so their period ends no sentence.
var namePrefixes = setOf("mr mrs sr sra srta dra av avda")

// title tells "St. Mary" from "Main St." and "Dr. Lee" from "Oak Dr.", and reads "N. Main St."
func (l *language) title(m match, bare string) string {
	lower := strings.ToLower(bare)
	nextName, _, _ := strings.Cut(strings.ReplaceAll(strings.ToLower(m.next()), "’", "'"), "'")
	switch {
	case lower == "dr" && (l != &english || capitalized.MatchString(m.next()) && !midSentence.MatchString(m.before)):
		return "doctor"
	case l != &english:
		return ""
	case lower == "dr":
		return "drive" + m.period()
	case lower == "st" && saints[nextName]:
		return "saint"
	case lower == "st":
		return "street" + m.period()
	case bare != lower && directions[lower] != "" && streetAhead.MatchString(m.after):
		return directions[lower]
	default:
		return ""
	}
}

func (l *language) isLetterA(m match) bool {
	return placeWords[strings.ToLower(m.previous())] || wingWords[strings.ToLower(m.next())] && m.text == "A"
}

// isInitials takes a word in capitals for a word unless there is reason not to, since an instruction matters most.
func (l *language) isInitials(m match, capitals string) bool {
	lower := strings.ToLower(capitals)
	switch {
	case l == &english && lower == "am":
		return startsWithDigit(m.previous())
	case l == &english && lower == "it":
		return m.next() != strings.ToUpper(m.next()) && m.previous() != strings.ToUpper(m.previous())
	default:
		return l.initialisms[lower] || schoolInitials.MatchString(capitals) || !hasVowel(lower) && !soundsWithoutVowels[lower]
	}
}
