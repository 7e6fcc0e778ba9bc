package staffview_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/people/rosterimport"
	"github.com/tocsin/tocsin/internal/people/staffview"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func (s site) report(query string) staffview.ReachReport {
	return sitetest.Read[staffview.ReachReport](s.admin.Get("/reachability?" + query))
}

func (s site) hardToReach(query string) string {
	var lines []string
	for _, person := range s.report(query).People {
		lines = append(lines, fmt.Sprint(person.ID, person.Reasons))
	}
	return strings.Join(lines, " ")
}

func TestTheReportSaysWhoCannotBeReachedAndWhy(t *testing.T) {
	everyone := sitetest.DefaultRoster()
	everyone[1].Emails, everyone[3].Emails = nil, nil // cy and ben
	everyone[5].Emails, everyone[5].Phones = nil, nil // zed
	s := start(t, sitetest.Options{People: everyone[:5]})
	s.admin.Post("/roster/uploads/"+sitetest.Read[rosterimport.RosterUpload](
		s.admin.Post("/roster/uploads?wait=true", "id,name,phone\nzed,Test Zed,\n")).ID+"/apply?wait=true", "").Expect(http.StatusOK)
	s.Carrier.SetFault(s.Phone("ana"), twiliosim.Unknown)
	s.Relay.Refuse("ana@example.edu")
	s.Carrier.SetFault(s.Phone("cy"), twiliosim.Landline)
	s.Carrier.SetFault(s.Phone("dee"), twiliosim.Invalid)
	s.Reply("ben", "STOP")
	s.alert()

	expect(t, "the unreachable", s.hardToReach(""), "ana[dead_number bounced] ben[opted_out] cy[not_mobile] zed[no_address]")
	expect(t, "with those partly so", s.hardToReach("partly=true&after=cy"), "dee[dead_number] zed[no_address]")
	expect(t, "a zone, by name", s.hardToReach("zone=Science+Building"), "ana[dead_number bounced] ben[opted_out]")
	expect(t, "a group in a site", s.hardToReach("zone=main&group=Staff"), "ana[dead_number bounced] cy[not_mobile]")
	expect(t, "the next page", s.report("limit=2").Next, "ben")

	report := s.report("")
	expect(t, "all", report.All,
		staffview.ReachTally{People: 6, Unreachable: 4, Partly: 1, NoAddress: 1, OptedOut: 1, DeadNumber: 1, NotMobile: 1, Bounced: 1})
	var tallies []string
	for _, tally := range append(report.Zones, report.Groups...) {
		tallies = append(tallies, fmt.Sprintf("%s %d/%d", tally.Name, tally.Unreachable, tally.People))
	}
	expect(t, "zones and groups", strings.Join(tallies, ", "),
		" 1/1, Library 1/1, Main Campus 3/4, Science Building 2/2, Valley Center 0/1, staff 2/2")
	s.admin.Get("/reachability?zone=sceince").Expect(http.StatusUnprocessableEntity, "science")
	s.admin.Get("/reachability?group=staf").Expect(http.StatusUnprocessableEntity, "staf")
}

func TestAMarkedAddressIsStillTriedAndASuccessClearsIt(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.Carrier.SetFault(s.Phone("ana"), twiliosim.Unknown)
	s.Relay.Refuse("ben@example.edu")
	alert := s.alert()
	s.Restart(0)
	s.admin.Get("/people/ana").Expect(http.StatusOK, `"reachable":true`,
		`{"channel":"sms","address":"+18055550101","reason":"dead_number","at":"2027-03-02T18:01:00Z"}`)

	s.Carrier.SetFault(s.Phone("ana"), twiliosim.Unreachable)
	s.Relay.Allow("ben@example.edu")
	s.release(alert)
	expect(t, "marks after a passing failure and a success", s.hardToReach("partly=true"), "ana[dead_number]")
	s.Carrier.SetFault(s.Phone("ana"), twiliosim.NoFault)
	s.alert()
	s.admin.Get("/people/ana").Expect(http.StatusOK, `"marks":[]`)
}

func TestOnlyPermanentFailuresMarkAndANewAddressHasNoMark(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.Carrier.SetFault(s.Phone("ana"), twiliosim.Invalid)
	s.Carrier.SetFault(s.Phone("ben"), twiliosim.Unreachable)
	s.Carrier.SetFault(s.Phone("cy"), twiliosim.Filtered)
	s.alert()
	expect(t, "marks", s.hardToReach("partly=true"), "ana[dead_number]")
	s.enroll(sitetest.Person("ana", 199, "science"))
	expect(t, "marks after a new number", s.hardToReach("partly=true"), "")
}

func TestAStopThatOnlyTheCarrierKnowsOfIsMarkedUntilStart(t *testing.T) {
	s := start(t, sitetest.Options{})
	s.Carrier.SetInboundURL(s.URL() + "/nowhere")
	_, _ = s.Carrier.Reply(s.Context(), s.Phone("ana"), sitetest.Number, "STOP") // the webhook is lost
	s.Carrier.SetInboundURL(s.URL() + "/twilio/sms")
	s.alert()
	s.admin.Get("/opt-outs").Expect(http.StatusOK, `[]`)
	expect(t, "marks", s.hardToReach("partly=true"), "ana[opted_out]")
	s.Reply("ana", "START")
	expect(t, "marks after START", s.hardToReach("partly=true"), "")
}
