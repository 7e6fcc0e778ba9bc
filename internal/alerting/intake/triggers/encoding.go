package triggers

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Decode converts a device's bytes to text. Bytes with no charset that are not valid UTF-8 are read as Windows-1252.
func Decode(raw []byte, charset string) string {
	if wide := wideEncoding(raw); wide != nil {
		text, _ := wide.NewDecoder().Bytes(raw) // decoders replace what they cannot read
		return strings.TrimPrefix(string(text), "\ufeff")
	}
	named, err := htmlindex.Get(charset)
	name, _ := htmlindex.Name(named)
	if err != nil || name == "utf-8" || strings.HasPrefix(name, "utf-16") && isPlainText(raw) {
		named = unicode.UTF8
		if !utf8.Valid(raw) {
			named = charmap.Windows1252
		}
	}
	text, _, _ := transform.Bytes(unicode.BOMOverride(named.NewDecoder()), raw)
	return string(bytes.ToValidUTF8(text, nil))
}

// wideEncoding tells UTF-16 and UTF-32 by where their zero bytes fall, since devices often do not name them.
// It is nil for any other encoding.
func wideEncoding(raw []byte) encoding.Encoding {
	const sampleSize = 256
	sample := raw[:min(len(bytes.TrimRight(raw, "\x00"))+3, len(raw), sampleSize)]
	var zeros [4]int
	for i, b := range sample {
		if b == 0 {
			zeros[i%4]++
		}
	}
	var mostlyZero [4]bool
	for i, count := range zeros {
		mostlyZero[i] = count*8 > len(sample)
	}
	switch mostlyZero {
	case [4]bool{false, true, false, true}:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case [4]bool{true, false, true, false}:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case [4]bool{false, true, true, true}:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case [4]bool{true, true, true, false}:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	default:
		return nil
	}
}

func isPlainText(raw []byte) bool {
	return utf8.Valid(raw) && !bytes.ContainsFunc(raw, func(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\r\n", r) })
}

// decompress unpacks a body, up to maxFlagSearch bytes. It trusts the body more than its Content-Encoding.
// If the body cannot all be unpacked, it returns what it has and false.
func decompress(raw []byte, contentEncoding string) (_ []byte, readable bool) {
	const maxLayers = 3
	for range maxLayers {
		var reader io.Reader
		var err error
		switch declared := strings.ToLower(strings.TrimSpace(contentEncoding)); {
		case bytes.HasPrefix(raw, []byte("\x1f\x8b")):
			reader, err = gzip.NewReader(bytes.NewReader(raw))
		case isPlainText(raw):
			return raw, true
		case hasZlibHeader(raw):
			reader, err = zlib.NewReader(bytes.NewReader(raw))
		case declared == "deflate": // some clients leave out the zlib header
			reader = flate.NewReader(bytes.NewReader(raw))
		default:
			_, notCharset := htmlindex.Get(declared) // some devices put their charset there
			return raw, declared == "" || declared == "identity" || notCharset == nil
		}
		if err == nil {
			raw, err = io.ReadAll(io.LimitReader(reader, maxFlagSearch))
		}
		if contentEncoding = ""; err != nil {
			return raw, false
		}
	}
	return raw, isPlainText(raw)
}

func hasZlibHeader(raw []byte) bool {
	return len(raw) > 2 && raw[0] == 0x78 && strings.IndexByte("\x01\x5e\x9c\xda", raw[1]) >= 0
}
