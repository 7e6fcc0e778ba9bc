// Package spreadsheet reads rows of text from the files that spreadsheets and
// information systems export. It knows formats, not what the cells mean, and
// holds one row at a time.
package spreadsheet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// The limits on any file.
const (
	MaxFileSize     = 256 << 20
	MaxUnpackedSize = 512 << 20
	MaxRows         = 2_000_000
	MaxColumns      = 1_000
	MaxCellSize     = 128 << 10
	MaxRowSize      = 1 << 20
	// MaxHeaderRow is the last row in which the header is looked for.
	MaxHeaderRow = 100
)

// ErrNoHeader means that no row near the top looks like a header.
var ErrNoHeader = errors.New("no header row was found")

var errTooManyRows = fmt.Errorf("the file has more than %d rows, which is the limit: split it", MaxRows)

// A Row is one row of a table.
type Row struct {
	// Number counts from 1, as a spreadsheet shows it.
	Number int
	// Cells is valid until the next row is read. Each cell is UTF-8.
	Cells []string
	// Unterminated is set on a text file's last row if no line end follows it.
	Unterminated bool
}

// Cell returns the cell in a column, or "" if the row has none there.
func (r Row) Cell(column int) string {
	if column < 0 || column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// countNonBlank counts the cells that are not blank.
func (r Row) countNonBlank() int {
	count := 0
	for _, cell := range r.Cells {
		if strings.TrimSpace(cell) != "" {
			count++
		}
	}
	return count
}

// A HeaderScorer counts the headers that it knows in a row. Zero means that the row cannot be the header.
type HeaderScorer func(cells []string) int

// goodScore is higher than a title row scores by accident.
const goodScore = 2

type rowReader interface {
	next() (Row, error)
}

// A Table is a header and the rows under it.
type Table struct {
	Header Row
	// Sheet names the workbook's sheet that is being read, and OtherSheets
	// those that also have a header but are not.
	Sheet       string
	OtherSheets []string

	rows   rowReader
	stream *stream
}

// Next returns the next row that is not blank, or io.EOF.
func (t *Table) Next() (Row, error) {
	for {
		row, err := t.rows.next()
		switch {
		case err != nil:
			return Row{}, err
		case row.Number > MaxRows:
			return Row{}, errTooManyRows
		case row.Number > t.Header.Number && row.countNonBlank() > 0:
			return row, nil
		}
	}
}

// Progress returns the share of the table that has been read, from 0 to 1.
func (t *Table) Progress() float64 {
	return min(1, float64(t.stream.read)/float64(max(1, t.stream.size)))
}

// Close releases the table, but not the file that holds it.
func (t *Table) Close() error {
	return t.stream.Close()
}

// findHeader returns the first of the best-scoring rows near the top. It looks
// no further once it has a good header with data under it, so that a second
// table cannot hide the first. An error in a row after the header is left for
// Next to meet.
func findHeader(rows rowReader, score HeaderScorer) (header Row, best int, err error) {
	for {
		var row Row
		if row, err = rows.next(); err != nil || row.Number > MaxHeaderRow {
			break
		}
		headerScore := score(row.Cells)
		if headerScore > best {
			header, best = Row{Number: row.Number, Cells: slices.Clone(row.Cells)}, headerScore
		}
		if best >= goodScore && headerScore == 0 && row.countNonBlank() >= goodScore {
			break
		}
	}
	if best == 0 && !errors.Is(err, io.EOF) {
		return Row{}, 0, err
	}
	return header, best, nil
}

// A File is delimited text, a workbook or a zip of text files.
type File struct {
	text    source
	archive *archive
}

// Open detects the file's format from its content.
func Open(file io.ReaderAt, size int64) (*File, error) {
	if size <= 0 {
		return nil, errors.New("the file is empty: export it again")
	}
	if size > MaxFileSize {
		return nil, fmt.Errorf("the file is over the limit of %d MiB: leave out unused columns, or split it",
			MaxFileSize>>20)
	}
	start := make([]byte, min(size, 16))
	if n, err := file.ReadAt(start, 0); n < len(start) {
		return nil, fmt.Errorf("reading the file: %w", err)
	}
	if bytes.HasPrefix(start, []byte("PK\x03\x04")) || bytes.HasPrefix(start, []byte("PK\x05\x06")) {
		archive, err := openArchive(file, size)
		if err != nil {
			return nil, err
		}
		return &File{archive: archive}, nil
	}
	if kind := unsupportedBinaryFormat(start); kind != "" {
		return nil, wrongFormatError(kind)
	}
	open := func() (io.ReadCloser, error) { return io.NopCloser(io.NewSectionReader(file, 0, size)), nil }
	return &File{text: source{size: size, open: open}}, nil
}

// Table starts reading a text file, or the sheet of a workbook that has the best header.
func (f *File) Table(score HeaderScorer) (*Table, error) {
	switch {
	case f.archive == nil:
		return openText(f.text, score)
	case f.archive.parts[workbookPart] != nil:
		return openWorkbook(f.archive, score)
	default:
		return nil, wrongFormatError(f.archive.kind())
	}
}
