package staffview

import (
	"maps"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// A ReachQuery narrows the report. The zero value is everybody.
type ReachQuery struct {
	// Zone is an id or a name, and includes the zones inside it.
	Zone, Group string
	// IncludePartlyReachable also lists those who have a marked address and another that works.
	IncludePartlyReachable bool
	// After is the last id of the page before.
	After string
	Limit int
}

// A ReachReport is who cannot be reached, and why.
type ReachReport struct {
	All    ReachTally    `json:"all"`
	Zones  []ReachTally  `json:"zones" doc:"Each counts the zones inside it too. The name of those with no zone is empty"`
	Groups []ReachTally  `json:"groups"`
	People []HardToReach `json:"people" doc:"Empty for a role that may not look people up"`
	Next   string        `json:"next,omitempty" doc:"The next page's after"`
}

// A ReachTally counts a zone or a group. The reasons count the unreachable, each of whom may have several.
type ReachTally struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	People      int    `json:"people"`
	Unreachable int    `json:"unreachable"`
	Partly      int    `json:"partly" doc:"Those with a marked address and another that works"`
	NoAddress   int    `json:"no_address"`
	OptedOut    int    `json:"opted_out"`
	DeadNumber  int    `json:"dead_number"`
	NotMobile   int    `json:"not_mobile"`
	Bounced     int    `json:"bounced"`
}

// HardToReach is somebody with a marked address, or with none at all.
type HardToReach struct {
	PersonCard
	Reachable bool          `json:"reachable"`
	Reasons   []Reason      `json:"reasons"`
	Marks     []AddressMark `json:"marks"`
}

// Reach reports on everybody who is on the roster now, at the actor's site. Every role may see the counts.
func (s *Service) Reach(by auth.Actor, q ReachQuery) (ReachReport, error) {
	builder, err := s.newReportBuilder(q)
	if err != nil {
		return ReachReport{}, err
	}
	builder.by, builder.listPeople = by, by.May(auth.LookUpPeople.AtOwnSite()) == nil
	roster, err := directory.Current(s.DB)
	if err != nil {
		return ReachReport{}, err
	}
	if err := roster.EachWithChoices(s.DB, builder.count); err != nil {
		return ReachReport{}, err
	}
	if builder.Group != "" && builder.report.All.People == 0 {
		return ReachReport{}, usererr.Invalid.Errorf("nobody there is in the group %q: correct its spelling", q.Group)
	}
	return builder.finish(), nil
}

// A reportBuilder accumulates a ReachReport.
type reportBuilder struct {
	ReachQuery
	tree          *contacts.Zones
	checker       addressChecker
	by            auth.Actor
	listPeople    bool
	zones, groups map[string]ReachTally
	report        ReachReport
}

func (s *Service) newReportBuilder(q ReachQuery) (*reportBuilder, error) {
	q.Group, q.Limit = strings.ToLower(strings.TrimSpace(q.Group)), pageSize(q.Limit)
	if q.Zone != "" {
		zone, err := s.Settings.Tree.Find(q.Zone)
		if err != nil {
			return nil, usererr.Invalid.Wrap(err)
		}
		q.Zone = zone.ID
	}
	marks, err := outbox.BadAddresses(s.DB)
	if err != nil {
		return nil, err
	}
	b := &reportBuilder{ReachQuery: q, tree: s.Settings.Tree, zones: map[string]ReachTally{}, groups: map[string]ReachTally{}}
	b.checker, err = s.newChecker(marks)
	return b, err
}

func (b *reportBuilder) count(person contacts.Person) error {
	// Guardians are reported only when their group is asked for, since they would hide how well those on site are reached.
	if !b.by.Sees(person.Zones...) || person.Role != contacts.OnSite && b.Group == "" {
		return nil
	}
	zones := slices.DeleteFunc(b.withAncestors(person.Zones), func(zone string) bool { return zone != "" && !b.by.Sees(zone) })
	if b.Zone != "" && !slices.Contains(zones, b.Zone) || b.Group != "" && !slices.Contains(person.Groups, b.Group) {
		return nil
	}
	marks, reachable := b.checker.check(person)
	found := HardToReach{Reachable: reachable, Reasons: reasonsIn(marks, reachable), Marks: marks}
	b.report.All = b.report.All.plus(found)
	for _, zone := range zones {
		b.zones[zone] = b.zones[zone].plus(found)
	}
	for _, group := range person.Groups {
		b.groups[group] = b.groups[group].plus(found)
	}
	listed := !reachable || b.IncludePartlyReachable && len(marks) > 0
	// Collect one extra person to find out whether there is a next page.
	if listed && b.listPeople && person.ID > b.After && len(b.report.People) <= b.Limit {
		found.PersonCard, found.Marks = cardOf(person), orEmpty(marks)
		b.report.People = append(b.report.People, found)
	}
	return nil
}

// withAncestors returns the zones and all their ancestors. For no zones it returns the single id "".
func (b *reportBuilder) withAncestors(own []string) []string {
	if len(own) == 0 {
		return []string{""}
	}
	var all []string
	for _, id := range own {
		for id != "" && !slices.Contains(all, id) {
			zone, _ := b.tree.Get(id)
			all, id = append(all, id), zone.Parent
		}
	}
	return all
}

func reasonsIn(marks []AddressMark, reachable bool) (reasons []Reason) {
	if !reachable && len(marks) == 0 {
		return []Reason{NoAddress}
	}
	for _, mark := range marks {
		if !slices.Contains(reasons, mark.Reason) {
			reasons = append(reasons, mark.Reason)
		}
	}
	return reasons
}

func (t ReachTally) plus(person HardToReach) ReachTally {
	t.People++
	if person.Reachable {
		t.Partly += min(len(person.Marks), 1)
		return t
	}
	t.Unreachable++
	for _, reason := range person.Reasons {
		switch reason {
		case NoAddress:
			t.NoAddress++
		case OptedOut:
			t.OptedOut++
		case DeadNumber:
			t.DeadNumber++
		case NotMobile:
			t.NotMobile++
		case Bounced:
			t.Bounced++
		}
	}
	return t
}

func (b *reportBuilder) finish() ReachReport {
	report := b.report
	report.Zones, report.Groups, report.People = sortedTallies(b.zones), sortedTallies(b.groups), orEmpty(report.People)
	for i, tally := range report.Zones {
		if _, known := b.tree.Get(tally.ID); known {
			report.Zones[i].Name = b.tree.FullName(tally.ID)
		}
	}
	if len(report.People) > b.Limit {
		report.People, report.Next = report.People[:b.Limit], report.People[b.Limit-1].ID
	}
	return report
}

func sortedTallies(tallies map[string]ReachTally) []ReachTally {
	all := []ReachTally{}
	for _, id := range slices.Sorted(maps.Keys(tallies)) {
		tally := tallies[id]
		tally.ID, tally.Name = id, id
		all = append(all, tally)
	}
	return all
}
