package triggers

import (
	"encoding/xml"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A field is one named value of a message.
type field struct {
	name, value string
	// group is the same for the fields of one JSON object or XML element.
	group string
	// doubtful is set if it may be only some words that look like a field.
	doubtful bool
}

// findFields reads text in every format at once, since a device's text may be damaged, mislabeled or a mixture.
func findFields(text string) []field {
	return slices.Concat(looseJSONFields(text), xmlFields(text), matchedFields(assignment, text), matchedFields(formPart, text),
		lineFields(text))
}

var (
	// jsonToken is a brace, or a member's name and the start of its value. Its quotes may be escaped.
	jsonToken = regexp.MustCompile(`[{}]|["']([^"'\\{}\n]{1,80})\\*["']\s*:\s*\\*["']?([^"'\\,{}\]\n]*)`)
	// assignment is test=1, or an attribute.
	assignment = regexp.MustCompile(`([\w.\[\]-]+)[ \t]*=[ \t]*(?:"([^"\n]*)"|'([^'\n]*)'|([^\s&;,"'<>)}\]]*))`)
	// formPart is one part of a multipart form.
	formPart = regexp.MustCompile(`(?i)\bname="?([\w.\[\]-]+)"?\n(?:.+\n)*?\n(.*)`)

	aroundColon = regexp.MustCompile(`[ \t]*:[ \t]*`)
	fieldEnd    = regexp.MustCompile(`[,;{}|\t]|  +`)
	// answer is a field with no colon, such as "Test? Yes" or the row of a table.
	answer = regexp.MustCompile(`(?i)^(.{1,40}?)[\s?=–-]+(yes|true|no|false)\.?\s*$`)
)

func looseJSONFields(text string) (fields []field) {
	open := []int{0}
	for i, token := range jsonToken.FindAllStringSubmatch(text, -1) {
		switch {
		case token[0] == "{":
			open = append(open, i+1)
		case token[0] != "}":
			fields = append(fields, field{name: token[1], value: token[2], group: "json" + strconv.Itoa(open[len(open)-1])})
		case len(open) > 1:
			open = open[:len(open)-1]
		}
	}
	return fields
}

// xmlFields lists the attributes and elements of as much of the text as can be read as XML.
func xmlFields(text string) (fields []field) {
	type element struct{ name, text, group string }
	decoder := xml.NewDecoder(strings.NewReader(xmlDeclaration.ReplaceAllString(text[max(strings.Index(text, "<"), 0):], "")))
	decoder.Strict = false
	open := []element{{group: "xml"}}
	closeElement := func() {
		e := open[len(open)-1]
		open = open[:len(open)-1]
		fields = append(fields, field{name: e.name, value: e.text, group: open[len(open)-1].group})
		if e.text != "" { // as in <param name="test">true</param>
			fields = append(fields, field{name: "value", value: e.text, group: e.group})
		}
	}
	for token, err := decoder.RawToken(); err == nil; token, err = decoder.RawToken() {
		switch token := token.(type) {
		case xml.StartElement:
			group := "xml" + strconv.FormatInt(decoder.InputOffset(), 10)
			open = append(open, element{name: token.Name.Local, group: group})
			for _, attribute := range token.Attr {
				fields = append(fields, field{name: attribute.Name.Local, value: attribute.Value, group: group})
			}
		case xml.CharData:
			if e := &open[len(open)-1]; e.text == "" {
				e.text = strings.TrimSpace(string(token))
			}
		case xml.EndElement:
			if len(open) > 1 {
				closeElement()
			}
		}
	}
	for len(open) > 1 {
		closeElement()
	}
	return append(fields, matchedFields(xmlElement, text)...)
}

var (
	// xmlDeclaration may name an encoding, which no longer applies.
	xmlDeclaration = regexp.MustCompile(`<\?xml[^>]*>`)
	// xmlElement finds a simple element even after the place where the XML is damaged.
	xmlElement = regexp.MustCompile(`(?i)<(?:\w+:)?([\w-]*(?:test|drill|exercise|status|type|mode)[\w-]*)>([^<]+)`)
)

// matchedFields takes a name from the pattern's first group, and a value from whichever of the others matched.
func matchedFields(pattern *regexp.Regexp, text string) (fields []field) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		fields = append(fields, field{name: match[1], value: strings.Join(match[2:], "")})
	}
	return fields
}

// lineFields reads "Name: value", of which a line may have several.
func lineFields(text string) (fields []field) {
	for line := range strings.Lines(text) {
		quoted := strings.HasPrefix(line, ">") // from an earlier mail
		for _, piece := range fieldEnd.Split(aroundColon.ReplaceAllString(line, ":"), -1) {
			parts := strings.Split(strings.TrimSpace(piece), ":")
			if strings.ContainsAny(parts[0], `"<`) { // JSON or XML
				continue
			}
			if len(parts) > 1 {
				fields = append(fields, field{name: parts[0], value: strings.Join(parts[1:], ":"), doubtful: quoted})
			} else if match := answer.FindStringSubmatch(piece); match != nil {
				fields = append(fields, field{name: match[1], value: match[2], doubtful: quoted})
			}
			// In "Subject: Fire alarm Test: yes", nothing says where one value ends and the next name starts.
			for i := 2; i < len(parts); i++ {
				if value, _, _ := strings.Cut(parts[i], " "); slices.Contains(trueValues, trimValue(value)) {
					fields = append(fields, field{name: parts[i-1], value: value, doubtful: true})
				}
			}
		}
	}
	return fields
}
