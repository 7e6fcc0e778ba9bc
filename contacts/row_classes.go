package contacts

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

const maxTitleLength = 100

var (
	errTitleTooLong = fmt.Errorf("is over the limit of %d characters for a class or a teacher: shorten it", maxTitleLength)

	// teachingRoles are in the form that matchKey returns.
	teachingRoles = setOf("teacher", "teachers", "faculty", "professor", "instructor", "lecturer", "substitute", "aide",
		"assistant", "teacherassistant", "paraprofessional")
)

// classColumns name a person's classes and teacher in their own row.
type classColumns struct {
	classes, teachers []column
}

func (c *classColumns) add(found column) {
	if found.field == FieldTeacher {
		c.teachers = append(c.teachers, found)
	} else {
		c.classes = append(c.classes, found)
	}
}

func (c *classColumns) exists() bool { return len(c.classes)+len(c.teachers) > 0 }

// matchTeacher reads a header such as "Homeroom Teacher Email".
func matchTeacher(key string) headerMatch {
	before, rest, found := strings.Cut(key, "teacher")
	if !found || before != "" && !hasWord("homeroom hr class classroom primary", before) {
		return headerMatch{}
	}
	part := matchQualified(rest, maxQualifiers)
	switch {
	case rest == "":
		part.field = FieldName
	case rest == "number" || rest == "no":
		part.field = FieldID
	case part.rank != rankCommon || part.field != FieldID && part.field.mask()&(nameBit|emailsBit|phonesBit) == 0:
		return headerMatch{}
	}
	return headerMatch{field: FieldTeacher, rank: rankCommon, teacherPart: part.field}
}

// settleTeachers reads "Teacher Email" as the person's own in a list of teachers. It also leaves "Class" unread in a file
// that names no teacher, since at a college that is the year.
func (l *layout) settleTeachers() {
	hasTeacherID := slices.ContainsFunc(l.all, func(c column) bool { return c.teacherPart == FieldID })
	hasStudent := slices.ContainsFunc(l.all, func(c column) bool { return strings.HasPrefix(c.key, "student") })
	hasTeacherName := slices.ContainsFunc(l.all, func(c column) bool { return c.teacherPart.mask() == nameBit })
	hasName := l.hasOwn(FieldName, FieldFirstName, FieldLastName)
	listsTeachers := l.table.idSpace == "teacher" || l.table.teaches ||
		!hasStudent && !l.hasOwn(FieldID) && (!hasName || hasTeacherID && !hasTeacherName)
	named := false
	for i, c := range l.all {
		switch {
		case c.teacherPart == "":
			named = named || c.field == FieldTeacher
		case listsTeachers:
			l.all[i].headerMatch = headerMatch{field: c.teacherPart, rank: rankCommon}
			l.listsTeachers = true
		case c.teacherPart.mask() == phonesBit:
			l.all[i].headerMatch = headerMatch{}
		default:
			named = true
		}
	}
	l.listsTeachers = l.listsTeachers || l.table.teaches || l.table.group == "teacher"
	for i, c := range l.all {
		if c.field == FieldClass && c.rank != rankMapped && !named {
			l.all[i].headerMatch = headerMatch{}
		}
	}
}

// readClasses enrolls the person in the classes that their row names. With only a teacher, the class is that teacher's.
func (p *rowParser) readClasses() {
	columns := &p.layout.class
	teacher, teacherName := p.readTeacher(columns.teachers)
	teaches := p.layout.listsTeachers ||
		slices.ContainsFunc(p.Person.Groups, func(group string) bool { return teachingRoles[matchKey(group)] })
	school := p.unknownSchool
	if len(p.Person.Zones) > 0 {
		school = p.Person.Zones[0]
	}
	p.addClasses()
	enroll := func(title, distinction string) {
		id := school + "/" + strings.ToLower(title)
		if distinction != "" {
			id += "/" + strings.ToLower(distinction)
		}
		p.addClasses(Enrollment{ClassID: id, Title: title, Teacher: teacher, Teaches: teaches})
	}
	for _, c := range columns.classes {
		switch title := p.readTitle(c); {
		case title == "":
		case c.field == FieldClass:
			enroll(title, teacher) // one course has several sections
		default:
			enroll(title, "")
		}
	}
	if len(p.Person.Classes) == 0 && teacher != "" {
		enroll(cmp.Or(teacherName, teacher), "")
	}
}

// readTeacher returns the surest way to find the teacher that the row has, which is an id, an email or a name, and the name.
func (p *rowParser) readTeacher(columns []column) (teacher, name string) {
	var id, email, full, first, last string
	for _, c := range columns {
		switch text := p.readTitle(c); c.teacherPart {
		case FieldID:
			id = cmp.Or(id, text)
		case FieldEmail:
			email = cmp.Or(email, strings.ToLower(text))
		case FieldFirstName:
			first = cmp.Or(first, text)
		case FieldLastName:
			last = cmp.Or(last, text)
		default:
			full = cmp.Or(full, firstNameFirst(text))
		}
	}
	name = joinName(full, first, last)
	return cmp.Or(id, email, name), name
}

func (p *rowParser) readTitle(c column) string {
	text := keyText(p.cell(c))
	switch {
	case c.index >= len(p.row.Cells):
		p.unreadable |= classesBit
	case isSpreadsheetError(text):
		p.reject(c, text, errSpreadsheet)
	case utf8.RuneCountInString(text) > maxTitleLength:
		p.reject(c, text, errTitleTooLong)
	default:
		return text
	}
	return ""
}
