package staffview

import (
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Relations is a person's links to others on the roster.
type Relations struct {
	Adults   []Relative    `json:"adults,omitempty" doc:"A student's guardians and emergency contacts"`
	Students []Relative    `json:"students,omitempty" doc:"Those who have this person as a guardian or an emergency contact"`
	Classes  []PersonClass `json:"classes,omitempty"`
}

// A Relative is the person at the other end of a link between a student and an adult.
type Relative struct {
	ID           string   `json:"id"`
	Name         string   `json:"name"`
	Phones       []string `json:"phones,omitempty" doc:"Given for an adult"`
	Relationship string   `json:"relationship,omitempty" doc:"The adult's, to the student"`
	Guardian     bool     `json:"guardian" doc:"If false, the adult is an emergency contact, and gets no alerts about the student"`
	MayCollect   bool     `json:"may_collect" doc:"The student may be released to the adult"`
}

// A PersonClass is a class that somebody takes or teaches.
type PersonClass struct {
	ID       string         `json:"id"`
	Title    string         `json:"title"`
	Teaches  bool           `json:"teaches"`
	Teachers []ClassTeacher `json:"teachers"`
	Students int            `json:"students"`
}

// A ClassTeacher is one teacher of a class.
type ClassTeacher struct {
	ID   string `json:"id,omitempty" doc:"Left out if the name in the roster file matches nobody, or several people"`
	Name string `json:"name"`
}

func relativeOf(r directory.Relative) Relative {
	return Relative{ID: r.ID, Name: r.Name, Relationship: r.Link.Relationship, Guardian: r.Link.Guardian,
		MayCollect: r.Link.MayCollect}
}

// relationsOf leaves out any students who are at a site that the actor may not see.
func relationsOf(r db.Reader, by auth.Actor, person contacts.Person) (relations Relations, err error) {
	roster, err := directory.Current(r)
	if err != nil {
		return relations, err
	}
	adults, err := roster.AdultsOf(r, person)
	if err != nil {
		return relations, err
	}
	for _, adult := range adults {
		relative := relativeOf(adult)
		relative.Phones = cardOf(adult.Person).Phones
		relations.Adults = append(relations.Adults, relative)
	}
	students, err := roster.StudentsOf(r, person.ID)
	if err != nil {
		return relations, err
	}
	for _, student := range students {
		if by.Sees(student.Zones...) {
			relations.Students = append(relations.Students, relativeOf(student))
		}
	}
	classes, err := roster.ClassesOf(r, person)
	for _, class := range classes {
		relations.Classes = append(relations.Classes, classOf(class, person.ID))
	}
	return relations, err
}

func classOf(class directory.Class, personID string) PersonClass {
	view := PersonClass{
		ID: class.ID, Title: class.Title, Teaches: class.IsTaughtBy(personID),
		Teachers: []ClassTeacher{}, Students: len(class.Students),
	}
	for _, teacher := range class.Teachers {
		view.Teachers = append(view.Teachers, ClassTeacher{teacher.ID, teacher.Name})
	}
	for _, name := range class.UnknownTeachers {
		view.Teachers = append(view.Teachers, ClassTeacher{Name: name})
	}
	return view
}

// IsOnlyEmergencyContact reports whether the person is sent no alerts, being neither on site nor anybody's guardian.
func (d PersonDetails) IsOnlyEmergencyContact() bool {
	return d.Role == contacts.EmergencyContact && !slices.ContainsFunc(d.Students, func(s Relative) bool { return s.Guardian })
}
