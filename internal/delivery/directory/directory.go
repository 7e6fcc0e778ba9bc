// Package directory stores the roster and answers who is where.
//
// Every import makes a new generation of the roster, and old ones stay readable. An alert keeps the generation that it
// began with, so it never sees a mix of old and new. An import can therefore write in small chunks that delay no alert.
//
// Two things change between imports, one person at a time: the Choices that
// people make for themselves, and visitors. No import touches either.
package directory

import (
	"math"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
)

// A Generation numbers a version of the roster. Generation 0 is before any import.
type Generation int64

const endOfTime = Generation(math.MaxInt64)

// Subject returns a person's journal subject.
func Subject(id string) journal.Subject { return journal.Subject("person/" + id) }

// Current returns the generation in use.
func Current(r db.Reader) (Generation, error) {
	return db.One[Generation](r, `SELECT COALESCE(MAX(generation), 0) FROM rosters WHERE applied_at <> 0`)
}

// Find returns the person with a contact id, with their Choices applied. Somebody who is not on site has their students' zones.
func (g Generation) Find(r db.Reader, id string) (contacts.Person, bool, error) {
	v, found, err := g.version(r, id)
	if err != nil || !found {
		return contacts.Person{}, false, err
	}
	person, err := g.withStudentsZones(r, v.person())
	return person, true, err
}

func (g Generation) version(r db.Reader, id string) (version, bool, error) {
	return db.Find[version](r, selectPeople+`WHERE contact_id = ? AND until > ? AND since <= ?`, id, g, g)
}

// Each visits everybody as they were imported, in order of id: without Choices, and without visitors.
// As in Find, those who are not on site have their students' zones.
func (g Generation) Each(r db.Reader, visit func(contacts.Person) error) error {
	zones, err := g.allStudentsZones(r)
	if err != nil {
		return err
	}
	return g.eachAsStored(r, func(p contacts.Person) error { return visit(zones.applyTo(p)) })
}

func (g Generation) eachAsStored(r db.Reader, visit func(contacts.Person) error) error {
	return db.Each(r, func(v version) error { return visit(v.imported()) },
		selectPeople+`WHERE until > ? AND since <= ? AND kind = '' ORDER BY contact_id`, g, g)
}

// EachWithChoices visits everybody whom alerts reach, visitors included, in order of id and with their Choices applied.
func (g Generation) EachWithChoices(r db.Reader, visit func(contacts.Person) error) error {
	zones, err := g.allStudentsZones(r)
	if err != nil {
		return err
	}
	return db.Each(r, func(v version) error { return visit(zones.applyTo(v.person())) },
		selectForSending+`WHERE until > ? AND since <= ? AND role <> ? ORDER BY contact_id`, g, g, contacts.EmergencyContact)
}

// Find returns the person with a contact id, from the current roster.
func Find(r db.Reader, id string) (contacts.Person, bool, error) {
	current, err := Current(r)
	if err != nil {
		return contacts.Person{}, false, err
	}
	return current.Find(r, id)
}
