package contacts

import (
	"cmp"
	"fmt"
	"strings"
)

var (
	errTooManyLinks   = fmt.Errorf("has more than %d guardians and contacts, so the rest are left out: remove some", MaxLinks)
	errTooManyClasses = fmt.Errorf("is in more than %d classes, so the rest are left out: export only this term's", MaxClasses)
)

// key returns what other files call the row's person.
func (p *rowParser) key() string {
	if p.layout.key >= 0 {
		return keyText(p.row.Cell(p.layout.key))
	}
	return keyText(p.row.Cell(p.layout.id.index))
}

func (p *rowParser) hasLeft() bool {
	return p.layout.table.isInactive(p.cell(p.layout.status))
}

// note records, in the first reading, what other rows need to know about this one.
func (r *relations) note(p *rowParser) {
	l, key := p.layout, p.key()
	if key == "" {
		return
	}
	at := r.person(l.table.idSpace, key)
	is := inRoster | traitsOf(l.table.group)
	for _, c := range l.columns {
		if c.field == FieldRole {
			is |= traitsOf(p.cell(c))
		}
	}
	if p.hasLeft() {
		r.people[at].is |= inRoster | hasLeft
		return
	}
	person := &r.people[at]
	person.is, person.given = person.is|is, person.given|l.given()
	if person.is&student == 0 || person.is&(family|linkedAsGuardian|linkedAsContact) != 0 {
		person.id = p.idAlone()
	}
	if l.agents.index < 0 {
		return
	}
	r.listed |= linksBit
	for _, agentKey := range splitAt(p.cell(l.agents), ",;") {
		agent := r.person(l.table.idSpace, keyText(agentKey))
		if l.id.index == l.key && r.people[agent].is&inRoster == 0 && len(agentKey) <= maxIDLength {
			r.people[agent].id = keyText(agentKey) // a file of changes may leave out their row
		}
		r.add(at, fact{kind: agentFact, target: agent})
		r.add(agent, fact{kind: agentFact, target: at})
		r.people[at].is |= hasAgent
		r.people[agent].is |= hasAgent
	}
}

// idAlone returns the id that the row's person will get. It reads the rest of the row only if the id depends on that.
func (p *rowParser) idAlone() string {
	if id, problem := parseID(normalize(p.cell(p.layout.id))); problem == "" {
		return p.layout.idPrefix() + id
	}
	// The second reading reports the problems.
	quiet := *p.rowContext
	quiet.reportedPlaces = map[string]bool{}
	whole := rowParser{row: p.row, rowContext: &quiet}
	whole.read(p.layout.columns)
	whole.readID(false)
	return whole.Person.ID
}

func (l *layout) idPrefix() string {
	if l.table.kind == adultsTable {
		return adultIDPrefix
	}
	return ""
}

// apply adds to the row's person what the bundle's other files say about them.
func (r *relations) apply(p *rowParser, delta bool) {
	at, ok := r.index[r.hash(p.layout.table.idSpace, p.key())]
	if !ok {
		return
	}
	person := &r.people[at]
	// What another file gives must not be filled in from the stored person, or it could never be taken away.
	p.missing &^= person.given | r.listed
	p.unreadable |= r.partial & r.listed
	if p.traits |= person.is; r.listed&groupsBit != 0 {
		p.rolesListed = true
	}
	var links []Link
	var classes []Enrollment
	for f := range r.factsOf(person) {
		switch f.kind {
		case roleFact:
			p.readOrg(column{header: "orgSourcedId"}, r.labels[f.target])
			p.readGroups(column{header: "role"}, r.labels[f.label])
		case takesFact, teachesFact:
			class := r.classes[f.target]
			class.Teaches = f.kind == teachesFact
			classes = append(classes, class)
		default:
			if link, ok := r.linkOf(p, person, f, delta); ok {
				links = append(links, link)
			}
		}
	}
	// Without roles there is no telling a student from an adult, and in a file of changes the adult's row may be the one
	// that has the link.
	rolesUnknown := person.is&(onSite|family) == 0 && r.listed&groupsBit == 0
	if agents := p.layout.agents; agents.index >= 0 && (rolesUnknown || delta && p.cell(agents) == "") {
		p.unreadable |= linksBit
	}
	p.Person.Links = unionLinks(p.Person.Links, links)
	p.Person.Classes = unionClasses(p.Person.Classes, classes)
	if len(links) > MaxLinks && len(p.Person.Links) == MaxLinks {
		p.report(column{}, p.Person.ID, errTooManyLinks.Error())
	}
	if len(classes) > MaxClasses && len(p.Person.Classes) == MaxClasses {
		p.report(column{}, p.Person.ID, errTooManyClasses.Error())
	}
}

