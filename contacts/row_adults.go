package contacts

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	// adultIDPrefix keeps the ids of adults apart from those of students and staff.
	adultIDPrefix         = "adult-"
	maxRelationshipLength = 40
)

var (
	errMayCollect    = errors.New("is neither yes nor no, so this adult may not collect the student: write one of them")
	errAdultHasNoRow = errors.New("is the id of an adult whom none of these files describes, so they get no alerts unless " +
		"they are already on the roster: export the adults too")
)

// These are in the form that matchKey returns.
var (
	guardianWords = strings.Fields("guardian parent mother father madre padre tutor caregiver foster")
	// professionals are contacts to whom a student is not released.
	professionals = setOf("doctor", "physician", "dentist", "aide", "nurse", "counselor", "agency")
	custodyWords  = setOf("joint", "sole", "full", "shared", "allowed", "authorized")
)

// An adult is a guardian or an emergency contact as one row describes them.
type adult struct {
	// person has an id only if the row gives one.
	person Person
	link   Link
	// given marks the fields that the row has columns for, and unreadable those that could not be read.
	given, unreadable fieldMask
}

func (a *adult) hasAddress() bool { return len(a.person.Phones)+len(a.person.Emails) > 0 }

// readAdults appends the adults whom the row describes.
func (p *rowParser) readAdults(adults []adult) []adult {
	for _, columns := range p.layout.adults {
		if a, ok := p.readAdult(columns); ok {
			adults = append(adults, a)
		}
	}
	return shareOutEmails(adults)
}

func (p *rowParser) readAdult(columns *adultColumns) (adult, bool) {
	if columns.id.index < 0 && !slices.ContainsFunc(columns.columns, func(c column) bool { return p.row.Cell(c.index) != "" }) {
		return adult{}, false
	}
	cells := rowParser{Entry: Entry{Row: p.Row, Problems: p.Problems}, row: p.row, rowContext: p.rowContext}
	cells.read(columns.columns)
	p.Problems = cells.Problems
	a := adult{person: cells.Person, given: allBits &^ cells.missing, unreadable: cells.unreadable}
	if id, problem := parseID(normalize(p.cell(columns.id))); problem == "" && len(id) <= maxIDLength-len(adultIDPrefix) {
		a.person.ID = adultIDPrefix + id
	}
	if a.unreadable != 0 && !a.hasAddress() && a.person.ID == "" {
		p.unreadable |= linksBit // this may be an adult who is stored under the address that could not be read
	}
	relationship := keyText(p.cell(columns.relationship))
	if matchKey(relationship) == "self" || a.person.ID == "" && a.person.Name == "" && !a.hasAddress() {
		return adult{}, false
	}
	a.link = linkOf(columns.slot, keyText(p.cell(columns.contactType)), relationship)
	if columns.mayCollect.index >= 0 {
		a.link.MayCollect = p.readMayCollect(columns.mayCollect)
	}
	return a, true
}

// linkOf decides an adult's rights from the type of contact, or failing that from the headers and the relationship.
func linkOf(slot adultSlot, contactType, relationship string) Link {
	link := Link{Relationship: relationship, Guardian: slot.role == Guardian}
	if utf8.RuneCountInString(relationship) > maxRelationshipLength {
		link.Relationship = fmt.Sprintf("%.*s", maxRelationshipLength, relationship)
	}
	if relationship == "" {
		link.Relationship = slot.relationship()
	}
	kind, relation := matchKey(contactType), matchKey(relationship)
	switch {
	case namesGuardian(kind) || slot.role == Guardian && (kind == "primary" || kind == "secondary"):
		link.Guardian = true
	case strings.Contains(kind, "emerg"):
		link.Guardian = false
	case slot.word == contactWord && kind+relation != "":
		link.Guardian = namesGuardian(relation) || relation == "" && kind == "family"
	}
	link.MayCollect = link.Guardian || !professionals[relation] && !professionals[kind] && kind != "other" && relation != "other"
	return link
}

func namesGuardian(key string) bool {
	if key == "" || strings.HasPrefix(key, "grand") || strings.HasPrefix(key, "great") || strings.HasPrefix(key, "god") {
		return strings.Contains(key, "guardian")
	}
	return key == "mom" || key == "dad" ||
		slices.ContainsFunc(guardianWords, func(word string) bool { return strings.Contains(key, word) })
}

