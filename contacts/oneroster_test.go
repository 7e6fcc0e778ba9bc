package contacts

import (
	"strings"
	"testing"
)

const (
	usersHeader = "sourcedId,status,dateLastModified,enabledUser,orgSourcedIds,role,username,userIds," +
		"givenName,familyName,middleName,identifier,email,sms,phone,agentSourcedIds,grades,password\n"
	orgs = "sourcedId,status,dateLastModified,name,type,identifier,parentSourcedId\n" +
		"d,,,Example District,district,,\n" +
		"s1,,,Main Campus,school,,d\n" +
		"s2,,,Northside,school,north,d\n" +
		"s3,,,Annex,school,,d\n" +
		"math,,,Mathematics,department,,s1\n"
)

func bundle(t testing.TB, mode, users string) string {
	return zipOf(t, map[string]string{
		"export/manifest.csv":         "propertyName,value\noneroster.version,1.1\nfile.users," + mode + "\n",
		"export/orgs.csv":             orgs,
		"export/Users.csv":            usersHeader + users,
		"__MACOSX/export/._Users.csv": "\x00",
	})
}

func TestOneRoster(t *testing.T) {
	runCases(t, []rosterCase{
		{name: "orgs are zones, roles are groups, and sms is the mobile",
			file: bundle(t, "bulk", `u1,,,true,"s1,s2",teacher,alee,,Ann,Lee,M,900,a@example.edu,8055550101,8055550102,,,secret`),
			want: "u1,Ann Lee,+18055550101;+18055550102 (landline),a@example.edu,en,main;north,teacher"},
		{name: "somebody who may not log in is still alerted",
			file: bundle(t, "bulk", "u1,,,false,s1,student,,,Ann,Lee,,,,,,,,"), want: "u1,Ann Lee,,,en,main,student"},
		{name: "a department is in its school, and a district is everywhere",
			file: bundle(t, "bulk", "u1,,,true,math,teacher,,,Ann,Lee,,,,,,,,\nu2,,,true,d,administrator,,,Bo,Wu,,,,,,,,"),
			want: "u1,Ann Lee,,,en,main,teacher\nu2,Bo Wu,,,en,,administrator"},
		{name: "an org with no zone is reported once",
			file:     bundle(t, "bulk", "u1,,,true,s3,student,,,Ann,Lee,,,,,,,,\nu2,,,true,s3,student,,,Bo,Wu,,,,,,,,"),
			want:     "u1,Ann Lee,,,en,,student\nu2,Bo Wu,,,en,,student",
			problems: []string{`row 2, column "orgSourcedIds": "s3" is the org "Annex", which matches no zone`}},
		{name: "users.csv can be read alone",
			file: usersHeader + "u1,,,true,main,student,,,Ann,Lee,,,,,,,,", want: "u1,Ann Lee,,,en,main,student"},
	})
}

func TestOneRosterNamesWhoHasLeft(t *testing.T) {
	entry := read(t, bundle(t, "delta", "u1,tobedeleted,2026-01-05,true,s1,student,,,Ann,Lee,,,a@example.edu,,,,,"))[0]
	if !entry.Removed || !entry.Skipped || entry.Person.ID != "u1" || len(entry.Person.Emails) > 0 {
		t.Errorf("got %+v", entry)
	}
}

func TestOnlyADeltaIsPartial(t *testing.T) {
	const active = "u1,active,2026-01-05,true,main,student,,,Ann,Lee,,,,,,,,"
	for name, test := range map[string]struct {
		file string
		want bool
	}{
		"a delta":                  {bundle(t, "delta", active), true},
		"a bulk bundle":            {bundle(t, "bulk", active), false},
		"statuses and no manifest": {usersHeader + active, true},
		"a plain roster":           {"id,status\n1,active\n", false},
	} {
		roster, err := OpenRoster(strings.NewReader(test.file), int64(len(test.file)), ReadOptions{Zones: campus(t)})
		if err != nil {
			t.Fatal(err)
		}
		if roster.Partial() != test.want {
			t.Errorf("%s: Partial is %v", name, roster.Partial())
		}
		roster.Close()
	}
}
