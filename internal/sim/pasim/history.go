package pasim

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
)

// A history is a growing list that others can wait on.
type history[T any] struct {
	mu      sync.Mutex
	changed *sync.Cond
	entries []T
	closed  bool
}

func newHistory[T any]() *history[T] {
	h := &history[T]{}
	h.changed = sync.NewCond(&h.mu)
	return h
}

func (h *history[T]) update(edit func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	edit()
	h.changed.Broadcast()
}

func (h *history[T]) add(entry T) {
	h.update(func() { h.entries = append(h.entries, entry) })
}

func (h *history[T]) replaceLast(entry T) {
	h.update(func() { h.entries[len(h.entries)-1] = entry })
}

func (h *history[T]) close() {
	h.update(func() { h.closed = true })
}

func (h *history[T]) all() []T {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.entries)
}

// wait returns the nth entry, counting from 1, once it exists and is ready.
func (h *history[T]) wait(ctx context.Context, n int, ready func(T) bool) (T, error) {
	var none T
	if n < 1 {
		return none, fmt.Errorf("there is no page %d: count from 1", n)
	}
	stop := context.AfterFunc(ctx, func() { h.update(func() {}) })
	defer stop()

	h.mu.Lock()
	defer h.mu.Unlock()
	for len(h.entries) < n || !ready(h.entries[n-1]) {
		if err := ctx.Err(); err != nil {
			return none, fmt.Errorf("waiting for page %d, with %d begun: %w", n, len(h.entries), err)
		}
		if h.closed {
			return none, errors.New("the simulator has been closed")
		}
		h.changed.Wait()
	}
	return h.entries[n-1], nil
}
