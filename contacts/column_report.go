package contacts

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

// A ColumnReport says which column of a roster was read as what. It holds headers, and none of the cells.
type ColumnReport struct {
	System  string        `json:"system,omitempty" doc:"The system whose layout was recognized"`
	Files   []FileColumns `json:"files,omitempty"`
	LeftOut int           `json:"left_out,omitempty" doc:"How many rows are of people who have left, or whose account is off"`
}

// FileColumns is the part of a ColumnReport for one file.
type FileColumns struct {
	Name    string      `json:"name,omitempty" doc:"Empty for a roster of one file"`
	Lists   string      `json:"lists,omitempty" doc:"What its rows are, such as people or classes. Empty if the file is not read"`
	Columns []ColumnUse `json:"columns,omitempty"`
}

// ListsPeople reports whether the file's columns can be mapped.
func (f FileColumns) ListsPeople() bool { return f.Lists == "people" || f.Lists == string(adultsTable) }

// A ColumnUse says how one column was read.
type ColumnUse struct {
	Letters   string `json:"letters" doc:"The column's name in a spreadsheet, such as C"`
	Header    string `json:"header"`
	ReadAs    string `json:"read_as,omitempty" doc:"Empty if the column is not read"`
	Mapped    Field  `json:"mapped,omitempty" doc:"The field that the site has mapped the header to"`
	LooksLike string `json:"looks_like,omitempty" enum:"phones,emails" doc:"What the values of a column that is not read look like"`
}

// Title returns the column's header or, if it has none, its letters.
func (c ColumnUse) Title() string { return cmp.Or(c.Header, "column "+c.Letters) }

// Warnings returns a sentence for each column that is not read although its values look like addresses.
func (r ColumnReport) Warnings() []string {
	var warnings []string
	for _, file := range r.Files {
		for _, c := range file.Columns {
			if c.LooksLike == "" {
				continue
			}
			name := fmt.Sprintf("Column %s", c.Letters)
			if c.Header != "" {
				name = fmt.Sprintf("The column %q", c.Header)
			}
			if file.Name != "" {
				name += " in " + file.Name
			}
			warnings = append(warnings, fmt.Sprintf("%s is not read, but its values look like %s.", name, c.LooksLike))
		}
	}
	return warnings
}

// Columns reports how the roster's columns are read. What their values look like is known once Next has ended.
func (r *Roster) Columns() ColumnReport {
	report := ColumnReport{LeftOut: r.leftOut}
	var names []string
	for _, p := range r.parts {
		if p.system != nil && !slices.Contains(names, p.system.name) {
			names = append(names, p.system.name)
		}
		report.Files = append(report.Files, p.report())
	}
	report.System = strings.Join(names, " and ")
	return report
}

func (p *part) report() FileColumns {
	file := FileColumns{Name: p.name}
	if p.table == nil {
		return file
	}
	file.Lists = cmp.Or(string(p.table.kind), "people")
	for i, header := range p.header.Cells {
		use := ColumnUse{Letters: spreadsheet.ColumnLetters(i), Header: normalize(header)}
		if len(use.Header) > maxHeaderLength {
			use.Header = excerpt(use.Header)
		}
		if l := p.layout; l == nil {
			use.ReadAs = p.table.fieldOf(withoutDigits(headerKey(header))).Label()
		} else {
			use.Mapped, use.ReadAs, use.LooksLike = p.mapped[headerKey(normalize(header))], l.describe(i), l.looksLike(i)
		}
		if use.Header != "" || use.LooksLike != "" {
			file.Columns = append(file.Columns, use)
		}
	}
	return file
}

