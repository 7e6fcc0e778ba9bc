package spreadsheet

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

func zipOf(t testing.TB, files map[string]string, claims ...zip.FileHeader) string {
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
	for _, claim := range claims {
		if _, err := archive.CreateRaw(&claim); err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

const (
	sheetStart = `<worksheet><sheetData><row><c t="s"><v>0</v></c><c t="inlineStr"><is><t>name</t></is></c></row>`
	sheetEnd   = `</sheetData></worksheet>`
)

// workbookOf makes a workbook whose one sheet has a header, and then the given XML.
func workbookOf(t testing.TB, rest string) string {
	return zipOf(t, map[string]string{
		workbookPart: `<workbook><sheets><sheet name="People" r:id="r1"/></sheets></workbook>`,
		relationshipsPart: `<Relationships><Relationship Id="r1" Target="/xl/one.xml"/>` +
			`<Relationship Id="r2" Type="x/sharedStrings" Target="Text.xml"/></Relationships>`,
		"xl/Text.xml": `<sst><si><t>id</t></si><si><r><t>A</t></r><r><t>nn_x000D_</t></r><rPh><t>an</t></rPh></si></sst>`,
		"xl/one.xml":  sheetStart + rest,
	})
}

func TestWorkbookCells(t *testing.T) {
	for _, test := range []struct{ name, row, want string }{
		{"styled runs are joined", `<row><c t="s"><v>1</v></c></row>`, `2 ["Ann\r" ""]`},
		{"gaps keep their places", `<row r="7"><c r="C7" t="b"><v>1</v></c><c r="XFD7" s="1"/></row>`,
			`7 ["" "" "TRUE"]`},
		{"a number has all its digits", `<row><c><v>1.80555501E10</v></c></row>`, `2 ["18055550100" ""]`},
		{"but no more than a spreadsheet keeps", `<row><c><v>1234567890123450</v></c></row>`,
			`2 ["1.23456789012345E+15" ""]`},
		{"a formula gives its result", `<row><c t="str"><f>A</f><v>x</v></c><c t="str"><f>B</f><v/></c></row>`,
			`2 ["x" ""]`},
		{"a formula with no result is not empty", `<row><c><f>A</f><v/></c></row>`, `2 ["#UNCALCULATED!" ""]`},
		{"prefixes do not matter", `<x:row><x:c><x:v>5</x:v></x:c></x:row>`, `2 ["5" ""]`},
	} {
		t.Run(test.name, func(t *testing.T) { expectRows(t, workbookOf(t, test.row+sheetEnd), test.want) })
	}
}

func TestNumberFormatsKeepLeadingZeros(t *testing.T) {
	for code, want := range map[string]string{
		"00000": "00417", `000\-00\-0000`: "000-00-0417", `"A"00000`: "A00417", "00": "417", "#,##0.00": "417",
		"0.00E+00": "4.17E+02",
	} {
		if got := parseNumberFormat(code).format("417"); got != want {
			t.Errorf("%s gave %s, want %s", code, got, want)
		}
	}
}

func TestNotesAndHiddenSheetsArePassedOver(t *testing.T) {
	book := excelize.NewFile()
	for _, name := range []string{"Old", "People"} {
		_, err := book.NewSheet(name)
		header, row := []string{"id", "name"}, []string{"1", name}
		if err := errors.Join(err, book.SetSheetRow(name, "A1", &header),
			book.SetSheetRow(name, "A2", &row)); err != nil {
			t.Fatal(err)
		}
	}
	var file strings.Builder
	if err := errors.Join(book.SetCellStr("Sheet1", "A1", "Notes"), book.SetSheetVisible("Old", false),
		book.Write(&file)); err != nil {
		t.Fatal(err)
	}
	expectRows(t, file.String(), `2 ["1" "People"]`)
}

func TestRefusedArchives(t *testing.T) {
	whole := workbookOf(t, sheetEnd)
	var manyFiles []zip.FileHeader
	for i := range 1100 {
		manyFiles = append(manyFiles, zip.FileHeader{Name: fmt.Sprintf("%01000d", i)})
	}
	for _, test := range []struct{ name, file, want string }{
		{"half copied", whole[:len(whole)/2], "damaged or incomplete"},
		{"a sheet that stops between rows", workbookOf(t, `<row><c><v>1</v></c></row>`), "damaged or incomplete"},
		{"a missing string", workbookOf(t, `<row><c t="s"><v>9</v></c></row>`+sheetEnd),
			"row 2, column A: the file is damaged"},
		{"a huge cell", workbookOf(t, `<row><c><v>`+strings.Repeat("1", 2*MaxRowSize)), "over the limit of 128 KiB"},
		{"a far column", workbookOf(t, `<row><c r="XFD2"><v>1</v></c></row>`+sheetEnd), "more than 1000 columns"},
		{"a far row", workbookOf(t, `<row r="2000001"/>`+sheetEnd), "more than 2000000 rows"},
		{"unpacks hugely", zipOf(t, nil, zip.FileHeader{Name: "a", UncompressedSize64: 1 << 40}), "limit of 512 MiB"},
		{"packed too well", zipOf(t, nil, zip.FileHeader{Name: "a", UncompressedSize64: 1 << 26}),
			"100 times its size"},
		{"too many members", zipOf(t, nil, manyFiles...), "too many files"},
		{"a password", zipOf(t, nil, zip.FileHeader{Name: "a", Flags: 1}), "has a password"},
		{"OpenDocument", zipOf(t, map[string]string{"content.xml": ""}), "OpenDocument file: open the list"},
	} {
		t.Run(test.name, func(t *testing.T) { expectError(t, test.file, test.want) })
	}
}

// FuzzSheet changes the XML itself, since changes to a zip only break its checksums.
func FuzzSheet(f *testing.F) {
	f.Add(`<row r="3"><c r="B3" t="s" s="0"><v>1</v></c><c><f>A</f><v>1E3</v></c></row>` + sheetEnd)
	f.Fuzz(func(t *testing.T, rest string) {
		if _, err := read(workbookOf(t, rest)); err == nil && strings.Count(rest, "</") < 2 {
			t.Error("a sheet that was never closed was read to a clean end")
		}
	})
}
