package contacts

import (
	"strings"
	"testing"
)

type rosterCase struct {
	name, file, want string
	problems         []string
}

func runCases(t *testing.T, cases []rosterCase) {
	t.Helper()
	for _, test := range cases {
		t.Run(test.name, func(t *testing.T) { expect(t, read(t, test.file), test.want, test.problems...) })
	}
}

func TestHeaders(t *testing.T) {
	runCases(t, []rosterCase{
		{name: "case, punctuation and qualifiers do not matter",
			file: "STUDENT_ID,givenName,Sur-name,Primary Cell Phone #,Campus E-Mail Address 1\n1,Ann,Lee,8055550101,a@example.edu",
			want: "1,Ann Lee,+18055550101,a@example.edu,en,,"},
		{name: "other people's details are not the person's",
			file: "id,Spouse Phone,Manager Email,Advisor Name,School Name,Fax\n1,8055550101,p@example.edu,Dr X,Arts,8055550102",
			want: "1,,,,en,arts,"},
		{name: "a fallback is used only when nothing better is there",
			file: "Username,Student #,Campus,Building,Role\nalee,1,north,science,Student",
			want: "1,,,,en,science,student"},
		{name: "an unknown column of phones is pointed out", file: "id,SPRTELE_PHONE_NO\n1,8055550101",
			want:     "1,,,,en,,",
			problems: []string{`row 1, column "SPRTELE_PHONE_NO": this column is not read`}},
		{name: "of two ids the first is used, and that is said", file: "Student ID,Banner ID\n1,B9", want: "1,,,,en,,",
			problems: []string{`row 1, column "Banner ID": this looks like an id too`}},
		{name: "a title that holds a header's word is not the header", file: "Phone:,805-555-0100\n\nid,name\n1,Ann",
			want: "1,Ann,,,en,,"},
		{name: "a header on each page is passed over", file: "id,name\n1,Ann\nID,Name\n2,Bo",
			want: "1,Ann,,,en,,\n2,Bo,,,en,,"},
		{name: "a header alone is an empty roster", file: "id,name\n"},
	})
}

func TestMappingBeatsCommonNames(t *testing.T) {
	entries := read(t, "ID,PIDM,Phone,Handy,Cell,Dept\n1,77,8055550100,8055550101,8055550102,Math",
		ColumnName{"pidm", FieldID}, ColumnName{"phone", FieldIgnore}, ColumnName{"HANDY",
			FieldMobile}, ColumnName{"Dept", FieldGroups})
	expect(t, entries, "77,,+18055550101;+18055550102,,en,,math")
}

func TestIDs(t *testing.T) {
	derived := derivedID(Person{Emails: []string{"a@example.edu"}})
	runCases(t, []rosterCase{
		{name: "a spreadsheet's wrappings come off and zeros stay",
			file: "id\n007\n=\"008\"\n'009\n10.0\n12E345\n1.25E+2",
			want: "007,,,,en,,\n008,,,,en,,\n009,,,,en,,\n10,,,,en,,\n12E345,,,,en,,\n125,,,,en,,"},
		{name: "no id keeps a person who can be reached", file: "id,email\n,A@example.edu",
			want:     derived + ",,,a@example.edu,en,,",
			problems: []string{`row 2, column "id": there is no id, so the person is kept as auto-`}},
		{name: "a rounded id is not trusted", file: "id,email\n1.23457E+11,a@example.edu",
			want:     derived + ",,,a@example.edu,en,,",
			problems: []string{`row 2, column "id": "1.23457E+11" was rounded`}},
		{name: "a missing column is reported once", file: "email\na@example.edu\nA@example.edu",
			want:     derived + ",,,a@example.edu,en,,\n" + derived + ",,,a@example.edu,en,,",
			problems: []string{"row 1: there is no id column"}},
		{name: "a name alone is nobody", file: "id,name\nN/A,Ann\n2,Bo", want: "2,Bo,,,en,,",
			problems: []string{`row 2, column "id": "N/A" is not an id, and the row`}},
		{name: "a report's own lines are nobody",
			file: "id,name,phone\n---,---,---\n1,Ann,\nTotal,1,8055550101\nRun by the registrar", want: "1,Ann,,,en,,",
			problems: []string{`row 2: "---" looks like a title`, `row 4: "Total" looks like`,
				`row 5: "Run by the registrar" looks like`}},
	})
}

func TestNames(t *testing.T) {
	runCases(t, []rosterCase{
		{name: "last name first is turned round",
			file: "id,Full Name\n1,\"Lee, Ann\"\n2,\"Lee, Bo, Jr.\"\n3,\"Cy Lee, PhD\"",
			want: "1,Ann Lee,,,en,,\n2,\"Bo Lee, Jr.\",,,en,,\n3,\"Cy Lee, PhD\",,,en,,"},
		{name: "but not under the export's header", file: "id,name\n1,\"Desk, North\"", want: `1,"Desk, North",,,en,,`},
		{name: "name beside surname is a first name", file: "id,Name,Surname\n1,Ann,Lee\n2,Bo Lee,Lee",
			want: "1,Ann Lee,,,en,,\n2,Bo Lee,,,en,,"},
		{name: "Na and Null are names", file: "id,first,last\n1,Na,Null\n2,N/A,Lee",
			want: "1,Na Null,,,en,,\n2,Lee,,,en,,"},
		{name: "what cannot be seen is dropped", file: "id,name\n1,\"\u200e Jose\u0301\u00a0\n Lee \"",
			want: "1,José Lee,,,en,,"},
		{name: "a wrong code page is pointed out", file: "id,name\n1,Mu\x96oz\n2,\xc8\xe2\xe0\xed",
			want: "1,Mu–oz,,,en,,\n2,Èâàí,,,en,,",
			problems: []string{`row 2, column "name": "Mu–oz" looks garbled`,
				`row 3, column "name": "Èâàí" looks garbled`}},
		{name: "an overlong name loses only the name", file: "id,name\n1," + strings.Repeat("a", 201),
			want:     "1,,,,en,,",
			problems: []string{`row 2, column "name": "` + strings.Repeat("a", 80) + `…" is over the limit`}},
	})
}

