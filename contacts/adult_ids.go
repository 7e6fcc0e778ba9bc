package contacts

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

// An address that more people share than this is a placeholder or a switchboard, and identifies nobody.
const (
	maxNamesAtAddress    = 6
	maxChildrenOfUnnamed = 20
)

var errFileChanged = errors.New("the file changed while it was being read: import it again")

// An adultIndex works out which of the adults in a roster's rows are the same person, and gives each an id that does
// not depend on the order of the rows. It holds only hashes, about 80 bytes for each time that an adult is described.
//
// Two descriptions are of one person if they have the same id, the same email and first name, the same phone and name,
// or the same name and student. One with no name joins the only name at its address.
type adultIndex struct {
	descriptions []description
	clues        []clue
	// next is the description that the second reading of the roster has reached.
	next int
	seed maphash.Seed
}

// A description is one adult in one row. Descriptions of the same person form a tree, whose root holds the result.
type description struct {
	id      uint64
	parent  uint32
	student uint32
	// content is a hash of what the row says, and returned is the content of the last entry returned for the person.
	content, returned uint32
	idRank            clueRank
	// guardian and contact say what the person is to any student.
	guardian, contact bool
	// described is set if a row gives more than the person's id.
	described bool
}

// A clue is something that may identify the adult of a description.
type clue struct {
	value       uint64
	description uint32
	// name is a hash, and zero for no name.
	name uint16
	rank clueRank
}

// A clueRank orders clues by how good an id they make.
type clueRank uint8

const (
	noClue clueRank = iota
	studentClue
	laterAddressClue
	sharedPhoneClue
	sharedEmailClue
	phoneClue
	emailClue
	idClue
)

// extend appends the descriptions of an index of later rows, which has the same seed.
func (x *adultIndex) extend(later *adultIndex) error {
	if len(x.descriptions)+len(later.descriptions) > spreadsheet.MaxRows || len(x.clues) > 4*spreadsheet.MaxRows {
		return fmt.Errorf("more than %d guardians and contacts are listed, or %d of their addresses, which is the limit: "+
			"split the export", spreadsheet.MaxRows, 3*spreadsheet.MaxRows)
	}
	first := uint32(len(x.descriptions))
	for _, d := range later.descriptions {
		d.parent += first
		x.descriptions = append(x.descriptions, d)
	}
	for _, c := range later.clues {
		c.description += first
		x.clues = append(x.clues, c)
	}
	return nil
}

// add records an adult of the student with this key, which is empty in a file of adults alone.
func (x *adultIndex) add(a *adult, student string) {
	at := uint32(len(x.descriptions))
	x.descriptions = append(x.descriptions, description{
		parent: at, student: uint32(maphash.String(x.seed, student)), content: x.contentOf(a),
		guardian: student != "" && a.link.Guardian, contact: !a.link.Guardian, described: a.given&^languageBit != 0,
	})
	note := func(rank clueRank, name uint16, texts ...string) {
		x.clues = append(x.clues, clue{value: stableHash(texts...), description: at, name: name, rank: rank})
	}
	if a.person.ID != "" {
		note(idClue, 1, "id", a.person.ID)
		return
	}
	first, full := nameKeys(a.person.Name)
	rank := emailClue
	for _, address := range a.person.Emails {
		note(rank, shortHash(first), address)
		rank = laterAddressClue
	}
	if full == "" && len(a.person.Emails) > 0 {
		full = a.person.Emails[0] // two emails at one phone are two people
	}
	toText := max(0, slices.IndexFunc(a.person.Phones, func(phone Phone) bool { return !phone.Landline }))
	for i, phone := range a.person.Phones {
		if rank = laterAddressClue; i == toText {
			rank = phoneClue
		}
		note(rank, shortHash(full), phone.Number, phone.Extension)
	}
	if full == "" {
		full = a.person.Phones[0].Number
	}
	note(studentClue, 1, "student", student, full)
}

