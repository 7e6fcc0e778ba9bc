package spreadsheet

import (
	"encoding/xml"
	"fmt"
	"strconv"
)

// uncalculated stands for a formula whose result was never saved. It has the
// form of a spreadsheet's own errors, so that it is not taken for an empty cell.
const uncalculated = "#UNCALCULATED!"

// A sheetReader reads the rows of a worksheet.
type sheetReader struct {
	book *workbook
	xml  *xmlReader
	// width is the minimum number of cells in a row. Rows are padded to it, since empty cells are not stored.
	width int

	number int
	cells  []string
	value  []byte
}

func (s *sheetReader) next() (Row, error) {
	for {
		element, _, err := s.xml.nextElement(0)
		if err != nil {
			return Row{}, err
		}
		if element.Name.Local == "row" {
			return s.readRow(element)
		}
	}
}

func (s *sheetReader) readRow(row xml.StartElement) (Row, error) {
	s.number++
	if stated, err := strconv.Atoi(attribute(row, "r")); err == nil {
		s.number = max(s.number, stated)
	}
	s.cells = append(s.cells[:0], make([]string, s.width)...)
	column, size := -1, 0
	err := s.xml.each(func(cell xml.StartElement) error {
		if cell.Name.Local != "c" {
			return nil
		}
		column = max(column+1, columnOf(attribute(cell, "r")))
		text, err := s.readCell(cell)
		size += len(text)
		switch {
		case err != nil:
			return fmt.Errorf("row %d, column %s: %w", s.number, ColumnLetters(column), err)
		case text == "":
			return nil
		case column >= MaxColumns:
			return tooWideError(s.number)
		case size > MaxRowSize:
			return rowTooLongError(s.number)
		}
		for len(s.cells) <= column {
			s.cells = append(s.cells, "")
		}
		s.cells[column] = text
		return nil
	})
	return Row{Number: s.number, Cells: s.cells}, err
}

func (s *sheetReader) readCell(cell xml.StartElement) (string, error) {
	s.value = s.value[:0]
	formula := false
	err := s.xml.each(func(element xml.StartElement) (err error) {
		switch element.Name.Local {
		case "v":
			s.value, err = s.xml.appendText(s.value)
		case "is":
			s.value, err = s.xml.appendString(s.value)
		case "f":
			formula = true
			return nil
		}
		// Only a formula that gives text can have an empty result.
		formula = formula && attribute(cell, "t") != "str"
		return err
	})
	switch {
	case err != nil:
		return "", err
	case len(s.value) > 0:
		return s.formatCell(cell, string(s.value))
	case formula:
		return uncalculated, nil
	default:
		return "", nil
	}
}

// formatCell turns a cell's stored value into text.
func (s *sheetReader) formatCell(cell xml.StartElement, value string) (string, error) {
	switch attribute(cell, "t") {
	case "s":
		index, err := strconv.Atoi(value)
		text, found := s.book.sharedString(index)
		if err != nil || !found {
			return "", damagedError(fmt.Errorf("shared string %.20q is missing", value))
		}
		return unescape(text), nil
	case "b":
		if value == "0" {
			return "FALSE", nil
		}
		return "TRUE", nil
	case "", "n":
		var format numberFormat
		style, _ := strconv.Atoi(attribute(cell, "s")) // no style means the first
		if style >= 0 && style < len(s.book.formats) {
			format = s.book.formats[style]
		}
		return format.format(value), nil
	default:
		return unescape(value), nil
	}
}
