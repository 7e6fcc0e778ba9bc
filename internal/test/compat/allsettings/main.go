// Allsettings prints a TOML file that has every setting, each with a placeholder of the right type.
package main

import (
	"encoding"
	"fmt"
	"log"
	"reflect"
	"strconv"

	"github.com/tocsin/tocsin/internal/config"
)

// texts has a valid value for each type that parses its own text.
var texts = []string{"1h", "january", "month", "2027-01-01"}

func main() {
	fmt.Println("# Every setting of this release. Only the keys and the types of the values matter.")
	printTable("", reflect.TypeFor[config.File]())
}

func printTable(prefix string, table reflect.Type) {
	var tables []reflect.StructField // TOML needs them after the plain keys
	for _, field := range reflect.VisibleFields(table) {
		key := field.Tag.Get("toml")
		if key == "" || key == "-" {
			continue
		}
		if value, plain := placeholder(field.Type); plain {
			fmt.Printf("%s = %s\n", key, value)
		} else {
			tables = append(tables, field)
		}
	}
	for _, field := range tables {
		name, inner := prefix+field.Tag.Get("toml"), field.Type
		if inner.Kind() == reflect.Slice {
			fmt.Printf("\n[[%s]]\n", name)
		} else {
			fmt.Printf("\n[%s]\n", name)
		}
		for inner.Kind() != reflect.Struct {
			inner = inner.Elem()
		}
		printTable(name+".", inner)
	}
}

// placeholder returns a value of a type, or false if the type is a table or a list of tables.
func placeholder(t reflect.Type) (string, bool) {
	if parser, ok := reflect.New(t).Interface().(encoding.TextUnmarshaler); ok {
		for _, text := range texts {
			if parser.UnmarshalText([]byte(text)) == nil {
				return strconv.Quote(text), true
			}
		}
		log.Fatalf("add a valid %s to texts", t)
	}
	switch t.Kind() {
	case reflect.String:
		return `"x"`, true
	case reflect.Bool:
		return "true", true
	case reflect.Int, reflect.Int64:
		return "1", true
	case reflect.Float64:
		return "1.5", true
	case reflect.Pointer:
		return placeholder(t.Elem())
	case reflect.Slice:
		value, plain := placeholder(t.Elem())
		return "[" + value + "]", plain
	case reflect.Map:
		if value, plain := placeholder(t.Elem()); plain {
			return "{ x = " + value + " }", true
		}
	case reflect.Struct:
		return "", false
	default:
	}
	log.Fatalf("add a placeholder for %s", t)
	return "", false
}
