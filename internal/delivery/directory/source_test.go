package directory_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/protocols"
)

func (s fixture) namesByID() map[string]string {
	names := map[string]string{}
	for _, person := range s.export() {
		names[person.ID] = person.Name
	}
	return names
}

func TestTheRosterIsWhoeverEitherSourceLists(t *testing.T) {
	s, random := open(t), rand.New(rand.NewPCG(3, 4))
	listed := map[directory.Source]map[string]bool{directory.Files: {}, directory.LDAP: {}}
	for step := range 60 {
		job := directory.Import{Force: true, Sync: random.IntN(4) > 0, DryRun: random.IntN(5) == 0}
		job.Source = []directory.Source{directory.Files, directory.LDAP}[random.IntN(2)]
		file, ids := "id,name\n", map[string]bool{}
		for _, n := range random.Perm(8)[:1+random.IntN(6)] {
			ids[fmt.Sprint("p", n)] = true
			file += fmt.Sprintf("p%d,Name %c\n", n, 'A'+random.IntN(2))
		}
		s.mustImport(job, file)
		if !job.DryRun {
			if job.Sync {
				clear(listed[job.Source])
			}
			maps.Copy(listed[job.Source], ids)
		}
		want, got := maps.Clone(listed[directory.Files]), map[string]bool{}
		maps.Copy(want, listed[directory.LDAP])
		for id := range s.namesByID() {
			got[id] = true
		}
		expect(t, fmt.Sprint("the roster after step ", step), got, want)
		counts, err := directory.CountLDAP(s)
		must(t, err)
		inBoth := len(listed[directory.Files]) + len(listed[directory.LDAP]) - len(want)
		expect(t, "the counts", counts, directory.LDAPCounts{People: len(listed[directory.LDAP]), AlsoInFile: inBoth})
	}
}

func TestAFilesDetailsAreUsedWhileItListsThePerson(t *testing.T) {
	s := open(t)
	fromLDAP, fromFile := directory.Import{Source: directory.LDAP, Sync: true}, directory.Import{Sync: true}
	s.mustImport(fromLDAP, "id,name\na,Ann\nb,Bo\n")
	s.mustImport(fromFile, "id,name\na,Annie\nb,Bo\n")
	report := s.mustImport(fromLDAP, "id,name\na,Anna\nb,Bob\n")
	expect(t, "the report", report.String(), "0 added, 1 changed, 0 removed, 1 unchanged")
	expect(t, "the names", s.namesByID(), map[string]string{"a": "Annie", "b": "Bob"})

	s.mustImport(fromFile, "id,name\nc,Cy\n")
	s.mustImport(fromLDAP, "id,name\na,Anna\nb,Bob\n")
	expect(t, "the names", s.namesByID(), map[string]string{"a": "Anna", "b": "Bob", "c": "Cy"})

	detached, err := directory.DetachLDAP(t.Context(), s.DB, s.clock, auth.Operator("registrar"))
	must(t, err)
	expect(t, "people detached", detached, 2)
	s.mustImport(directory.Import{Sync: true, Force: true}, "id,name\nc,Cy\n")
	expect(t, "the names", s.namesByID(), map[string]string{"c": "Cy"})
}

func TestEachSourceIsGuardedByItself(t *testing.T) {
	s := open(t)
	rows := func(prefix string, count int, domain string) string {
		file := "id,email\n"
		for i := range count {
			file += fmt.Sprintf("%s%d,%[1]s%[2]d@%s\n", prefix, i, domain)
		}
		return file
	}
	expectStopped := func(job directory.Import, file, want string) {
		t.Helper()
		if _, err := s.tryImport(job, file); err == nil || !strings.Contains(err.Error(), want) {
			t.Fatalf("got %v, want %q", err, want)
		}
	}
	fromLDAP := directory.Import{Source: directory.LDAP, Sync: true}
	s.mustImport(fromLDAP, rows("staff", 100, "example.edu"))
	s.mustImport(directory.Import{}, rows("student", 10, "example.edu"))
	expectStopped(directory.Import{Sync: true}, rows("student", 5, "example.edu"), "remove 5 of 10 people")
	expectStopped(directory.Import{}, rows("staff", 20, "example.org"), "email address for 20 of 30 people")

	// Confirming a file does not excuse the directory's losses of that week.
	s.mustImport(fromLDAP, rows("staff", 92, "example.edu"))
	s.mustImport(directory.Import{Sync: true, Force: true}, rows("student", 5, "example.edu"))
	expectStopped(fromLDAP, rows("staff", 85, "example.edu"), "remove 15 of 100 people")
}

func TestAnEmployeeInLDAPStaysOnSiteWhenAFileListsThemAsAGuardian(t *testing.T) {
	const staff = "id,name,email,zones\nada,Ada Finch,ada@example.edu,science\nbo,Bo Marsh,bo@example.edu,science\n"
	for _, order := range []string{"LFL", "FLF"} {
		t.Run(order, func(t *testing.T) {
			s := open(t)
			fromLDAP, fromFile := directory.Import{Source: directory.LDAP, Sync: true, Force: true}, directory.Import{Sync: true}
			home := adult("ada", contacts.Guardian)
			home.Emails = []string{"home@example.edu"}
			file := s.file([]contacts.Person{student("ivy", "valley", "ada"), home})
			onSite := func() []string { return idsOf(s.list(s.audience(protocols.Site, "science"), 9)) }
			for step, source := range order {
				if source == 'L' {
					s.mustImport(fromLDAP, staff)
				} else if report := s.mustImport(fromFile, file); step > 0 {
					expect(t, "problems, for the email that is not used", report.Problems, 1)
				}
				if step > 0 {
					expect(t, "who is on site", onSite(), []string{"ada", "bo"})
					expect(t, "guardians", s.guardiansAt("valley"), "ada")
				}
			}
			s.mustImport(fromLDAP, "id,name\nbo,Bo Marsh\n")
			fromFile.Force = true
			s.mustImport(fromFile, file)
			expect(t, "who is on site once she has left", onSite(), []string{"bo"})
			expect(t, "guardians once she has left", s.guardiansAt("valley"), "ada")
		})
	}
}