func TestPhoneCells(t *testing.T) {
	const both = "1,,+18055550101;+18055550102,,en,,"
	runCases(t, []rosterCase{
		{name: "two with a slash", file: "id,phone\n1,805-555-0101 / 805-555-0102", want: both},
		{name: "two with a word", file: "id,phone\n1,805-555-0101 or 805-555-0102", want: both},
		{name: "two with a space", file: "id,phone\n1,(805) 555-0101 (805) 555-0102", want: both},
		{name: "two on their own lines", file: "id,phone\n1,\"805-555-0101\n805-555-0102\"", want: both},
		{name: "the end of a second number is not completed", file: "id,phone\n1,805-555-0101/0102",
			want:     "1,,+18055550101,,en,,",
			problems: []string{`row 2, column "phone": "0102" has too few digits`}},
		{name: "a home phone is a landline beside a mobile", file: "id,Home Phone,Cell\n1,8055550101,8055550102",
			want: "1,,+18055550101 (landline);+18055550102,,en,,"},
		{name: "a home phone alone may take texts", file: "id,Home Phone,Cell\n1,8055550101,",
			want: "1,,+18055550101,,en,,"},
		{name: "a number in both columns is one mobile", file: "id,Landline,Cell\n1,8055550101,805-555-0101",
			want: "1,,+18055550101,,en,,"},
		{name: "a label in the cell beats the header", file: "id,Landline\n1,8055550101 (cell)",
			want: "1,,+18055550101,,en,,"},
		{name: "a number may be spread over columns",
			file: "id,Area Code,Phone,Ext,Phone Type\n1,805,555-0101,12,Office",
			want: "1,,+18055550101 x12 (landline),,en,,"},
		{name: "a country code column is obeyed", file: "id,Country Code,Mobile\n1,44,7911123456",
			want: "1,,+447911123456,,en,,"},
		{name: "an extension goes with the phone before it", file: "id,Work Phone,Ext,Cell\n1,8055550100,12,8055550101",
			want: "1,,+18055550100 x12 (landline);+18055550101,,en,,"},
		{name: "zeros and blank masks are nothing", file: "id,phone,cell\n1,000-000-0000,(   )   -", want: "1,,,,en,,"},
		{name: "a column asks for voice", file: "id,phone,Prefers Voice\n1,8055550101,Yes",
			want: "1,,+18055550101 (prefers voice),,en,,"},
	})
}

func TestOtherCells(t *testing.T) {
	runCases(t, []rosterCase{
		{name: "several emails", file: "id,email,Email 2\n1,\"a@example.edu, Bo <B@example.edu>\",a@example.edu c@example.edu",
			want: "1,,,a@example.edu;b@example.edu;c@example.edu,en,,"},
		{name: "an email with a space is not cut down to somebody else's",
			file:     "id,email\n1,ann lee@example.edu;b@example.edu",
			want:     "1,,,b@example.edu,en,,",
			problems: []string{`row 2, column "email": "ann lee@example.edu" has a space`}},
		{name: "languages by name or code",
			file: "id,language\n1,Español\n2,es_MX\n3,VIE\n4,Chinese (Simplified)\n5,N/A",
			want: "1,,,,es,,\n2,,,,es,,\n3,,,,vi,,\n4,,,,zh,,\n5,,,,en,,"},
		{name: "an unknown language is reported", file: "id,language\n1,Spansh", want: "1,,,,en,,",
			problems: []string{`row 2, column "language": "Spansh" is not a language`}},
		{name: "zones by id or name, and a name may hold a comma",
			file: "id,zones\n1,\"arts, music and drama\"\n2,\"SCIENCE, North Center\"",
			want: "1,,,,en,arts,\n2,,,,en,north;science,"},
		{name: "a name that two zones share is not guessed", file: "id,zones\n1,Library", want: "1,,,,en,,",
			problems: []string{`row 2, column "zones": "Library" is the name of several zones: use one of the ids lib, north-lib`}},
		{name: "nothing is suggested for a zone like no other", file: "id,zones\n1,gym;main", want: "1,,,,en,main,",
			problems: []string{`row 2, column "zones": "gym" is not a zone: use one of main, science`}},
		{name: "commas part groups only where semicolons do not",
			file: "id,groups\n1,\"Staff, CERT\"\n2,\"Faculty, Adjunct; staff\"",
			want: "1,,,,en,,cert;staff\n2,,,,en,,\"faculty, adjunct;staff\""},
		{name: "a shifted row joins no wrong group", file: "id,name,phone,groups\n1,Lee, Ann,8055550101,staff",
			want:     "1,Lee,,,en,,",
			problems: []string{`row 2, column "phone": "Ann" is not a phone`, "row 2: there is text in column E"}},
	})
}
