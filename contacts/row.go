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

	// fallbackSeparators split a list that has no semicolon.
	fallbackSeparators = ",|"
)

// Each of these finishes a sentence that starts with the value.
var (
	errSpreadsheet      = errors.New("is a spreadsheet's error, not a value: correct the formula, or type the value")
	errLanguage         = errors.New(`is not a language that is known: use a code, such as "en" or "es"`)
	errYesOrNo          = errors.New(`is neither yes nor no: write one of them`)
	errGroupTooLong     = fmt.Errorf("is over the limit of %d characters for a group: shorten it", maxGroupLength)
	errTooManyGroups    = fmt.Errorf("is past the limit of %d groups in a row: remove some", maxGroups)
	errTooManyAddresses = fmt.Errorf("is past the limit of %d phones or %[1]d emails in a row: remove some", maxAddresses)
)

var (
	yesWords = setOf("yes", "y", "true", "t", "1", "x", "si", "voice", "call")
	noWords  = setOf("no", "n", "false", "f", "0", "text", "sms")
)

// A rowContext is what the rows of a roster share.
type rowContext struct {
	region string
	zones  *zoneIndex
	// layout is that of the file that is being read.
	layout *layout
	orgs   map[string]*org
	// reportedPlaces holds the schools with no zone that have been reported.
	reportedPlaces map[string]bool
}

// A rowParser builds an Entry from one row.
type rowParser struct {
	Entry
	*rowContext
	row spreadsheet.Row

	fullName, firstName, lastName string
	// lines holds the line type of each of Person.Phones.
	lines []lineKind
	// unknownSchool is a school in the row that has no zone.
	unknownSchool string
	// traits are those of the person's roles, and rolesListed is set if the roster gives roles.
	traits      traits
	rolesListed bool
}

func (p *rowParser) read(columns []column) {
	p.missing = allBits
	var truncated fieldMask
	login, hasSchools := -1, false
	for i := range columns {
		c := &columns[i]
		if c.index >= len(p.row.Cells) {
			truncated |= c.field.mask()
			continue
		}
		if c.field == fieldLogin {
			login = i
			continue
		}
		cell := p.cell(*c)
		// A column that is only guessed to hold zones does not clear them.
		if cell != "" || c.headerMatch != schoolMatch {
			p.missing &^= c.field.mask()
		}
		switch {
		case cell == "" && c.details == nil && c.field != FieldRole:
		case isSpreadsheetError(cell):
			p.reject(*c, cell, errSpreadsheet)
		case c.isSchool:
			hasSchools = true
		default:
			p.readCell(*c, cell)
		}
	}
	if hasSchools {
		p.readSchools(columns)
	}
	if login >= 0 {
		p.readLogin(columns[login], columns)
	}
	p.missing |= truncated
	p.markLandlines()
	p.Person.Name = joinName(p.fullName, p.firstName, p.lastName)
}

func (p *rowParser) cell(c column) string {
	return unwrapTextFormula(strings.TrimSpace(p.row.Cell(c.index)))
}

func (p *rowParser) readCell(c column, cell string) {
	if separator := p.layout.table.separator; separator != "" && (separator == ":::" || c.field == FieldGroups) {
		cell = strings.ReplaceAll(cell, separator, ";")
	}
	switch c.field {
	case FieldName:
		if c.adult.word != "" && c.rank == rankFallback {
			p.readUnlabeled(c, cell)
		} else {
			p.fullName = cmp.Or(p.fullName, p.readName(c, cell))
		}
	case FieldRole:
		p.readRole(c, cell)
	case fieldOrgs:
		for _, id := range splitAt(cell, ",;") {
			p.readOrg(c, keyText(id))
		}
	case FieldFirstName:
		p.firstName = cmp.Or(p.firstName, p.readName(c, cell))
	case FieldLastName:
		p.lastName = cmp.Or(p.lastName, p.readName(c, cell))
	case FieldEmail:
		p.readEmails(c, cell)
	case FieldLanguage:
		p.readLanguage(c, normalize(cell))
	case FieldZones:
		p.readZones(c, cell)
	case FieldGroups:
		p.readGroups(c, cell)
	case FieldVoice:
		p.readVoice(c, normalize(cell))
	default:
		p.readPhones(c, cell)
	}
}

