package contacts

import (
	"regexp"
	"slices"
	"strings"
)

// A system is another product's published layout.
type system struct {
	name string
	// tables has one entry for each of the system's files. Those that list people are read in this order.
	tables []table
	// essential names the files of a bundle that must be readable if they are there.
	essential string
	// needsRoles is set if schools and roles are in a file of their own.
	needsRoles bool
}

// A tableKind is what the rows of a file are. Its value finishes the sentence "The file lists".
type tableKind string

const (
	peopleTable        tableKind = ""
	adultsTable        tableKind = "guardians"
	manifestTable      tableKind = "the other files"
	orgsTable          tableKind = "schools"
	rolesTable         tableKind = "roles"
	classesTable       tableKind = "classes"
	enrollmentsTable   tableKind = "enrollments"
	relationshipsTable tableKind = "relationships"
)

func (k tableKind) listsPeople() bool { return k == peopleTable || k == adultsTable }

// headerLists gives the headers of each field, separated by spaces, in the form that matchKey returns and without digits.
type headerLists map[Field]string

// A table describes one file of a system. The zero table reads any roster by its common headers.
type table struct {
	kind tableKind
	// A file is this table if it has every header of one of the signatures. "!x" means that it has no header x, and "@x"
	// that its name contains x.
	signatures []string
	// columns beats the common headers, which are read as well unless onlyListed is set.
	columns    headerLists
	onlyListed bool
	// separator splits a cell of groups, and of addresses if it is ":::".
	separator string
	// inactive lists the values of the status column that leave a row out.
	inactive string
	// statusMeansDelta is set if a full export leaves every status empty.
	statusMeansDelta bool
	// optionalID is set if the system does not give everybody an id.
	optionalID bool

	// key is the header of the column by which other files refer to a person.
	key string
	// idSpace names the kind of person that a key refers to, where a student and a teacher can have the same one.
	// adultSpace does the same for the adult in a relationship.
	idSpace, adultSpace string
	// group is the role of everybody in the file, and teaches says that their homerooms are classes that they teach.
	group   string
	teaches bool
}

// headerDecoration matches what systems put around a header: "STUDENTS.Last_Name", "[1]Last_Name", "Last Name [Required]".
var headerDecoration = regexp.MustCompile(`\[[^\]]*\]|^[A-Za-z_]{4,}\.\b`)

func undecorated(header string) string {
	if len(header) > maxHeaderLength || !strings.ContainsAny(header, "[.") {
		return header
	}
	if header[0] != '[' && !strings.ContainsAny(header, "_[") && header[:1] != strings.ToUpper(header[:1]) {
		return header // "first.name"
	}
	return strings.TrimSpace(headerDecoration.ReplaceAllString(header, ""))
}

// A headerSet is a file's name and headers, to compare with signatures.
type headerSet struct {
	fileName string
	keys     map[string]bool
}

func newHeaderSet(fileName string, cells []string) headerSet {
	set := headerSet{fileName: matchKey(fileName), keys: make(map[string]bool, len(cells))}
	for _, cell := range cells {
		set.keys[headerKey(cell)] = true
		set.keys[headerKey(undecorated(cell))] = true
	}
	return set
}

func (h headerSet) matches(signature string) bool {
	for word := range strings.FieldsSeq(signature) {
		ok := h.keys[word]
		switch word[0] {
		case '!':
			ok = !h.keys[word[1:]]
		case '@':
			ok = strings.Contains(h.fileName, word[1:])
		}
		if !ok {
			return false
		}
	}
	return true
}

// tableFor returns the position of the first table that a file matches, or -1.
func (s *system) tableFor(headers headerSet) int {
	return slices.IndexFunc(s.tables, func(t table) bool { return slices.ContainsFunc(t.signatures, headers.matches) })
}

// recognize returns the first system that has a table like this file, preferring one that lists people.
func recognize(headers headerSet) (found *system, like *table) {
	for i := range systems {
		s := &systems[i]
		switch at := s.tableFor(headers); {
		case at < 0 || s.tables[at].kind == adultsTable:
		case s.tables[at].kind == peopleTable:
			return s, &s.tables[at]
		case found == nil:
			found, like = s, &s.tables[at]
		}
	}
	return found, like
}

// fieldOf returns the field that the table lists for a header's key, or "".
func (t *table) fieldOf(key string) Field {
	for field, headers := range t.columns {
		if hasWord(headers, key) {
			return field
		}
	}
	return ""
}

func (t *table) isInactive(status string) bool {
	return status != "" && hasWord(t.inactive, matchKey(status))
}

func hasWord(list, word string) bool {
	for listed := range strings.FieldsSeq(list) {
		if listed == word {
			return true
		}
	}
	return false
}
