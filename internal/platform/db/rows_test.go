package db

import (
	"fmt"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

func TestListsOfAnyLengthAreWrittenWhole(t *testing.T) {
	database := open(t, testenv.Database(t))
	for length := range int64(150) {
		var ids []int64
		var names []string
		for id := range length {
			ids, names = append(ids, id+1), append(names, fmt.Sprint(id+1))
		}
		must(t, database.Write(t.Context(), Progress, func(tx *Tx) error {
			if err := tx.Exec(`DELETE FROM counters`); err != nil {
				return err
			}
			row := func(values []any, id int64) []any { return append(values, fmt.Sprint(id), id) }
			if err := ExecRows(tx, `INSERT INTO counters (name, value) VALUES ?...`, "(?, ?)", ids, row); err != nil {
				return err
			}
			return ExecIn(tx, `UPDATE counters SET value = value * -2 WHERE value IN (?...)`, ids)
		}))
		values, err := AllIn[int64](database, `SELECT value FROM counters WHERE name IN (?...)`, names)
		must(t, err)
		var sum int64
		for _, value := range values {
			sum += value
		}
		if want := -length * (length + 1); sum != want {
			t.Errorf("%d rows sum to %d, want %d", length, sum, want)
		}
	}
}
