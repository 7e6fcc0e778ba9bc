package contacts

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
)

// An outcome is a whole roster, with repeated entries merged.
type outcome struct {
	people   []Person
	problems []string
	columns  ColumnReport
}

func readAll(t testing.TB, file string, columns ...ColumnName) outcome {
	t.Helper()
	return readOver(t, nil, file, columns...)
}

// readOver reads a file as an import does, as an update to the stored people.
func readOver(t testing.TB, stored []Person, file string, columns ...ColumnName) outcome {
	t.Helper()
	roster, err := OpenRoster(strings.NewReader(file), int64(len(file)), ReadOptions{Zones: campus(t), Columns: columns})
	if err != nil {
		t.Fatal(err)
	}
	defer roster.Close()
	var got outcome
	for {
		entry, err := roster.Next()
		if errors.Is(err, io.EOF) {
			got.columns = roster.Columns()
			return got
		}
		if err != nil {
			t.Fatal(err)
		}
		for _, problem := range entry.Problems {
			got.problems = append(got.problems, problem.String())
		}
		same := func(p Person) bool { return p.ID == entry.Person.ID }
		if at := slices.IndexFunc(stored, same); at >= 0 {
			entry.Person = entry.Over(stored[at])
		}
		switch at := slices.IndexFunc(got.people, same); {
		case entry.Skipped:
		case entry.Repeat != (at >= 0):
			t.Fatalf("Repeat is %v for %+v", entry.Repeat, entry.Person)
		case entry.Repeat:
			got.people[at] = entry.Merge(got.people[at])
		default:
			got.people = append(got.people, entry.Person)
		}
	}
}

// title stands in for an id that is a hash.
func (o outcome) title(id string) string {
	at := slices.IndexFunc(o.people, func(p Person) bool { return p.ID == id })
	if hash := id[strings.LastIndex(id, "-")+1:]; len(hash) != 16 || at < 0 {
		return id
	}
	p := o.people[at]
	words := strings.Fields(p.Name + " " + strings.Join(p.Emails, " ") + " " + joinList(p.Phones, Phone.String))
	return "~" + words[0]
}

// String gives a line for each person, with everything that is not empty or English.
func (o outcome) String() string {
	var lines []string
	for _, p := range o.people {
		var links []string
		for _, link := range p.Links {
			rights := map[[2]bool]string{{true, true}: "guardian", {true, false}: "only told", {false, true}: "collects", {}: "listed"}
			links = append(links, strings.TrimSpace(fmt.Sprint(o.title(link.ID), " ", rights[[2]bool{link.Guardian, link.MayCollect}],
				" ", link.Relationship)))
		}
		slices.Sort(links)
		classes := joinList(p.Classes, func(c Enrollment) string {
			return strings.TrimSpace(map[bool]string{true: "teaches "}[c.Teaches] + c.ClassID + "=" + c.Title + " " + c.Teacher)
		})
		parts := []string{o.title(p.ID), p.Name, strings.ReplaceAll(joinList(p.Phones, Phone.String), "+1805555", ""),
			strings.ReplaceAll(strings.Join(p.Emails, ";"), "example.edu", ""), strings.TrimPrefix(p.Language, "en"),
			strings.Join(p.Zones, ";"), strings.Join(p.Groups, ";"), strings.ToUpper(string(p.Role)), strings.Join(links, ";"), classes}
		lines = append(lines, strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), " | "))
	}
	return strings.Join(lines, "\n")
}

type layoutCase struct {
	name, file, system, want string
	columns                  []ColumnName
	// problems holds a part of each problem, in order.
	problems []string
}

func runLayouts(t *testing.T, cases []layoutCase) {
	t.Helper()
	for _, test := range cases {
		t.Run(test.name, func(t *testing.T) {
			got := readAll(t, strings.ReplaceAll(test.file, "\n\t\t\t", "\n"), test.columns...)
			if want := strings.TrimSpace(strings.ReplaceAll(test.want, "\t", "")); got.String() != want {
				t.Errorf("people:\n%s\nwant:\n%s", got, want)
			}
			if got.columns.System != test.system {
				t.Errorf("recognized %q, want %q", got.columns.System, test.system)
			}
			if !slices.EqualFunc(got.problems, test.problems, strings.Contains) {
				t.Errorf("problems:\n%s\nwant:\n%s", strings.Join(got.problems, "\n"), strings.Join(test.problems, "\n"))
			}
		})
	}
}

