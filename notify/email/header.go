package email

import (
	"bytes"
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"github.com/tocsin/tocsin/internal/platform/redact"
)

const (
	// lineWidth is the limit for quoted-printable and for headers with encoded words.
	lineWidth = 76
	// maxPlainWord and maxEncodedBytes both let a word fit on the line that starts "Subject: ".
	maxPlainWord    = lineWidth - len("Subject: ")
	maxEncodedBytes = 39
)

func writeHeader(out *bytes.Buffer, name, value string) {
	out.WriteString(name)
	out.WriteString(": ")
	out.WriteString(value)
	out.WriteString("\r\n")
}

// writeFolded writes a header, starting a new line before any word that would not fit.
func writeFolded(out *bytes.Buffer, name string, words []string) {
	lineStart := out.Len()
	out.WriteString(name + ":")
	for i, word := range words {
		if i > 0 && out.Len()-lineStart+len(" ")+len(word) > lineWidth {
			out.WriteString("\r\n")
			lineStart = out.Len()
		}
		out.WriteByte(' ')
		out.WriteString(word)
	}
	out.WriteString("\r\n")
}

var quotedPairs = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func fromHeader(name, address string) string {
	var words []string
	switch name = redact.OneLine(name); {
	case name == "":
	case isPlain(name):
		words = strings.Fields(`"` + quotedPairs.Replace(name) + `"`)
	default:
		words = encodedWords(name)
	}
	var out bytes.Buffer
	writeFolded(&out, "From", append(words, "<"+address+">"))
	return out.String()
}

// headerWords leaves one line of text readable if it can.
func headerWords(line string) []string {
	if isPlain(line) {
		return strings.Fields(line)
	}
	return encodedWords(line)
}

// isPlain reports whether one line can be folded as it is, and no reader would try to decode it.
func isPlain(line string) bool {
	for word := range strings.FieldsSeq(line) {
		if len(word) > maxPlainWord {
			return false
		}
	}
	return isPrintableASCII(line) && !strings.Contains(line, "=?")
}

func isPrintableASCII(text string) bool {
	for i := range len(text) {
		if b := text[i]; b > '~' || b < ' ' && b != '\t' {
			return false
		}
	}
	return true
}

// encodedWords follows RFC 2047. The mime package's encoder would let any ASCII through unencoded.
func encodedWords(text string) []string {
	var words []string
	for text != "" {
		end := min(len(text), maxEncodedBytes)
		for end < len(text) && !utf8.RuneStart(text[end]) {
			end--
		}
		words = append(words, "=?utf-8?b?"+base64.StdEncoding.EncodeToString([]byte(text[:end]))+"?=")
		text = text[end:]
	}
	return words
}