// report records a problem that does not affect stored values.
func (p *rowParser) report(c column, value, cause string) {
	if len(p.Problems) < maxProblems {
		p.Problems = append(p.Problems, Problem{File: p.layout.file, Row: p.Row, Column: c.header, Value: excerpt(value), Cause: cause})
	}
}

// reject records a value that could not be read, and marks its field so that the stored value is kept.
func (p *rowParser) reject(c column, value string, cause error) {
	p.unreadable |= c.field.mask()
	p.report(c, value, cause.Error())
}

func (p *rowParser) readEmails(c column, cell string) {
	for _, value := range splitList(cell) {
		if isPlaceholder(value) {
			continue
		}
		for _, text := range splitEmails(value) {
			address, err := parseEmail(strings.TrimSuffix(strings.TrimPrefix(text, "'"), "'"))
			switch {
			case err != nil:
				p.reject(c, text, err)
			case slices.Contains(p.Person.Emails, address):
			case len(p.Person.Emails) == maxAddresses:
				p.reject(c, text, errTooManyAddresses)
			default:
				p.Person.Emails = append(p.Person.Emails, address)
			}
		}
	}
}

func (p *rowParser) readLanguage(c column, cell string) {
	text, literal := unescapeCell(cell)
	if p.Person.Language != "" || !literal && isPlaceholder(text) {
		return
	}
	code, ok := parseLanguage(text)
	if !ok {
		p.reject(c, cell, errLanguage)
		return
	}
	p.Person.Language = code
}

func (p *rowParser) readVoice(c column, cell string) {
	word := matchKey(cell)
	switch {
	case yesWords[word]:
		p.Person.PrefersVoice = true
	case !noWords[word] && !isPlaceholder(cell):
		p.reject(c, cell, errYesOrNo)
	}
}

func (p *rowParser) readZones(c column, cell string) {
	for _, value := range splitList(cell) {
		value, _ = unescapeCell(value)
		// A zone's name may hold a comma, so the whole is tried before its pieces.
		if id, ok := p.zones.lookUp(value); ok {
			p.Person.Zones = append(p.Person.Zones, id)
			continue
		}
		for _, piece := range splitAt(value, fallbackSeparators) {
			if id, ok := p.zones.lookUp(piece); ok {
				p.Person.Zones = append(p.Person.Zones, id)
			} else if !isPlaceholder(piece) {
				p.reject(c, piece, p.zones.explain(piece))
			}
		}
	}
}

func (p *rowParser) readGroups(c column, cell string) {
	values := splitList(cell)
	if len(values) == 1 && !strings.Contains(cell, ";") && p.layout.table.separator == "" {
		values = splitAt(cell, fallbackSeparators)
	}
	for _, value := range values {
		group, literal := unescapeCell(value)
		switch {
		case group == "" || !literal && isPlaceholder(group):
		case group[0] == '*' && p.layout.table.separator != "": // a system's own group, such as "* myContacts"
		case utf8.RuneCountInString(group) > maxGroupLength:
			p.reject(c, group, errGroupTooLong)
		case len(p.Person.Groups) == maxGroups:
			p.reject(c, group, errTooManyGroups)
		default:
			p.Person.Groups = append(p.Person.Groups, normalize(strings.ToLower(group)))
		}
	}
}

// checkOverflow looks for cells beyond the header, the sign of a separator that should have been quoted.
func (p *rowParser) checkOverflow(width int) {
	for index := width; index < len(p.row.Cells); index++ {
		if isPlaceholder(normalize(p.row.Cells[index])) {
			continue
		}
		// Any cell may have shifted, and names and groups have no format to validate against.
		if len(p.Problems) > 0 {
			p.unreadable, p.Person.Groups = allBits, nil
		}
		p.unreadable |= groupsBit
		p.report(column{}, "", fmt.Sprintf("there is text in column %s, which has no header: "+
			"put quotes around any cell that holds the separator, or add a header", spreadsheet.ColumnLetters(index)))
		return
	}
}
