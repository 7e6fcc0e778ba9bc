package spreadsheet

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// A numberFormat is the part of a cell's format that affects ids and phone numbers.
type numberFormat struct {
	// prefix comes before the digits, which fill the zeros of mask.
	prefix, mask string
	scientific   bool
}

// paddedFormat matches formats such as 00000, 000\-0000 and "A"00000.
var paddedFormat = regexp.MustCompile(`^(?:"([^"]{0,16})"|\\(.))?(0[-0\\ ]{0,40})(?:;.*)?$`)

func parseNumberFormat(code string) numberFormat {
	if parts := paddedFormat.FindStringSubmatch(code); parts != nil {
		return numberFormat{prefix: parts[1] + parts[2], mask: strings.ReplaceAll(parts[3], `\`, "")}
	}
	return numberFormat{scientific: strings.Contains(strings.ToUpper(code), "0E+0")}
}

// format writes a stored number with every digit that can be trusted, and no more.
func (f numberFormat) format(stored string) string {
	number, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil || number < 0 || number != math.Trunc(number):
		return stored
	case number >= 1e15:
		// A spreadsheet keeps 15 digits, and turns the rest into zeros.
		return strconv.FormatFloat(number, 'E', 14, 64)
	case f.scientific:
		// This is how a number looks that was rounded in a CSV and then saved as a workbook.
		return strconv.FormatFloat(number, 'E', -1, 64)
	}
	digits := strconv.FormatFloat(number, 'f', 0, 64)
	if f.mask == "" {
		return digits
	}
	masked := []byte(f.mask)
	for i := len(masked) - 1; i >= 0 && digits != ""; i-- {
		if masked[i] == '0' {
			masked[i], digits = digits[len(digits)-1], digits[:len(digits)-1]
		}
	}
	return f.prefix + digits + string(masked)
}
