package contacts

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

const (
	maxNameLength  = 200
	maxGroupLength = 100
	// These count the values in one row.
	maxAddresses = 20
	maxGroups    = 500
	maxProblems  = 50

	// looseSeparators also part the values of a list that has no semicolon.
	looseSeparators = ",|"
)

// Each of these finishes a sentence that starts with the value.
var (
	errSpreadsheet = errors.New("is a spreadsheet's error, not a value: correct the formula, or type the value")
	errLanguage    = errors.New(`is not a language that is known: use a code, such as "en" or "es"`)
	errYesOrNo     = errors.New(`is neither yes nor no: write one of them`)
	errLongGroup   = fmt.Errorf("is over the limit of %d characters for a group: shorten it", maxGroupLength)
	errManyGroups  = fmt.Errorf("is past the limit of %d groups in a row: remove some", maxGroups)
	errManyOfKind  = fmt.Errorf("is past the limit of %d phones or %[1]d emails in a row: remove some", maxAddresses)
)

var (
	yesWords = setOf("yes", "y", "true", "t", "1", "x", "si", "voice", "call")
	noWords  = setOf("no", "n", "false", "f", "0", "text", "sms")
)

// A draft is an entry that is being read from a row.
type draft struct {
	Entry
	row    spreadsheet.Row
	region string
	zones  *zoneIndex

	fullName, firstName, lastName string
	// lines holds what is said of each of Person.Phones.
	lines []lineKind
}

func (d *draft) read(columns []column) {
	d.absent = everyPart
	var cutOff part
	for _, c := range columns {
		if c.index >= len(d.row.Cells) {
			cutOff |= c.field.part()
			continue
		}
		d.absent &^= c.field.part()
		cell := d.cell(c)
		if isSpreadsheetError(cell) {
			d.refuse(c, cell, errSpreadsheet)
			continue
		}
		d.readCell(c, cell)
	}
	d.absent |= cutOff
	d.settlePhones()
	d.Person.Name = joinName(d.fullName, d.firstName, d.lastName)
	d.Person.Zones = sorted(d.Person.Zones)
	d.Person.Groups = sorted(d.Person.Groups)
}

func (d *draft) cell(c column) string {
	return unwrap(strings.TrimSpace(d.row.Cell(c.index)))
}

func (d *draft) readCell(c column, cell string) {
	switch c.field {
	case FieldName:
		d.fullName = cmp.Or(d.fullName, d.readName(c, cell))
	case FieldFirstName:
		d.firstName = cmp.Or(d.firstName, d.readName(c, cell))
	case FieldLastName:
		d.lastName = cmp.Or(d.lastName, d.readName(c, cell))
	case FieldEmail:
		d.readEmails(c, cell)
	case FieldLanguage:
		d.readLanguage(c, tidy(cell))
	case FieldZones:
		d.readZones(c, cell)
	case FieldGroups:
		d.readGroups(c, cell)
	case FieldVoice:
		d.readVoice(c, tidy(cell))
	default:
		d.readPhones(c, cell)
	}
}

// report notes a problem that loses nothing.
func (d *draft) report(c column, value, cause string) {
	if len(d.Problems) < maxProblems {
		d.Problems = append(d.Problems, Problem{Row: d.Row, Column: c.header, Value: excerpt(value), Cause: cause})
	}
}

// refuse notes a value that could not be read, so that it erases nothing.
func (d *draft) refuse(c column, value string, cause error) {
	d.unread |= c.field.part()
	d.report(c, value, cause.Error())
}

func (d *draft) readEmails(c column, cell string) {
	for _, value := range splitList(cell) {
		if isPlaceholder(value) {
			continue
		}
		for _, text := range splitEmails(value) {
			address, err := parseEmail(strings.TrimSuffix(strings.TrimPrefix(text, "'"), "'"))
			switch {
			case err != nil:
				d.refuse(c, text, err)
			case slices.Contains(d.Person.Emails, address):
			case len(d.Person.Emails) == maxAddresses:
				d.refuse(c, text, errManyOfKind)
			default:
				d.Person.Emails = append(d.Person.Emails, address)
			}
		}
	}
}

func (d *draft) readLanguage(c column, cell string) {
	text, literal := unguard(cell)
	if d.Person.Language != "" || !literal && isPlaceholder(text) {
		return
	}
	code, ok := parseLanguage(text)
	if !ok {
		d.refuse(c, cell, errLanguage)
		return
	}
	d.Person.Language = code
}

func (d *draft) readVoice(c column, cell string) {
	word := squash(cell)
	switch {
	case yesWords[word]:
		d.Person.PrefersVoice = true
	case !noWords[word] && !isPlaceholder(cell):
		d.refuse(c, cell, errYesOrNo)
	}
}

func (d *draft) readZones(c column, cell string) {
	for _, value := range splitList(cell) {
		value, _ = unguard(value)
		// A zone's name may hold a comma, so the whole is tried before its pieces.
		if id, ok := d.zones.lookUp(value); ok {
			d.Person.Zones = append(d.Person.Zones, id)
			continue
		}
		for _, piece := range splitAt(value, looseSeparators) {
			if id, ok := d.zones.lookUp(piece); ok {
				d.Person.Zones = append(d.Person.Zones, id)
			} else if !isPlaceholder(piece) {
				d.refuse(c, piece, d.zones.explain(piece))
			}
		}
	}
}

func (d *draft) readGroups(c column, cell string) {
	values := splitList(cell)
	if len(values) == 1 && !strings.Contains(cell, ";") {
		values = splitAt(cell, looseSeparators)
	}
	for _, value := range values {
		group, literal := unguard(value)
		switch {
		case group == "" || !literal && isPlaceholder(group):
		case utf8.RuneCountInString(group) > maxGroupLength:
			d.refuse(c, group, errLongGroup)
		case len(d.Person.Groups) == maxGroups:
			d.refuse(c, group, errManyGroups)
		default:
			d.Person.Groups = append(d.Person.Groups, tidy(strings.ToLower(group)))
		}
	}
}

// checkOverflow looks for cells beyond the header, the sign of a separator that should have been quoted.
func (d *draft) checkOverflow(width int) {
	for index := width; index < len(d.row.Cells); index++ {
		if isPlaceholder(tidy(d.row.Cells[index])) {
			continue
		}
		// Any cell may have moved, and names and groups have no form to be checked against.
		if len(d.Problems) > 0 {
			d.unread, d.Person.Groups = everyPart, nil
		}
		d.unread |= groupsPart
		d.report(column{}, "", fmt.Sprintf("there is text in column %s, which has no header: "+
			"put quotes around any cell that holds the separator, or add a header", spreadsheet.ColumnLetters(index)))
		return
	}
}
