package reports_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func TestEachFormHasItsBlocksFilledFromTheIncident(t *testing.T) {
	s, director := runIncident(t, "")
	head, err := journal.CurrentHead(s.DB)
	s.Must(err)
	for number, phrases := range map[string][]string{
		"201": {
			"1. Incident Name Evacuate, Science Building", "2. Incident Number 2027-001", "3. Date/Time Initiated 03/02/2027 10:00",
			"4. Map", "5. Situation", "There is a gas leak.", "Requests for help: 1", "6. Prepared by", "7. Current", "Air the building.",
			"8. Current", "Alert 1 issued", "9. Current Organization", "10. Resource", "engines (2) County Fire", "10:23", "Page 4 of 4",
		},
		"203": {
			"From 03/02/2027 10:03 to 03/02/2027 11:03", "3. Incident Commander", "EOC Director Zoë Muñoz", "王小明 Wang", "4. Agency",
			"5. Planning", "(Director, covering)", "6. Logistics", "7. Operations", "8. Finance", "9. Prepared by", "font lacks",
			"(number 2)", "EOC Director Nguyễn Thị Hường",
		},
		"205a": {"NOT FOR PUBLIC RELEASE", "3. Basic", "Zoë Muñoz +18055550101 ana@example.edu", "+12025550101", "4. Prepared by"},
		"207":  {"3. Organization Chart", "EOC Director Zoë Muñoz", "Operations Section Chief", "4. Prepared by"},
		"211":  {"3. Check-In Location Board Room", "Zoë Muñoz 03/02/2027 10:03 +18055550101 EOC Director 03/02/2027 11:13"},
		"213":  {"2. To", "Facilities", "4. Subject Gas main", "10:03", "Shut it. [withheld]", "8. Approved", "9. Reply", "10. Rep"},
		"214":  {"3. Name", "6. Res", "7. Act", "Alert 1 issued", "Medical card received", "expect [withheld].", "EOC closed"},
		"230":  {"2. Date 03/02/2027", "4. Meeting Schedule", "Objectives meeting", "Board Room", "Planning meeting", "Not held"},
	} {
		text := textOf(t, director.Get(form(number)+"?prepared_by=J.+Doe&position=Clerk"))
		expectInOrder(t, text, phrases...)
		s.Contains(text, "Prepared by J. Doe Position/Title Clerk Signature", "Journal head "+head.String(), "Page 1 of")
		s.NotContains(strings.ToUpper(text), codeWord, "INSULIN", "DRILL")
	}
	s.NotContains(textOf(t, director.Get(form("214")+"?period=2")), "Alert 1 issued", "(number 1)")

	for _, role := range []auth.Role{auth.PIO, auth.Admin, auth.Viewer} {
		desk := s.As(role)
		desk.Get(form("205A")).Expect(http.StatusForbidden)
		s.NotContains(textOf(t, desk.Get(form("211"))), "+1805")
	}
	director.Get(form("215")).Expect(http.StatusNotFound, "use one of 201, 203")
	director.Get(form("214?period=3")).Expect(http.StatusNotFound, "1 to 2")
	director.Get(form("201?period=1")).Expect(http.StatusUnprocessableEntity)
	director.Get(form("213?message=2")).Expect(http.StatusNotFound)
	director.Get("/incidents/x/forms/201").Expect(http.StatusNotFound)
}

func TestLongNamesAndListsBreakOverPagesAndLoseNothing(t *testing.T) {
	t.Parallel()
	const posts, entries = 20, 40
	titles := []string{"EOC Director", "Public Information Officer", "Safety Officer", "Liaison Officer", "Agency Representative"}
	options := sitetest.Options{Sections: "[eoc]\nquorum = 1\n"}
	for i := range posts {
		person := sitetest.Person(fmt.Sprint("p", i), i, "main")
		person.Name = fmt.Sprintf("María de los Ángeles Phượng Ðặng-Wolfeschlegelstein %dth", i)
		title := fmt.Sprintf("%s Coordinator for the North and South Campuses %d", []string{"Supply", "Volunteer"}[i%2], i)
		id := person.ID
		if i < len(titles) {
			title = titles[i]
		}
		if i == 0 {
			id = "director"
		}
		options.People = append(options.People, person)
		options.Sections += fmt.Sprintf("[[eoc.positions]]\nid = %q\ntitle = %q\nline = [%q]\n", id, title, person.ID)
	}
	s := sitetest.Start(t, options)
	director := s.As(auth.Director)
	reason := strings.Repeat("A very long reason. ", 19)
	director.Post("/callouts", `{"level":"full","reason":"`+reason+`"}`).Expect(http.StatusCreated)
	for _, person := range options.People {
		director.Post("/callouts/1/answers", `{"contact":"`+person.ID+`","accept":true}`).Expect(http.StatusOK)
		director.Post("/callouts/1/check-in", `{"contact":"`+person.ID+`"}`).Expect(http.StatusOK)
	}
	director.Post("/callouts/1/transfer", `{"to":"p1","briefing":"Yours."}`).Expect(http.StatusOK)
	var lines, want []string
	for i := range 4 * entries {
		want = append(want, fmt.Sprintf("Line %d.", i))
		lines = append(lines, want[i])
	}
	long := strings.Join(lines, `\n`) + `\n` + strings.Repeat("W", 300)
	director.Post("/incidents/1/log", `{"text":"`+long+`"}`).Expect(http.StatusOK)
	director.Post("/incidents/1/messages", `{"to":"All","subject":"Long","text":"`+long+`"}`).Expect(http.StatusOK)

	for _, path := range []string{form("201"), form("213"), form("214"), "/incidents/1/after-action"} {
		text := textOf(t, director.Get(path))
		expectInOrder(t, text, want...)
		s.Contains(strings.ReplaceAll(text, " ", ""), strings.Repeat("W", 100))
		pages := strings.Count(text, "Journal head")
		s.Contains(text, fmt.Sprintf("Page %d of %d", pages, pages))
		headers := strings.Count(text, "Test College 1. Incident Name") + strings.Count(text, "Test College Name")
		if headers != pages {
			t.Errorf("%s has %d headers on %d pages", path, headers, pages)
		}
	}
	for _, number := range []string{"203", "205A", "207", "211"} {
		text := textOf(t, director.Get(form(number)))
		for i := range posts {
			s.Contains(text, fmt.Sprintf(" %dth", i))
		}
	}
	s.Contains(textOf(t, director.Get(form("203"))), "0th / María")
	s.Contains(textOf(t, director.Get(form("207"))), "Deputy (to be named)")
}
