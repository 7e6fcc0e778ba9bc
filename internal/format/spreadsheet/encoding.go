package spreadsheet

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const bufferSize = 64 << 10

// A wideEncoding uses several bytes even for ASCII.
type wideEncoding struct {
	bom      string
	width    int
	lowByte  int // where in a character ASCII puts its one byte that is not zero
	encoding encoding.Encoding
}

// UTF-32 is first, because its little-endian mark starts with that of UTF-16.
var wideEncodings = []wideEncoding{
	{"\xFF\xFE\x00\x00", 4, 0, utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xFE\xFF", 4, 3, utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xFF\xFE", 2, 0, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xFE\xFF", 2, 1, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// matches reports whether text starts with the byte-order mark, or is mostly ASCII in this encoding.
func (w wideEncoding) matches(start []byte) bool {
	if bytes.HasPrefix(start, []byte(w.bom)) {
		return true
	}
	ascii := 0
	for i := 0; i+w.width <= len(start); i += w.width {
		if start[i+w.lowByte] != 0 && bytes.Count(start[i:i+w.width], []byte{0}) == w.width-1 {
			ascii++
		}
	}
	return ascii*w.width > len(start)/2
}

// decode returns the text with no byte-order mark, in an ASCII-compatible encoding. cellText decides which one, cell
// by cell.
func decode(raw *stream) (*bufio.Reader, error) {
	text := bufio.NewReaderSize(raw, bufferSize)
	start, err := text.Peek(int(min(raw.size, 256)))
	if err != nil {
		return nil, err
	}
	for _, wide := range wideEncodings {
		if !wide.matches(start) {
			continue
		}
		if raw.size%int64(wide.width) != 0 {
			return nil, damagedError(io.ErrUnexpectedEOF)
		}
		text = bufio.NewReaderSize(wide.encoding.NewDecoder().Reader(text), bufferSize)
		break
	}
	for skip(text, "\uFEFF") {
		// A file that has been converted twice has two marks.
	}
	return text, nil
}

// skip consumes prefix if it comes next.
func skip(text *bufio.Reader, prefix string) bool {
	// A read error can be ignored here, because the next real read returns it again.
	if next, _ := text.Peek(len(prefix)); string(next) != prefix {
		return false
	}
	_, err := text.Discard(len(prefix))
	return err == nil
}

// cellText reads a cell as UTF-8 if it can be, and otherwise as Windows-1252.
// Deciding for each cell needs no second pass, and suits files that were
// joined from several exports.
func cellText(cell []byte) string {
	if utf8.Valid(cell) {
		return string(cell)
	}
	if mostlyUTF8(cell) {
		return strings.ToValidUTF8(string(cell), string(utf8.RuneError))
	}
	var text strings.Builder
	for _, b := range cell {
		text.WriteRune(charmap.Windows1252.DecodeByte(b))
	}
	return text.String()
}

// mostlyUTF8 distinguishes UTF-8 with a stray byte, as in a truncated name, from another encoding.
func mostlyUTF8(cell []byte) bool {
	balance := 0
	for _, r := range string(cell) {
		if r == utf8.RuneError {
			balance--
		} else if r >= utf8.RuneSelf {
			balance++
		}
	}
	return balance > 0
}
