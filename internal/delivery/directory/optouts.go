package directory

import (
	"slices"

	"github.com/tocsin/tocsin/internal/delivery/channels"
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

// AllOptedOut reports whether the audience has mobile numbers and every one has opted out of texts. It stops at the first
// that has not, so it seldom reads more than a few people.
func (a Audience) AllOptedOut(r db.Reader) (bool, error) {
	_, anyOptOut, err := db.Find[int64](r, `SELECT id FROM consents WHERE opted_out = 1 LIMIT 1`)
	if !anyOptOut {
		return false, err
	}
	const firstPage, maxPage = 8, 1024
	hasMobiles := false
	for cursor, size := (Cursor{}), firstPage; !cursor.Done(); size = min(2*size, maxPage) {
		var people []ListedPerson
		if people, cursor, err = a.List(r, cursor, size); err != nil {
			return false, err
		}
		var numbers []string
		for _, p := range people {
			numbers = append(numbers, channels.Mobiles.OnRoster(p.Person)...)
		}
		optedOut, err := OptedOutAmong(r, numbers)
		if err != nil || slices.Contains(optedOut, false) {
			return false, err
		}
		hasMobiles = hasMobiles || len(numbers) > 0
	}
	return hasMobiles, nil
}
