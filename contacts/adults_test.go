package contacts

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestAdultsInColumns(t *testing.T) {
	runLayouts(t, []layoutCase{
		{name: "one guardian of three, however fully each row describes them", file: `id,Parent Name,Parent Email,Parent Cell
			1,"Vale, Nora",nora@example.edu,8055550111
			2,Mrs. Nora M. Vale,,8055550111
			3,,NORA@example.edu,`, want: `
			1 | ~Nora guardian
			~Nora | Nora Vale | 0111 | nora@ | guardian | GUARDIAN
			2 | ~Nora guardian
			3 | ~Nora guardian`},
		{name: "a couple with one email are two people", file: `id,Mother's Name,Mother's Email,Father's Name,Father's Email
			1,Nora Vale,vale@example.edu,Sam Vale,vale@example.edu`, want: `
			1 | ~Nora guardian Mother;~Sam guardian Father
			~Nora | Nora Vale | vale@ | guardian | GUARDIAN
			~Sam | Sam Vale | vale@ | guardian | GUARDIAN`},
		{name: "a number at the end is a second phone unless there is a second name",
			file: `id,Guardian Name,Guardian Phone 1,Guardian Phone 2,Guardian Language
			1,Nora Vale,8055550111,8055550112,Spanish`, want: `
			1 | ~Nora guardian
			~Nora | Nora Vale | 0111;0112 | es | guardian | GUARDIAN`},
		{name: "a guardian has the language of any child's home", file: `id,Home Language,Parent Email
			1,,nora@example.edu
			2,Spanish,nora@example.edu`, want: `
			1 | ~nora@example.edu guardian
			~nora@example.edu | nora@ | es | guardian | GUARDIAN
			2 | es | ~nora@example.edu guardian`},
		{name: "repeated rows", problems: []string{`"ask" is neither yes nor no`},
			file: `Student ID,Student Name,Contact Name,Relationship,Contact Phone,Can Pick Up
			1,Ivy Vale,Sam Vale,Father,8055550112,N
			1,Ivy Vale,Sam Vale,Father,8055550114,N
			1,Ivy Vale,Gia Vale,Grandmother,,Y
			1,Ivy Vale,Hal Reed,Neighbor,8055550113,ask
			2,Leo Reed,Hal Reed,Father,8055550113,Y
			2,Leo Reed,Leo Reed,Self,8055550115,`, want: `
			1 | Ivy Vale | ~Gia collects Grandmother;~Hal listed Neighbor;~Sam only told Father
			~Sam | Sam Vale | 0112;0114 | guardian | GUARDIAN
			~Gia | Gia Vale | emergency contact | EMERGENCY CONTACT
			~Hal | Hal Reed | 0113 | guardian | GUARDIAN
			2 | Leo Reed | ~Hal guardian Father`},
		{name: "a phone after a relationship is the contact's", file: `id,Cell,Emergency Contact,Relationship,Phone
			1,8055550101,Hal Reed,Spouse,8055550113`, want: `
			1 | 0101 | ~Hal collects Spouse
			~Hal | Hal Reed | 0113 | emergency contact | EMERGENCY CONTACT`},
		{name: "a contact phone alone is the person's", file: "id,name,Contact Phone\n1,Ann,8055550101", want: "1 | Ann | 0101"},
		{name: "an emergency phone alone may be too", file: "id,Emergency Phone,Parent,Parent ID\n1,8055550101,,", want: "1"},
		{name: "a mapped column keeps its meaning", columns: []ColumnName{{"Parent Phone", FieldPhone}, {"Parent Email", FieldIgnore}},
			file: "id,Parent Phone,Parent Email\n1,8055550111,nora@example.edu", want: "1 | 0111"},
		{name: "columns can be mapped to guardians",
			columns: []ColumnName{{"P1_NM", "guardian_name"}, {"P1_C", "guardian_mobile"}, {"P2_C", "guardian_mobile"}},
			file:    "id,P1_NM,P1_C,P2_C\n1,Nora Vale,8055550111,8055550112", want: `
			1 | ~+18055550112 guardian;~Nora guardian
			~Nora | Nora Vale | 0111 | guardian | GUARDIAN
			~+18055550112 | 0112 | guardian | GUARDIAN`},
		{name: "a student with no id or address", problems: []string{"there is no id column"},
			file: "Student Name,Parent Email\nIvy Vale,nora@example.edu\nMax Vale,nora@example.edu", want: `
			~Ivy | Ivy Vale | ~nora@example.edu guardian
			~nora@example.edu | nora@ | guardian | GUARDIAN
			~Max | Max Vale | ~nora@example.edu guardian`},
		{name: "a shared column of emails beside empty columns for a guardian",
			file: "id,GuardianEmail,Guardian_FN,GuardianDayPhone,Mother,MotherDayPhone\n1,nora@example.edu,,,Nora Vale,8055550111", want: `
			1 | ~Nora guardian Mother
			~Nora | Nora Vale | 0111 | nora@ | guardian | GUARDIAN`},
		{name: "a guardian with no phone has the home phone", file: `id,Home Phone,Mother,Mother Cell,Father,Emergency Contact
			1,8055550101,Nora Vale,8055550111,Sam Vale,Hal Reed`, want: `
			1 | 0101 | ~Hal collects;~Nora guardian Mother;~Sam guardian Father
			~Nora | Nora Vale | 0111 | guardian | GUARDIAN
			~Sam | Sam Vale | 0101 | guardian | GUARDIAN
			~Hal | Hal Reed | emergency contact | EMERGENCY CONTACT`},
		{name: "a link to an adult with no row", problems: []string{`"77" is the id of an adult whom none`},
			file: zipOf(t, map[string]string{
				"a-students.csv": "Student ID,Name\n1,Ivy Vale\n", "c-links.csv": "Student ID,Parent ID\n1,77\n",
			}), want: "1 | Ivy Vale | adult-77 guardian"},
		{name: "a relationships file", file: zipOf(t, map[string]string{
			"a-students.csv": "Student ID,Name,School\n1,Ivy Vale,main\n",
			"b-parents.csv":  "Parent ID,First Name,Last Name,Cell\n1,Nora,Vale,8055550111\n",
			"c-links.csv":    "Student ID,Parent ID,Relationship\n1,1,Mother\n",
		}), want: `
			1 | Ivy Vale | main | adult-1 guardian Mother
			adult-1 | Nora Vale | 0111 | guardian | GUARDIAN`},
	})
}

