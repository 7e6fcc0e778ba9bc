package email

import (
	"bytes"
	"strings"
	"unicode/utf8"
)

const (
	plainText = "text/plain; charset=utf-8"
	htmlText  = "text/html; charset=utf-8"

	// maxLine is SMTP's limit, less the dot that is added to a line that starts with one.
	maxLine = 997

	softBreak = "=\r\n"
	// quotedWidth leaves room for a soft break's "=".
	quotedWidth = lineWidth - 1
	escapeWidth = len("=3D")
)

// writePart writes a text's headers and body. It encodes only when it must, so
// that a link survives a pager gateway or a script that knows no MIME.
func writePart(out *bytes.Buffer, contentType, text string) {
	if !utf8.ValidString(text) { // many times faster than repairing
		text = strings.ToValidUTF8(text, "\uFFFD")
	}
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	encoding, writeLine := "7bit", writeUnencoded
	if !isSevenBit(text) {
		encoding, writeLine = "quoted-printable", writeQuoted
	}
	writeHeader(out, "Content-Type", contentType)
	writeHeader(out, "Content-Transfer-Encoding", encoding)
	out.WriteString("\r\n")
	for line := range strings.Lines(text) {
		content, ended := strings.CutSuffix(line, "\n")
		writeLine(out, content)
		if ended {
			out.WriteString("\r\n")
		}
	}
}

func isSevenBit(text string) bool {
	for line := range strings.SplitSeq(text, "\n") {
		if len(line) > maxLine || !isPrintableASCII(line) {
			return false
		}
	}
	return !strings.Contains(text, boundary)
}

func writeUnencoded(out *bytes.Buffer, line string) { out.WriteString(line) }

// writeQuoted writes one line as quoted-printable. Unlike mime/quotedprintable
// it breaks between words, which keeps whole any link that fits on a line.
func writeQuoted(out *bytes.Buffer, line string) {
	column := 0
	makeRoom := func(width int) {
		if column > 0 && column+width > quotedWidth {
			out.WriteString(softBreak)
			column = 0
		}
	}
	for line != "" {
		word, width := nextWord(line)
		makeRoom(width)
		if width == len(word) && width <= quotedWidth {
			out.WriteString(word)
			column += width
		} else {
			for i := range len(word) {
				width := quotedSize(line, i)
				makeRoom(width)
				writeQuotedByte(out, line[i], width)
				column += width
			}
		}
		line = line[len(word):]
	}
}

// nextWord returns line up to and including its first space, and how wide that is once quoted.
func nextWord(line string) (word string, width int) {
	for i := range len(line) {
		width += quotedSize(line, i)
		if line[i] == ' ' {
			return line[:i+1], width
		}
	}
	return line, width
}

// quotedSize returns the width of line[i]. A space that ends a line is escaped, since relays may trim it.
func quotedSize(line string, i int) int {
	b := line[i]
	if b > ' ' && b <= '~' && b != '=' || b == ' ' && i < len(line)-1 {
		return 1
	}
	return escapeWidth
}

func writeQuotedByte(out *bytes.Buffer, b byte, width int) {
	const digits = "0123456789ABCDEF"
	if width == escapeWidth {
		out.Write([]byte{'=', digits[b>>4], digits[b&0xf]})
	} else {
		out.WriteByte(b)
	}
}
