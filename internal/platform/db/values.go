package db

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"reflect"
	"time"
)

// encodeArgs converts a query's arguments to the stored forms described in the package comment.
func encodeArgs(args []any) ([]any, error) {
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
			if isJSONColumn(reflect.TypeOf(arg)) {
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

func isJSONColumn(t reflect.Type) bool {
	return t.Kind() == reflect.Slice || t.Kind() == reflect.Struct
}

// scanTargets returns where each column of a row goes.
func scanTargets[T any](row *T, columns int) []any {
	value := reflect.ValueOf(row).Elem()
	if columns == 1 || value.Kind() != reflect.Struct {
		return []any{scanTarget(value)}
	}
	targets := make([]any, value.NumField())
	for i := range targets {
		targets[i] = scanTarget(value.Field(i))
	}
	return targets
}

func scanTarget(field reflect.Value) any {
	pointer := field.Addr().Interface()
	if moment, ok := pointer.(*time.Time); ok {
		return timeScanner{moment}
	}
	if isJSONColumn(field.Type()) {
		return jsonScanner{pointer}
	}
	return pointer
}

type timeScanner struct{ into *time.Time }

func (m timeScanner) Scan(column any) error {
	var number sql.NullInt64
	if err := number.Scan(column); err != nil {
		return err
	}
	if number.Int64 != 0 {
		*m.into = time.UnixMilli(number.Int64).UTC()
	}
	return nil
}

type jsonScanner struct{ into any }

func (d jsonScanner) Scan(column any) error {
	text, ok := column.(string)
	if !ok {
		return fmt.Errorf("a JSON column holds %T", column)
	}
	return json.Unmarshal([]byte(text), d.into)
}
