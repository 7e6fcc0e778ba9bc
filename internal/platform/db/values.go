package db

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"reflect"
	"time"
)

// stored converts a query's arguments to the forms that the package comment gives.
func stored(args []any) ([]any, error) {
	values := make([]any, len(args))
	for i, arg := range args {
		switch value := arg.(type) {
		case string, int64, int:
			values[i] = arg
		case bool:
			values[i] = int64(0)
			if value {
				values[i] = int64(1)
			}
		case time.Time:
			values[i] = int64(0)
			if !value.IsZero() {
				values[i] = value.UnixMilli()
			}
		default:
			values[i] = arg
			if isDocument(reflect.TypeOf(arg)) {
				encoded, err := json.Marshal(arg)
				if err != nil {
					return nil, err
				}
				values[i] = string(encoded)
			}
		}
	}
	return values, nil
}

func isDocument(t reflect.Type) bool {
	return t.Kind() == reflect.Slice || t.Kind() == reflect.Struct
}

// targetsIn returns where each column of a row goes.
func targetsIn[T any](row *T, columns int) []any {
	value := reflect.ValueOf(row).Elem()
	if columns == 1 || value.Kind() != reflect.Struct {
		return []any{target(value)}
	}
	targets := make([]any, value.NumField())
	for i := range targets {
		targets[i] = target(value.Field(i))
	}
	return targets
}

func target(field reflect.Value) any {
	pointer := field.Addr().Interface()
	if moment, ok := pointer.(*time.Time); ok {
		return millis{moment}
	}
	if isDocument(field.Type()) {
		return document{pointer}
	}
	return pointer
}

type millis struct{ into *time.Time }

func (m millis) Scan(column any) error {
	var number sql.NullInt64
	if err := number.Scan(column); err != nil {
		return err
	}
	if number.Int64 != 0 {
		*m.into = time.UnixMilli(number.Int64).UTC()
	}
	return nil
}

type document struct{ into any }

func (d document) Scan(column any) error {
	text, ok := column.(string)
	if !ok {
		return fmt.Errorf("a JSON column holds %T", column)
	}
	return json.Unmarshal([]byte(text), d.into)
}
