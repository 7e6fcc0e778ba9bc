package directory

import (
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// A Profile is somebody who is on the roster, or was.
type Profile struct {
	// Person has their Choices applied.
	contacts.Person
	Choices Choices
	Visitor bool
	// Former is set for somebody who has been removed, or whose visit has ended.
	Former bool
}

func (v version) profile(g Generation) Profile {
	return Profile{Person: v.person(), Choices: v.choices(), Visitor: v.Kind == visitor, Former: !v.in(g)}
}

// isLatestVersion selects each person's last version up to a generation.
const isLatestVersion = `kind <> 'erased'
	AND id = (SELECT MAX(id) FROM people own WHERE own.contact_id = people.contact_id AND own.since <= ?)`

// Profile returns somebody who is in the generation, or was in an earlier one.
func (g Generation) Profile(r db.Reader, id string) (Profile, bool, error) {
	v, found, err := db.Find[version](r, selectPeople+`WHERE contact_id = ? AND `+isLatestVersion, id, g)
	profile := v.profile(g)
	if err == nil && found {
		profile.Person, err = min(g, v.Until-1).withStudentsZones(r, profile.Person)
	}
	return profile, found, err
}

// A Search selects people.
type Search struct {
	// Text is part of an id, a number or an email, or parts of a name in any order. Empty is everybody.
	Text string
	// Former also finds those who are no longer on the roster.
	Former bool
	// After is the last id of the page before.
	After string
	Limit int
	// Keep, if set, narrows the search further. It must not use the database.
	Keep func(contacts.Person) bool
}

// Search returns the people who match, in order of id.
func (g Generation) Search(r db.Reader, s Search) ([]Profile, error) {
	// The query is prepared once and cached, so it takes a fixed number of words.
	words := append(strings.FieldsFunc(foldName(s.Text), func(r rune) bool { return r == ',' || unicode.IsSpace(r) }), "", "", "")
	whole := likePattern(strings.ToLower(strings.TrimSpace(s.Text)))
	digits, numeric := phoneDigits(s.Text)
	var zones studentsZones
	var err error
	if s.Keep != nil {
		if zones, err = g.allStudentsZones(r); err != nil {
			return nil, err
		}
	}
	var found []Profile
	keep := func(v version) error {
		profile := v.profile(g)
		if profile.Person = zones.applyTo(profile.Person); s.Keep == nil || s.Keep(profile.Person) {
			found = append(found, profile)
		}
		if len(found) == s.Limit {
			return db.ErrStopIteration
		}
		return nil
	}
	limit := s.Limit
	if s.Keep != nil {
		limit = math.MaxInt32
	}
	err = db.Each(r, keep, selectPeople+`
		WHERE contact_id > ? AND (until > ? OR ? = 1)
		  AND (plain_name LIKE ? ESCAPE '\' AND plain_name LIKE ? ESCAPE '\' AND plain_name LIKE ? ESCAPE '\'
		       OR LOWER(contact_id) LIKE ? ESCAPE '\' OR emails <> 'null' AND emails LIKE ? ESCAPE '\'
		       OR ? = 1 AND (people.phones LIKE ? OR choices.phones LIKE ?))
		  AND `+isLatestVersion+`
		ORDER BY contact_id LIMIT ?`,
		s.After, g, s.Former, likePattern(words[0]), likePattern(words[1]), likePattern(words[2]), whole, whole,
		numeric, likePattern(digits), likePattern(digits), g, limit)
	for i := 0; i < len(found) && err == nil; i++ {
		found[i].Person, err = g.withStudentsZones(r, found[i].Person)
	}
	return found, err
}

var likeEscaper = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

func likePattern(text string) string { return "%" + likeEscaper.Replace(text) + "%" }

// phoneDigits returns the digits of text that looks like part of a phone number.
func phoneDigits(text string) (digits string, ok bool) {
	for _, r := range text {
		switch {
		case r >= '0' && r <= '9':
			digits += string(r)
		case unicode.IsLetter(r):
			return "", false
		}
	}
	return digits, digits != ""
}

// foldName removes capitals and accents, so that "munoz" finds Muñoz.
func foldName(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(text))
}
