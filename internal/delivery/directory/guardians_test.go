package directory_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/protocols"
)

func student(id, zone string, guardians ...string) contacts.Person {
	p := contacts.Person{ID: id, Name: "Student " + id, Language: "en", Zones: strings.Fields(zone), Groups: []string{"students"}}
	for _, guardian := range guardians {
		p.Links = append(p.Links, contacts.Link{ID: guardian, Guardian: true, MayCollect: true})
	}
	return p
}

func adult(id string, role contacts.Role) contacts.Person {
	p := contacts.Person{ID: id, Name: "Adult " + id, Language: "en", Emails: []string{id + "@example.edu"}, Role: role}
	if role != contacts.OnSite {
		p.Groups = []string{string(role)}
	}
	return p
}

// family has Nora with a child at each site, Sam and the neighbor Hal with one of them, and the teacher Ada with a third.
func family() []contacts.Person {
	ivy, ada := student("ivy", "science", "nora", "sam"), adult("ada", contacts.OnSite)
	ivy.Links = append([]contacts.Link{{ID: "hal", Relationship: "Neighbor", MayCollect: true}}, ivy.Links...)
	ivy.Classes = []contacts.Enrollment{{ClassID: "3b", Title: "Room 3B", Teacher: "Ada, Adult"}}
	ada.Zones = []string{"science"}
	return []contacts.Person{
		ivy, student("leo", "valley", "nora"), student("max", "valley", "ada"), ada,
		adult("nora", contacts.Guardian), adult("sam", contacts.Guardian), adult("hal", contacts.EmergencyContact),
		adult("lone", contacts.Guardian),
	}
}

// guardiansOf lists an audience's guardians in pages of some size, and checks the count against the list.
func (s fixture) guardiansOf(audience directory.Audience, page int) (ids []string) {
	s.t.Helper()
	if audience.Guardians == directory.NoGuardians {
		audience.Guardians = directory.AllGuardians
	}
	for from := (directory.Cursor{}); !from.Done(); {
		listed, next, err := audience.ListGuardians(s, from, page)
		must(s.t, err)
		ids, from = append(ids, idsOf(listed)...), next
	}
	ids = slices.Compact(slices.Sorted(slices.Values(ids)))
	count, err := audience.CountGuardians(s)
	must(s.t, err)
	expect(s.t, "the count of guardians", count, len(ids))
	return ids
}

func (s fixture) guardiansAt(zone string) string {
	s.t.Helper()
	return strings.Join(s.guardiansOf(s.audience(protocols.Site, zone), 2), " ")
}

func TestGuardiansFollowTheirStudentsAndAreNotOnSite(t *testing.T) {
	s := open(t)
	s.mustImport(directory.Import{}, s.file(family()))
	expect(t, "who is on site", idsOf(s.list(s.audience(protocols.Everyone, "science"), 3)), []string{"ivy", "ada", "leo", "max"})
	expect(t, "guardians at main", s.guardiansAt("library"), "nora sam")
	expect(t, "guardians at valley", s.guardiansAt("valley"), "ada nora")
	_, onSite, err := s.current().ZonesAt(s, "nora@example.edu", "nora")
	must(t, err)
	expect(t, "whether a guardian is on site", onSite, false)
}

func TestGuardiansAreListedAndCountedAsAModelSays(t *testing.T) {
	s, random := open(t), rand.New(rand.NewPCG(5, 6))
	zones, people := []string{"science", "library", "valley", "library valley", ""}, map[string]contacts.Person{}
	for range 8 {
		var file []contacts.Person
		for _, n := range random.Perm(30)[:10] {
			one, other := fmt.Sprint("g", random.IntN(10)), fmt.Sprint("h", random.IntN(10))
			p := student(fmt.Sprint("s", n), zones[random.IntN(len(zones))], one, other)
			p.Links[1].Guardian, p.Groups = random.IntN(2) == 0, []string{"students", fmt.Sprint("year", n%2)}
			people[p.ID], file = p, append(file, p, adult(one, contacts.Guardian), adult(other, contacts.Guardian))
		}
		s.mustImport(directory.Import{Force: true}, s.file(file))
		for _, audience := range []directory.Audience{
			s.audience(protocols.Members, "science"), s.audience(protocols.Site, "science"), s.audience(protocols.Members, "valley"),
			s.audience(protocols.Everyone, "library"), s.audience(protocols.Site, "main").WithGroups([]string{"year1"}),
		} {
			var want []string
			for _, p := range people {
				for _, link := range p.Links {
					if link.Guardian && audience.Includes(p) {
						want = append(want, link.ID)
					}
				}
			}
			expect(t, "the guardians", s.guardiansOf(audience, 1+random.IntN(9)), slices.Compact(slices.Sorted(slices.Values(want))))
		}
	}
}

func TestALaterFileChangesOnlyTheLinksThatItLists(t *testing.T) {
	s := open(t)
	s.mustImport(directory.Import{}, s.file(family()))
	s.mustImport(directory.Import{}, s.file([]contacts.Person{student("leo", "valley", "raul"), adult("raul", contacts.Guardian)}))
	expect(t, "guardians at main", s.guardiansAt("main"), "nora sam")
	expect(t, "guardians at valley", s.guardiansAt("valley"), "ada raul")

	report := s.mustImport(directory.Import{Sync: true, Force: true}, "id,zones\nivy,science\nmax,valley\n")
	expect(t, "who is removed", report.Removed.Examples, []string{"lone Adult lone", "leo Student leo", "raul Adult raul"})
	expect(t, "guardians at main", s.guardiansAt("main"), "nora sam")
	expect(t, "guardians at valley, with the teacher who left", s.guardiansAt("valley"), "ada")
	expect(t, "who is on site", idsOf(s.list(s.audience(protocols.Everyone, "science"), 9)), []string{"ivy", "max"})
}