func TestASecondFileDoesNotKeepWhatTheFirstTookAway(t *testing.T) {
	files := func(zone, parent string) string {
		return zipOf(t, map[string]string{
			"students.csv": "id,zone\n1," + zone + "\n2,main\n", "parents.csv": "Student ID,Parent Name\n" + parent + "\n",
		})
	}
	stored := readAll(t, files("main", "1,Nora Vale\n2,Raul Ortiz")).people
	const want = "1 | north | ~Sam guardian\n~Sam | Sam Vale | guardian | GUARDIAN\n2 | main"
	if got := readOver(t, stored, files("north", "1,Sam Vale")).String(); got != want {
		t.Errorf("got:\n%s", got)
	}
}

func TestAPlaceholderAddressJoinsNobody(t *testing.T) {
	named, unnamed := "id,Parent Name,Parent Email,Parent Cell\n", "id,Parent Email,Parent Cell\n"
	for i := range 40 {
		named += fmt.Sprintf("%d,%s Lee,none@example.edu,80555501%02[1]d\n", i, strings.Repeat("A", i%10+1))
		unnamed += fmt.Sprintf("%d,none@example.edu,80555501%02[1]d\n", i)
	}
	for _, file := range []string{named, unnamed} {
		if got := len(readAll(t, file).people); got != 80 {
			t.Errorf("got %d people", got)
		}
	}
}

