package directory

import (
	"io"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Export writes the current roster as a file that imports back unchanged.
func Export(r db.Reader, w io.Writer) error {
	roster, err := Current(r)
	if err != nil {
		return err
	}
	writer := contacts.NewRosterWriter(w)
	if err := roster.Each(r, writer.Write); err != nil {
		return err
	}
	return writer.Flush()
}
