package directory

import (
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// link pins the stored JSON form of contacts.Link. Its names are short, since a district has 150,000 of them.
type link struct {
	ID           string `json:"id"`
	Relationship string `json:"r,omitempty"`
	Guardian     bool   `json:"g,omitempty"`
	MayCollect   bool   `json:"c,omitempty"`
	HomePhones   string `json:"h,omitempty"`
}

// linkTerm is what the address index holds for a student who links to an adult. No address has a space.
func linkTerm(adultID string) string { return "link " + adultID }

// A Relative is the person at the other end of a link.
type Relative struct {
	contacts.Person
	Link contacts.Link
}

// AdultsOf returns a student's guardians and emergency contacts, leaving out any who are not on the roster.
func (g Generation) AdultsOf(r db.Reader, student contacts.Person) (adults []Relative, err error) {
	for _, link := range student.Links {
		adult, found, err := g.Find(r, link.ID)
		if err != nil {
			return nil, err
		}
		if found {
			adults = append(adults, Relative{adult, link})
		}
	}
	return adults, nil
}

// StudentsOf returns the students who have somebody as a guardian or an emergency contact, in order of id.
func (g Generation) StudentsOf(r db.Reader, adultID string) (students []Relative, err error) {
	err = g.eachIndexed(r, linkTerm(adultID), func(v version) error {
		if i := slices.IndexFunc(v.Links, func(l link) bool { return l.ID == adultID }); i >= 0 {
			students = append(students, Relative{v.person(), contacts.Link(v.Links[i])})
		}
		return nil
	})
	return students, err
}

// withStudentsZones puts somebody who is not on site in their students' zones, which decide who may see them.
func (g Generation) withStudentsZones(r db.Reader, person contacts.Person) (contacts.Person, error) {
	if person.Role == contacts.OnSite {
		return person, nil
	}
	students, err := g.StudentsOf(r, person.ID)
	for _, student := range students {
		person.Zones = sortedUnion(person.Zones, student.Zones)
	}
	return person, err
}

func sortedUnion(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// studentsZones holds the zones of each linked adult's students, by the adult's id.
type studentsZones map[string]zoneSet

// allStudentsZones does withStudentsZones' reading for everybody at once.
func (g Generation) allStudentsZones(r db.Reader) (studentsZones, error) {
	type student struct {
		Zones zoneSet
		Links []link
	}
	all := studentsZones{}
	add := func(s student) error {
		for _, link := range s.Links {
			all[link.ID] = all[link.ID].union(s.Zones)
		}
		return nil
	}
	return all, db.Each(r, add, `SELECT zones, links FROM people WHERE links <> 'null' AND until > ? AND since <= ?`, g, g)
}

func (z studentsZones) applyTo(person contacts.Person) contacts.Person {
	if person.Role != contacts.OnSite {
		person.Zones = sortedUnion(person.Zones, z[person.ID].ids())
	}
	return person
}

// A Household is everybody who has one address, as far as guardians' messages are concerned.
type Household struct {
	// StudentZones is where the students are whom they are guardians of. A student with no zone adds the zone "".
	StudentZones []string
	// OnSite is those of them who are on site themselves.
	OnSite []contacts.Person
}

// HouseholdAt returns who has an address. contactID is who it is expected to belong to, and counts even if it no longer does.
func (g Generation) HouseholdAt(r db.Reader, address, contactID string) (h Household, err error) {
	holders, err := g.WithAddress(r, address)
	if err != nil {
		return h, err
	}
	ids := []string{contactID}
	for _, holder := range holders {
		switch holder.Role {
		case contacts.OnSite:
			h.OnSite = append(h.OnSite, holder)
		case contacts.Guardian:
			h.StudentZones = append(h.StudentZones, holder.Zones...)
		case contacts.EmergencyContact: // they get no alerts
		}
		if holder.ID != contactID {
			ids = append(ids, holder.ID)
		}
	}
	for _, id := range ids {
		students, err := g.StudentsOf(r, id)
		if err != nil {
			return h, err
		}
		for _, student := range students {
			if student.Link.Guardian {
				h.StudentZones = append(h.StudentZones, zonesOrAnywhere(student.Zones)...)
			}
		}
	}
	h.StudentZones = sortedUnion(h.StudentZones, nil)
	return h, nil
}

// OffSiteOnly reports whether the address is known, and nobody on site has it.
func (h Household) OffSiteOnly() bool { return len(h.OnSite) == 0 && len(h.StudentZones) > 0 }

// OnSiteZones returns the zones of those who are on site. Somebody with no zone adds the zone "".
func (h Household) OnSiteZones() (zones []string) {
	for _, person := range h.OnSite {
		zones = append(zones, zonesOrAnywhere(person.Zones)...)
	}
	return zones
}

func zonesOrAnywhere(zones []string) []string {
	if len(zones) == 0 {
		return []string{""}
	}
	return zones
}

// eraseLinksTo takes an adult out of every version of their students.
func eraseLinksTo(tx *db.Tx, adultID string) error {
	return rewriteIndexed(tx, linkTerm(adultID), func(v *version) {
		v.Links = slices.DeleteFunc(v.Links, func(l link) bool { return l.ID == adultID })
		if len(v.Links) == 0 {
			v.Links = nil
		}
	})
}

// rewriteIndexed changes the links or classes of every version, in any generation, that the index may have under a term.
func rewriteIndexed(tx *db.Tx, term string, change func(*version)) error {
	first := keyPrefix(term)
	versions, err := db.All[version](tx, selectPeople+`WHERE `+isIndexedUnder, first, first, first+1<<idBits)
	if err != nil {
		return err
	}
	for _, v := range versions {
		if err := v.unindex(tx); err != nil {
			return err
		}
		change(&v)
		if err := v.index(tx); err != nil {
			return err
		}
		if err := tx.Exec(`UPDATE people SET links = ?, classes = ? WHERE id = ?`, v.Links, v.Classes, v.ID); err != nil {
			return err
		}
	}
	return nil
}
