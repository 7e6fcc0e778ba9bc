package contacts

import (
	"fmt"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

const (
	maxOrgs = 50_000
	// maxUnknownPlaces bounds the memory of which unknown schools have been reported.
	maxUnknownPlaces = 1_000
)

// multiSiteOrgs span every site, so they need no zone.
var multiSiteOrgs = setOf("district", "local", "state", "national", "region", "province", "municipality", "localauthority",
	"academictrust", "departmentofeducation", "ministryofeducation")

// innerOrgs are part of their parent, and take its zone if they have none.
var innerOrgs = setOf("department", "program", "division", "college", "researchcenter")

// An org is a school, a district or a department, as a bundle's file of schools has it.
type org struct {
	name, parent string
	// zone is empty if no zone matches.
	zone             string
	multiSite, inner bool
}

func (r *rowContext) loadOrgs(p *part) error {
	id, name, code := p.textOf(fieldOrgID), p.textOf(fieldTitle), p.textOf(fieldOrgCode)
	kind, parent := p.textOf(fieldOrgType), p.textOf(fieldParentOrg)
	return p.eachRow(func(row spreadsheet.Row) error {
		if len(r.orgs) == maxOrgs || max(len(id(row)), len(parent(row))) > maxIDLength {
			return fmt.Errorf("row %d is past the limit of %d orgs, or of %d characters in an id: export fewer",
				row.Number, maxOrgs, maxIDLength)
		}
		found := &org{
			name: excerpt(name(row)), parent: parent(row),
			multiSite: multiSiteOrgs[matchKey(kind(row))], inner: innerOrgs[matchKey(kind(row))],
		}
		for _, text := range []string{id(row), code(row), name(row)} {
			if zone, ok := r.zones.lookUp(text); ok {
				found.zone = zone
				break
			}
		}
		r.orgs[id(row)] = found
		return nil
	})
}

// readOrg adds the zone of the org with this id.
func (p *rowParser) readOrg(c column, id string) {
	const maxDepth = 4
	listed := p.orgs[id]
	found := listed
	if found == nil {
		zone, _ := p.zones.lookUp(id)
		found = &org{zone: zone}
	}
	for depth := 0; found.zone == "" && found.inner && p.orgs[found.parent] != nil && depth < maxDepth; depth++ {
		found = p.orgs[found.parent]
	}
	switch {
	case found.zone != "":
		p.Person.Zones = append(p.Person.Zones, found.zone)
	case found.multiSite || id == "":
	case listed == nil:
		p.reportPlace(c, id, func() string {
			return "is neither a zone nor in a file of schools, here or in later rows: " +
				"import all the files of the export together, or add a zone with this id"
		})
	default:
		p.reportPlace(c, id, func() string {
			return fmt.Sprintf("is the org %q, which matches no zone, here or in later rows: add a zone with that id or name",
				listed.name)
		})
	}
}

// reportPlace reports a school that has no zone, once for all of its people.
func (p *rowParser) reportPlace(c column, place string, cause func() string) {
	p.unreadable |= zonesBit
	place = excerpt(place)
	p.unknownSchool = place
	if p.reportedPlaces[place] {
		return
	}
	if len(p.reportedPlaces) < maxUnknownPlaces {
		p.reportedPlaces[place] = true
	}
	p.report(c, place, cause())
}

// readSchools reads the columns that may name one school in several ways, such as "School ID" and "School Name". Any one
// of them is enough.
func (p *rowParser) readSchools(columns []column) {
	unknown, text := noColumn, ""
	for _, c := range columns {
		if !c.isSchool {
			continue
		}
		for _, value := range splitList(p.cell(c)) {
			if zone, ok := p.zones.lookUp(keyText(value)); ok {
				p.Person.Zones = append(p.Person.Zones, zone)
			} else if !isPlaceholder(value) {
				unknown, text = c, keyText(value)
			}
		}
	}
	if text != "" && len(p.Person.Zones) == 0 {
		p.reportPlace(unknown, text, func() string { return p.zones.explain(text).Error() + ". Later rows with it are not listed" })
	}
}
