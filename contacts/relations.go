package contacts

import (
	"fmt"
	"hash/maphash"
	"iter"
	"strings"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

const (
	maxClassesListed = 500_000
	maxFacts         = 3 * spreadsheet.MaxRows
	// maxLabels bounds the distinct roles, relationships and org ids.
	maxLabels = 2 * maxOrgs
)

// familyRoles are not on site. A relative is told about alerts too, as OneRoster makes no difference between them.
var familyRoles = setOf("parent", "parents", "guardian", "guardians", "relative", "parentguardian")

// relations holds what a bundle's other files say about each person, compactly, until their row is read.
type relations struct {
	seed maphash.Seed
	// index finds a person by a hash of their key.
	index  map[uint64]uint32
	people []relatedPerson
	// facts holds every person's list. The first is unused, so that zero ends a list.
	facts []fact

	labels     []string
	labelIndex map[string]uint32
	classes    []Enrollment
	classIndex map[string]uint32

	// listed marks what the bundle has a file or a column for, and partial what it lists only changes of.
	listed, partial fieldMask
	// overLimit is set once something did not fit.
	overLimit bool
}

type relatedPerson struct {
	// id is set once the person's own row has been seen, unless they are a student.
	id        string
	firstFact uint32
	// given marks the fields that any of the person's rows has columns for.
	given fieldMask
	is    traits
}

type traits uint8

const (
	inRoster traits = 1 << iota
	hasLeft
	student
	onSite
	family
	// linkedAsGuardian and linkedAsContact are what a relationships file makes of an adult.
	linkedAsGuardian
	linkedAsContact
	// hasAgent is set for both people whom a column of agents joins.
	hasAgent
)

// A fact is an entry in a person's list.
type fact struct {
	next uint32
	// target is an org's label, a class or a person. label is a role or a relationship.
	target, label uint32
	kind          factKind
}

type factKind uint8

const (
	roleFact factKind = iota
	takesFact
	teachesFact
	relationshipFact
	// agentFact joins a student and an adult, and is in the lists of both.
	agentFact
)

func newRelations() *relations {
	return &relations{
		seed: maphash.MakeSeed(), index: map[uint64]uint32{}, facts: make([]fact, 1),
		labelIndex: map[string]uint32{}, classIndex: map[string]uint32{},
	}
}

func (r *relations) hash(idSpace, key string) uint64 {
	if strings.Contains(key, "@") {
		key = strings.ToLower(key)
	}
	return maphash.Comparable(r.seed, [2]string{idSpace, key})
}

// person returns the position of the person with this key, and adds them if they are new.
func (r *relations) person(idSpace, key string) uint32 {
	hash := r.hash(idSpace, key)
	at, ok := r.index[hash]
	if !ok {
		at = uint32(len(r.people))
		r.index[hash], r.people = at, append(r.people, relatedPerson{})
		r.overLimit = r.overLimit || len(r.people) > spreadsheet.MaxRows
	}
	return at
}

func (r *relations) label(text string) uint32 {
	at, ok := r.labelIndex[text]
	if !ok {
		at = uint32(len(r.labels))
		r.labelIndex[text], r.labels = at, append(r.labels, text)
		r.overLimit = r.overLimit || len(r.labels) > maxLabels || len(text) > maxIDLength
	}
	return at
}

func (r *relations) class(id string) uint32 {
	at, ok := r.classIndex[id]
	if !ok {
		at = uint32(len(r.classes))
		r.classIndex[id], r.classes = at, append(r.classes, Enrollment{ClassID: id})
		r.overLimit = r.overLimit || len(r.classes) > maxClassesListed || len(id) > maxIDLength
	}
	return at
}

func (r *relations) add(person uint32, f fact) {
	f.next, r.people[person].firstFact = r.people[person].firstFact, uint32(len(r.facts))
	r.facts = append(r.facts, f)
	r.overLimit = r.overLimit || len(r.facts) > maxFacts
}

func (r *relations) factsOf(person *relatedPerson) iter.Seq[fact] {
	return func(yield func(fact) bool) {
		for at := person.firstFact; at != 0 && yield(r.facts[at]); {
			at = r.facts[at].next
		}
	}
}

func (r *relations) checkLimits(row spreadsheet.Row) error {
	if !r.overLimit {
		return nil
	}
	return fmt.Errorf("row %d is past the limit of %d people, %d classes, %d roles, enrollments and relationships, "+
		"or %d characters in an id: split the export", row.Number, spreadsheet.MaxRows, maxClassesListed, maxFacts, maxIDLength)
}

func traitsOf(role string) traits {
	switch key := matchKey(role); {
	case key == "":
		return 0
	case key == "student":
		return student | onSite
	case familyRoles[key]:
		return family
	default:
		return onSite
	}
}

// load reads a file of roles, classes, enrollments or relationships.
func (r *relations) load(p *part) error {
	var read func(spreadsheet.Row)
	switch p.table.kind {
	case rolesTable:
		read, r.listed = r.roleReader(p), r.listed|zonesBit|groupsBit
	case classesTable:
		read = r.classReader(p)
	case enrollmentsTable:
		read, r.listed = r.enrollmentReader(p), r.listed|classesBit
	case relationshipsTable:
		read, r.listed = r.relationshipReader(p), r.listed|linksBit
	default:
		return nil
	}
	status := p.textOf(fieldStatus)
	return p.eachRow(func(row spreadsheet.Row) error {
		if !p.table.isInactive(status(row)) {
			read(row)
		}
		return r.checkLimits(row)
	})
}

func (r *relations) roleReader(p *part) func(spreadsheet.Row) {
	key, orgID, role := p.textOf(fieldPerson), p.textOf(fieldOrgID), p.textOf(FieldRole)
	return func(row spreadsheet.Row) {
		person, name := r.person(p.table.idSpace, key(row)), role(row)
		r.people[person].is |= traitsOf(name)
		r.add(person, fact{kind: roleFact, target: r.label(orgID(row)), label: r.label(name)})
	}
}

func (r *relations) classReader(p *part) func(spreadsheet.Row) {
	id, title, teachers := p.textOf(fieldClassID), p.textOf(fieldTitle), p.columnsOf(FieldTeacher)
	if len(teachers) > 0 {
		r.listed |= classesBit
	}
	return func(row spreadsheet.Row) {
		if id(row) == "" {
			return
		}
		class := r.class(id(row))
		r.classes[class].Title = fmt.Sprintf("%.*s", maxTitleLength, title(row))
		for _, column := range teachers {
			if key := keyText(row.Cell(column)); key != "" {
				r.add(r.person(p.table.idSpace, key), fact{kind: teachesFact, target: class})
			}
		}
	}
}

func (r *relations) enrollmentReader(p *part) func(spreadsheet.Row) {
	classID, key, roleOf := p.textOf(fieldClassID), p.textOf(fieldPerson), p.textOf(FieldRole)
	return func(row spreadsheet.Row) {
		class, role := classID(row), matchKey(roleOf(row))+p.table.group
		kind := takesFact
		if teachingRoles[role] {
			kind = teachesFact
		}
		if class != "" && (kind == teachesFact || role == "" || role == "student") {
			r.add(r.person(p.table.idSpace, key(row)), fact{kind: kind, target: r.class(class)})
		}
	}
}

func (r *relations) relationshipReader(p *part) func(spreadsheet.Row) {
	studentKey, adultKey, relationship := p.textOf(fieldPerson), p.textOf(fieldAdult), p.textOf(fieldRelationship)
	return func(row spreadsheet.Row) {
		child, adult := r.person(p.table.idSpace, studentKey(row)), r.person(p.table.adultSpace, adultKey(row))
		name := relationship(row)
		if matchKey(name) == "child" {
			child, adult, name = adult, child, "parent"
		}
		if linkOfRelationship(name).Guardian {
			r.people[adult].is |= linkedAsGuardian
		} else {
			r.people[adult].is |= linkedAsContact
		}
		r.add(child, fact{kind: relationshipFact, target: adult, label: r.label(name)})
	}
}

func linkOfRelationship(relationship string) Link {
	return linkOf(adultSlot{role: Guardian, word: contactWord}, "", relationship)
}

// loadManifest reports whether the file of people lists only changes, and notes which of the others do.
func (r *relations) loadManifest(p *part) (delta bool, err error) {
	property, value := p.textOf(fieldProperty), p.textOf(fieldValue)
	lists := map[string]fieldMask{"fileroles": zonesBit | groupsBit, "fileenrollments": classesBit}
	err = p.eachRow(func(row spreadsheet.Row) error {
		if matchKey(value(row)) == "delta" {
			delta = delta || matchKey(property(row)) == "fileusers"
			r.partial |= lists[matchKey(property(row))]
		}
		return nil
	})
	return delta, err
}

// countUnlisted counts the people whom the other files give a class, a role or an adult, but who have no row.
func (r *relations) countUnlisted() int {
	count := 0
	for _, person := range r.people {
		if person.is&inRoster == 0 && person.firstFact != 0 {
			count++
		}
	}
	return count
}