func TestReferenceSystemsExportAsExpected(t *testing.T) {
	for _, name := range []string{"rave.csv", "everbridge-extension.csv", "country-code.csv", "clever-teachers.csv"} {
		got := readAll(t, sharedRoster(t, "systems/"+name))
		want := sharedRoster(t, "systems/"+strings.Replace(name, ".", ".right.", 1))
		if text := export(t, got.people...); text != want || got.problems != nil {
			t.Errorf("%s gave %v and:\n%s\nwant:\n%s", name, got.problems, text, want)
		}
	}
}

func TestReferenceSystems(t *testing.T) {
	file := func(name string) string { return sharedRoster(t, "systems/"+name) }
	runLayouts(t, []layoutCase{
		{name: "guardians", file: file("guardians.csv"), want: `
			9001 | Ivy Vale | main | ~Nora guardian;~sam@example.edu guardian
			~Nora | Nora Vale | 0111 | nora@ | guardian | GUARDIAN
			~sam@example.edu | 0112 | sam@ | guardian | GUARDIAN
			9002 | Leo Ortiz | science | ~Raul guardian
			~Raul | Raul Ortiz | 0113 | raul@ | guardian | GUARDIAN`},
		{name: "PowerSchool", system: "PowerSchool", file: file("powerschool.txt"), problems: []string{`"100" is not a zone`}, want: `
			9001 | Ivy Vale | 0121 | ~Nora guardian Mother;~sam@example.edu guardian Father
			~Nora | Nora Vale | 0111 | nora@ | guardian | GUARDIAN
			~sam@example.edu | 0112 | sam@ | guardian | GUARDIAN
			9002 | Leo Ortiz | ~raul@example.edu guardian Father
			~raul@example.edu | 0113 | raul@ | guardian | GUARDIAN`},
		{name: "Clever", system: "Clever", file: file("clever-students.csv"), want: `
			s1 | Ivy Vale | ivy@ | main | ~Hal collects Neighbor;~Nora guardian Mother
			~Nora | Nora Vale | 0111 | nora@ | guardian | GUARDIAN
			~Hal | Hal Reed | 0112 | hal@ | emergency contact | EMERGENCY CONTACT
			s2 | Leo Ortiz | science | ~Raul guardian Father
			~Raul | Raul Ortiz | 0113 | raul@ | guardian | GUARDIAN`},
		{name: "OneRoster", system: "OneRoster 1.2", file: file("oneroster12.zip"), want: `
			u1 | Ivy Vale | ivy@ | science | student | u2 guardian
			u2 | Nora Vale | 0111 | nora@ | science | guardian | GUARDIAN
			u3 | Adelaide Finch | 0112 | ada@ | main | teacher`},
		{name: "Google Contacts", system: "Google Contacts", file: file("google-contacts.csv"), want: `
			~Ada | Ada Finch | 0111;0112 | ada@ | wardens
			~Bo | Bo Marsh | 0113 | bo@`},
		{name: "Google Workspace", system: "Google Workspace", file: file("google-workspace.csv"),
			problems: []string{`"Suspended" means that Cy Pike is not active`}, want: `
			101 | Ada Finch | 0111 | ada@ | science | staff
			~Bo | Bo Marsh | bo@ | students`},
		{name: "Entra", system: "Microsoft Entra", file: file("entra.csv"), problems: []string{`"False" means that Cy Pike`}, want: `
			00000000-0000-4000-8000-000000000001 | Ada Finch | 0121 (landline);0111 | ada@ | science
			00000000-0000-4000-8000-000000000002 | Bo Marsh | bo@`},
	})
}

