package spreadsheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// A delimitedReader splits text into rows and cells. Unlike encoding/csv, it counts blank rows, accepts a lone CR as a
// line end, limits a row's size, and tolerates a stray quote only where that cannot swallow other rows.
type delimitedReader struct {
	text      *bufio.Reader
	separator byte

	number  int
	rowSize int
	cells   []string
	cell    []byte
}

// endOfFile stands in for a byte once there are no more.
const endOfFile = -1

func (d *delimitedReader) next() (Row, error) {
	d.number++
	d.cells, d.rowSize = d.cells[:0], 0
	for {
		end, err := d.readCell()
		if err != nil {
			return Row{}, err
		}
		if end == endOfFile && d.rowSize == 0 {
			return Row{}, io.EOF
		}
		if len(d.cells) < MaxColumns {
			d.cells = append(d.cells, cellText(d.cell))
		} else if len(d.cell) > 0 {
			return Row{}, tooWideError(d.number)
		}
		if end == int(d.separator) {
			continue
		}
		// CR CR LF is what CR LF becomes when Windows translates it again.
		if end == '\r' && !skip(d.text, "\n") {
			skip(d.text, "\r\n")
		}
		return Row{Number: d.number, Cells: d.cells, Unterminated: end == endOfFile}, nil
	}
}

// readCell fills d.cell, and returns what ended it.
func (d *delimitedReader) readCell() (int, error) {
	d.cell = d.cell[:0]
	onlySpaces := true
	for {
		b, err := d.readByte()
		switch {
		case err != nil || d.endsCell(b):
			return b, err
		case b == '"' && onlySpaces:
			d.cell = d.cell[:0]
			if end, ended, err := d.readQuoted(); ended || err != nil {
				return end, err
			}
		default:
			d.cell = append(d.cell, byte(b))
		}
		onlySpaces = onlySpaces && b == ' '
	}
}

func (d *delimitedReader) endsCell(b int) bool {
	return b == int(d.separator) || b == '\n' || b == '\r' || b == endOfFile
}

// readQuoted reads on from an opening quote. The cell has not ended if the
// quotes turn out to be part of its text, as in: "Bud" Smith.
func (d *delimitedReader) readQuoted() (end int, ended bool, err error) {
	for {
		b, err := d.readByte()
		switch {
		case err != nil:
			return 0, false, err
		case b == endOfFile:
			return 0, false, d.unclosedQuote()
		case b == '"' && !skip(d.text, `"`):
			return d.readAfterQuote()
		}
		d.cell = append(d.cell, byte(b))
	}
}

func (d *delimitedReader) readAfterQuote() (end int, ended bool, err error) {
	quoted := len(d.cell)
	for {
		b, err := d.readByte()
		if err != nil || d.endsCell(b) {
			d.cell = d.cell[:quoted]
			return b, true, err
		}
		d.cell = append(d.cell, byte(b))
		if b != ' ' {
			break
		}
	}
	if bytes.ContainsAny(d.cell, "\r\n") {
		return 0, false, d.unclosedQuote()
	}
	d.cell = slices.Insert(d.cell, quoted, '"')
	d.cell = slices.Insert(d.cell, 0, '"')
	return 0, false, nil
}

func (d *delimitedReader) readByte() (int, error) {
	b, err := d.text.ReadByte()
	switch {
	case len(d.cell) > MaxCellSize:
		return 0, cellTooLongError(d.number, len(d.cells))
	case d.rowSize > MaxRowSize:
		return 0, rowTooLongError(d.number)
	case err != nil && errors.Is(err, io.EOF):
		return endOfFile, nil
	case err != nil:
		return 0, err
	case b == 0:
		return 0, fmt.Errorf("row %d holds bytes that are not text: export the file again, as CSV or .xlsx", d.number)
	}
	d.rowSize++
	return int(b), nil
}

func (d *delimitedReader) unclosedQuote() error {
	return fmt.Errorf("row %d, column %s: a quote is opened and not closed, "+
		"so the file is cut off or the quote is stray: export the file again, or remove the quote",
		d.number, ColumnLetters(len(d.cells)))
}
