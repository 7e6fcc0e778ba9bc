package contacts

import (
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"slices"
	"strings"
	"unique"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

// The files of a OneRoster bundle that Tocsin reads.
const (
	usersFile    = "users.csv"
	orgsFile     = "orgs.csv"
	manifestFile = "manifest.csv"
)

const maxOrgs = 50_000

// oneRosterFields is fixed because "identifier" and "username" would otherwise
// be taken for ids. enabledUser is not read: it says whether somebody may log
// in, and they are on campus either way.
var oneRosterFields = map[string]Field{
	"sourcedid": FieldID, "givenname": FieldFirstName, "familyname": FieldLastName,
	"email": FieldEmail, "sms": FieldMobile, "phone": FieldHomeOrWork, "role": FieldGroups,
}

var (
	familyRoles = setOf("parent", "guardian", "relative")
	// multiSiteOrgs span every site, so they need no zone.
	multiSiteOrgs = setOf("district", "local", "state", "national")
)

func isOneRoster(header spreadsheet.Row) bool {
	return columnNamed(header, "sourcedid") >= 0 && columnNamed(header, "givenname") >= 0
}

func (h headerMap) matchOneRoster(header string) headerMatch {
	key := headerKey(header)
	if field, ok := h[key]; ok {
		return headerMatch{field, rankMapped}
	}
	if field, ok := oneRosterFields[key]; ok {
		return headerMatch{field, rankCommon}
	}
	return headerMatch{}
}

// oneRoster holds the data from the rest of a bundle that is needed to read a row of users.csv.
type oneRoster struct {
	delta bool
	zones *zoneIndex
	orgs  map[string]*org
	// These are columns of users.csv.
	id, status, role, orgIDs, agents int

	// familyZones holds the zones of each student, and of the students who name
	// each adult, by a hash of the id. The few distinct lists are shared.
	familyZones map[uint64]unique.Handle[string]
	seed        maphash.Seed
}

type org struct {
	name, parent string
	// zone is empty if no zone matches.
	zone                  string
	multiSite, department bool
	reported              bool
}

func loadOneRoster(
	bundle *spreadsheet.File, openUsers func() (*spreadsheet.Table, error), zones *zoneIndex,
) (*oneRoster, error) {
	o := &oneRoster{
		zones:       zones,
		orgs:        map[string]*org{},
		familyZones: map[uint64]unique.Handle[string]{},
		seed:        maphash.MakeSeed(),
	}
	if err := o.loadManifest(bundle); err != nil {
		return nil, err
	}
	if err := o.loadOrgs(bundle); err != nil {
		return nil, err
	}
	users, err := openUsers()
	if err != nil {
		return nil, err
	}
	o.id, o.status = columnNamed(users.Header, "sourcedid"), columnNamed(users.Header, "status")
	o.role, o.orgIDs = columnNamed(users.Header, "role"), columnNamed(users.Header, "orgsourcedids")
	o.agents = columnNamed(users.Header, "agentsourcedids")
	noManifest := !bundle.HasMember(manifestFile)
	return o, eachRow(users, usersFile, func(row spreadsheet.Row) error {
		// Without a manifest, a delta is recognized by its status values, which a bulk file leaves empty.
		o.delta = o.delta || noManifest && normalize(row.Cell(o.status)) != ""
		return o.linkFamily(row)
	})
}

func (o *oneRoster) loadManifest(bundle *spreadsheet.File) error {
	if !bundle.HasMember(manifestFile) {
		return nil
	}
	manifest, err := bundle.OpenMember(manifestFile, headerWith("propertyname"))
	if err != nil {
		return err
	}
	return eachRow(manifest, manifestFile, func(row spreadsheet.Row) error {
		if matchKey(row.Cell(0)) == "fileusers" {
			o.delta = matchKey(row.Cell(1)) == "delta"
		}
		return nil
	})
}

func (o *oneRoster) loadOrgs(bundle *spreadsheet.File) error {
	if !bundle.HasMember(orgsFile) {
		return nil
	}
	orgs, err := bundle.OpenMember(orgsFile, headerWith("sourcedid"))
	if err != nil {
		return err
	}
	id, name := columnNamed(orgs.Header, "sourcedid"), columnNamed(orgs.Header, "name")
	kind, identifier := columnNamed(orgs.Header, "type"), columnNamed(orgs.Header, "identifier")
	parent := columnNamed(orgs.Header, "parentsourcedid")
	return eachRow(orgs, orgsFile, func(row spreadsheet.Row) error {
		if len(o.orgs) == maxOrgs || max(len(row.Cell(id)), len(row.Cell(parent))) > maxIDLength {
			return fmt.Errorf("row %d is past the limit of %d orgs, or of %d characters in an id: export fewer",
				row.Number, maxOrgs, maxIDLength)
		}
		entry := &org{
			name:       excerpt(normalize(row.Cell(name))),
			parent:     normalize(row.Cell(parent)),
			multiSite:  multiSiteOrgs[matchKey(row.Cell(kind))],
			department: matchKey(row.Cell(kind)) == "department",
		}
		for _, column := range []int{id, identifier, name} {
			if zone, ok := o.zones.lookUp(normalize(row.Cell(column))); ok {
				entry.zone = zone
				break
			}
		}
		o.orgs[normalize(row.Cell(id))] = entry
		return nil
	})
}

// zonesOf returns the zones of a user's orgs, and the ids of the orgs that should have one but do not.
func (o *oneRoster) zonesOf(row spreadsheet.Row) (zones, unmatched []string) {
	for _, id := range splitAt(row.Cell(o.orgIDs), ",") {
		found := o.orgs[id]
		if found == nil {
			zone, _ := o.zones.lookUp(id)
			found = &org{zone: zone}
		}
		if parent := o.orgs[found.parent]; found.zone == "" && found.department && parent != nil {
			found = parent
		}
		switch {
		case found.zone != "":
			zones = append(zones, found.zone)
		case !found.multiSite:
			unmatched = append(unmatched, id)
		}
	}
	return zones, unmatched
}

// linkFamily records a student's zones for their parents, whose rows may come first.
func (o *oneRoster) linkFamily(row spreadsheet.Row) error {
	if matchKey(row.Cell(o.role)) != "student" || o.hasLeft(row) {
		return nil
	}
	zones, _ := o.zonesOf(row)
	for _, id := range o.selfAndAgents(row) {
		joined := strings.Join(sortUnique(append(o.linkedZones(id), zones...)), ";")
		o.familyZones[maphash.String(o.seed, id)] = unique.Make(joined)
	}
	if len(o.familyZones) > spreadsheet.MaxRows {
		return fmt.Errorf("more than %d people are named, which is the limit: split the export", spreadsheet.MaxRows)
	}
	return nil
}

func (o *oneRoster) selfAndAgents(row spreadsheet.Row) []string {
	return append(splitAt(row.Cell(o.agents), ","), normalize(row.Cell(o.id)))
}

func (o *oneRoster) linkedZones(id string) []string {
	joined, ok := o.familyZones[maphash.String(o.seed, id)]
	if !ok {
		return nil
	}
	return splitAt(joined.Value(), ";")
}

// hasLeft also accepts "inactive", which version 1.0 used.
func (o *oneRoster) hasLeft(row spreadsheet.Row) bool {
	status := matchKey(row.Cell(o.status))
	return status == "tobedeleted" || status == "inactive"
}

// read applies the OneRoster status and orgs to the row being parsed.
func (o *oneRoster) read(p *rowParser) {
	if o.hasLeft(p.row) {
		p.Entry = Entry{Person: Person{ID: p.Person.ID}, Row: p.Row, Skipped: true, Removed: true, missing: allBits}
		return
	}
	if o.orgIDs < 0 || o.orgIDs >= len(p.row.Cells) {
		return
	}
	p.missing &^= zonesBit
	zones, unmatched := o.zonesOf(p.row)
	for _, id := range unmatched {
		p.unreadable |= zonesBit
		o.reportOrg(p, id)
	}
	if familyRoles[matchKey(p.row.Cell(o.role))] {
		for _, id := range o.selfAndAgents(p.row) {
			zones = append(zones, o.linkedZones(id)...)
		}
		if o.delta {
			p.unreadable |= zonesBit // their students may not be in this file
		}
	}
	p.Person.Zones = sortUnique(append(p.Person.Zones, zones...))
}

// reportOrg reports an org that has no zone, once for all its people if it is in orgs.csv.
func (o *oneRoster) reportOrg(p *rowParser, id string) {
	orgIDs := column{header: "orgSourcedIds"}
	switch found := o.orgs[id]; {
	case found == nil:
		p.report(orgIDs, id, "is neither a zone nor in orgs.csv: import the whole bundle, or add a zone with this id")
	case !found.reported:
		found.reported = true
		p.report(orgIDs, id, fmt.Sprintf("is the org %q, which matches no zone, here or in later rows: "+
			"add a zone with that id or name", found.name))
	}
}

func columnNamed(header spreadsheet.Row, key string) int {
	return slices.IndexFunc(header.Cells, func(cell string) bool { return headerKey(cell) == key })
}

func headerWith(key string) spreadsheet.HeaderScorer {
	return func(cells []string) int {
		if columnNamed(spreadsheet.Row{Cells: cells}, key) < 0 {
			return 0
		}
		return 1
	}
}

// eachRow visits the rows of a table, and closes it.
func eachRow(rows *spreadsheet.Table, name string, visit func(spreadsheet.Row) error) error {
	defer rows.Close()
	for {
		row, err := rows.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(row)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
}
