package directory

import (
	"io"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Export writes the current roster as a file that imports back unchanged. It shows guardians in their students' zones.
func Export(r db.Reader, w io.Writer) error {
	return export(r, contacts.NewRosterWriter(w), Generation.Each)
}

// ExportWithLinks is Export with a column for roles, links and classes, so that it can also fill an empty roster.
func ExportWithLinks(r db.Reader, w io.Writer) error {
	return export(r, contacts.NewRosterWriterWithLinks(w), Generation.eachAsStored)
}

func export(
	r db.Reader, writer *contacts.RosterWriter, each func(Generation, db.Reader, func(contacts.Person) error) error,
) error {
	roster, err := Current(r)
	if err != nil {
		return err
	}
	if err := each(roster, r, writer.Write); err != nil {
		return err
	}
	return writer.Flush()
}
