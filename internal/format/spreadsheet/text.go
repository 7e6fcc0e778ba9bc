package spreadsheet

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
)

const candidateSeparators = ",\t;|"

// separatorHint matches Excel's "sep=;" line, which it does not show as a row.
var separatorHint = regexp.MustCompile(`^"?(?i:sep)=([\t -~])"?[,;\t]*(\r\n|\r|\n)`)

func openText(text source, score HeaderScorer) (*Table, error) {
	if err := checkLineCount(text); err != nil {
		return nil, err
	}
	header, separator, err := findSeparator(text, score)
	if err != nil {
		return nil, err
	}
	rows, raw, err := startText(text, separator)
	if err != nil {
		return nil, err
	}
	return &Table{Header: header, rows: rows, stream: raw}, nil
}

// startText reads from the top. A separator that the file names replaces the one given.
func startText(text source, separator byte) (*delimitedReader, *stream, error) {
	raw, err := text.stream()
	if err != nil {
		return nil, nil, err
	}
	decoded, err := decode(raw)
	if err != nil {
		return nil, nil, errors.Join(err, raw.Close())
	}
	start, _ := decoded.Peek(MaxColumns) // less is fine
	if hint := separatorHint.FindSubmatch(start); hint != nil {
		separator = hint[1][0]
		skip(decoded, string(hint[0]))
	}
	return &delimitedReader{text: decoded, separator: separator}, raw, nil
}

// findSeparator picks the separator that gives the best header. Counting
// characters instead would be fooled by titles, and by lists inside cells.
func findSeparator(text source, score HeaderScorer) (header Row, separator byte, err error) {
	best, failure := 0, ErrNoHeader
	for i, candidate := range []byte(candidateSeparators) {
		rows, raw, err := startText(text, candidate)
		if err != nil {
			return Row{}, 0, err
		}
		start, _ := rows.text.Peek(64) // less is fine
		kind := unsupportedTextFormat(start)
		row, headerScore, err := findHeader(rows, score)
		if err := raw.Close(); err != nil {
			return Row{}, 0, err
		}
		switch {
		case headerScore > best:
			header, separator, best = row, candidate, headerScore
		case kind != "":
			failure = wrongFormatError(kind)
		case err != nil && i == 0:
			failure = err
		}
	}
	if best == 0 {
		return Row{}, 0, failure
	}
	return header, separator, nil
}

// checkLineCount refuses an overlong file in a fraction of the time that it
// would take to reach the limit row by row.
func checkLineCount(text source) error {
	if text.size <= MaxRows {
		return nil
	}
	raw, err := text.stream()
	if err != nil {
		return err
	}
	defer raw.Close()
	decoded, err := decode(raw)
	if err != nil {
		return err
	}
	return countLines(decoded)
}

func countLines(text *bufio.Reader) error {
	chunk := make([]byte, bufferSize)
	for feeds, returns := 0, 0; max(feeds, returns) <= MaxRows; {
		n, err := text.Read(chunk)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		feeds += bytes.Count(chunk[:n], []byte("\n"))
		returns += bytes.Count(chunk[:n], []byte("\r"))
	}
	return errTooManyRows
}
