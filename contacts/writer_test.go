package contacts

import (
	"encoding/csv"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"regexp"
	"strings"
	"testing"
)

func TestExportOfNobodyIsAHeader(t *testing.T) {
	if got := export(t); got != exportHeader {
		t.Errorf("got %q", got)
	}
}

func TestFlushReportsAFailedWrite(t *testing.T) {
	reader, writer := io.Pipe()
	reader.Close()
	if err := NewRosterWriter(writer).Flush(); err == nil {
		t.Error("no error")
	}
}

// trickyText holds pieces of text that a spreadsheet or the reader treats specially.
var trickyText = []string{
	"=", "+", "-", "@", "＝", "'", "'", `"`, ",", ";", "|", " ", "#", ".0", "E+5", "1", "007", "n/a", "NULL", "none",
	"#REF!",
	"SUM(A1)", "Ann", "é", "名", "Total", "id", "sep=", "(prefers voice)",
}

func randomText(random *rand.Rand) string {
	var text strings.Builder
	for range 1 + random.IntN(4) {
		text.WriteString(trickyText[random.IntN(len(trickyText))])
	}
	return normalize(text.String())
}

func randomPerson(random *rand.Rand) Person {
	person := Person{
		Name:         randomText(random),
		Language:     []string{"en", "es", "hmn", "no", "na"}[random.IntN(5)],
		Zones:        [][]string{nil, {"main"}, {"arts", "north-lib"}}[random.IntN(3)],
		PrefersVoice: random.IntN(3) == 0,
	}
	for person.ID == "" {
		person.ID = randomText(random)
	}
	for i := range random.IntN(4) {
		person.Phones = append(person.Phones, Phone{
			Number:    fmt.Sprint([]string{"+1805555010", "+44207946095"}[random.IntN(2)], i),
			Extension: []string{"", "", "012"}[random.IntN(3)],
			Landline:  random.IntN(2) == 0,
		})
	}
	for range random.IntN(4) {
		if address, err := ParseEmail(randomText(random) + "@example.edu"); err == nil {
			person.Emails = union(person.Emails, []string{address})
		}
		if group := normalize(strings.ToLower(strings.ReplaceAll(randomText(random), ";", ""))); group != "" {
			person.Groups = sortUnique(append(person.Groups, group))
		}
	}
	return person
}

var (
	formula      = regexp.MustCompile(`^[ "]*[-=+@＝\t\r]`)
	harmlessCell = regexp.MustCompile(`^\+\d+( x\d+)?( \(landline\))?( \(prefers voice\))?$`)
)

func TestExportsAreSafeAndReadBackUnchanged(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		person := randomPerson(random)
		file := export(t, person)
		entries := read(t, file)
		if len(entries) != 1 || !reflect.DeepEqual(entries[0].Person, person) || len(entries[0].Problems) > 0 {
			t.Fatalf("%s\nread back as %+v\nwant %+v", file, entries, person)
		}
		rows, err := csv.NewReader(strings.NewReader(file)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for _, cell := range rows[1] {
			// Some spreadsheets split at semicolons.
			for piece := range strings.SplitSeq(cell, ";") {
				if formula.MatchString(piece) && !harmlessCell.MatchString(piece) {
					t.Fatalf("%q would run as a formula in\n%s", piece, file)
				}
			}
		}
	}
}
