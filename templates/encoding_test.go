package templates

import (
	"testing"
	"testing/fstest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

func TestWordingFilesTakeTheEncodingsOfSettings(t *testing.T) {
	const text = "# Mañana\r\n"
	for _, as := range []encoding.Encoding{unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM)} {
		saved, err := as.NewEncoder().Bytes([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := readSource(fstest.MapFS{"es.toml": {Data: saved}}, "es.toml"); string(got) != text {
			t.Errorf("%v gave %q, %v", as, got, err)
		}
	}
}