func TestSystemsOfOneFile(t *testing.T) {
	runLayouts(t, []layoutCase{
		{name: "Rave", system: "Rave", want: "7 | Ann Lee | 0101;0100 x12 (landline) | a@;b@ | es",
			file: "Unique Loader ID,First Name,Last Name,Registration Email Address,Email 1,Mobile Phone 1,Mobile Carrier 1," +
				"Voice Only Phone 1,Voice Only Phone 1 Extension,Language Preference\n" +
				"7,Ann,Lee,a@example.edu,b@example.edu,8055550101,Acme,8055550100,12,es"},
		{name: "Everbridge", system: "Everbridge",
			want: "7 | Ann Lee | 0100 x12;0102 x34;+447911123456;+528185550142 | a@ | cert;employee;safety, north",
			file: "First Name,Last Name,External ID,Country,Record Type,Groups,Country 1,Extension Phone 1,Extension 1," +
				"Extension Phone Country 1,Extension Phone 2,Extension 2,Extension Phone Country 2,Phone 1,Phone Country 1," +
				"Email Address 1,SMS 1,SMS 1 Country,FAX 1,FAX Country 1,END\n" +
				`Ann,Lee,7,US,Employee,"*|CERT|Safety, North",FR,8055550100,12,US,8055550102,34,,07911 123456,GB,` +
				"a@example.edu,8185550142,MX,8055550199,US,END"},
		{name: "Blackboard Connect", system: "Blackboard Connect",
			problems: []string{"Cy Wu is not active", `"10" is a guardian with no student and no zone`},
			file: "ContactType,ReferenceCode,FirstName,LastName,HomePhone,MobilePhoneAlt," +
				`SMSPhone2,EmailAddressAlt,Institution,Group,Group,Terminate
			Staff,7,Ann,Lee,8055550100,8055550101,8055550102,a@example.edu,north,CERT,Bus 4,
			Parent,8,Bo,Wu,8055550103,,,,north,,,false
			Staff,9,Cy,Wu,8055550104,,,,north,,,true
			Parent,10,Di,Wu,8055550105,,,,,,,`, want: `
			7 | Ann Lee | 0100 (landline);0101;0102 | a@ | north | bus 4;cert;staff
			8 | Bo Wu | 0103 | north | parent | GUARDIAN
			10 | Di Wu | 0105 | parent | GUARDIAN`},
		{name: "PowerSchool with table names", system: "PowerSchool", problems: []string{"Bo Wu is not active"},
			file: "STUDENTS.Student_Number,STUDENTS.LastFirst,STUDENTS.SchoolID,STUDENTS.Enroll_Status,STUDENTS.Home_Room," +
				"STUDENTS.Home_Phone,Mother,Mother_Home_Phone,Emerg_Contact_1,Emerg_Phone_1,Emerg_1_Rel,Emerg_Phone_2\n" +
				`7,"Lee, Ann",north,0,12,8055550100,"Lee, Pat",8055550100,"Reed, Hal",8055550112,Uncle,8055550113` + "\n" +
				`8,"Wu, Bo",north,2,,,"Wu, Di",8055550101,,,,`, want: `
			7 | Ann Lee | north | ~+18055550113 collects;~Hal collects Uncle;~Pat guardian Mother | north/12=12
			~Pat | Pat Lee | 0100 | guardian | GUARDIAN
			~Hal | Hal Reed | 0112 | emergency contact | EMERGENCY CONTACT
			~+18055550113 | 0113 | emergency contact | EMERGENCY CONTACT`},
		{name: "PowerSchool staff", system: "PowerSchool", want: "501 | Ada Finch | a@ | north | teaches north/12=12",
			file: "TeacherNumber\tLastFirst\tEmail_Addr\tSchoolID\tHomeroom\tStatus\n501\tFinch, Ada\ta@example.edu\tnorth\t12\t1"},
		{name: "old Google Contacts", system: "Google Contacts (old layout)", want: "~Ann | Ann Lee | 0101 | a@;b@ | cert",
			file: "Name,Given Name,Family Name,Group Membership," +
				`E-mail 1 - Type,E-mail 1 - Value,Phone 1 - Type,Phone 1 - Value,Phone 2 - Type,Phone 2 - Value
			Ann Lee,Ann,Lee,CERT ::: * My Contacts,* Work,a@example.edu ::: b@example.edu,Work Fax,8055550199,Mobile,8055550101`},
		{name: "the Microsoft 365 admin center", system: "Microsoft Entra", problems: []string{"Bo Wu is not active"},
			file: `Block credential,Display name,Mobile Phone,Object Id,Office,User principal name
			False,Ann Lee,8055550101,7,North Center,a@example.edu
			True,Bo Wu,,8,,b@example.edu
			False,Cy Wu,,9,,cy_example.org#EXT#@example.edu`, want: "7 | Ann Lee | 0101 | a@ | north\n9 | Cy Wu"},
		{name: "a mapping beats a system", system: "Clever", columns: []ColumnName{{"Teacher_number", FieldID}},
			file: "School_id,Teacher_id,Teacher_number,Last_name,First_name\nmain,t1,501,Finch,Ada", want: "501 | Ada Finch | main"},
	})
}

