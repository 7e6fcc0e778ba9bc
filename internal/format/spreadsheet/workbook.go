package spreadsheet

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"path"
	"strings"
)

const (
	workbookPart      = "xl/workbook.xml"
	relationshipsPart = "xl/_rels/workbook.xml.rels"

	maxSheets = 100
	// The parts that are held in memory have their own limits.
	maxIndexSize      = 16 << 20
	maxSharedTextSize = 128 << 20
)

// A workbook is what is needed to read the sheets of an .xlsx file. It is read
// here, not by a spreadsheet library, so that a sheet streams from the zip with
// no copy in memory or in a temporary file.
type workbook struct {
	archive *archive
	sheets  []sheetPart
	// formats holds the number format of each cell style.
	formats []numberFormat
	// shared holds the shared strings end to end, and ends where each one stops.
	shared strings.Builder
	ends   []uint32
}

type sheetPart struct {
	name string
	part *zip.File
}

func openWorkbook(archive *archive, score HeaderScorer) (*Table, error) {
	book := &workbook{archive: archive}
	if err := book.load(); err != nil {
		return nil, err
	}
	var chosen sheetPart
	var header Row
	var withHeader []string
	best := 0
	for _, sheet := range book.sheets {
		row, headerScore, err := book.header(sheet, score)
		if err != nil {
			return nil, fmt.Errorf("sheet %q: %w", sheet.name, err)
		}
		if headerScore > best {
			chosen, header, best = sheet, row, headerScore
		}
		if headerScore > 0 {
			withHeader = append(withHeader, sheet.name)
		}
	}
	if best == 0 {
		return nil, ErrNoHeader
	}
	raw, err := sourceOf(chosen.part).stream()
	if err != nil {
		return nil, err
	}
	rows := &sheetReader{book: book, xml: newXMLReader(raw), width: len(header.Cells)}
	table := &Table{Header: header, Sheet: chosen.name, rows: rows, stream: raw}
	for _, name := range withHeader {
		if name != chosen.name {
			table.OtherSheets = append(table.OtherSheets, name)
		}
	}
	return table, nil
}

func (w *workbook) header(part sheetPart, score HeaderScorer) (Row, int, error) {
	raw, err := sourceOf(part.part).stream()
	if err != nil {
		return Row{}, 0, err
	}
	defer raw.Close()
	return findHeader(&sheetReader{book: w, xml: newXMLReader(raw)}, score)
}

func (w *workbook) load() error {
	byID, byType := map[string]*zip.File{}, map[string]*zip.File{}
	err := walk(w.archive.parts[relationshipsPart], maxIndexSize, func(_ *xmlReader, element xml.StartElement) error {
		target := strings.ToLower(attribute(element, "Target"))
		if !path.IsAbs(target) {
			target = path.Join("/xl", target)
		}
		if part := w.archive.parts[target[1:]]; part != nil {
			byID[attribute(element, "Id")] = part
			byType[path.Base(attribute(element, "Type"))] = part
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := w.loadSheets(byID); err != nil {
		return err
	}
	if err := w.loadFormats(byType["styles"]); err != nil {
		return err
	}
	return w.loadShared(byType["sharedStrings"])
}

// loadSheets lists the sheets that a person who opens the workbook sees.
func (w *workbook) loadSheets(byID map[string]*zip.File) error {
	return walk(w.archive.parts[workbookPart], maxIndexSize, func(_ *xmlReader, element xml.StartElement) error {
		state := attribute(element, "state")
		if element.Name.Local != "sheet" || state == "hidden" || state == "veryHidden" {
			return nil
		}
		part := byID[attribute(element, "id")]
		if part == nil {
			return damagedError(errors.New("a sheet is missing"))
		}
		if len(w.sheets) == maxSheets {
			return fmt.Errorf("the workbook has more than %d sheets, which is the limit: save the list alone",
				maxSheets)
		}
		w.sheets = append(w.sheets, sheetPart{name: attribute(element, "name"), part: part})
		return nil
	})
}

func (w *workbook) loadFormats(styles *zip.File) error {
	byID := map[string]numberFormat{"11": {scientific: true}, "48": {scientific: true}}
	return walk(styles, maxIndexSize, func(m *xmlReader, list xml.StartElement) error {
		switch list.Name.Local {
		case "numFmts":
			return m.each(func(format xml.StartElement) error {
				byID[attribute(format, "numFmtId")] = parseNumberFormat(attribute(format, "formatCode"))
				return nil
			})
		case "cellXfs":
			return m.each(func(style xml.StartElement) error {
				if style.Name.Local == "xf" {
					w.formats = append(w.formats, byID[attribute(style, "numFmtId")])
				}
				return nil
			})
		}
		return nil
	})
}

func (w *workbook) loadShared(part *zip.File) error {
	var text []byte
	return walk(part, maxSharedTextSize, func(m *xmlReader, element xml.StartElement) (err error) {
		if element.Name.Local != "si" {
			return nil
		}
		text, err = m.appendString(text[:0])
		w.shared.Write(text)
		w.ends = append(w.ends, uint32(w.shared.Len()))
		return err
	})
}

func (w *workbook) sharedString(index int) (string, bool) {
	if index < 0 || index >= len(w.ends) {
		return "", false
	}
	start := uint32(0)
	if index > 0 {
		start = w.ends[index-1]
	}
	return w.shared.String()[start:w.ends[index]], true
}

// walk visits the elements of a part. A missing part has none.
func walk(part *zip.File, limit uint64, visit func(*xmlReader, xml.StartElement) error) error {
	if part == nil {
		return nil
	}
	if part.UncompressedSize64 > limit {
		return fmt.Errorf("the workbook's %s unpacks to over the limit of %d MiB: save the list as CSV",
			path.Base(part.Name), limit>>20)
	}
	raw, err := sourceOf(part).stream()
	if err != nil {
		return err
	}
	defer raw.Close()
	m := newXMLReader(raw)
	return m.each(func(element xml.StartElement) error { return visit(m, element) })
}
