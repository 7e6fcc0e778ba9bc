package contacts

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"slices"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

// prepare reads the headers and the files that list no people. If rows depend on other rows, it also reads the people a
// first time, keeping little more than hashes.
func (r *Roster) prepare() error {
	r.people = slices.DeleteFunc(slices.Clone(r.parts), func(p *part) bool { return !p.listsPeople() })
	related := len(r.parts) > 1
	for _, p := range r.people {
		if p.layout = newLayout(p, len(r.people) > 1); len(r.people) == 1 {
			p.layout.forgetFileName()
		}
		related = related || p.table.statusMeansDelta
		if len(p.layout.adults) > 0 {
			r.adults = &adultIndex{seed: maphash.MakeSeed()}
		}
	}
	if related {
		r.relations = newRelations()
		if err := r.loadOtherFiles(); err != nil {
			return err
		}
	}
	for _, p := range r.people {
		if r.relations == nil && len(p.layout.adults) == 0 {
			continue
		}
		if err := r.noteRows(p); err != nil {
			return err
		}
	}
	if r.adults != nil {
		r.adults.resolve()
	}
	r.checkBundle()
	return nil
}

// forgetFileName leaves the name out of problems, where only one file can be meant.
func (l *layout) forgetFileName() {
	l.file = ""
	for i := range l.problems {
		l.problems[i].File = ""
	}
}

func (r *Roster) loadOtherFiles() (err error) {
	for _, p := range r.parts {
		switch {
		case p.table == nil:
		case p.table.kind == manifestTable:
			r.delta, err = r.relations.loadManifest(p)
		case p.table.kind == orgsTable:
			err = r.context.loadOrgs(p)
		default:
			err = r.relations.load(p)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Roster) has(kind tableKind) bool {
	return slices.ContainsFunc(r.parts, func(p *part) bool { return p.table != nil && p.table.kind == kind })
}

func (r *Roster) noteRows(p *part) error {
	r.context.layout = p.layout
	adults := &adultReader{index: r.adults, context: &r.context}
	err := p.eachRow(func(row spreadsheet.Row) error { return r.noteRow(row, adults) })
	if len(p.layout.adults) == 0 {
		return err
	}
	return cmp.Or(err, p.wrap(adults.finish()))
}

func (r *Roster) noteRow(row spreadsheet.Row, adults *adultReader) error {
	p := rowParser{row: row, rowContext: &r.context}
	// Without a manifest, a delta is recognized by its status values, which a bulk file leaves empty.
	if !r.delta && p.layout.table.statusMeansDelta && p.cell(p.layout.status) != "" && !r.has(manifestTable) {
		r.delta, r.relations.partial = true, zonesBit|groupsBit|classesBit
	}
	if r.relations != nil {
		r.relations.note(&p)
		if err := r.relations.checkLimits(row); err != nil {
			return err
		}
	}
	if len(p.layout.adults) == 0 || p.hasLeft() {
		return nil
	}
	return adults.add(row)
}

// checkBundle reports what is missing from a set of files.
func (r *Roster) checkBundle() {
	first := r.people[0]
	report := func(file, cause string) {
		r.problems = append(r.problems, Problem{File: file, Cause: cause})
	}
	if first.system != nil && first.system.needsRoles && !r.has(rolesTable) {
		report(first.name, "there is no roles.csv, which says who is a student, a teacher or a guardian, and at which "+
			"school: import all the files of the export together")
	}
	for _, p := range r.parts {
		if p.table == nil && p.err != nil && !errors.Is(p.err, spreadsheet.ErrNoHeader) {
			report(p.name, "the file is not read: "+p.err.Error())
		}
	}
	if r.relations == nil {
		return
	}
	if unlisted := r.relations.countUnlisted(); unlisted > 0 {
		report("", fmt.Sprintf("the roles, classes or relationships of people who have no row of their own are not read, "+
			"and there are %d such people: import a full export, with all of its files", unlisted))
	}
}
