package contacts

import (
	"errors"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

func sharedRoster(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(testenv.Shared(t, "rosters/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestReferenceRostersExportAsExpected(t *testing.T) {
	for _, name := range []string{
		"expected.csv", "excel-bom.csv", "excel-unicode-text.txt", "registrar-report.csv", "windows-semicolons.csv",
	} {
		t.Run(name, func(t *testing.T) {
			entries := read(t, sharedRoster(t, name))
			if got, want := export(t, peopleOf(entries)...), sharedRoster(t, "expected.csv"); got != want {
				t.Errorf("exported:\n%s\nwant:\n%s", got, want)
			}
			for _, entry := range entries {
				if len(entry.Problems) > 0 {
					t.Error(entry.Problems)
				}
			}
		})
	}
}

func TestDamagedReferenceRosterKeepsEveryone(t *testing.T) {
	expect(t, read(t, sharedRoster(t, "damaged.csv"))[1:],
		"00021,Test Short,,t21@example.edu,en,main,\n"+
			"00022,Test Rounded,,t22@example.edu,en,main,\n"+
			"00023,Test Lost,+18055550107,t23@example.edu,en,,",
		`row 3, column "phone": "555-0105" has no area code`,
		`row 4, column "phone": "1.80556E+10" was rounded`,
		`row 5, column "zones": "sceince" is not a zone: did you mean "science"?`)
}

func TestUntrustworthyFiles(t *testing.T) {
	for _, test := range []struct{ name, file, want string }{
		{"no header", "1,Ann,8055550101\n", "no header row was found in the first 100 rows"},
		{"names alone are not a roster", "first,last\nAnn,Lee\n", "no header"},
		{"cut off in a row", "id,name,phone\n1,Ann,8055550101\n2,B", "row 3 stops part of the way"},
		{"cut off in a quote", "id,name\n1,Ann\n2,\"Lee, B", "row 3, column B: a quote is opened"},
		{"stray quotes swallow a person", "id,name,zone\n1,\"Ann,main\n2,Bo\",main\n",
			`row 2, column "name": the cell holds other rows`},
		{"a second table", "id,phone\n1,8055550101\n\nname,id,email,phone\nBo,2,b@example.edu,\n",
			"row 4 is a second header"},
		{"one id in every row", "id,name\n" + strings.Repeat("main,Ann\n", maxRepeats+1),
			"more than 1000 rows have the id"},
		{"a zip of something else", zipOf(t, map[string]string{"a.pdf": "id\n1\n"}), "neither a workbook nor a bundle"},
	} {
		t.Run(test.name, func(t *testing.T) {
			if _, err := tryRead(t, test.file); err == nil || !strings.Contains(err.Error(), test.want) {
				t.Errorf("got %v, want %q", err, test.want)
			}
		})
	}
}

func TestAnErrorIsNeverFollowedByACleanEnd(t *testing.T) {
	file := "id,name\n1,\"Ann"
	roster, err := OpenRoster(strings.NewReader(file), int64(len(file)), ReadOptions{Zones: campus(t)})
	if err != nil {
		t.Fatal(err)
	}
	defer roster.Close()
	for range 3 {
		if _, err := roster.Next(); err == nil || errors.Is(err, io.EOF) {
			t.Fatalf("got %v, want the unclosed quote", err)
		}
	}
}

func TestBadOptions(t *testing.T) {
	for want, opts := range map[string]ReadOptions{
		`region "USA" is not known`:    {Region: "USA"},
		`"cell", which is not a field`: {Columns: []ColumnName{{"Handy", "cell"}}},
		`mapped to both`:               {Columns: []ColumnName{{"Key", FieldID}, {"KEY", FieldName}}},
		`an empty header`:              {Columns: []ColumnName{{" ", FieldID}}},
	} {
		opts.Zones = campus(t)
		if _, err := OpenRoster(strings.NewReader("id\n"), 3, opts); err == nil || !strings.Contains(err.Error(),
			want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWorkbookReadsLikeACleanFile(t *testing.T) {
	book := excelize.NewFile()
	padded, err := book.NewStyle(&excelize.Style{CustomNumFmt: new("00000")})
	rounded, err2 := book.NewStyle(&excelize.Style{NumFmt: 11})
	_, err3 := book.NewSheet("Staff")
	if err := errors.Join(err, err2, err3,
		book.SetCellValue("Sheet1", "A1", "Contact report"),
		book.SetSheetRow("Sheet1", "A3", &[]any{"Student ID", "Student Name", "Cell", "Email"}),
		book.SetSheetRow("Sheet1", "A4", &[]any{17, "Núñez, Ana", 18055550101, "ana@example.edu"}),
		book.SetSheetRow("Sheet1", "A6", &[]any{"00018", "Bo Lee", 18055600000}),
		book.SetCellStyle("Sheet1", "A4", "A4", padded),
		book.SetCellStyle("Sheet1", "C6", "C6", rounded),
		book.SetSheetRow("Staff", "A1", &[]any{"id", "email"}),
	); err != nil {
		t.Fatal(err)
	}
	file, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	expect(t, read(t, file.String()), "00017,Ana Núñez,+18055550101,ana@example.edu,en,,\n00018,Bo Lee,,,en,,",
		`row 3: the sheet "Staff" is not read`, `row 6, column "Cell": "1.80556E+10" was rounded`)
}

func TestProgressRisesToOne(t *testing.T) {
	file := export(t, samplePeople(5000)...)
	roster, err := OpenRoster(strings.NewReader(file), int64(len(file)), ReadOptions{Zones: campus(t)})
	if err != nil {
		t.Fatal(err)
	}
	defer roster.Close()
	last := roster.Progress()
	if last > 0.5 {
		t.Errorf("progress starts at %v", last)
	}
	for err == nil {
		_, err = roster.Next()
		if roster.Progress() < last {
			t.Fatalf("progress fell from %v to %v", last, roster.Progress())
		}
		last = roster.Progress()
	}
	if !errors.Is(err, io.EOF) || last != 1 {
		t.Errorf("ended at %v with %v", last, err)
	}
}
