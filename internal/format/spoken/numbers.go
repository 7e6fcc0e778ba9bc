package spoken

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

const roomNumber = `(?:[a-z]-?)?\d{1,4}[a-z]?\b`

var (
	webAddress = regexp.MustCompile(`\b(?:(?i:https?://|www\.)[\w@./?=&%#:~+-]*\w|` +
		`(?:[\w.+-]+@)?(?:[\w-]+\.)+(?:(?i:edu|org|com|gov|net)|us|info|ly|mx)\b(?:/[\w./?=&%#~+-]*\w)?)/?`)
	addressPrefix = regexp.MustCompile(`(?i)^(https?://)?(www\.)?`)
	addressPart   = regexp.MustCompile(`[a-z]+|\d+|.`)

	clockTime = regexp.MustCompile(`(?i)\b(\d{1,2})(?::([0-5]\d))?(?: ?([ap])(?:\. ?m\b\.?|m\b))?( ?[-–] ?)?`)
	timeAhead = regexp.MustCompile(`(?i)^\d{1,2}(:\d\d| ?[ap]\.? ?m\b)`)

	roomList = regexp.MustCompile(`(?i)\b((?:(?:class)?rooms?|rms?|suite|ste|labs?|office|portable|sal[oó]n(?:es)?|aulas?|salas?)` +
		`\.? ?#? ?)(` + roomNumber + `(?:(?:,? (?:and|or|to|through|y|o|al?) |, ?| ?[-–&] ?)` + roomNumber + `)*)`)
	roomInList   = regexp.MustCompile(`(?i)(?:\b([a-z])-?)?(\d+)([a-z]\b)?( ?[-–] ?)?`)
	letteredRoom = regexp.MustCompile(`\b([A-Z])-?(\d{3,4})([A-Z])?\b`)

	phoneNumber = regexp.MustCompile(`(?:\+?\b(1)[-. ]?)?(?:\((\d{3})\) ?|\b(\d{3})[-. ])(\d{3})[-. ](\d{4})\b|` +
		`\b([2-9]\d\d)-(\d{4})\b|(?:\+?\b(1)|\b)([2-9]\d\d)(\d{3})(\d{4})\b`)
	extension  = regexp.MustCompile(`(?i)\b(?:extensi[oó]n |ext\.? ?|x)(\d{2,6})\b`)
	shortCode  = regexp.MustCompile(`(?i)\b(?:((?:call|dial|text|(?:llam|marqu)en?(?: al| el)?) )([2-8]11|988)|(911|9-1-1))\b`)
	inQuantity = regexp.MustCompile(`(\d[.,]|\$)$`)
)

func (l *language) sayDigits(digits string) string {
	var words []string
	for _, digit := range digits {
		if digit >= '0' && digit <= '9' {
			words = append(words, l.digits[digit-'0'])
		}
	}
	return strings.Join(words, " ")
}

func (l *language) spell(letters string) string {
	var names []string
	for _, letter := range strings.ToUpper(letters) {
		if letter == 'A' {
			names = append(names, l.letterA)
		} else if unicode.IsLetter(letter) {
			names = append(names, string(letter))
		}
	}
	return strings.Join(names, " ")
}

var spelledInAddresses = setOf("edu us ly mx ca k")

// webAddress also reads an email address. It leaves out what nobody would type from hearing it.
func (l *language) webAddress(m match) string {
	address := strings.ToLower(addressPrefix.ReplaceAllString(m.text, ""))
	if end := strings.IndexAny(address, "?#"); end >= 0 {
		address = address[:end]
	}
	parts := addressPart.FindAllString(strings.TrimRight(address, "/"), -1)
	for i, part := range parts {
		switch {
		case l.addressSymbols[part] != "":
			parts[i] = l.addressSymbols[part]
		case part[0] >= 'a' && part[0] <= 'z' && (spelledInAddresses[part] || len(part) == 1 || !hasVowel(part)):
			parts[i] = l.spell(part)
		}
	}
	return strings.Join(parts, " ")
}

func (l *language) clockTime(m match) string {
	hour, _ := strconv.Atoi(m.groups[1]) // the pattern allows only digits
	minute, _ := strconv.Atoi(m.groups[2])
	half, dash := strings.ToLower(m.groups[3]), m.groups[4]
	startsRange := dash != "" && timeAhead.MatchString(m.after)
	if startsRange {
		dash = " " + l.until + " "
	}
	switch {
	case m.groups[2] == "" && half == "" && startsRange:
		return m.groups[1] + dash
	case m.groups[2] == "" && half == "" || hour > 23 || startsWithDigit(m.after) && dash == "":
		return m.text
	case hour > 12:
		hour, half = hour-12, "p"
	case hour == 0:
		hour, half = 12, "a"
	}
	return l.time(hour, minute, half) + m.period() + dash
}

func startsWithDigit(text string) bool { return text != "" && text[0] >= '0' && text[0] <= '9' }

func (l *language) roomList(m match) string {
	// What looks like one more room may be the start of a phone number.
	if at := phoneNumber.FindStringIndex(m.groups[2] + m.after[:min(len(m.after), 12)]); at != nil && at[1]-at[0] > 9 {
		if at[0] < len(m.groups[2]) {
			return m.groups[1] + replace(m.groups[2][:at[0]], roomInList, l.letteredRoom) + m.groups[2][at[0]:]
		}
	}
	return strings.TrimRight(m.groups[1], " #") + " " + replace(m.groups[2], roomInList, l.letteredRoom)
}

func (l *language) letteredRoom(m match) string {
	said := strings.TrimSpace(l.spell(m.groups[1]) + " " + l.room(m.groups[2]) + " " + l.spell(m.groups[3]))
	if len(m.groups) > 4 && m.groups[4] != "" {
		said += " " + l.through + " "
	}
	return said
}

func (l *language) phoneNumber(m match) string {
	var groups []string
	for _, digits := range m.groups[1:] {
		if digits != "" {
			groups = append(groups, l.sayDigits(digits))
		}
	}
	return strings.Join(groups, ", ")
}

func (l *language) extension(m match) string {
	return l.extensionWord + " " + l.sayDigits(m.groups[1])
}

func (l *language) shortCode(m match) string {
	if inQuantity.MatchString(m.previous()) && !strings.HasSuffix(m.before, " ") ||
		strings.HasPrefix(m.after, ",") && startsWithDigit(m.after[1:]) {
		return m.text
	}
	return m.groups[1] + l.sayDigits(cmp.Or(m.groups[2], m.groups[3]))
}
