package reports

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A tableRow is a flat struct. Its JSON names are its CSV header.
type tableRow interface {
	journalRow | messageRow | totalsRow | deliveryRow | replyRow
}

// A rowSource calls visit for each row, and stops at the first error.
type rowSource[Row tableRow] func(visit func(Row) error) error

func writeJSON[Row tableRow](w io.Writer, each rowSource[Row]) error {
	encoder, before := json.NewEncoder(w), "["
	encoder.SetEscapeHTML(false)
	err := each(func(row Row) error {
		if _, err := io.WriteString(w, before); err != nil {
			return err
		}
		before = ","
		return encoder.Encode(row)
	})
	if err == nil {
		_, err = io.WriteString(w, strings.TrimPrefix(before, ",")+"]\n")
	}
	return err
}

func writeCSV[Row tableRow](w io.Writer, each rowSource[Row]) error {
	// Without the byte order mark, Excel garbles accents.
	if _, err := io.WriteString(w, "\ufeff"); err != nil {
		return err
	}
	out, fields := csv.NewWriter(w), reflect.VisibleFields(reflect.TypeFor[Row]())
	cells := make([]string, len(fields))
	for i, field := range fields {
		cells[i] = field.Tag.Get("json")
	}
	if err := out.Write(cells); err != nil {
		return err
	}
	err := each(func(row Row) error {
		values := reflect.ValueOf(row)
		for i := range cells {
			if value := values.Field(i); value.Kind() == reflect.String {
				cells[i] = escapeFormula(value.String())
			} else {
				cells[i] = fmt.Sprint(value)
			}
		}
		return out.Write(cells)
	})
	if out.Flush(); err != nil {
		return err
	}
	return out.Error()
}

const formulaStarts = "=+@＝＋－＠-" // the dash is last for use in a pattern

// Where the list separator is a semicolon, a spreadsheet ignores our quotes, and starts a cell after each one and on each line.
var innerFormula = regexp.MustCompile(`([;\r\n\t])([ "]*[` + formulaStarts + `])`)

// escapeFormula marks as text whatever a spreadsheet would run. Anybody with a phone can send us a formula.
func escapeFormula(text string) string {
	if strings.ContainsAny(text, ";\r\n\t") {
		text = innerFormula.ReplaceAllString(text, "$1'$2")
	}
	skipped := func(r rune) bool { return r == '"' || unicode.IsSpace(r) || !unicode.IsGraphic(r) }
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(text, skipped))
	if strings.ContainsRune(formulaStarts, first) {
		return "'" + text
	}
	return text
}
