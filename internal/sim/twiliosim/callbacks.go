package twiliosim

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
)

const callbackWorkers = 8

// A backlog is the status callbacks that are owed. Each job has a number, in
// the order owed, so that Settle need not wait for those that came after it.
type backlog struct {
	waiting  []func(context.Context) error
	started  int   // also the number of the next job to start
	running  []int // in ascending order
	failures int   // since the last Settle
	firstErr error
}

// owe needs the lock.
func (c *Carrier) owe(job func(context.Context) error) {
	c.owed.waiting = append(c.owed.waiting, job)
}

// take returns a nil job if none is waiting.
func (b *backlog) take() (job func(context.Context) error, number int) {
	if len(b.waiting) == 0 {
		return nil, 0
	}
	job, number = b.waiting[0], b.started
	b.waiting[0] = nil
	b.waiting = b.waiting[1:]
	b.started++
	b.running = append(b.running, number)
	return job, number
}

func (b *backlog) finish(number int, err error) {
	b.running = slices.DeleteFunc(b.running, func(n int) bool { return n == number })
	if err != nil {
		b.failures++
		b.firstErr = cmp.Or(b.firstErr, err)
	}
}

// finishedBefore reports whether every job with a lower number is done.
func (b *backlog) finishedBefore(number int) bool {
	return b.started >= number && (len(b.running) == 0 || b.running[0] >= number)
}

// postOwed is one worker. It runs until Close.
func (c *Carrier) postOwed() {
	for c.open.Err() == nil {
		var job func(context.Context) error
		var number int
		err := c.await(c.open, func() bool {
			job, number = c.owed.take()
			return job != nil
		})
		if err != nil {
			return
		}
		err = job(c.open)
		c.change(func() { c.owed.finish(number, err) })
	}
}

// postStatuses posts the status callbacks of one text or call, given in their true order.
func (c *Carrier) postStatuses(ctx context.Context, address string, mode Callbacks, forms []url.Values) error {
	if address == "" || mode == CallbacksOff {
		return nil
	}
	if mode == CallbacksScrambled {
		slices.Reverse(forms)
		forms = slices.Repeat(forms, 2)
	}
	var firstErr error
	for _, form := range forms {
		_, err := c.post(ctx, address, form)
		firstErr = cmp.Or(firstErr, err)
	}
	return firstErr
}

// Settle waits until every status callback owed so far has been answered or
// given up on. It returns an error if any was given up on since the last Settle.
func (c *Carrier) Settle(ctx context.Context) error {
	c.mu.Lock()
	owed := c.owed.started + len(c.owed.waiting)
	c.mu.Unlock()
	if err := c.await(ctx, func() bool { return c.owed.finishedBefore(owed) }); err != nil {
		return fmt.Errorf("carrier: callbacks are still owed: %w", err)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	failures, err := c.owed.failures, c.owed.firstErr
	c.owed.failures, c.owed.firstErr = 0, nil
	if err != nil {
		return fmt.Errorf("callbacks failed for %d texts or calls; the first: %w", failures, err)
	}
	return nil
}
