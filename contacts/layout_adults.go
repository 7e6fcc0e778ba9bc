package contacts

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// An adultSlot tells apart the adults whom one row describes, such as guardian 2 or the mother. The zero slot is the
// row's own person.
type adultSlot struct {
	// role is Guardian or EmergencyContact, before the row's type and relationship are read.
	role Role
	// word is what the headers call the adult.
	word   string
	number string
}

// These are words of an adultSlot.
const (
	// contactWord is an adult of either role.
	contactWord   = "contact"
	emergencyWord = "emergency contact"
)

func (s adultSlot) String() string {
	if s.number == "1" {
		return s.word
	}
	return s.word + " " + s.number
}

// relationship returns the one that the headers state, or "".
func (s adultSlot) relationship() string {
	if strings.HasSuffix(s.word, "mother") || strings.HasSuffix(s.word, "father") {
		return strings.ToUpper(s.word[:1]) + s.word[1:]
	}
	return ""
}

// adultColumns are the columns of one adultSlot.
type adultColumns struct {
	slot adultSlot
	// These have the index -1 if there is no such column.
	id, relationship, contactType, mayCollect column
	// columns holds the name, addresses and language, and given marks their fields.
	columns []column
	given   fieldMask
}

var adultHeader = regexp.MustCompile(`^(?:student)?(primary|first|1st|legal|custodial|secondary|second|2nd|other|third|3rd)?` +
	`(parentguardian|parentorguardian|guardian|parent|caregiver|(?:step)?(?:mother|father)|mom|dad|` +
	`emergencycontact|emergcontact|emergency|emerg|contact)(\d*)(.*)$`)

var (
	ordinalNumbers = map[string]string{"secondary": "2", "second": "2", "2nd": "2", "other": "2", "third": "3", "3rd": "3"}
	adultWords     = map[string]string{
		"parentguardian": "guardian", "parentorguardian": "guardian", "mom": "mother", "dad": "father",
		"emergencycontact": emergencyWord, "emergcontact": emergencyWord, "emergency": emergencyWord, "emerg": emergencyWord,
	}
	// adultHeaders are what may follow the adult's word, besides the common headers.
	adultHeaders = table{columns: headerLists{
		fieldRelationship: "relationship relation rel relationshiptostudent relationtostudent relationshiptype",
		fieldContactType:  "type contacttype",
		fieldMayCollect: `pickup canpickup maypickup pickuprights pickupallowed allowedtopickup authorizedpickup
			authorizedtopickup pickupauthorized schoolpickup maycollect cancollect custody hascustody`,
		FieldFirstName: "fn", FieldLastName: "ln", FieldPhoneType: "ptype",
	}}
)

// parseAdultHeader returns the slot that a header's key names, and the rest of the key. The slot's number is empty
// unless the header has it before the rest.
func parseAdultHeader(key string) (slot adultSlot, rest string, ok bool) {
	parts := adultHeader.FindStringSubmatch(key)
	if parts == nil {
		return adultSlot{}, "", false
	}
	slot = adultSlot{role: Guardian, word: cmp.Or(adultWords[parts[2]], parts[2])}
	slot.number = cmp.Or(parts[3], ordinalNumbers[parts[1]])
	if slot.word == emergencyWord {
		slot.role = EmergencyContact
	}
	return slot, parts[4], true
}

// matchAdult reads a header such as "Guardian 2 Mobile".
func matchAdult(key string) headerMatch {
	slot, rest, ok := parseAdultHeader(key)
	if !ok || strings.Contains(rest, "student") && !strings.HasSuffix(rest, "tostudent") {
		return headerMatch{}
	}
	rest = withoutDigits(rest)
	for _, rest := range []string{rest, strings.TrimPrefix(rest, "s")} { // "Mother's Name"
		if rest == "" || rest == contactWord {
			return headerMatch{field: FieldName, rank: rankFallback, adult: slot}
		}
		found := adultHeaders.matchOwn(rest)
		if found.field.describesAdult() && found.rank > rankFallback {
			if found.rank = rankCommon; strings.HasSuffix(rest, "custody") {
				found.rank = rankFallback
			}
			found.adult = slot
			return found
		}
	}
	return headerMatch{}
}

// settleAdults decides, from the header as a whole, which adult each column is about.
func (l *layout) settleAdults(withOthers bool) {
	if !l.table.onlyListed {
		l.settleContacts()
	}
	l.numberSlots()
	if !l.table.onlyListed {
		l.settleUnlabeled()
	}
	hasAdultID := slices.ContainsFunc(l.all, func(c column) bool { return c.field == FieldID && c.adult.word != "" })
	l.adultsOnly = hasAdultID && !l.hasOwn(FieldID) &&
		(withOthers || !l.hasOwn(FieldName, FieldFirstName, FieldLastName, FieldPhone, FieldMobile, FieldHomeOrWork, FieldEmail))
	if !l.adultsOnly {
		return
	}
	first := l.all[slices.IndexFunc(l.all, func(c column) bool { return c.adult.word != "" })].adult
	for i, c := range l.all {
		if c.adult.word == "" && c.field.describesAdult() && c.rank > rankFallback {
			l.all[i].adult = first
		} else if c.adult.word == "" {
			l.all[i].headerMatch = headerMatch{}
		}
	}
}