// The ids are stored and are in exports, so a release must not change them.
func TestAnAdultsIDIsFixed(t *testing.T) {
	for _, row := range []string{
		"1,Nora Vale,p@example.edu,8055550111", "2,Nora Ortiz,p@example.edu,8055550199", "3,,p@example.edu,",
	} {
		if got := readAll(t, "id,Parent Name,Parent Email,Parent Cell\n"+row).people[1].ID; got != "adult-88e275d787d58c08" {
			t.Errorf("%s gave %s", row, got)
		}
	}
}

// familyRows gives each family up to three children, on whose rows a parent's email is sometimes left out.
func familyRows(random *rand.Rand, families int) []string {
	var rows []string
	for family := range families {
		home := fmt.Sprintf("80555501%02d", family)
		for child := range 1 + random.IntN(3) {
			row := fmt.Sprint(family, "-", child)
			for _, name := range []string{"Nora", "Sam"} {
				email := fmt.Sprint(name, family, "@example.edu")
				if random.IntN(2) == 0 {
					email = ""
				}
				row += fmt.Sprintf(",%s Vale,%s,%s", name, email, home)
			}
			rows = append(rows, row)
		}
	}
	return rows
}

func TestEachAdultIsOnePersonInAnyOrderOfRows(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 1))
		const families = 12
		rows := familyRows(random, families)
		var first map[string][]Link
		for range 3 {
			random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
			people := readAll(t, "id,Mother,Mother Email,Mother Phone,Father,Father Email,Father Phone\n"+strings.Join(rows, "\n")).people
			links := map[string][]Link{}
			for _, person := range people {
				links[person.ID] = person.Links
			}
			if first == nil {
				first = links
			}
			if len(people) != len(rows)+2*families || !maps.EqualFunc(links, first, slices.Equal) {
				t.Fatalf("seed %d: %d people from %d rows, with the links\n%v\nand at first\n%v", seed, len(people), len(rows), links, first)
			}
		}
	}
}

func TestClassesInColumns(t *testing.T) {
	runLayouts(t, []layoutCase{
		{name: "a homeroom is one school's", file: `id,School,Homeroom,Teacher,Role
			1,main,3B,"Finch, Ada",student
			2,north,3B,,student
			3,main,3b,,Teacher
			4,main,,Bo Marsh,student`, want: `
			1 | main | student | main/3b=3B Ada Finch
			2 | north | student | north/3b=3B
			3 | main | teacher | teaches main/3b=3b
			4 | main | student | main/bo marsh=Bo Marsh Bo Marsh`},
		{name: "a course is one class for each teacher", file: `Student ID,Course,Teacher Name,Teacher Email
			1,Art,Ada Finch,Ada@example.edu
			1,Math,Bo Marsh,`, want: "1 | /art/ada@example.edu=Art ada@example.edu;/math/bo marsh=Math Bo Marsh"},
		{name: "a college's class is a year", file: "id,Class\n1,Junior", want: "1"},
		{name: "a list of teachers", file: "Teacher ID,Teacher Name,Teacher Email,Homeroom\n7,Ada Finch,a@example.edu,3B",
			want: "7 | Ada Finch | a@ | teaches /3b=3B"},
	})
}

func TestAnAdultIsOnePersonAcrossGroupsOfRows(t *testing.T) {
	const families = 700
	var file strings.Builder
	file.WriteString("id,Parent Name,Parent Email\n")
	for i := range 5 * families {
		fmt.Fprintf(&file, "%d,Nora Vale,p%d@example.edu\n", i, i%families)
	}
	emails := map[string]string{}
	people := readAll(t, file.String()).people
	for _, person := range people {
		emails[person.ID] = strings.Join(person.Emails, ";")
	}
	if len(people) != 6*families {
		t.Fatalf("got %d people", len(people))
	}
	for _, person := range people {
		if i, err := strconv.Atoi(person.ID); err == nil && emails[person.Links[0].ID] != fmt.Sprintf("p%d@example.edu", i%families) {
			t.Fatalf("student %d has the guardian at %s", i, emails[person.Links[0].ID])
		}
	}
}
