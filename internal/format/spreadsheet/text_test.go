package spreadsheet

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func score(cells []string) int {
	headerScore := 0
	for _, header := range []string{"id", "name"} {
		if slices.Contains(cells, header) {
			headerScore++
		}
	}
	return headerScore
}

// read returns each row under the header as its number and its cells.
func read(file string) ([]string, error) {
	opened, err := Open(strings.NewReader(file), int64(len(file)))
	if err != nil {
		return nil, err
	}
	table, err := opened.Table(score)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	var rows []string
	for {
		row, err := table.Next()
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err != nil {
			return rows, err
		}
		rows = append(rows, fmt.Sprintf("%d %q", row.Number, row.Cells))
	}
}

func expectRows(t *testing.T, file string, want ...string) {
	t.Helper()
	if got, err := read(file); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func expectError(t *testing.T, file, want string) {
	t.Helper()
	if _, err := read(file); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestEncodings(t *testing.T) {
	const text = "id,name\n1,Muñoz’s\n"
	files := []string{text, "\uFEFF" + text, "\uFEFF\uFEFF" + text, "id,name\n1,Mu\xf1oz\x92s\n"}
	for _, wide := range wideEncodings {
		encoded, err := wide.encoding.NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, encoded, wide.bom+encoded)
	}
	for _, file := range files {
		expectRows(t, file, `2 ["1" "Muñoz’s"]`)
	}
	expectRows(t, "id,name\n1,Zoë Núñ\xc3\n", "2 [\"1\" \"Zoë Núñ\uFFFD\"]")
}

func TestDelimitedText(t *testing.T) {
	for _, test := range []struct{ name, file, want string }{
		{"the header picks the separator", "a, b, c, d\nid;name\n1;x,y,z", `3 ["1" "x,y,z"]`},
		{"tabs", "id\tname\n1\tx", `2 ["1" "x"]`},
		{"bars", "id|name\n1|x", `2 ["1" "x"]`},
		{"a sep line names any separator, and is not a row", "sep=^\r\nid^name\r\n1^x", `2 ["1" "x"]`},
		{"a lone CR ends a line", "id,name\r1,x\r", `2 ["1" "x"]`},
		{"CR CR LF ends one line", "id,name\r\r\n1,x\r\r\n", `2 ["1" "x"]`},
		{"blank rows are counted", "\nid,name\n\n , \n1,x\n\n", `5 ["1" "x"]`},
		{"a line break in quotes is not a row", "\"a\nb\"\nid,name\n1,\"x\ny\"", `3 ["1" "x\ny"]`},
		{"spaces around quotes", "id,name\n1, \"x,y\" \n", `2 ["1" "x,y"]`},
		{"a quote inside a cell is text", "id,name\n1,Al \"Bud\" Wu", `2 ["1" "Al \"Bud\" Wu"]`},
		{"a quoted word may start a cell", "id,name\n1,\"Bud\" Wu", `2 ["1" "\"Bud\" Wu"]`},
	} {
		t.Run(test.name, func(t *testing.T) { expectRows(t, test.file, test.want) })
	}
}

func TestRefusedText(t *testing.T) {
	for _, test := range []struct{ name, file, want string }{
		{"empty", "", "is empty"},
		{"old Excel", "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1",
			`(.xls), or a workbook with a password: open the list in a spreadsheet, and save`},
		{"a web page called .xls", "\r\n<html><table>", "a web page"},
		{"PDF", "%PDF-1.7", "a PDF"},
		{"space set aside and never written", "id,name\n1,x\n\x00\x00\x00", "row 3 holds bytes that are not text"},
		{"half a character of UTF-16", "\xff\xfei\x00d\x00\n\x001", "incomplete"},
		{"a stray quote that reaches into another row", "id,name\n1,\"x\n2,\"y\"\n",
			"row 2, column B: a quote is opened"},
		{"a long cell", "id,name\n1," + strings.Repeat("x", MaxCellSize+1),
			"row 2, column B: the cell is over the limit"},
		{"a long row", "id,name\n" + strings.Repeat(",", MaxRowSize+2), "row 2 is over the limit"},
		{"a wide row", "id,name\n" + strings.Repeat("x,", MaxColumns+1), "more than 1000 columns"},
	} {
		t.Run(test.name, func(t *testing.T) { expectError(t, test.file, test.want) })
	}
}

func TestSizeAndRowLimitsRefuseBeforeTheFirstRow(t *testing.T) {
	if _, err := Open(nil, MaxFileSize+1); err == nil || !strings.Contains(err.Error(), "256 MiB") {
		t.Errorf("a huge file gave %v", err)
	}
	if rows, err := read("id\n" + strings.Repeat("1\n", MaxRows)); !errors.Is(err, errTooManyRows) || len(rows) > 0 {
		t.Errorf("a long file gave %d rows and %v", len(rows), err)
	}
}

func TestAFileThatShrinksDoesNotEndCleanly(t *testing.T) {
	text := "id,name\n" + strings.Repeat("1,x\n", 500)
	file, err := Open(strings.NewReader(text), int64(len(text))+4)
	if err != nil {
		t.Fatal(err)
	}
	table, err := file.Table(score)
	for err == nil {
		_, err = table.Next()
	}
	if !strings.Contains(err.Error(), "incomplete") || errors.Is(err, io.EOF) {
		t.Errorf("got %v", err)
	}
}

func TestReadsWhatEncodingCSVWrites(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	alphabet := []rune("aé ,;|\t\"\n\r")
	cell := func() string {
		text := make([]rune, random.IntN(5))
		for i := range text {
			text[i] = alphabet[random.IntN(len(alphabet))]
		}
		return string(text)
	}
	for range 200 {
		rows := [][]string{{"id", "name"}}
		var want []string
		for i := range 5 {
			rows = append(rows, []string{cell(), "x" + cell(), cell()})
			want = append(want, fmt.Sprintf("%d %q", i+2, rows[i+1]))
		}
		var file strings.Builder
		writer := csv.NewWriter(&file)
		writer.Comma = rune(candidateSeparators[random.IntN(len(candidateSeparators))])
		if err := writer.WriteAll(rows); err != nil {
			t.Fatal(err)
		}
		expectRows(t, file.String(), want...)
	}
}
