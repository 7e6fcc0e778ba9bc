package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func TestTemplateFilesTakeTheEncodingsOfSettings(t *testing.T) {
	read := func(as encoding.Encoding) (string, error) {
		content, err := as.NewEncoder().String("[[texts]]\r\nlanguage = 'es'\r\ntitle = 'Mañana'\r\ntext = 'x'\r\n")
		path := filepath.Join(t.TempDir(), "closure.toml")
		if err != nil || os.WriteFile(path, []byte(content), 0o600) != nil {
			t.Fatal("cannot write the file")
		}
		edit, err := readTemplateFile(path)
		if err != nil {
			return "", err
		}
		return edit.Texts[0].Title, nil
	}
	for _, as := range []encoding.Encoding{unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM)} {
		if title, err := read(as); title != "Mañana" {
			t.Errorf("%v gave %q, %v", as, title, err)
		}
	}
	if _, err := read(charmap.Windows1252); err == nil || !strings.Contains(err.Error(), "save the file as UTF-8") {
		t.Errorf("got %v", err)
	}
}