// describe says what a column is read as, or returns "".
func (l *layout) describe(index int) string {
	if !l.used[index] {
		return ""
	}
	c := l.all[index]
	columns, text := l.columns, c.field.Label()
	if at := slices.IndexFunc(l.adults, func(a *adultColumns) bool { return a.slot == c.adult }); at >= 0 {
		columns, text = l.adults[at].columns, c.adult.String()+"'s "+text
	}
	var completed []string
	for _, phone := range columns {
		if slices.ContainsFunc(phone.details, func(detail column) bool { return detail.index == index }) {
			completed = append(completed, phone.header)
		}
	}
	if len(completed) == 1 {
		text += " for " + completed[0]
	}
	return text
}

// A columnSample counts what the first values of an unread column look like.
type columnSample struct {
	index                  int
	values, phones, emails int
}

const sampleSize = 200

func (p *rowParser) sampleUnread() {
	for i := range p.layout.samples {
		s := &p.layout.samples[i]
		if s.values == sampleSize || p.row.Cell(s.index) == "" {
			continue
		}
		text := normalize(unwrapTextFormula(strings.TrimSpace(p.row.Cell(s.index))))
		switch {
		case isPlaceholderPhone(text):
			continue
		case looksLikeEmail(text):
			s.emails++
		case looksLikePhone(text, p.region):
			s.phones++
		}
		s.values++
	}
}

// looksLike needs half of the values to be phones, since many a ten-digit id is a possible number.
func (l *layout) looksLike(index int) string {
	at := slices.IndexFunc(l.samples, func(s columnSample) bool { return s.index == index })
	if at < 0 {
		return ""
	}
	switch s := l.samples[at]; {
	case s.phones > s.emails && 2*(s.phones+s.emails) >= s.values:
		return "phones"
	case s.emails > 0 && 10*s.emails >= s.values:
		return "emails"
	default:
		return ""
	}
}

func looksLikeEmail(text string) bool {
	if !strings.Contains(text, "@") || len(text) > maxAddresses*maxEmailLength {
		return false
	}
	return slices.ContainsFunc(splitAt(text, ";,| \r\n"), func(word string) bool {
		_, err := parseEmail(strings.Trim(word, "'"))
		return err == nil
	})
}

func looksLikePhone(text, region string) bool {
	const minDigits = 8
	if len(text) > maxAddresses*maxPhoneLength || len(digitsOf(text)) < minDigits {
		return false
	}
	return slices.ContainsFunc(append(splitAt(text, ";,/|:"), text), func(piece string) bool {
		if _, _, err := parsePhone(piece, region); err != nil {
			return false
		}
		return !allDigits(piece) || isAssignable(piece, region)
	})
}

// A HeaderError is returned by OpenRoster for a file that has no header that is known.
type HeaderError struct {
	// Columns lists the row that is most like a header, if there is one, so that it can be mapped.
	Columns ColumnReport
	cause   error
}

func (e *HeaderError) Error() string {
	return fmt.Sprintf("%v in the first %d rows: add one such as id,name,phone,email, "+
		"or map the file's own headers in [roster.columns]", e.cause, spreadsheet.MaxHeaderRow)
}

func (e *HeaderError) Unwrap() error { return e.cause }

// explainNoHeader turns spreadsheet.ErrNoHeader into a HeaderError, and leaves any other error as it is.
func explainNoHeader(err error, parts []*part) error {
	if !errors.Is(err, spreadsheet.ErrNoHeader) {
		return err
	}
	explained := &HeaderError{cause: err}
	for _, p := range parts {
		if !errors.Is(p.err, spreadsheet.ErrNoHeader) {
			continue
		}
		if rows, err := p.open(countWords); err == nil {
			rows.Close()
			guess := part{name: p.name, header: rows.Header, table: &table{}}
			explained.Columns.Files = append(explained.Columns.Files, guess.report())
		}
	}
	return explained
}

// countWords scores a row by its cells of text, and gives nothing to one that holds an address or a number.
func countWords(cells []string) int {
	count := 0
	for _, cell := range cells {
		key := matchKey(cell)
		if allDigits(key) || looksLikeEmail(cell) {
			return 0
		}
		if key != "" {
			count++
		}
	}
	return count
}
