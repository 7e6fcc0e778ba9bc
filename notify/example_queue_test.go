package notify_test

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// A memoryQueue is a small first-in, first-out Queue for the examples.
// A real one keeps its messages on disk, and hands out the most urgent first.
type memoryQueue struct {
	now        func() time.Time
	unfinished sync.WaitGroup

	mu       sync.Mutex
	entries  []*queueEntry
	finished []notify.Outcome
}

type queueEntry struct {
	channel notify.Kind
	job     notify.Job
	due     time.Time
	claimed bool
}

func newMemoryQueue() *memoryQueue {
	return &memoryQueue{now: time.Now}
}

func (q *memoryQueue) add(channel notify.Kind, m notify.Message) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.unfinished.Add(1)
	q.entries = append(q.entries, &queueEntry{channel: channel, job: notify.Job{Message: m}})
}

// wait returns the final outcomes once every message has one.
func (q *memoryQueue) wait() []notify.Outcome {
	q.unfinished.Wait()
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.Clone(q.finished)
}

// Claim hands out the jobs that are due, and says when the next of the others will be.
func (q *memoryQueue) Claim(_ context.Context, channel notify.Kind, limit int) (notify.Batch, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	var batch notify.Batch
	for _, entry := range q.entries {
		switch {
		case entry.claimed || entry.channel != channel:
		case entry.due.After(q.now()):
			if batch.Next.IsZero() || entry.due.Before(batch.Next) {
				batch.Next = entry.due
			}
		case len(batch.Jobs) < limit:
			entry.claimed = true
			batch.Jobs = append(batch.Jobs, entry.job)
		}
	}
	return batch, nil
}

// Record returns a job to the queue unchanged, schedules its retry, or finishes it.
func (q *memoryQueue) Record(_ context.Context, outcomes []notify.Outcome) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, outcome := range outcomes {
		i := slices.IndexFunc(q.entries, func(entry *queueEntry) bool { return entry.job.ID == outcome.ID })
		entry := q.entries[i]
		switch {
		case !outcome.Attempted && outcome.Failure == nil:
			entry.claimed = false
		case !outcome.RetryAt.IsZero():
			entry.claimed, entry.due = false, outcome.RetryAt
			entry.job.Attempts++
			if outcome.Failure.Cause == notify.Unconfirmed {
				entry.job.Doubts++
			}
		default:
			q.entries = slices.Delete(q.entries, i, i+1)
			q.finished = append(q.finished, outcome)
			q.unfinished.Done()
		}
	}
	return nil
}

// Withdrawn returns nothing, since this queue cannot take a message back.
func (*memoryQueue) Withdrawn(context.Context, notify.Kind) ([]string, error) {
	return nil, nil
}

// A fastClock is a Clock that jumps to each timer, so that the examples never wait.
type fastClock struct {
	mu  sync.Mutex
	now time.Time
}

func (c *fastClock) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.now
}

func (c *fastClock) At(t time.Time, wake func()) (stop func()) {
	c.mu.Lock()
	if t.After(c.now) {
		c.now = t
	}
	c.mu.Unlock()
	wake()
	return func() {}
}
