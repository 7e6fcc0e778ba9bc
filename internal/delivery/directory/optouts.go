package directory

import (
	"slices"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// OptedOutAmong reports, for each number, whether it has opted out of texts. Few numbers
// have ever opted out, so one query finds those, and each is then checked separately.
func OptedOutAmong(r db.Reader, numbers []string) ([]bool, error) {
	forms := make([]string, 0, 2*len(numbers))
	for _, number := range numbers {
		forms = append(forms, number, hashedNumber(number))
	}
	known, err := db.AllIn[string](r, `SELECT number FROM consents WHERE opted_out = 1 AND number IN (?...)`, forms)
	out := make([]bool, len(numbers))
	for i := 0; i < len(numbers) && err == nil; i++ {
		if slices.Contains(known, forms[2*i]) || slices.Contains(known, forms[2*i+1]) {
			out[i], err = OptedOut(r, numbers[i])
		}
	}
	return out, err
}