// settleContacts reads "Contact Phone" as somebody else's if the file gives the contact a relationship or a name of their own.
func (l *layout) settleContacts() {
	matches := map[int]headerMatch{}
	related, named, ownName := false, false, false
	for i, c := range l.all {
		found := matchAdult(c.key)
		if found.adult.word != contactWord || c.rank > rankCommon {
			ownName = ownName || c.field.mask() == nameBit && c.adult.word == ""
			continue
		}
		matches[i] = found
		related = related || found.field == fieldRelationship || found.field == fieldContactType && l.known
		named = named || found.field.mask() == nameBit && found.rank > rankFallback
	}
	related = related || slices.ContainsFunc(l.all, func(c column) bool { return c.key == "relationship" })
	if related && (ownName || l.hasOwn(FieldID)) || named && ownName {
		for i, found := range matches {
			l.all[i].headerMatch = found
		}
	}
}

// numberSlots gives each slot its number. "Guardian Phone 2" is the second guardian's, unless only the first has a name.
func (l *layout) numberSlots() {
	named := map[adultSlot]bool{}
	numbered := func(c column) adultSlot {
		c.adult.number = cmp.Or(strings.TrimLeft(cmp.Or(c.adult.number, digitsOf(c.key)), "0"), "1")
		return c.adult
	}
	for _, c := range l.all {
		if c.adult.word != "" && c.field.mask() == nameBit {
			named[numbered(c)] = true
		}
	}
	for i, c := range l.all {
		if c.adult.word == "" {
			continue
		}
		slot, first := numbered(c), adultSlot{c.adult.role, c.adult.word, "1"}
		if c.adult.number == "" && !named[slot] && named[first] && c.rank != rankMapped && slot.role == Guardian {
			slot = first
		}
		// A mapped header may not say whose it is.
		for _, word := range []string{"parent", contactWord} {
			if other := (adultSlot{slot.role, word, slot.number}); c.rank == rankMapped && slot.word == "guardian" &&
				!named[slot] && named[other] {
				slot = other
			}
		}
		l.all[i].adult = slot
		// At a college, "Emergency Phone" alone may be where the person wants alerts.
		if c.rank != rankMapped && !named[slot] && strings.Contains(c.key, "emergency") && !strings.Contains(c.key, contactWord) {
			l.all[i].headerMatch = headerMatch{}
		}
	}
}

var unlabeledAddress = regexp.MustCompile(`^(tele|cell|mobile|home|work)?(phone)?(number)?\d*$|^email(address)?\d*$`)

// settleUnlabeled gives "Relationship" and "Can Pick Up" to the adult before them. In "Guardian, Relationship, Phone" it
// does the same with the phone.
func (l *layout) settleUnlabeled() {
	var slot adultSlot
	if first := slices.IndexFunc(l.all, func(c column) bool { return c.adult.word != "" }); first >= 0 {
		slot = l.all[first].adult
	}
	related := slices.ContainsFunc(l.all, func(c column) bool { return c.field == "" && c.key == "relationship" })
	hasAddress := map[adultSlot]bool{}
	for _, c := range l.all {
		hasAddress[c.adult] = hasAddress[c.adult] || c.field.mask()&(phonesBit|emailsBit) != 0
	}
	for i, c := range l.all {
		field := adultHeaders.fieldOf(withoutDigits(c.key))
		follows := i > 0 && l.all[i-1].adult == slot
		switch {
		case c.adult.word != "":
			slot = c.adult
		case slot.word == "" || c.rank > rankCommon:
		case field == fieldRelationship || field == fieldMayCollect || c.key == "contacttype":
			l.all[i].headerMatch = headerMatch{field: field, rank: rankCommon, adult: slot}
			if strings.HasSuffix(c.key, "custody") {
				l.all[i].rank = rankFallback
			}
		case related && follows && !hasAddress[slot] && c.field != "" && unlabeledAddress.MatchString(c.key):
			l.all[i].adult = slot
		}
	}
}

func (l *layout) setAdultColumns(withOthers bool) {
	seen := map[adultSlot]bool{{}: true}
	for _, c := range l.all {
		if seen[c.adult] {
			continue
		}
		seen[c.adult] = true
		a := &adultColumns{slot: c.adult, id: noColumn, relationship: noColumn, contactType: noColumn, mayCollect: noColumn}
		for _, c := range slices.Backward(l.choose(c.adult)) {
			a.add(c)
		}
		slices.Reverse(a.columns)
		// An id alone refers to another file.
		if a.given&(nameBit|phonesBit|emailsBit) == 0 && (a.id.index < 0 || !withOthers) {
			continue
		}
		l.attachPhoneDetails(a.slot, a.columns)
		l.adults = append(l.adults, a)
		for _, c := range append([]column{a.id, a.relationship, a.contactType, a.mayCollect}, a.columns...) {
			if c.index >= 0 {
				l.used[c.index] = true
			}
		}
	}
}

func (a *adultColumns) add(c column) {
	switch c.field {
	case FieldID:
		a.id = c
	case fieldRelationship:
		a.relationship = c
	case fieldContactType:
		a.contactType = c
	case fieldMayCollect:
		a.mayCollect = c
	default:
		if c.field.mask() != 0 {
			a.columns, a.given = append(a.columns, c), a.given|c.field.mask()
		}
	}
}
