// Package textfile reads the files that people edit, such as settings and templates.
package textfile

import (
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns UTF-8 for a file as Notepad may have saved it: with a byte-order mark, or in UTF-16.
func Decode(file io.Reader) io.Reader {
	return transform.NewReader(file, unicode.BOMOverride(transform.Nop))
}
