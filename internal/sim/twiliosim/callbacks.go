package twiliosim

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
)

const callbackWorkers = 8

// A callbackQueue holds the pending status callbacks. Jobs are numbered in order, so that a wait can ignore jobs queued
// after it began.
type callbackQueue struct {
	waiting  []func(context.Context) error
	started  int   // also the number of the next job to start
	running  []int // in ascending order
	failures int   // since the last wait
	firstErr error
}

// queueCallback must be called with the lock held.
func (c *Carrier) queueCallback(job func(context.Context) error) {
	c.callbackQueue.waiting = append(c.callbackQueue.waiting, job)
}

// pop returns a nil job if none is waiting.
func (b *callbackQueue) pop() (job func(context.Context) error, number int) {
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

func (b *callbackQueue) finish(number int, err error) {
	b.running = slices.DeleteFunc(b.running, func(n int) bool { return n == number })
	if err != nil {
		b.failures++
		b.firstErr = cmp.Or(b.firstErr, err)
	}
}

// finishedBefore reports whether every job with a lower number is done.
func (b *callbackQueue) finishedBefore(number int) bool {
	return b.started >= number && (len(b.running) == 0 || b.running[0] >= number)
}

// runCallbackWorker is one worker. It runs until Close.
func (c *Carrier) runCallbackWorker() {
	for c.lifetime.Err() == nil {
		var job func(context.Context) error
		var number int
		err := c.waitUntil(c.lifetime, func() bool {
			job, number = c.callbackQueue.pop()
			return job != nil
		})
		if err != nil {
			return
		}
		err = job(c.lifetime)
		c.update(func() { c.callbackQueue.finish(number, err) })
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

// WaitCallbacks waits until every status callback queued so far has succeeded or failed. It returns an error if any failed
// since the previous call.
func (c *Carrier) WaitCallbacks(ctx context.Context) error {
	c.mu.Lock()
	queued := c.callbackQueue.started + len(c.callbackQueue.waiting)
	c.mu.Unlock()
	if err := c.waitUntil(ctx, func() bool { return c.callbackQueue.finishedBefore(queued) }); err != nil {
		return fmt.Errorf("carrier: callbacks are still owed: %w", err)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	failures, err := c.callbackQueue.failures, c.callbackQueue.firstErr
	c.callbackQueue.failures, c.callbackQueue.firstErr = 0, nil
	if err != nil {
		return fmt.Errorf("callbacks failed for %d texts or calls; the first: %w", failures, err)
	}
	return nil
}
