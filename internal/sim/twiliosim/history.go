package twiliosim

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// A history is the texts or the calls that were accepted, oldest first.
type history[T any] struct {
	forget   bool
	count    int
	all      []T
	byNumber map[string][]T
}

func newHistory[T any](forget bool) history[T] {
	return history[T]{forget: forget, byNumber: map[string][]T{}}
}

func (h *history[T]) add(number string, item T) {
	h.count++
	if !h.forget {
		h.all = append(h.all, item)
		h.byNumber[number] = append(h.byNumber[number], item)
	}
}

func (h *history[T]) waitNth(ctx context.Context, c *Carrier, number string, n int) (item T, err error) {
	if h.forget || n < 1 {
		return item, errors.New("carrier: waiting for a number needs n of 1 or more, and history to be kept")
	}
	var seen []T
	err = c.waitUntil(ctx, func() bool {
		seen = h.byNumber[number]
		return len(seen) >= n
	})
	if err != nil {
		return item, fmt.Errorf("carrier: that number has had %d of %d: %w", len(seen), n, err)
	}
	return seen[n-1], nil
}

// Texts returns every accepted text, oldest first. Answers to Reply are not among them.
func (c *Carrier) Texts() []Text {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.texts.all)
}

// TextsTo returns the accepted texts to one number, oldest first.
func (c *Carrier) TextsTo(number string) []Text {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.texts.byNumber[number])
}

// Calls returns every accepted call, oldest first.
func (c *Carrier) Calls() []Call {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.calls.all)
}

// CallsTo returns the accepted calls to one number, oldest first.
func (c *Carrier) CallsTo(number string) []Call {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.calls.byNumber[number])
}

// WaitText waits for the nth text to a number, counting from 1.
func (c *Carrier) WaitText(ctx context.Context, to string, n int) (Text, error) {
	return c.texts.waitNth(ctx, c, to, n)
}

// WaitCall waits for the nth call to a number, counting from 1.
func (c *Carrier) WaitCall(ctx context.Context, to string, n int) (Call, error) {
	return c.calls.waitNth(ctx, c, to, n)
}

// WaitTexts waits until total texts have been accepted since Start.
func (c *Carrier) WaitTexts(ctx context.Context, total int) error {
	seen := 0
	err := c.waitUntil(ctx, func() bool {
		seen = c.texts.count
		return seen >= total
	})
	if err != nil {
		return fmt.Errorf("carrier: accepted %d of %d texts: %w", seen, total, err)
	}
	return nil
}
