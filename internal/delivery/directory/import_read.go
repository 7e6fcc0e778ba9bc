package directory

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// sortBatchSize is how many rows are sorted by id before they are written. A chunk then
// touches a few pages of the id index, not one per row, however the file is ordered. A file
// of minRowsToSort rows or fewer gains nothing, and keeps its own order.
const sortBatchSize, minRowsToSort = 96 * chunkSize, 4 * chunkSize

// A batch is the next part of a file.
type batch struct {
	entries []*contacts.Entry
	// departed holds the ids that the file marks as removed.
	departed []string
	problems []contacts.Problem
	skipped  int
	// from and to are the shares of the file that had been read before and after.
	from, to float64
	// err is io.EOF for the last batch of a good file.
	err error
}

// readAhead reads each batch while the one before it is being written. Once ctx ends, the channel must be drained
// before the roster is used again.
func readAhead(ctx context.Context, roster *contacts.Roster) <-chan batch {
	batches := make(chan batch)
	go func() {
		defer close(batches)
		for more := true; more; {
			b := readBatch(ctx, roster)
			batches <- b
			more = b.err == nil
		}
	}()
	return batches
}

func readBatch(ctx context.Context, roster *contacts.Roster) batch {
	b := batch{from: roster.Progress()}
	for b.err == nil && len(b.entries) < sortBatchSize && len(b.problems) < sortBatchSize {
		b.err = cmp.Or(ctx.Err(), b.readEntry(roster))
	}
	if len(b.entries) > minRowsToSort {
		slices.SortFunc(b.entries, func(a, b *contacts.Entry) int {
			return cmp.Or(strings.Compare(a.Person.ID, b.Person.ID), a.Row-b.Row)
		})
	}
	b.to = roster.Progress()
	return b
}

func (b *batch) readEntry(roster *contacts.Roster) error {
	entry, err := roster.Next()
	if errors.Is(err, io.EOF) {
		return io.EOF
	}
	if err != nil {
		return usererr.Invalid.Errorf("%v; nothing was changed", err)
	}
	b.problems, entry.Problems = append(b.problems, entry.Problems...), nil
	switch {
	case entry.Removed:
		b.departed = append(b.departed, entry.Person.ID)
	case entry.Skipped:
		b.skipped++
	default:
		b.entries = append(b.entries, &entry)
	}
	return nil
}
