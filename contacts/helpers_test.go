package contacts

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
)

const exportHeader = "id,name,phone,email,language,zones,groups\n"

func campus(t testing.TB) *Zones {
	t.Helper()
	zones, err := NewZones([]Zone{
		{ID: "main", Name: "Main Campus"},
		{ID: "science", Name: "Science Building", Parent: "main"},
		{ID: "arts", Name: "Arts, Music and Drama", Parent: "main"},
		{ID: "lib", Name: "Library", Parent: "main"},
		{ID: "north", Name: "North Center"},
		{ID: "north-lib", Name: "Library", Parent: "north"},
	})
	if err != nil {
		t.Fatal(err)
	}
	return zones
}

// tryRead returns a file's entries, up to any error.
func tryRead(t testing.TB, file string, columns ...ColumnName) ([]Entry, error) {
	t.Helper()
	roster, err := OpenRoster(strings.NewReader(file), int64(len(file)),
		ReadOptions{Zones: campus(t), Columns: columns})
	if err != nil {
		return nil, err
	}
	defer roster.Close()
	var entries []Entry
	for {
		entry, err := roster.Next()
		if errors.Is(err, io.EOF) {
			return entries, nil
		}
		if err != nil {
			return entries, err
		}
		entries = append(entries, entry)
	}
}

func read(t testing.TB, file string, columns ...ColumnName) []Entry {
	t.Helper()
	entries, err := tryRead(t, file, columns...)
	if err != nil {
		t.Fatal(err)
	}
	return entries
}

func export(t testing.TB, people ...Person) string {
	t.Helper()
	var out strings.Builder
	writer := NewRosterWriter(&out)
	for _, person := range people {
		if err := writer.Write(person); err != nil {
			t.Fatal(err)
		}
	}
	if err := writer.Flush(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func peopleOf(entries []Entry) []Person {
	var people []Person
	for _, entry := range entries {
		if !entry.Skipped {
			people = append(people, entry.Person)
		}
	}
	return people
}

// expect checks the rows that the entries export as, and how each of their problems starts.
func expect(t *testing.T, entries []Entry, rows string, problems ...string) {
	t.Helper()
	if got := strings.TrimSpace(strings.TrimPrefix(export(t, peopleOf(entries)...), exportHeader)); got != rows {
		t.Errorf("people:\n%s\nwant:\n%s", got, rows)
	}
	var got []string
	for _, entry := range entries {
		for _, problem := range entry.Problems {
			got = append(got, problem.String())
		}
	}
	matches := len(got) == len(problems)
	for i := 0; matches && i < len(got); i++ {
		matches = strings.HasPrefix(got[i], problems[i])
	}
	if !matches {
		t.Errorf("problems:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(problems, "\n"))
	}
}

func zipOf(t testing.TB, files map[string]string) string {
	t.Helper()
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, text := range files {
		member, err := archive.Create(name)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := io.WriteString(member, text); err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}
