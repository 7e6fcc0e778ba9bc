package notify

import (
	"context"
	"time"
)

// A Queue is the durable store that a Dispatcher works through. It decides what
// goes next; the dispatcher decides when.
type Queue interface {
	// Claim takes up to limit messages that are due on one channel, in the order to send them. Each stays claimed
	// until Record is given its outcome.
	Claim(ctx context.Context, channel Kind, limit int) (Batch, error)
	// Record stores outcomes, all or none.
	Record(ctx context.Context, outcomes []Outcome) error
	// Withdrawn returns the ids of claimed messages that should no longer be sent.
	Withdrawn(ctx context.Context, channel Kind) ([]string, error)
}

// A Batch is the result of a claim.
type Batch struct {
	Jobs []Job
	// Next is when to claim again if Jobs is empty. Zero means to wait for Dispatcher.Wake.
	Next time.Time
}

// A Job is a claimed message.
type Job struct {
	Message
	// Attempts is the number of earlier attempts to send this message that count against it. Doubts is how many of them
	// ended as Unconfirmed, meaning that the provider may have sent it. The dispatcher uses Doubts to limit duplicates.
	Attempts, Doubts int
}

// An Outcome is the result of a job, for the queue to record.
type Outcome struct {
	ID string
	// Attempted is false if the job never reached the channel. If Failure is also nil, the job returns to the queue unchanged.
	Attempted bool
	Receipt   Receipt
	Failure   *Failure
	// RetryAt is when to try a failed job again. Zero means never.
	RetryAt time.Time
}