func cleverBundle(t testing.TB) string {
	return zipOf(t, map[string]string{
		"schools.csv": "School_id,School_name,School_number,School_phone\n10,Main Campus,1,8055550100\n20,Northside,north,\n",
		"students.csv": "School_id,Student_id,Last_name,First_name,Contact_type,Contact_name,Contact_phone,Contact_sis_id\n" +
			"10,1,Vale,Ivy,guardian,Nora Vale,8055550111,1\n20,2,Vale,Max,guardian,Nora Vale,8055550111,1\n",
		"teachers.csv": "School_id,Teacher_id,Teacher_email,First_name,Last_name\n10,1,ada@example.edu,Ada,Finch\n10,7,,Bo,Marsh\n",
		"staff.csv": "School_id,Staff_id,Staff_email,First_name,Last_name\n" +
			"20,1,ada@example.edu,Ada,Finch\n20,7,cy@example.edu,Cy,Pike\n",
		"sections.csv":    "School_id,Section_id,Teacher_id,Teacher_2_id,Name,Course_name\n10,c1,1,7,,Art\n",
		"enrollments.csv": "School_id,Section_id,Student_id\n10,c1,1\n10,c1,99\n",
	})
}

func TestSystemsOfSeveralFiles(t *testing.T) {
	const orgs = "sourcedId,name,type,parentSourcedId\no1,Main Campus,school,\no2,North Center,school,\n"
	runLayouts(t, []layoutCase{
		{name: "Clever", system: "Clever", file: cleverBundle(t), problems: []string{
			"there are 1 such people", `staff.csv, row 3, column "Staff_id": "7" is also`, "kept as student-1"}, want: `
			1 | Ada Finch | ada@ | main;north | teaches c1=Art
			7 | Bo Marsh | main | teaches c1=Art
			staff-7 | Cy Pike | cy@ | north
			student-1 | Ivy Vale | main | adult-1 guardian | c1=Art
			adult-1 | Nora Vale | 0111 | guardian | GUARDIAN
			2 | Max Vale | north | adult-1 guardian`},
		{name: "School Data Sync classic", system: "School Data Sync (classic)", file: zipOf(t, map[string]string{
			"School.csv":               "SIS ID,Name\n10,Main Campus\n",
			"Section.csv":              "SIS ID,School SIS ID,Section Name\nc1,10,Art\n",
			"Student.csv":              "SIS ID,School SIS ID,Username,Secondary Email\n1,10,ivy@example.edu,vale@example.edu\n",
			"Teacher.csv":              "SIS ID,School SIS ID,Username\n2,10,afinch\n",
			"StudentEnrollment.csv":    "Section SIS ID,SIS ID\nc1,1\n",
			"TeacherRoster.csv":        "Section SIS ID,SIS ID\nc1,2\n",
			"User.csv":                 "Email,First Name,Last Name,Phone\nnora@example.edu,Nora,Vale,8055550111\n",
			"Guardianrelationship.csv": "SIS ID,Email,Role\n1,Nora@example.edu,Parent\n",
		}), want: `
			2 | main | teacher | teaches c1=Art
			1 | ivy@;vale@ | main | student | ~Nora guardian Parent | c1=Art
			~Nora | Nora Vale | 0111 | nora@ | guardian | GUARDIAN`},
		{name: "School Data Sync 2", system: "School Data Sync 2", file: zipOf(t, map[string]string{
			"orgs.csv": orgs,
			"users.csv": "sourcedId,orgSourcedIds,givenName,familyName,username,password,role\n" +
				"1,o2,Ivy,Vale,ivy@example.edu,x,Student\n",
			"classes.csv":     "sourcedId,orgSourcedId,title\nc1,o2,Art\n",
			"enrollments.csv": "classSourcedId,userSourcedId,role\nc1,1,Student\n",
		}), want: "1 | Ivy Vale | ivy@ | north | student | c1=Art"},
		{name: "School Data Sync 2.1", system: "School Data Sync 2.1", columns: []ColumnName{{"number", FieldID}},
			file: zipOf(t, map[string]string{
				"orgs.csv": orgs,
				"users.csv": "sourcedId,username,givenName,familyName,email,sms,number\n1,ivy@example.edu,Ivy,Vale,,,n1\n" +
					"2,x@example.edu,Nora,Vale,nora@example.edu,+18055550111,n2\n3,,Hal,Reed,,,n3\n4,,Ada,Finch,,,n4\n5,,Di,Lane,,,n5\n",
				"roles.csv": "userSourcedId,orgSourcedId,role\n1,o1,student\n4,o1,teacher\n4,o2,principal\n",
				"relationships.csv": "userSourcedId,relationshipUserSourcedId,relationshipRole\n" +
					"1,2,guardian\n1,3,relative\n1,4,parent\n1,5,doctor\n1,6,parent\n",
				"demographics.csv": "userSourcedId,sex\n1,f\n",
			}), problems: []string{"has a guardian or contact who has no row"}, want: `
			n1 | Ivy Vale | ivy@ | main | student | n2 guardian guardian;n3 collects relative;n4 guardian parent;n5 listed doctor
			n2 | Nora Vale | 0111 | nora@ | guardian | GUARDIAN
			n3 | Hal Reed | emergency contact | EMERGENCY CONTACT
			n4 | Ada Finch | main;north | principal;teacher
			n5 | Di Lane | emergency contact | EMERGENCY CONTACT`},
		{name: "users without their roles", system: "School Data Sync 2.1", problems: []string{"there is no roles.csv"},
			file: "sourcedId,username,givenName,familyName\n1,ivy@example.edu,Ivy,Vale\n", want: "1 | Ivy Vale | ivy@"},
		{name: "OneRoster links from either side", system: "OneRoster 1.1",
			file: bundle(t, "bulk", "p1,,,true,d,guardian,,,Pat,Lee,,,,,,u1,,\n"+
				"u1,,,true,s1,student,,,Ann,Lee,,,,,,,,\nu2,,,true,s2,student,,,Bo,Lee,,,,,,p1,,"), want: `
			p1 | Pat Lee | guardian | GUARDIAN
			u1 | Ann Lee | main | student | p1 guardian
			u2 | Bo Lee | north | student | p1 guardian`},
	})
}