// resolve joins the descriptions, once all have been added.
func (x *adultIndex) resolve() {
	slices.SortFunc(x.clues, func(a, b clue) int {
		if a.value != b.value {
			return cmp.Compare(a.value, b.value)
		}
		return cmp.Compare(a.name, b.name)
	})
	for start, end := 0, 0; start < len(x.clues); start = end {
		for end < len(x.clues) && x.clues[end].value == x.clues[start].value {
			end++
		}
		x.join(x.clues[start:end])
	}
	for _, c := range x.clues {
		if root := x.root(c.description); c.rank > root.idRank || c.rank == root.idRank && c.value < root.id {
			root.id, root.idRank = c.value, c.rank
		}
	}
	for i, d := range x.descriptions {
		root := x.root(uint32(i))
		root.guardian, root.contact = root.guardian || d.guardian, root.contact || d.contact
		root.described = root.described || d.described
	}
	x.clues = nil
}

// join merges the descriptions that have one clue, which are in order of name, and lowers the rank of a shared clue.
func (x *adultIndex) join(same []clue) {
	names, unnamed := 0, 0
	for i, c := range same {
		if c.name == 0 {
			unnamed++
		} else if i == 0 || c.name != same[i-1].name {
			names++
		}
	}
	tooManyUnnamed := unnamed > maxChildrenOfUnnamed && x.countStudents(same[:unnamed]) > maxChildrenOfUnnamed
	for i := range same {
		c := &same[i]
		if names > maxNamesAtAddress || c.name == 0 && tooManyUnnamed {
			c.rank = noClue
			continue
		}
		if i > 0 && same[i-1].rank != noClue && (names <= 1 || c.name == same[i-1].name) {
			x.root(c.description).parent = x.root(same[i-1].description).parent
		}
		if names > 1 {
			c.value += uint64(c.name)
			if c.rank == emailClue || c.rank == phoneClue {
				c.rank -= emailClue - sharedEmailClue
			}
		}
	}
}

func (x *adultIndex) countStudents(clues []clue) int {
	students := map[uint32]bool{}
	for _, c := range clues {
		students[x.descriptions[c.description].student] = true
	}
	return len(students)
}

func (x *adultIndex) root(at uint32) *description {
	for x.descriptions[at].parent != at {
		d := &x.descriptions[at]
		d.parent = x.descriptions[d.parent].parent
		at = d.parent
	}
	return &x.descriptions[at]
}

// identify sets the id and role of the next adult in the second reading, and returns the root of their descriptions.
func (x *adultIndex) identify(a *adult) (person *description, content uint32, err error) {
	content = x.contentOf(a)
	if x.next == len(x.descriptions) || x.descriptions[x.next].content != content {
		return nil, 0, errFileChanged
	}
	person = x.root(uint32(x.next))
	x.next++
	if a.person.ID == "" {
		var id [8]byte
		binary.BigEndian.PutUint64(id[:], person.id)
		a.person.ID = adultIDPrefix + hex.EncodeToString(id[:])
	}
	a.link.ID, a.person.Role = a.person.ID, Guardian
	if person.contact && !person.guardian {
		a.person.Role = EmergencyContact
	}
	return person, content, nil
}

// contentOf never returns zero.
func (x *adultIndex) contentOf(a *adult) uint32 {
	type facts struct {
		id, name, language string
		given, unreadable  fieldMask
	}
	sum := maphash.Comparable(x.seed, facts{a.person.ID, a.person.Name, a.person.Language, a.given, a.unreadable})
	for _, phone := range a.person.Phones {
		sum = sum*31 + maphash.Comparable(x.seed, phone)
	}
	for _, address := range a.person.Emails {
		sum = sum*31 + maphash.String(x.seed, address)
	}
	return max(1, uint32(sum))
}

// stableHash is the same at every import. Ids are made from it, so it must never change.
func stableHash(texts ...string) uint64 {
	joined := make([]byte, 0, 128)
	for _, text := range texts {
		joined = append(append(joined, text...), 0)
	}
	sum := sha256.Sum256(joined)
	return binary.BigEndian.Uint64(sum[:])
}

func shortHash(text string) uint16 {
	if text == "" {
		return 0
	}
	return max(1, uint16(crc32.ChecksumIEEE([]byte(text))))
}

var honorifics = setOf("mr", "mrs", "ms", "miss", "dr", "sr", "sra")

// nameKeys returns a name's first word, and its first and last together, in the form that matchKey returns.
func nameKeys(name string) (first, full string) {
	first, rest, _ := strings.Cut(name, " ")
	if first = matchKey(first); honorifics[first] && strings.Contains(rest, " ") {
		return nameKeys(rest)
	}
	return first, first + matchKey(rest[strings.LastIndexByte(rest, ' ')+1:])
}
