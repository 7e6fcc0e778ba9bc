package ldapsync_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

const (
	manyPeople = 2*testenv.SlapdSizeLimit + 100
	alarm      = "not updated from the directory"
)

func (f fixture) faults() string {
	options := daemon.Options{Config: f.Config, Log: slog.New(slog.DiscardHandler), Clock: f.Time}
	return sitetest.Findings(f.Context(), options, checks.Fault)
}

func TestAScheduledSyncPagesPastTheSizeLimit(t *testing.T) {
	server := startSlapd(t, manyPeople)
	f := startSite(t, server.Settings())
	f.advanceToSync()
	f.Contains(f.awaitOutcome(), "1100 added, 0 changed, 0 removed")
	expect(t, "people from the directory", f.status().People, manyPeople)
	expect(t, "somebody from the file", f.person("ana").Name, "Test Ana")
	f.NotContains(f.faults(), "directory", "sync")

	server.Set("s7", "userAccountControl", "514")
	server.Set("s8", "mobile", "805-555-0199")
	f.Restart(25 * time.Hour)
	f.Contains(f.awaitOutcome(), "0 added, 1 changed, 1 removed, 1098 unchanged. Disabled accounts left out: 1.")
	f.Contains(f.admin.Get("/journal").Body, "directory sync", `"source":"ldap"`)
}

func TestASizeLimitChangesNothingAndAlarms(t *testing.T) {
	server := startSlapd(t, testenv.SlapdSizeLimit+1)
	f := startSite(t, strings.Replace(server.Settings(), testenv.SlapdReader, testenv.SlapdLimitedReader, 1)+"page_size = 100")
	before := f.roster()
	f.advanceToSync()
	f.Contains(f.awaitOutcome(), "size limit, after 500 entries", "size.prtotal")
	f.Contains(f.alarms(), alarm, "size limit")
	f.Contains(f.faults(), "the last sync failed")
	expect(t, "the roster", f.roster(), before)
}

func TestASearchThatFailsPartwayChangesNothingAndAlarms(t *testing.T) {
	server := startSlapd(t, 300)
	link := startRelay(t, server.Address)
	f := startSite(t, strings.Replace(server.Settings(), server.Address, link.address, 1)+"page_size = 50")
	f.expectSync("300 added, 0 changed, 0 removed, 0 unchanged")
	before := f.roster()
	server.Set("s0", "mobile", "805-555-0199")

	link.failAfter.Store(40_000)
	f.trySync("").Expect(http.StatusConflict, "the search failed after 1")
	f.Contains(f.alarms(), alarm, "the search failed")

	link.hang.Store(true)
	f.advanceToSync()
	<-link.hanging
	f.As(auth.Dispatch).Issue(`{"action": "lockdown", "zones": ["science"]}`)
	f.ExpectText("ana", 1, "Lockdown!")
	f.Time.Advance(time.Minute)
	f.Contains(f.awaitOutcome(), "did not answer for a minute")
	f.Contains(f.alarms(), alarm, "did not answer")
	expect(t, "the roster", f.roster(), before)

	link.hang.Store(false)
	link.failAfter.Store(0)
	f.expectSync("0 added, 1 changed, 0 removed, 299 unchanged")
	f.NotContains(f.alarms(), alarm)
}

func TestTheTimeoutLimitsTheWholeSearch(t *testing.T) {
	server := startSlapd(t, 1)
	link := startRelay(t, server.Address)
	link.failAfter.Store(100) // partway through the TLS handshake
	link.hang.Store(true)
	f := startSite(t, strings.Replace(server.Settings(), server.Address, link.address, 1)+`timeout = "20s"`)
	f.advanceToSync()
	<-link.hanging
	f.Time.Advance(20 * time.Second)
	f.Contains(f.awaitOutcome(), "did not finish in 20s")
}

func TestTheGuardCountsOnlyTheDirectorysPeople(t *testing.T) {
	server := startSlapd(t, 10)
	students := sitetest.DefaultRoster()
	for i := range 200 {
		students = append(students, sitetest.Person(fmt.Sprint("p", i), 3000+i, "main"))
	}
	s := sitetest.Start(t, sitetest.Options{Sections: server.Settings(), People: students})
	f := fixture{s, s.As(auth.Admin)}
	expect(t, "the preview", f.preview().Added.Count, 10)
	expect(t, "people after a preview", f.status().People, 0)
	f.expectSync("10 added, 0 changed, 0 removed, 0 unchanged")

	for i := range 4 {
		server.Set(fmt.Sprint("s", i), "userAccountControl", "514")
	}
	f.advanceToSync()
	f.Contains(f.awaitOutcome(), "remove 4 of 10 people")
	f.Contains(f.alarms(), alarm, "remove 4 of 10 people")

	stale := f.preview().Confirmation
	server.Set("s0", "userAccountControl", "512")
	server.Set("s9", "userAccountControl", "514")
	f.trySync(stale).Expect(http.StatusConflict, "changed since the preview")
	expect(t, "people", f.status().People, 10)
	f.trySync(f.preview().Confirmation).Expect(http.StatusOK)
	expect(t, "people", f.status().People, 6)
	f.NotContains(f.alarms(), alarm)
	count, err := directory.CountPeople(f.DB)
	f.Must(err)
	expect(t, "everybody", count, len(students)+6)

	for _, role := range []auth.Role{auth.Dispatch, auth.Director, auth.Viewer} {
		f.As(role).Post("/roster/ldap/preview", "").Expect(http.StatusForbidden)
		f.As(role).Post("/roster/ldap/sync", "").Expect(http.StatusForbidden)
	}
}

