package directory_test

import (
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

const smallRoster = `id,name,phone,email,zones,groups
gym,Test Muñoz,805-555-0101,first_1@example.edu,gym,staff
lab,Test Lee,805-555-0102,lab@example.edu,science,students
both,Test 100% Lee,805-555-0102,,science;valley,staff
far,Test O'Neil,202-555-0177,first11@example.edu,valley,students
roams,Test Young,,roams@example.edu,,
`

func TestWhoIsListedAndInWhatOrder(t *testing.T) {
	s := open(t)
	s.mustImport(directory.Import{}, smallRoster)
	except := s.audience(protocols.Site, "gym")
	except.Except = []string{"science"}
	cases := []struct {
		rule     string
		audience directory.Audience
		want     string
	}{
		{"members come first, then the site and those with no zone", s.audience(protocols.Site, "science"), "lab both roams gym"},
		{"a Hold reaches only members", s.audience(protocols.Members, "science"), "lab both"},
		{"a whole site takes in those with no zone", s.audience(protocols.Members, "valley"), "both far roams"},
		{"everyone includes other sites", s.audience(protocols.Everyone, "gym"), "gym roams lab both far"},
		{"groups narrow it, in any case", s.audience(protocols.Site, "science").WithGroups([]string{" Staff"}), "both gym"},
		{"excepted zones are left out", except, "gym roams"},
		{"an empty zone has nobody", s.audience(protocols.Members, "library"), ""},
	}
	for _, c := range cases {
		for _, page := range []int{1, 2, 100} {
			expect(t, c.rule, strings.Join(idsOf(s.list(c.audience, page)), " "), c.want)
		}
		counts, err := c.audience.Count(s)
		must(t, err)
		people := 0
		for _, census := range counts {
			people += census.People
		}
		expect(t, c.rule+": the count", people, len(strings.Fields(c.want)))
	}
}

func TestListingResumesAfterAnybody(t *testing.T) {
	s := open(t)
	s.mustImport(directory.Import{}, smallRoster)
	audience := s.audience(protocols.Everyone, "science")
	all := s.list(audience, 100)
	for i, person := range all {
		rest, _, err := audience.List(s, person.Next, 100)
		must(t, err)
		expect(t, "those after "+person.ID, idsOf(rest), idsOf(all[i+1:]))
	}
}

func TestAnUnknownGroupIsRefused(t *testing.T) {
	s := open(t)
	s.mustImport(directory.Import{}, smallRoster)
	_, err := s.audience(protocols.Site, "main").WithGroups([]string{"staf"}).Count(s)
	expect(t, "the refusal", usererr.ReasonOf(err), usererr.Invalid)
}

func TestSearch(t *testing.T) {
	s := open(t)
	s.mustImport(directory.Import{}, smallRoster+"gone,Test Lee,805-555-0109,,,\n")
	s.mustImport(directory.Import{Sync: true, Force: true}, strings.Replace(smallRoster, "Young", "Zamora", 1))
	s.write(func(tx *db.Tx) error {
		return directory.SetChoices(tx, "roams", directory.Choices{Phones: []string{"+13105550188"}})
	})
	cases := []struct {
		rule   string
		search directory.Search
		want   string
	}{
		{"nothing finds everybody", directory.Search{}, "both far gym lab roams"},
		{"a page follows an id", directory.Search{After: "gym"}, "lab roams"},
		{"case and accents do not matter", directory.Search{Text: "MUNOZ"}, "gym"},
		{"nor the order of a name", directory.Search{Text: "muñoz, test"}, "gym"},
		{"an id", directory.Search{Text: "Far"}, "far"},
		{"a number typed any way", directory.Search{Text: "(805) 555-0102"}, "both lab"},
		{"a number of their own", directory.Search{Text: "555.0188"}, "roams"},
		{"an underscore is itself", directory.Search{Text: "first_1@"}, "gym"},
		{"so is a percent sign", directory.Search{Text: "%"}, "both"},
		{"and a quote", directory.Search{Text: "o'neil"}, "far"},
		{"those who left are not found", directory.Search{Text: "lee"}, "both lab"},
		{"unless asked for", directory.Search{Text: "lee", Former: true}, "both gone lab"},
		{"an old name is not found", directory.Search{Text: "young", Former: true}, ""},
	}
	for _, c := range cases {
		c.search.Limit = 10
		found, err := s.current().Search(s, c.search)
		must(t, err)
		var ids []string
		for _, profile := range found {
			ids = append(ids, profile.ID)
			expect(t, profile.ID+" having left", profile.Former, profile.ID == "gone")
		}
		expect(t, c.rule, strings.Join(ids, " "), c.want)
	}
}