func TestAnExportLosesNoLink(t *testing.T) {
	s := open(t)
	s.mustImport(directory.Import{}, s.file(family()))
	var plain, whole strings.Builder
	must(t, directory.Export(s, &plain))
	must(t, directory.ExportWithLinks(s, &whole))
	if want := "nora,Adult nora,,nora@example.edu,en,science;valley,guardian\n"; !strings.Contains(plain.String(), want) {
		t.Errorf("the export lacks %q:\n%s", want, &plain)
	}
	for _, file := range []string{plain.String(), whole.String()} {
		expect(t, "changes", s.mustImport(directory.Import{Sync: true}, file).Changes(), 0)
	}
	t.Run("at a new site", func(t *testing.T) {
		fresh := open(t)
		fresh.mustImport(directory.Import{}, whole.String())
		expect(t, "changes", fresh.mustImport(directory.Import{Sync: true}, fresh.file(family())).Changes(), 0)
	})
}

func TestTheGuardCoversGuardiansAndIsNotDilutedByThem(t *testing.T) {
	s := open(t)
	var students, guardians []contacts.Person
	for n := range 20 {
		one, other := fmt.Sprint("g", n), fmt.Sprint("h", n)
		students = append(students, student(fmt.Sprint("s", n), "science", one, other))
		guardians = append(guardians, adult(one, contacts.Guardian), adult(other, contacts.Guardian))
	}
	s.mustImport(directory.Import{}, s.file(slices.Concat(students, guardians)))
	unlinked, unreachable := slices.Clone(students), slices.Clone(guardians)
	for i := range 5 {
		unlinked[i].Links, unreachable[i].Emails = nil, nil
	}
	for want, people := range map[string][]contacts.Person{
		"remove 3 of 20 people":                  slices.Concat(students[3:], guardians),
		"emergency contact for 5 of 20 students": slices.Concat(unlinked, guardians),
		"remove 5 of 40 guardians":               slices.Concat(students, unreachable),
	} {
		if _, err := s.tryImport(directory.Import{Sync: true}, s.file(people)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	expect(t, "guardians after the refusals", len(s.guardiansOf(s.audience(protocols.Site, "main"), 7)), 40)
}

func TestATeacherIsMatchedOnlyWhenThereIsNoDoubt(t *testing.T) {
	s := open(t)
	namesake := adult("ada2", contacts.OnSite)
	namesake.Name = "Adult Ada"
	for _, c := range []struct{ zone, teachers, unknown string }{{"valley", "ada", ""}, {"science", "", "Ada, Adult"}} {
		namesake.Zones = []string{c.zone}
		s.mustImport(directory.Import{}, s.file(append(family(), namesake)))
		class, _, err := s.current().Class(s, "3b")
		must(t, err)
		teachers := ""
		for _, teacher := range class.Teachers {
			teachers += teacher.ID
		}
		expect(t, "the teachers", []string{teachers, strings.Join(class.UnknownTeachers, "")}, []string{c.teachers, c.unknown})
		classes, err := s.current().ClassesOf(s, namesake)
		must(t, err)
		expect(t, "the namesake's classes", len(classes), 0)
	}
}

func TestErasureLeavesNoLinkInAnyGeneration(t *testing.T) {
	s := open(t)
	people := family()
	s.mustImport(directory.Import{}, s.file(people))
	people[0].Name = "Ivy Vale"
	s.mustImport(directory.Import{}, s.file(people))
	erase := func(id string) {
		who, err := directory.Identify(s, id, nil)
		must(t, err)
		must(t, directory.Erase(t.Context(), s.DB, s.clock, who, func(*db.Tx, directory.Erasure) error { return nil }))
		left, err := db.One[int](s, `SELECT COUNT(*) FROM people WHERE links LIKE ? OR classes LIKE ?`, "%"+id+"%", "%"+id+"%")
		must(t, err)
		expect(t, "rows that name "+id, left, 0)
	}
	erase("nora")
	erase("ada")
	expect(t, "guardians", s.guardiansAt("main")+"/"+s.guardiansAt("valley"), "sam/")
	erase("ivy")
	students, err := s.current().StudentsOf(s, "sam")
	must(t, err)
	expect(t, "Sam's students", len(students), 0)
	expect(t, "guardians", s.guardiansAt("main"), "")
}

func TestOneSchoolsFileKeepsAPhoneFromASiblingsRow(t *testing.T) {
	s := open(t)
	const header, leo = "id,zones,Parent Name,Parent Email,Parent Cell\n", "leo,valley,Nora Vale,nora@example.edu,\n"
	s.mustImport(directory.Import{}, header+leo+"ivy,science,Nora Vale,nora@example.edu,8055550111\n")
	expect(t, "changes", s.mustImport(directory.Import{}, header+leo).Changes(), 0)
	s.mustImport(directory.Import{Sync: true}, header+leo+"ivy,science,Nora Vale,nora@example.edu,\n")
	expect(t, "her phones after a sync", len(s.export()[0].Phones), 0)
}

func TestAGuardianOfAnUnknownStudentIsReported(t *testing.T) {
	s := open(t)
	s.mustImport(directory.Import{}, "id,name,zones\nivy,Ivy Vale,science\n")
	var reported []string
	job := directory.Import{OnProblem: func(p contacts.Problem) { reported = append(reported, p.Value) }}
	report := s.mustImport(job, "id,Parent Email\nivy,nora@example.edu\ngone,raul@example.edu\n")
	expect(t, "who is reported", reported, []string{"gone"})
	expect(t, "problems", report.Problems, 1)
}
