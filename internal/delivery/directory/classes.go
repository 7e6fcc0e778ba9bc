package directory

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// enrollment pins the stored JSON form of contacts.Enrollment.
type enrollment struct {
	ClassID string `json:"id"`
	Title   string `json:"title,omitempty"`
	Teaches bool   `json:"teaches,omitempty"`
	Teacher string `json:"teacher,omitempty"`
}

// classTerm and teacherTerm are what the address index holds for the members of a class, and for a student whose row
// names a teacher.
func classTerm(id string) string { return "class " + id }

func teacherTerm(written string) string { return "teacher " + strings.Join(nameWords(written), " ") }

// nameWords ignores case, accents and order, so that "Finch, Adelaide" is Adelaide Finch.
func nameWords(name string) []string {
	words := strings.FieldsFunc(foldName(name), func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	slices.Sort(words)
	return words
}

// teacherTermsOf returns each way that a student's row could name somebody.
func teacherTermsOf(person contacts.Person) (terms []string) {
	for _, written := range append([]string{person.ID, person.Name}, person.Emails...) {
		if written != "" {
			terms = append(terms, teacherTerm(written))
		}
	}
	return terms
}

// A Class is a class list.
type Class struct {
	ID, Title          string
	Teachers, Students []contacts.Person
	// UnknownTeachers are named in students' rows, and match nobody on the roster, or several people.
	UnknownTeachers []string
}

// Class returns a class, with its people in order of id. A class that nobody is in is not found.
func (g Generation) Class(r db.Reader, id string) (class Class, found bool, err error) {
	class.ID = id
	var named, zones []string
	err = g.eachIndexed(r, classTerm(id), func(v version) error {
		i := slices.IndexFunc(v.Classes, func(e enrollment) bool { return e.ClassID == id })
		if i < 0 {
			return nil
		}
		e := v.Classes[i]
		class.Title, found = cmp.Or(class.Title, e.Title), true
		if e.Teaches {
			class.Teachers = append(class.Teachers, v.person())
		} else {
			class.Students, zones = append(class.Students, v.person()), sortedUnion(zones, v.Zones.ids())
		}
		if e.Teacher != "" && !slices.Contains(named, e.Teacher) {
			named = append(named, e.Teacher)
		}
		return nil
	})
	if err != nil {
		return class, false, err
	}
	for _, written := range named {
		teacher, known, err := g.findTeacher(r, written, zones)
		switch {
		case err != nil:
			return class, false, err
		case !known:
			class.UnknownTeachers = append(class.UnknownTeachers, written)
		case !class.IsTaughtBy(teacher.ID):
			class.Teachers = append(class.Teachers, teacher)
		}
	}
	return class, found, nil
}

// IsTaughtBy reports whether somebody is one of the class's teachers.
func (c Class) IsTaughtBy(id string) bool {
	return slices.ContainsFunc(c.Teachers, func(p contacts.Person) bool { return p.ID == id })
}

// ClassesOf returns the classes that somebody takes or teaches, in order of id.
func (g Generation) ClassesOf(r db.Reader, person contacts.Person) (classes []Class, err error) {
	enrolled := make(map[string]bool)
	var ids []string
	for _, e := range person.Classes {
		ids, enrolled[e.ClassID] = append(ids, e.ClassID), true
	}
	for _, term := range teacherTermsOf(person) {
		err := g.eachIndexed(r, term, func(v version) error {
			for _, e := range v.Classes {
				if teacherTerm(e.Teacher) == term {
					ids = append(ids, e.ClassID)
				}
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		class, found, err := g.Class(r, id)
		if err != nil {
			return nil, err
		}
		if found && (enrolled[id] || class.IsTaughtBy(person.ID)) {
			classes = append(classes, class)
		}
	}
	return classes, nil
}

// findTeacher returns the one person whom an id, an email or a whole name can mean. Of namesakes, it takes the one who shares
// a zone with the class. It never guesses, since a teacher is shown the class list.
func (g Generation) findTeacher(
	r db.Reader, written string, classZones []string,
) (teacher contacts.Person, found bool, err error) {
	candidates, err := g.teacherCandidates(r, written)
	candidates = slices.DeleteFunc(candidates, func(p contacts.Person) bool { return !mayTeach(p) })
	if len(candidates) > 1 {
		candidates = slices.DeleteFunc(candidates, func(p contacts.Person) bool {
			return !slices.ContainsFunc(p.Zones, func(zone string) bool { return slices.Contains(classZones, zone) })
		})
	}
	if err != nil || len(candidates) != 1 {
		return teacher, false, err
	}
	return candidates[0], true, nil
}

// mayTeach leaves out guardians, and students, who have guardians or whose own row names a teacher.
func mayTeach(p contacts.Person) bool {
	isTaught := slices.ContainsFunc(p.Classes, func(e contacts.Enrollment) bool { return e.Teacher != "" && !e.Teaches })
	return p.Role == contacts.OnSite && len(p.Links) == 0 && !isTaught
}

func (g Generation) teacherCandidates(r db.Reader, written string) (people []contacts.Person, err error) {
	if person, found, err := g.Find(r, written); err != nil || found {
		return []contacts.Person{person}, err
	}
	if strings.Contains(written, "@") {
		return g.WithAddress(r, strings.ToLower(written))
	}
	words := nameWords(written)
	if len(words) == 0 {
		return nil, nil
	}
	keep := func(v version) error {
		if slices.Equal(nameWords(v.Name), words) {
			people = append(people, v.person())
		}
		return nil
	}
	err = db.Each(r, keep, selectPeople+`
		WHERE plain_name LIKE ? ESCAPE '\' AND plain_name LIKE ? ESCAPE '\' AND kind = '' AND until > ? AND since <= ?`,
		likePattern(words[0]), likePattern(words[len(words)-1]), g, g)
	return people, err
}

// namesAsTeacher returns the terms under which students' rows name somebody as their teacher, with the classes of each.
func namesAsTeacher(r db.Reader, id string) (terms, classIDs []string, err error) {
	current, err := Current(r)
	if err != nil {
		return nil, nil, err
	}
	versions, err := versionsOf(r, id)
	if err != nil {
		return nil, nil, err
	}
	for _, v := range versions {
		terms = append(terms, teacherTermsOf(v.imported())...)
		for _, g := range []Generation{v.Since, min(v.Until-1, current)} { // the first and the last that has this version
			classes, err := g.ClassesOf(r, v.imported())
			if err != nil {
				return nil, nil, err
			}
			for _, class := range classes {
				if class.IsTaughtBy(id) {
					classIDs = append(classIDs, class.ID)
				}
			}
		}
	}
	return sortedUnion(terms, nil), classIDs, nil
}

// eraseTeacher takes a teacher's name out of every version of the students of some classes.
func eraseTeacher(tx *db.Tx, terms, classIDs []string) error {
	for _, term := range terms {
		err := rewriteIndexed(tx, term, func(v *version) {
			for i, e := range v.Classes {
				if slices.Contains(classIDs, e.ClassID) && teacherTerm(e.Teacher) == term {
					v.Classes[i].Teacher = ""
				}
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}
