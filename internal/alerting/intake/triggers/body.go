package triggers

import (
	"encoding/json"
	"fmt"
	"mime"
	"net/url"
	"strings"
)

const (
	maxNesting   = 16
	maxFieldName = 200
)

// readBody converts JSON and forms to "name: value" lines, and leaves anything else unchanged. It
// trusts the body more than the Content-Type, which small devices get wrong.
func readBody(contentType string, raw []byte) Message {
	kind, parameters, _ := mime.ParseMediaType(contentType)
	text := Decode(raw, parameters["charset"])
	fields, structured := jsonFields(text)
	isForm := !structured && kind == "application/x-www-form-urlencoded"
	if isForm {
		fields, structured = formFields(text)
	}
	if !structured {
		return Message{Text: text, Test: FlagInText(text)}
	}
	var m Message
	if mentionsTest(text) { // the flattened fields have lost their grouping, and any empty object or list
		m.Test = flagInFields(looseJSONFields(withoutEncodedData(text)))
	}
	lines := make([]string, len(fields))
	for i, f := range fields {
		// Each field gets one line, so that text in one field cannot pose as another field.
		lines[i] = strings.Join(strings.Fields(f.name+": "+f.value), " ")
		m.Test = max(m.Test, FlagInField(f.name, f.value), flagInValue(f.value))
	}
	if isForm {
		m.Test = max(m.Test, flagInFields(fields))
	}
	m.Text = strings.Join(lines, "\n")
	return m
}

func formFields(text string) (fields []field, ok bool) {
	for pair := range strings.SplitSeq(strings.TrimSpace(text), "&") {
		name, value, paired := strings.Cut(pair, "=")
		if !paired || strings.ContainsAny(name, " \n") {
			return nil, false
		}
		fields = append(fields, field{name: unescape(name), value: unescape(value)})
	}
	return fields, true
}

func unescape(text string) string {
	if plain, err := url.QueryUnescape(text); err == nil {
		return Decode([]byte(plain), "")
	}
	return text
}

func jsonFields(text string) ([]field, bool) {
	text = strings.TrimSpace(text)
	if !strings.HasPrefix(text, "{") && !strings.HasPrefix(text, "[") || !json.Valid([]byte(text)) {
		return nil, false
	}
	f := flattener{Decoder: json.NewDecoder(strings.NewReader(text))}
	f.UseNumber()
	ok := f.value("", 0)
	return f.fields, ok
}

// A flattener lists a document's values in order, under names like "call.location".
type flattener struct {
	*json.Decoder
	fields []field
	size   int
}

func (f *flattener) value(name string, depth int) bool {
	token, err := f.Token()
	if err != nil || depth > maxNesting || len(name) > maxFieldName || f.size > 4*MaxText {
		return false
	}
	opening, nested := token.(json.Delim)
	if !nested {
		if token != nil {
			f.fields = append(f.fields, field{name: name, value: fmt.Sprint(token)})
			f.size += len(name)
		}
		return true
	}
	for f.More() {
		inner := name
		if opening == '{' {
			key, _ := f.Token() // the document is known to be valid
			inner = strings.TrimPrefix(fmt.Sprintf("%s.%s", name, key), ".")
		}
		if !f.value(inner, depth+1) {
			return false
		}
	}
	_, err = f.Token()
	return err == nil
}
