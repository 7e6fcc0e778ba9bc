// Package subset finds the usable items of a list that can only be checked as a whole.
package subset

import "slices"

// Usable returns the items that pass check, in order. Each item is checked together with the usable ones before it, so of two
// that conflict the first is kept. reject is called for each of the others. If every item is usable, check runs only once.
func Usable[T any](items []T, check func([]T) error, reject func(T, error)) []T {
	var kept []T
	var add func([]T)
	add = func(some []T) {
		all := slices.Concat(kept, some)
		switch err := check(all); {
		case err == nil:
			kept = all
		case len(some) == 1:
			reject(some[0], err)
		default:
			add(some[:len(some)/2])
			add(some[len(some)/2:])
		}
	}
	if len(items) > 0 {
		add(items)
	}
	return kept
}
