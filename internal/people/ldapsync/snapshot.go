package ldapsync

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/config"
)

const (
	maxSnapshotSize = 128 << 20
	// maxCellSize keeps one odd entry from putting the whole roster over a limit on cells or rows.
	maxCellSize = 64 << 10
	maxProblems = 200
)

// A snapshot is the directory's people written as a roster file, so that they are read and guarded exactly as a file is.
type snapshot struct {
	settings *config.LDAP
	now      time.Time
	columns  []column
	// These hold the settings' mappings, keyed by a group's dn or by a folded value. keptGroups is nil to keep all.
	keptGroups             map[string]bool
	groupZones, valueZones map[string]string
	// groups holds each group value that has been seen, parsed.
	groups map[string]group

	file   bytes.Buffer
	writer *csv.Writer
	// dns holds the distinguished name of each row below the header.
	dns []string

	disabled, withoutID, referrals int
	problems                       Examples
}

// A column is one column of the file.
type column struct {
	field contacts.Field
	// attributes is what to call it in a problem.
	attributes []string
	values     func(entry) []string
}

// header is never plain "name", under which "Lee, Ann" would be kept as it is.
func (c column) header() string { return "ldap " + string(c.field) }

func newSnapshot(settings *config.LDAP, now time.Time) *snapshot {
	s := &snapshot{
		settings: settings, now: now, groupZones: map[string]string{}, valueZones: map[string]string{}, groups: map[string]group{},
	}
	if settings.Groups != nil {
		s.keptGroups = map[string]bool{}
	}
	for _, name := range settings.Groups {
		s.keptGroups[parseGroup(string(name)).dn] = true
	}
	for name, zone := range settings.GroupZones {
		s.groupZones[parseGroup(string(name)).dn] = zone
	}
	for value, zone := range settings.ValueZones {
		s.valueZones[fold(value)] = zone
	}
	s.chooseColumns()
	s.file.WriteString("\ufeff") // so that the encoding is not guessed
	s.writer = csv.NewWriter(&s.file)
	var header []string
	for _, c := range s.columns {
		header = append(header, c.header())
	}
	_ = s.writer.Write(header) // writing to memory cannot fail
	return s
}

// chooseColumns leaves out what no attribute is named for, so that the stored value is kept, as with a file.
func (s *snapshot) chooseColumns() {
	a := s.settings.Attributes
	all := func(field contacts.Field, names []string) column {
		return column{field, names, func(e entry) []string { return slices.Sorted(slices.Values(e.values(names...))) }}
	}
	first := func(field contacts.Field, names []string, clean func(string) string) column {
		return column{field, names, func(e entry) []string { return []string{clean(cmp.Or(e.values(names...)...))} }}
	}
	zoneAttributes := a.Zones
	if len(s.groupZones) > 0 {
		zoneAttributes = slices.Concat(a.Zones, a.Groups)
	}
	s.columns = slices.DeleteFunc([]column{
		{contacts.FieldID, []string{a.ID}, func(e entry) []string { return []string{e.id(a.ID)} }},
		first(contacts.FieldName, a.Name, strings.TrimSpace),
		all(contacts.FieldMobile, a.Mobile),
		all(contacts.FieldHomeOrWork, a.Phone),
		all(contacts.FieldEmail, a.Email),
		first(contacts.FieldLanguage, a.Language, firstLanguage),
		{contacts.FieldZones, zoneAttributes, s.zonesOf},
		{contacts.FieldGroups, a.Groups, s.groupNamesOf},
	}, func(c column) bool { return len(c.attributes) == 0 })
}

// firstLanguage reads a list of preferences, such as "es-MX, en;q=0.8".
func firstLanguage(list string) string {
	if end := strings.IndexAny(list, ",;"); end >= 0 {
		return list[:end]
	}
	return list
}

func (s *snapshot) groupsOf(e entry) (groups []group) {
	for _, value := range e.values(s.settings.Attributes.Groups...) {
		if _, seen := s.groups[value]; !seen {
			s.groups[value] = parseGroup(value)
		}
		groups = append(groups, s.groups[value])
	}
	return groups
}

func (s *snapshot) groupNamesOf(e entry) (names []string) {
	for _, g := range s.groupsOf(e) {
		if s.keptGroups == nil || s.keptGroups[g.dn] || s.keptGroups[g.name] {
			names = append(names, strings.ReplaceAll(g.name, ";", ","))
		}
	}
	return append(names, "") // with a final semicolon, a lone name is not split at its commas
}

func (s *snapshot) zonesOf(e entry) (zones []string) {
	for _, value := range e.values(s.settings.Attributes.Zones...) {
		zones = append(zones, cmp.Or(s.valueZones[fold(value)], value))
	}
	for _, g := range s.groupsOf(e) {
		if zone := cmp.Or(s.groupZones[g.dn], s.groupZones[g.name]); zone != "" {
			zones = append(zones, zone)
		}
	}
	return zones
}

