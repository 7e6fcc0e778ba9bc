package contacts

import (
	"encoding/csv"
	"io"
	"strings"
)

// voiceSuffix ends the phone cell of somebody who prefers a call.
const voiceSuffix = "(prefers voice)"

// A RosterWriter writes people as CSV that is safe to open in a spreadsheet,
// and that OpenRoster reads back unchanged.
type RosterWriter struct {
	csv       *csv.Writer
	withLinks bool
}

// NewRosterWriter starts a roster with its header. Output is buffered, so call Flush at the end.
// It leaves out roles, links and classes, which an import of the file therefore does not change.
func NewRosterWriter(w io.Writer) *RosterWriter {
	return newRosterWriter(w, false)
}

func newRosterWriter(w io.Writer, withLinks bool) *RosterWriter {
	out, header := csv.NewWriter(w), []string{"id", "name", "phone", "email", "language", "zones", "groups"}
	if withLinks {
		header = append(header, string(fieldLinks))
	}
	// The header only fills the buffer, and Flush reports any failure to write it.
	_ = out.Write(header)
	return &RosterWriter{csv: out, withLinks: withLinks}
}

// Write adds one person.
func (w *RosterWriter) Write(person Person) error {
	cells := []string{
		escapeCell(person.ID),
		escapeCell(person.Name),
		phoneCell(person),
		joinList(person.Emails, escapeEmail),
		escapeCell(person.Language),
		joinList(person.Zones, escapeCell),
		groupCell(person.Groups),
	}
	if w.withLinks {
		cells = append(cells, linksCellOf(person))
	}
	return w.csv.Write(cells)
}

// Flush writes what is buffered.
func (w *RosterWriter) Flush() error {
	w.csv.Flush()
	return w.csv.Error()
}

// phoneCell does not escape the + of E.164, because only digits and fixed words follow it.
func phoneCell(person Person) string {
	cell := joinList(person.Phones, func(phone Phone) string {
		if allDigits(strings.TrimPrefix(phone.Number, "+") + phone.Extension) {
			return phone.String()
		}
		return escapeCell(phone.String())
	})
	if person.PrefersVoice {
		return strings.TrimSpace(cell + " " + voiceSuffix)
	}
	return cell
}

// escapeEmail escapes every leading apostrophe, since an import always drops one from an address.
func escapeEmail(address string) string {
	if strings.HasPrefix(address, "'") && !isEscaped(address) {
		return "'" + escapeCell(address)
	}
	return escapeCell(address)
}

func groupCell(groups []string) string {
	cell := joinList(groups, escapeCell)
	if len(groups) == 1 && strings.ContainsAny(cell, fallbackSeparators) {
		return cell + ";" // or the one group would be read as several
	}
	return cell
}

func joinList[T any](values []T, text func(T) string) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = text(value)
	}
	return strings.Join(texts, ";")
}