func TestFilesThatHoldNobodyAreRefused(t *testing.T) {
	for want, file := range map[string]string{
		"none of them gives a person's id":    "id,name\n,Ann\n,Bo\n",
		"everybody in the file has left":      "userPrincipalName,accountEnabled\na@example.edu,False\n",
		"lists enrollments, not people":       "School_id,Section_id,Student_id\n10,c1,1\n",
		"lists schools, not people":           "School_id,School_name,School_number,School_phone\n10,Main,1,8055550100\n",
		"no header row":                       "Ann,Mobile,8055550101,a@example.edu\n",
		"staff.csv: no header row":            zipOf(t, map[string]string{"students.csv": "id\n1\n", "staff.csv": "x,y\n1,2\n"}),
		"staff.xlsx: a workbook cannot":       zipOf(t, map[string]string{"students.csv": "id\n1\n", "staff.xlsx": "PK"}),
		"two files named users.csv":           zipOf(t, map[string]string{"a/users.csv": "id\n1\n", "b/users.csv": "id\n2\n"}),
		"roles.csv: the header is not that o": zipOf(t, map[string]string{"users.csv": usersHeader, "roles.csv": "id,name\n"}),
	} {
		if _, err := tryRead(t, file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCountriesAndExtensions(t *testing.T) {
	runLayouts(t, []layoutCase{
		{name: "a country code in any form", problems: []string{`"Atlantis" is not a country`},
			file: "id,Country Code,Mobile\n1,MEX,8185550142\n2,United Kingdom,07911 123456\n3,+44,447911123456\n4,Atlantis,8055550101\n" +
				"5,USA,8055550101\n6,MX,+1 805 555 0101\n7,GB,07911 123456 / 07911 123457\n8,MX,8.185550142E+09",
			want: "1 | +528185550142\n2 | +447911123456\n3 | +447911123456\n4\n5 | 0101\n6 | 0101\n" +
				"7 | +447911123456;+447911123457\n8 | +528185550142"},
		{name: "one country code is for every phone", want: "1 | +447911123456;+442079460123 (landline);0100 (landline)",
			file: "id,Country Code,Mobile,Home Phone,Work Phone\n1,GB,07911 123456,020 7946 0123,805-555-0100"},
		{name: "a country beside the phone", problems: []string{"could be a number in MX or in US, and is read as one in MX"},
			file: "id,Mobile,Country\n1,8185550142,MX", want: "1 | +528185550142"},
		{name: "where somebody lives is used only for a number that cannot be local", problems: []string{"is read as one in US"},
			file: "id,City,Country,Mobile\n1,Pune,India,8055550101\n2,Leeds,GB,07911 123456", want: "1 | 0101\n2 | +447911123456"},
		{name: "an extension is not a mobile's", file: "id,Work Phone,Cell,Ext\n1,8055550100,8055550101,12",
			want: "1 | 0100 x12 (landline);0101"},
		{name: "even with no other phone", file: "id,Cell,Office Ext\n1,8055550101,12", want: "1 | 0101"},
	})
}

func TestColumnReport(t *testing.T) {
	got := readAll(t, "PIDM,Work Phone,Ext,Handy,Backup,State ID,Born,Guardian 2 Cell,\n"+
		"1,8055550100,12,(805) 555-0101,a@example.edu,1234567890,2010-01-05,8055550102,b@example.edu\n"+
		"2,,,8055550103,n/a,1234567891,01/05/2010,,\n", ColumnName{"pidm", FieldID}).columns
	want := []ColumnUse{
		{Letters: "A", Header: "PIDM", ReadAs: "id", Mapped: FieldID},
		{Letters: "B", Header: "Work Phone", ReadAs: "home or work phone"},
		{Letters: "C", Header: "Ext", ReadAs: "extension for Work Phone"},
		{Letters: "D", Header: "Handy", LooksLike: "phones"},
		{Letters: "E", Header: "Backup", LooksLike: "emails"},
		{Letters: "F", Header: "State ID"},
		{Letters: "G", Header: "Born"},
		{Letters: "H", Header: "Guardian 2 Cell", ReadAs: "guardian 2's mobile"},
		{Letters: "I", LooksLike: "emails"},
	}
	if !slices.Equal(got.Files[0].Columns, want) {
		t.Errorf("got %+v", got.Files[0].Columns)
	}
	if warnings := got.Warnings(); len(warnings) != 3 || warnings[2] != "Column I is not read, but its values look like emails." {
		t.Errorf("got %q", warnings)
	}
}

func TestAFileWithNoKnownHeaderListsItsOwn(t *testing.T) {
	_, err := tryRead(t, "Report\nKennung;Handy\n1;8055550101\n")
	unknown, ok := errors.AsType[*HeaderError](err)
	want := []ColumnUse{{Letters: "A", Header: "Kennung"}, {Letters: "B", Header: "Handy"}}
	if !ok || !slices.Equal(unknown.Columns.Files[0].Columns, want) {
		t.Errorf("got %v: %+v", err, unknown)
	}
}
