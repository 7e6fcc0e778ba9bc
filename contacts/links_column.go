package contacts

import (
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// fieldLinks is the header and the field of the column in which an export keeps what the other columns cannot.
const fieldLinks Field = "tocsin_links"

var errLinksCell = errors.New(
	"is not as Tocsin exported it, so the stored guardians and classes are kept: export the roster again")

// A linksCell is the content of that column, as JSON.
type linksCell struct {
	Role    Role         `json:"role,omitempty"`
	Links   []Link       `json:"adults,omitempty"`
	Classes []Enrollment `json:"classes,omitempty"`
}

// NewRosterWriterWithLinks is NewRosterWriter with one more column, which holds each person's Role, Links and Classes.
func NewRosterWriterWithLinks(w io.Writer) *RosterWriter {
	return newRosterWriter(w, true)
}

func linksCellOf(person Person) string {
	if person.Role == OnSite && len(person.Links)+len(person.Classes) == 0 {
		return ""
	}
	encoded, _ := json.Marshal(linksCell{person.Role, person.Links, person.Classes}) // it holds only text and flags
	return string(encoded)
}

func (p *rowParser) readLinksCell(c column, cell string) {
	var read linksCell
	if cell != "" && (json.Unmarshal([]byte(cell), &read) != nil || !read.valid()) {
		p.unreadable |= roleBit | linksBit | classesBit
		p.report(c, cell, errLinksCell.Error())
		return
	}
	p.setRole(read.Role)
	p.addLinks(read.Links...)
	p.addClasses(read.Classes...)
}

func (c linksCell) valid() bool {
	const maxText = 2 * maxIDLength // a class's id may be made of several names
	var texts []string
	for _, link := range c.Links {
		texts = append(texts, link.ID, link.Relationship, link.HomePhones)
	}
	for _, class := range c.Classes {
		texts = append(texts, class.ClassID, class.Title, class.Teacher)
	}
	isBad := func(text string) bool {
		return utf8.RuneCountInString(text) > maxText || strings.ContainsFunc(text, unicode.IsControl)
	}
	return slices.Contains(rolesInOrder, c.Role) && len(c.Links) <= MaxLinks && len(c.Classes) <= MaxClasses &&
		!slices.ContainsFunc(texts, isBad) &&
		!slices.ContainsFunc(c.Links, func(l Link) bool { return l.ID == "" }) &&
		!slices.ContainsFunc(c.Classes, func(e Enrollment) bool { return e.ClassID == "" })
}