func TestAttributesGroupsAndZones(t *testing.T) {
	server := startSlapd(t, 0)
	server.AddPerson("ines", "displayName: Muñoz, Inés", "mobile: 805.555.0150", "telephoneNumber: +1 805 555 0100 x12",
		"preferredLanguage: es-MX, en;q=0.8", "physicalDeliveryOfficeName: SCI  HALL", "userAccountControl: 66048",
		"accountExpires: 9223372036854775807")
	server.AddPerson("joe", "mobile: 555-0151", "physicalDeliveryOfficeName: Library", "accountExpires: 0")
	server.AddPerson("kim", "physicalDeliveryOfficeName: Libary")
	server.AddPerson("gone", "accountExpires: 133000000000000000")
	server.Add("cn=printer,"+testenv.SlapdPeople, "objectClass: person", "sn: Printer")
	server.Add("ou=valley,"+testenv.SlapdGroups, "objectClass: organizationalUnit")
	for group, uid := range map[string]string{`cn=Nurses\, School`: "ines", "cn=Staff": "joe", "cn=Staff,ou=valley": "ines"} {
		server.Add(group+","+testenv.SlapdGroups, "objectClass: groupOfNames", "member: "+server.PersonDN(uid))
	}
	f := startSite(t, server.Settings()+`
attributes.zones = ["physicalDeliveryOfficeName"]
value_zones = { "Sci Hall" = "science" }
group_zones = { "CN=Staff, OU=Valley, OU=Groups, DC=example, DC=edu" = "valley", "Coaches" = "main" }`)

	preview := f.preview()
	expect(t, "problems", preview.Problems.Count, 3)
	f.Contains(strings.Join(preview.Problems.Examples, "\n"), server.PersonDN("joe")+`, mobile: "555-0151" has no area code`,
		server.PersonDN("kim")+", physicalDeliveryOfficeName", "did you mean",
		"cn=printer,"+testenv.SlapdPeople+", uid: there is no id")
	expect(t, "notes", preview.Notes, []string{`Nobody is a direct member of the group "Coaches", which is in the settings.`})
	f.expectSync("3 added, 0 changed, 0 removed, 0 unchanged")
	ines := f.person("ines")
	expect(t, "phones", ines.Phones,
		[]contacts.Phone{{Number: "+18055550150"}, {Number: "+18055550100", Extension: "12", Landline: true}})
	expect(t, "the rest", fmt.Sprintf("%s %s %q %q", ines.Name, ines.Language, ines.Zones, ines.Groups),
		`Inés Muñoz es ["science" "valley"] ["nurses, school" "staff"]`)
	expect(t, "joe's zones", f.person("joe").Zones, []string{"library"})
	f.expectSync("0 added, 0 changed, 0 removed, 3 unchanged")
}

func TestThePasswordIsSentOnlyOverTrustedTLS(t *testing.T) {
	server := startSlapd(t, 1)
	trust := fmt.Sprintf("ca_file = %q", server.CAFile)
	for _, c := range []struct {
		name, scheme, to, options, want string
		inClear                         bool
	}{
		{"StartTLS", "ldap", server.Address, trust, "s0", false},
		{"ldaps", "ldaps", server.TLSAddress, trust, "s0", false},
		{"StartTLS with an unknown issuer", "ldap", server.Address, "", "no password was sent", false},
		{"ldaps with an unknown issuer", "ldaps", server.TLSAddress, "", "no password was sent", false},
		{"ldaps to the plain port", "ldaps", server.Address, trust, "no password was sent", false},
		{"plain on loopback", "ldap", server.Address, "start_tls = false", "s0", true},
	} {
		t.Run(c.name, func(t *testing.T) {
			link := startRelay(t, c.to)
			f := startSite(t, strings.NewReplacer("ldap://"+server.Address, c.scheme+"://"+link.address, trust, c.options).
				Replace(server.Settings()))
			f.Contains(f.admin.Post("/roster/ldap/preview", "").Body, c.want)
			expect(t, "whether the password could be read", link.sawPassword(), c.inClear)
		})
	}
}

func TestMistakesInTheSettingsAreExplained(t *testing.T) {
	server := startSlapd(t, 3)
	for _, c := range []struct{ old, with, want string }{
		{testenv.SlapdPassword, "not the password", "Invalid Credentials"},
		{"ou=people", "ou=staff", "does not have roster.ldap.base_dn"},
		{`"uid"`, `"employeeID"`, "no entry has the attribute employeeID"},
		{"schedule", "filter = \"(title=Dean)\"\nschedule", "finds nobody"},
	} {
		t.Run(c.want, func(t *testing.T) {
			f := startSite(t, strings.Replace(server.Settings(), c.old, c.with, 1))
			f.Contains(f.faults(), c.want)
			f.trySync("").Expect(http.StatusConflict, c.want)
			f.Contains(f.alarms(), c.want)
		})
	}
}

func TestAMissingPasswordTurnsOffOnlyTheSync(t *testing.T) {
	server := startSlapd(t, 1)
	f := startSite(t, strings.Replace(server.Settings(), testenv.SlapdPassword, "env:TOCSIN_TEST_UNSET", 1))
	f.Contains(f.alarms(), "WITHOUT: directory sync")
	f.Contains(f.faults(), "roster.ldap.password", "TOCSIN_TEST_UNSET")
	f.Contains(f.status().Off, "tocsin check")
	f.trySync("").Expect(http.StatusConflict, "directory sync is off")
	f.As(auth.Dispatch).Issue(`{"action": "lockdown", "zones": ["science"]}`)
	f.ExpectText("ana", 1, "Lockdown!")
}
