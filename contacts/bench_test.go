package contacts

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

func samplePeople(size int) []Person {
	people := make([]Person, size)
	for i := range people {
		people[i] = Person{
			ID:       fmt.Sprintf("%08d", i),
			Name:     fmt.Sprint("Test Muñoz ", i),
			Phones:   []Phone{{Number: fmt.Sprintf("+1805%07d", 2_000_000+i)}},
			Emails:   []string{fmt.Sprintf("t%d@example.edu", i)},
			Language: "es",
			Zones:    []string{"science"},
			Groups:   []string{"cert", "students"},
		}
	}
	return people
}

func registrarReport(size int) string {
	var file strings.Builder
	file.WriteString("Contact report\r\n\r\nStudent ID,Last Name,First Name,Cell Phone,E-mail,Language,Building,Major\r\n")
	for i := range size {
		fmt.Fprintf(&file, "%08d,Mu\xf1oz,Test,(805) %d-%04d,T%[1]d@Example.edu,Spanish,Science Building,Art\r\n", i,
			200+i/1e4, i%1e4)
	}
	return file.String()
}

// familyReport gives each student two guardians, and a quarter of the students a sibling before them.
func familyReport(size int) string {
	var file strings.Builder
	file.WriteString("Student ID,Name,School,Homeroom,Mother,Mother Cell,Mother Email,Father,Father Cell,Father Email\n")
	for i := range size {
		family := i - (i+1)/4
		fmt.Fprintf(&file, "%08d,Test Lee,main,%d", i, i%40)
		for parent, name := range []string{"Nora", "Sam"} {
			fmt.Fprintf(&file, ",%s Lee,(805) %d-%04d,%[1]s%[4]d@example.edu", name, 200+100*parent+family/1e4, family%1e4, family)
		}
		file.WriteString("\n")
	}
	return file.String()
}

func workbookOf(b *testing.B, text string) string {
	book := excelize.NewFile()
	for i, line := range strings.Split(text, "\n") {
		if err := book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), new(strings.Split(line, ","))); err != nil {
			b.Fatal(err)
		}
	}
	file, err := book.WriteToBuffer()
	if err != nil {
		b.Fatal(err)
	}
	return file.String()
}

func BenchmarkRoster(b *testing.B) {
	const size = 100_000
	b.Run("export", func(b *testing.B) { benchmarkRead(b, size, export(b, samplePeople(size)...)) })
	b.Run("report", func(b *testing.B) { benchmarkRead(b, size, registrarReport(size)) })
	b.Run("workbook", func(b *testing.B) { benchmarkRead(b, size, workbookOf(b, export(b, samplePeople(size)...))) })
	b.Run("families", func(b *testing.B) { benchmarkRead(b, size*5/2, familyReport(size)) })
	b.Run("million", func(b *testing.B) { benchmarkRead(b, 10*size, registrarReport(10*size)) })
}

func benchmarkRead(b *testing.B, size int, file string) {
	for b.Loop() {
		roster, err := OpenRoster(strings.NewReader(file), int64(len(file)), ReadOptions{Zones: campus(b)})
		if err != nil {
			b.Fatal(err)
		}
		for range size {
			if entry, err := roster.Next(); err != nil || len(entry.Problems) > 0 {
				b.Fatal(err, entry.Problems)
			}
		}
		if _, err := roster.Next(); !errors.Is(err, io.EOF) {
			b.Fatal(err)
		}
		roster.Close()
	}
}