func (r *relations) linkOf(p *rowParser, child *relatedPerson, f fact, delta bool) (Link, bool) {
	adult := &r.people[f.target]
	if adult == child || adult.is&hasLeft != 0 || f.kind == agentFact && (child.is&student == 0 || adult.is&student != 0) {
		return Link{}, false
	}
	if adult.id == "" || adult.is&inRoster == 0 && !delta {
		p.report(column{}, p.Person.ID, "has a guardian or contact who has no row of their own, and is left out: "+
			"export the adults too")
		return Link{}, false
	}
	// An agent who is only staff, such as an aide, hears about the student but is not known to be family.
	link := Link{Guardian: true, MayCollect: adult.is&family != 0 || adult.is&onSite == 0}
	if f.kind == relationshipFact {
		link = linkOfRelationship(r.labels[f.label])
	}
	link.ID = adult.id
	return link, true
}

// settleRole decides whether the row's person is on site, if the roster says.
func (p *rowParser) settleRole(delta bool) {
	table := p.layout.table
	if table.group != "" {
		p.missing &^= groupsBit
		p.Person.Groups = append(p.Person.Groups, table.group)
	}
	is := p.traits | traitsOf(table.group)
	role := OnSite
	switch {
	case is&onSite != 0:
	case is&(family|linkedAsGuardian) != 0 || table.kind == adultsTable && is&linkedAsContact == 0:
		role = Guardian
	case is&linkedAsContact != 0:
		role = EmergencyContact
	case !p.rolesListed || p.unreadable&groupsBit != 0:
		return
	}
	// Somebody with no role of their own may be staff, unless the file of roles leaves them out.
	if role != OnSite && is&family == 0 && table.kind != adultsTable && !p.rolesListed {
		return
	}
	p.setRole(role)
	if role == Guardian && is&(linkedAsGuardian|hasAgent) == 0 && len(p.Person.Zones) == 0 && !delta {
		p.report(column{}, p.Person.ID, "is a guardian with no student and no zone, and so gets no alerts: give them either")
	}
	if role != OnSite && len(p.Person.Groups) == 0 {
		p.missing &^= groupsBit
		p.Person.Groups = []string{string(role)}
	}
}

// readRole reads a role as a group, and notes whether it is a guardian's.
func (p *rowParser) readRole(c column, cell string) {
	p.readGroups(c, cell)
	p.rolesListed = true
	for _, role := range splitAt(cell, ";,|") {
		if !isPlaceholder(role) {
			p.traits |= traitsOf(role)
		}
	}
}

// readLogin takes a sign-in name for the person's email if it is one, and the row has no main email. A guest's sign-in
// name at Microsoft has the form of an address, but takes no mail.
func (p *rowParser) readLogin(c column, columns []column) {
	address, err := parseEmail(normalize(p.cell(c)))
	if err != nil || strings.Contains(address, "#ext#") {
		return
	}
	for _, other := range columns {
		if other.field == FieldEmail && !secondaryEmail.MatchString(other.key) && looksLikeEmail(p.cell(other)) {
			return
		}
	}
	p.missing &^= emailsBit
	p.Person.Emails = union([]string{address}, p.Person.Emails)
}

// leaveOut marks the row's person as one who has left, or whose account is off.
func (p *rowParser) leaveOut(leftOut int) {
	const maxListed = 20
	status := p.layout.status
	p.Entry = Entry{Person: Person{ID: p.Person.ID, Name: p.Person.Name}, Row: p.Row, Skipped: true, Removed: true, missing: allBits}
	if leftOut < maxListed && !p.layout.table.statusMeansDelta {
		p.report(status, normalize(p.cell(status)), fmt.Sprintf(`means that %s is not active, so they are left out: `+
			`to import such people, map this column to "ignore"`, cmp.Or(p.Person.Name, p.Person.ID)))
	}
	p.Person.Name = ""
}
