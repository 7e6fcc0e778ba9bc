package directory

import (
	"slices"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// Groups returns the name of every group that has a member, in order.
func (g Generation) Groups(r db.Reader) ([]string, error) {
	sets, err := db.All[[]string](r, `SELECT DISTINCT group_names FROM people WHERE until > ? AND since <= ?`, g, g)
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(sets...)))), err
}