// readMayCollect takes an empty cell for no, since many files mark only those who may.
func (p *rowParser) readMayCollect(c column) bool {
	cell := normalize(p.cell(c))
	word := matchKey(cell)
	if !yesWords[word] && !custodyWords[word] && !noWords[word] && !isPlaceholder(cell) {
		p.report(c, cell, errMayCollect.Error())
	}
	return yesWords[word] || custodyWords[word]
}

// readUnlabeled reads a column such as "Emergency Contact", which may hold a name, an address or only a tick.
func (p *rowParser) readUnlabeled(c column, cell string) {
	switch word := matchKey(cell); {
	case yesWords[word] || noWords[word]:
	case looksLikeEmail(cell):
		p.missing &^= emailsBit
		p.readEmails(c, cell)
	case strings.ContainsFunc(cell, isDigit) && !p.notPhone(normalize(cell)):
		p.missing &^= phonesBit
		p.readPhones(c, cell)
	case !allDigits(word):
		p.fullName = p.readName(c, cell)
	}
}

// shareOutEmails handles a column of guardians' emails that does not say whose each is, as PowerSchool's does not. An
// address goes to the guardian whose first name it has, or to the only one left. Any other is a guardian of its own.
func shareOutEmails(adults []adult) []adult {
	lacksColumn := slices.ContainsFunc(adults, func(a adult) bool { return a.link.Guardian && a.given&emailsBit == 0 })
	at := slices.IndexFunc(adults, func(a adult) bool {
		// Columns such as Guardian_FN are usually empty if the row names a mother or a father.
		onlyEmails := a.given&^languageBit == emailsBit || lacksColumn && a.person.Name == "" && len(a.person.Phones) == 0
		return a.link.Guardian && onlyEmails && a.person.ID == ""
	})
	if at < 0 {
		return adults
	}
	pool := adults[at]
	adults = slices.Delete(adults, at, at+1)
	var waiting []*adult
	for i := range adults {
		if a := &adults[i]; a.link.Guardian && a.given&emailsBit == 0 {
			a.given, a.unreadable = a.given|emailsBit, a.unreadable|pool.unreadable&emailsBit
			waiting = append(waiting, a)
		}
	}
	var left []string
	for _, address := range pool.person.Emails {
		owner := slices.IndexFunc(waiting, func(a *adult) bool {
			first, _ := nameKeys(a.person.Name)
			return len(first) > 2 && strings.Contains(address[:strings.IndexByte(address, '@')], first)
		})
		if owner < 0 {
			left = append(left, address)
			continue
		}
		waiting[owner].person.Emails = []string{address}
		waiting = slices.Delete(waiting, owner, owner+1)
	}
	if len(left) == 1 && len(waiting) == 1 {
		waiting[0].person.Emails = left
		return adults
	}
	for _, address := range left {
		pool.person.Emails = []string{address}
		adults = append(adults, pool)
	}
	return adults
}

// settleHomePhones returns the home phones that a student shares with their guardians. One that the row also gives for a
// guardian is taken from the student, so that it gets no instructions. Any other stays, since it may be the student's own
// mobile. A column that the site has mapped keeps its meaning.
func (p *rowParser) settleHomePhones(adults []adult) (shared []Phone) {
	if !slices.Contains(p.lines, homeOrWorkLine) || slices.ContainsFunc(p.layout.columns, func(c column) bool {
		return c.rank == rankMapped && c.field.mask() == phonesBit
	}) {
		return nil
	}
	var kept []Phone
	for i, phone := range p.Person.Phones {
		isGuardians := func(a adult) bool { return a.link.Guardian && slices.ContainsFunc(a.person.Phones, phone.sameNumber) }
		switch {
		case p.lines[i] != homeOrWorkLine:
			kept = append(kept, phone)
		case !slices.ContainsFunc(adults, isGuardians):
			kept, shared = append(kept, phone), append(shared, phone)
		}
	}
	p.Person.Phones = kept
	return shared
}

// shareHomePhones records that a guardian may answer the student's home phones. It gives them to a guardian whom the row
// describes with no phone, and reports whether it did.
func (a *adult) shareHomePhones(phones []Phone) bool {
	if len(phones) == 0 || !a.link.Guardian {
		return false
	}
	var numbers []string
	for _, phone := range phones {
		numbers = append(numbers, phone.Number)
	}
	a.link.HomePhones = strings.Join(numbers, " ")
	if len(a.person.Phones) > 0 || a.given&^languageBit == 0 {
		return false
	}
	a.person.Phones, a.given = slices.Clone(phones), a.given|phonesBit
	return true
}
