package contacts

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// An Entry is the result of reading one row of a roster.
type Entry struct {
	// Person holds whatever could be read.
	Person Person
	// Row counts as a spreadsheet shows it.
	Row int
	// Problems lists what was wrong with the row. The first entry also carries
	// any problems with the header.
	Problems []Problem
	// Skipped is set when the row does not describe a person to import.
	Skipped bool
	// Removed is set, along with Skipped, when the roster says that the person
	// with Person.ID has left.
	Removed bool
	// Repeat is set when an earlier row had the same id. See Merge.
	Repeat bool

	// missing marks the fields that the row has no cell for, and unreadable marks those whose cell could not be read
	// in full.
	missing, unreadable fieldMask
	// secondHand is set for an adult who is described in a student's row.
	secondHand bool
}

// SecondHand reports whether the entry is for an adult whom a student's row describes.
func (e Entry) SecondHand() bool { return e.secondHand }

// A fieldMask is a set of Person fields, with one bit for each.
type fieldMask uint16

const (
	nameBit fieldMask = 1 << iota
	phonesBit
	emailsBit
	languageBit
	zonesBit
	groupsBit
	voiceBit
	roleBit
	linksBit
	classesBit

	allBits = classesBit<<1 - 1
)

// Over applies this entry as an update to the stored person with the same id, and returns the result. An empty cell
// clears the stored value. A missing column or an unreadable cell keeps it, and for a list, the values that could be
// read are added to the stored ones.
func (e Entry) Over(stored Person) Person {
	person := e.Person
	kept := e.missing | e.unreadable
	switch {
	case e.secondHand && stored.Role == OnSite:
		person.Role, person.Groups, kept = OnSite, nil, allBits
	case e.isExportOf(stored):
		// An export shows a guardian in their students' zones, which must not become their own.
		person.Role, person.Zones, kept = stored.Role, nil, kept|zonesBit
	}
	if kept&linksBit != 0 {
		person.Links = keepLinks(person.Links, stored.Links)
	}
	if kept&classesBit != 0 {
		person.Classes = unionClasses(person.Classes, stored.Classes)
	}
	if kept&nameBit != 0 {
		person.Name = cmp.Or(stored.Name, person.Name)
	}
	if kept&phonesBit != 0 {
		person.Phones = unionPhones(person.Phones, stored.Phones)
	}
	if kept&emailsBit != 0 {
		person.Emails = union(person.Emails, stored.Emails)
	}
	if kept&languageBit != 0 {
		person.Language = cmp.Or(stored.Language, person.Language)
	}
	if kept&zonesBit != 0 {
		person.Zones = sortUnique(slices.Concat(person.Zones, stored.Zones))
	}
	if kept&groupsBit != 0 {
		person.Groups = sortUnique(slices.Concat(person.Groups, stored.Groups))
	}
	if kept&voiceBit != 0 {
		person.PrefersVoice = person.PrefersVoice || stored.PrefersVoice
	}
	return person
}

// Merge adds a Repeat entry to the person built from the earlier rows. Lists are combined. It keeps the first name
// given, and the first language other than English.
//
// So that an unreadable cell in this row keeps its stored value too, set
// e.Person to e.Over(stored) first.
func (e Entry) Merge(earlier Person) Person {
	// Somebody's own row says more about their name and groups than a student's row does.
	switch {
	case earlier.Role == OnSite && e.secondHand:
		e.Person.Groups = nil
	case earlier.Role != OnSite && e.Person.Role == OnSite:
		earlier.Name = cmp.Or(e.Person.Name, earlier.Name)
		earlier.Groups = slices.DeleteFunc(slices.Clone(earlier.Groups), isRoleName)
	}
	merged := Person{
		ID:           cmp.Or(earlier.ID, e.Person.ID),
		Name:         cmp.Or(earlier.Name, e.Person.Name),
		Phones:       unionPhones(earlier.Phones, e.Person.Phones),
		Emails:       union(earlier.Emails, e.Person.Emails),
		Language:     earlier.Language,
		Zones:        sortUnique(slices.Concat(earlier.Zones, e.Person.Zones)),
		Groups:       sortUnique(slices.Concat(earlier.Groups, e.Person.Groups)),
		PrefersVoice: earlier.PrefersVoice || e.Person.PrefersVoice,
		Role:         firstRole(earlier.Role, e.Person.Role),
		Links:        unionLinks(earlier.Links, e.Person.Links),
		Classes:      unionClasses(earlier.Classes, e.Person.Classes),
	}
	if merged.Language == "" || merged.Language == defaultLanguage {
		merged.Language = cmp.Or(e.Person.Language, defaultLanguage)
	}
	return merged
}

func union(first, second []string) []string {
	merged := slices.Clone(first)
	for _, value := range second {
		if !slices.Contains(merged, value) {
			merged = append(merged, value)
		}
	}
	return merged
}

// unionPhones keeps one copy of each number. A number is a landline only if both lists say so.
func unionPhones(first, second []Phone) []Phone {
	merged := slices.Clone(first)
	for _, phone := range second {
		if i := slices.IndexFunc(merged, phone.sameNumber); i >= 0 {
			merged[i].Landline = merged[i].Landline && phone.Landline
		} else {
			merged = append(merged, phone)
		}
	}
	return merged
}

func (p Phone) sameNumber(other Phone) bool {
	return p.Number == other.Number && p.Extension == other.Extension
}

// sortUnique sorts values in place, and drops repeats.
func sortUnique(values []string) []string {
	slices.Sort(values)
	return slices.Compact(values)
}

// A Problem is something in a roster that its owner should correct. It quotes
// the roster, so it is for the person who imports it and not for a log.
type Problem struct {
	// File is empty unless the roster has several files that it could be.
	File string
	// Row counts as a spreadsheet shows it. It is zero if the whole file is meant.
	Row int
	// Column is the header as written. It is empty if the whole row is meant.
	Column string
	// Value is the start of the text that caused the problem, if there is any.
	Value string
	// Cause says what is wrong, then how to fix it. It completes a sentence that starts with Value.
	Cause string
}

func (p Problem) String() string {
	var where []string
	if p.File != "" {
		where = append(where, p.File)
	}
	if p.Row > 0 {
		where = append(where, fmt.Sprint("row ", p.Row))
	}
	if p.Column != "" {
		where = append(where, fmt.Sprintf("column %q", p.Column))
	}
	var text strings.Builder
	if where != nil {
		text.WriteString(strings.Join(where, ", ") + ": ")
	}
	if p.Value != "" {
		fmt.Fprintf(&text, "%q ", p.Value)
	}
	return text.String() + p.Cause
}

// excerpt shortens text for a Problem.
func excerpt(text string) string {
	const maxLength = 80
	if short := fmt.Sprintf("%.*s", maxLength, text); len(short) < len(text) {
		return short + "…"
	}
	return text
}
