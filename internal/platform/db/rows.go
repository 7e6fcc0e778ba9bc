package db

import (
	"iter"
	"slices"
	"strings"
)

// listPlaceholder stands for a list of parenthesized rows in ExecRows, and of single values in ExecIn and AllIn.
const listPlaceholder = "?..."

// listSizes are the only lengths of list that are used, so that few statements are prepared.
var listSizes = []int{64, 16, 8, 4, 2, 1}

// ExecRows runs a statement with `VALUES ?...` for many rows, in batches. placeholders is
// one row's placeholders, and add appends its values.
func ExecRows[T any](tx *Tx, query, placeholders string, items []T, add func([]any, T) []any) error {
	for sized, values := range inLists(query, placeholders, items, add) {
		if err := tx.Exec(sized, values...); err != nil {
			return err
		}
	}
	return nil
}

// ExecIn runs a statement with `IN (?...)` for many ids.
func ExecIn[ID ~int64](tx *Tx, query string, ids []ID) error {
	return ExecRows(tx, query, "?", ids, func(values []any, id ID) []any { return append(values, int64(id)) })
}

// AllIn returns the rows of a query with `IN (?...)` for many keys, in no order.
func AllIn[T any](r Reader, query string, keys []string) (all []T, err error) {
	add := func(values []any, key string) []any { return append(values, key) }
	for sized, values := range inLists(query, "?", keys, add) {
		some, err := All[T](r, sized, values...)
		if err != nil {
			return nil, err
		}
		all = append(all, some...)
	}
	return all, nil
}

// inLists yields each statement to run, with its values.
func inLists[T any](query, placeholders string, items []T, add func([]any, T) []any) iter.Seq2[string, []any] {
	return func(yield func(string, []any) bool) {
		var values []any
		for _, size := range listSizes {
			whole := len(items) - len(items)%size
			if whole == 0 {
				continue
			}
			sized := strings.Replace(query, listPlaceholder, placeholders+strings.Repeat(", "+placeholders, size-1), 1)
			for list := range slices.Chunk(items[:whole], size) {
				values = values[:0]
				for _, item := range list {
					values = add(values, item)
				}
				if !yield(sized, values) {
					return
				}
			}
			items = items[whole:]
		}
	}
}