// attributes returns what to ask the server for.
func (s *snapshot) attributes() []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.settings.Attributes.All(), statusAttributes))))
}

// addPage is a pageVisitor.
func (s *snapshot) addPage(page *ldap.SearchResult) (more bool, err error) {
	s.referrals += len(page.Referrals)
	for _, found := range page.Entries {
		s.add(entry{found})
	}
	if s.writer.Flush(); s.file.Len() > maxSnapshotSize {
		return false, fmt.Errorf("the search finds more than %d MiB, which is the limit: narrow base_dn, filter or groups",
			maxSnapshotSize>>20)
	}
	return true, nil
}

func (s *snapshot) add(e entry) {
	if e.isComputer() {
		return
	}
	if e.disabled(s.now) {
		s.disabled++
		return
	}
	if e.id(s.settings.Attributes.ID) == "" {
		s.withoutID++
		s.report(e.DN, s.settings.Attributes.ID, "there is no id, so this entry is left out: give it one, or exclude it in filter")
		return
	}
	for _, name := range e.truncated() {
		s.report(e.DN, name, "there are more values than the server sends at once, so only the first are read: remove some")
	}
	row := make([]string, len(s.columns))
	for i, c := range s.columns {
		if row[i] = joinCell(c.values(e)); len(row[i]) > maxCellSize {
			s.report(e.DN, strings.Join(c.attributes, ", "), fmt.Sprintf("this is over %d KiB, so it is cut short", maxCellSize>>10))
			row[i] = strings.ToValidUTF8(row[i][:max(0, strings.LastIndex(row[i][:maxCellSize], ";"))], "")
		}
	}
	s.dns = append(s.dns, e.DN)
	_ = s.writer.Write(row) // writing to memory cannot fail
}

// joinCell returns one line of valid text.
func joinCell(values []string) string {
	return strings.Map(func(r rune) rune { return max(r, ' ') }, strings.Join(values, ";"))
}

// checkFoundPeople refuses an empty result, which a server also gives to an account that has lost its right to read.
func (s *snapshot) checkFoundPeople() error {
	switch {
	case len(s.dns) > 0:
		return nil
	case s.withoutID > 0:
		return fmt.Errorf("no entry has the attribute %s: check roster.ldap.attributes.id, and that the account may read it",
			s.settings.Attributes.ID)
	default:
		return fmt.Errorf("the search finds nobody (%d disabled accounts): check roster.ldap.base_dn and filter, "+
			"and that the account may read people", s.disabled)
	}
}

func (s *snapshot) readOptions(site *config.Config) contacts.ReadOptions {
	options := contacts.ReadOptions{Zones: site.Tree, Region: site.Roster.Region}
	for _, c := range s.columns {
		options.Columns = append(options.Columns, contacts.ColumnName{Header: c.header(), Field: c.field})
	}
	return options
}

// reportCell restates a problem with a row and column as one with an entry and attribute.
func (s *snapshot) reportCell(p contacts.Problem) {
	const firstRow = 2
	dn, attributes, cause := s.settings.BaseDN, p.Column, p.Cause
	if i := p.Row - firstRow; i >= 0 && i < len(s.dns) {
		dn = s.dns[i]
	}
	if i := slices.IndexFunc(s.columns, func(c column) bool { return c.header() == p.Column }); i >= 0 {
		attributes = strings.Join(s.columns[i].attributes, " or ")
	}
	if p.Value != "" {
		cause = fmt.Sprintf("%q %s", p.Value, cause)
	}
	s.report(dn, attributes, cause)
}

func (s *snapshot) report(dn, attribute, cause string) {
	if s.problems.Count++; len(s.problems.Examples) < maxProblems {
		s.problems.Examples = append(s.problems.Examples, fmt.Sprintf("%.300s, %s: %s", dn, cmp.Or(attribute, "entry"), cause))
	}
}

// notes describes what may be a mistake in the settings.
func (s *snapshot) notes() (notes []string) {
	if s.referrals > 0 {
		notes = append(notes, "The server refers to other servers for part of base_dn, and they were not searched. "+
			"That is normal at the top of an Active Directory domain, unless there are people in a child domain.")
	}
	seen := map[string]bool{}
	for _, g := range s.groups {
		seen[g.dn], seen[g.name] = true, true
	}
	named := slices.Concat(s.settings.Groups, slices.Collect(maps.Keys(s.settings.GroupZones)))
	for _, name := range slices.Compact(slices.Sorted(slices.Values(named))) {
		if !seen[parseGroup(string(name)).dn] {
			notes = append(notes, fmt.Sprintf("Nobody is a direct member of the group %q, which is in the settings.", name))
		}
	}
	return notes
}
