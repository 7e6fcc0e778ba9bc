package contacts

import (
	"cmp"
	"slices"
	"strings"
)

// Limits on one person's lists. A reader reports what is past them, and [Entry.Merge] drops it.
const (
	MaxLinks   = 50
	MaxClasses = 200
)

// A Role says why somebody is on the roster.
type Role string

// The roles. Somebody with more than one has the first of them, so a teacher with a child at the school is OnSite.
const (
	// OnSite is a student, an employee or a visitor.
	OnSite Role = ""
	// Guardian is not on site. They hear about the students who link to them, and about any zones of their own.
	Guardian Role = "guardian"
	// EmergencyContact is not on site, and gets no alerts.
	EmergencyContact Role = "emergency contact"
)

var rolesInOrder = []Role{OnSite, Guardian, EmergencyContact}

// A Link joins a student to an adult, who is a Person of their own. It is kept on the student, so a file that lists a
// student's adults replaces those links and no others.
type Link struct {
	// ID is the adult's.
	ID string `json:"id"`
	// Relationship is as the file has it, such as "Mother". It may be empty.
	Relationship string `json:"relationship,omitempty"`
	// Guardian is set if the adult is told about alerts that reach the student. Otherwise they are an emergency contact.
	Guardian bool `json:"guardian,omitempty"`
	// MayCollect is set if the student may be released to the adult.
	MayCollect bool `json:"may_collect,omitempty"`
	// HomePhones holds the student's numbers that the adult may answer too, in E.164 and separated by spaces.
	HomePhones string `json:"home_phones,omitempty"`
}

// SharesPhone reports whether a number of the student's is a home phone, which the adult may answer too.
func (l Link) SharesPhone(number string) bool {
	return slices.Contains(strings.Fields(l.HomePhones), number)
}

// An Enrollment puts a student or a teacher in a class.
type Enrollment struct {
	// ClassID is unique in the whole roster. One that is made from a homeroom's name must therefore include the school.
	ClassID string `json:"class_id"`
	Title   string `json:"title,omitempty"`
	// Teaches is set for a teacher of the class.
	Teaches bool `json:"teaches,omitempty"`
	// Teacher is for a file that names the teacher in the student's row. It holds an id, an email or a name, as written.
	Teacher string `json:"teacher,omitempty"`
}

// adultEntry returns the entry for an adult whom a student's row describes, which a roster returns as well as the
// student's. adult.Role must not be OnSite, and an id that is made up must never equal that of somebody on site. given
// marks the fields that the row has columns for. The entry takes nothing away from somebody who is stored as on site.
func adultEntry(row int, adult Person, given fieldMask) Entry {
	adult.Language = cmp.Or(adult.Language, defaultLanguage)
	adult.Groups = []string{string(adult.Role)}
	return Entry{Person: adult, Row: row, missing: allBits &^ (given | groupsBit), secondHand: true}
}

// setRole records what a person's own row says that they are. Without it, see isExportOf.
func (e *Entry) setRole(role Role) {
	e.Person.Role = role
	e.missing &^= roleBit
}

// addLinks records that the file lists this student's adults. With no links, it clears the stored ones.
func (e *Entry) addLinks(links ...Link) {
	e.Person.Links = unionLinks(e.Person.Links, links)
	e.missing &^= linksBit
}

// addClasses records that the file lists this person's classes. With no classes, it clears the stored ones.
func (e *Entry) addClasses(classes ...Enrollment) {
	e.Person.Classes = unionClasses(e.Person.Classes, classes)
	e.missing &^= classesBit
}

// isExportOf reports whether a row that gives no role still has a group of the guardian or emergency contact who is stored
// under its id. Any other such row is somebody on site, who would otherwise miss an instruction.
func (e Entry) isExportOf(stored Person) bool {
	givesRole := e.secondHand || (e.missing|e.unreadable)&roleBit == 0
	return stored.Role != OnSite && !givesRole &&
		slices.ContainsFunc(e.Person.Groups, func(group string) bool { return slices.Contains(stored.Groups, group) })
}

func isRoleName(group string) bool { return slices.Contains(rolesInOrder, Role(group)) }

func firstRole(a, b Role) Role {
	if slices.Index(rolesInOrder, b) < slices.Index(rolesInOrder, a) {
		return b
	}
	return a
}

// unionLinks keeps one link to each adult, with every right that any of them gives, in order of id.
func unionLinks(first, second []Link) []Link {
	merged := slices.Clone(first)
	for _, link := range second {
		i := slices.IndexFunc(merged, func(known Link) bool { return known.ID == link.ID })
		switch {
		case i >= 0:
			merged[i].Relationship = cmp.Or(merged[i].Relationship, link.Relationship)
			merged[i].HomePhones = cmp.Or(merged[i].HomePhones, link.HomePhones)
			merged[i].Guardian = merged[i].Guardian || link.Guardian
			merged[i].MayCollect = merged[i].MayCollect || link.MayCollect
		case len(merged) < MaxLinks:
			merged = append(merged, link)
		}
	}
	slices.SortFunc(merged, func(a, b Link) int { return strings.Compare(a.ID, b.ID) })
	return merged
}

// keepLinks adds the stored links to other adults. A right that the file has withdrawn stays withdrawn.
func keepLinks(read, stored []Link) []Link {
	others := slices.DeleteFunc(slices.Clone(stored), func(old Link) bool {
		return slices.ContainsFunc(read, func(link Link) bool { return link.ID == old.ID })
	})
	return unionLinks(read, others)
}

// unionClasses keeps one enrollment in each class, in order of id.
func unionClasses(first, second []Enrollment) []Enrollment {
	merged := slices.Clone(first)
	for _, class := range second {
		i := slices.IndexFunc(merged, func(known Enrollment) bool { return known.ClassID == class.ClassID })
		switch {
		case i >= 0:
			merged[i].Title = cmp.Or(merged[i].Title, class.Title)
			merged[i].Teacher = cmp.Or(merged[i].Teacher, class.Teacher)
			merged[i].Teaches = merged[i].Teaches || class.Teaches
		case len(merged) < MaxClasses:
			merged = append(merged, class)
		}
	}
	slices.SortFunc(merged, func(a, b Enrollment) int { return strings.Compare(a.ClassID, b.ClassID) })
	return merged
}
