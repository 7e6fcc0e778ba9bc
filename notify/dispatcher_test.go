package notify

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// These tests run in a synctest bubble, where time is simulated and passes only when every goroutine waits.

// A fakeBackend is both an in-memory Queue and a scriptable Channel.
type fakeBackend struct {
	limits    Limits
	send      func(context.Context, Message) error
	refused   []Refusal
	claimTime time.Duration

	mu        sync.Mutex
	waiting   []Job
	due       map[string]time.Time
	claimed   map[string]Job
	withdrawn []string
	diskFull  bool
	starts    []startedSend
	ended     []Outcome
}

type startedSend struct {
	at time.Time
	Message
}

func startDispatcher(t *testing.T, b *fakeBackend, jobs int) *Dispatcher {
	b.due, b.claimed = make(map[string]time.Time), make(map[string]Job)
	for i := range jobs {
		id := strconv.Itoa(i)
		b.waiting = append(b.waiting, Job{Message: Message{ID: id, To: id, Expires: time.Now().Add(time.Hour)}})
	}
	d := NewDispatcher(DispatcherConfig{Queue: b, Channels: map[Kind]Channel{SMS: b}, Log: slog.New(slog.DiscardHandler)})
	var running sync.WaitGroup
	running.Go(func() { d.Run(t.Context()) })
	t.Cleanup(running.Wait)
	return d
}

func (b *fakeBackend) Limits() Limits { return b.limits }

func (b *fakeBackend) Send(ctx context.Context, m Message) (Receipt, error) {
	b.locked(func() { b.starts = append(b.starts, startedSend{time.Now(), m}) })
	if b.send == nil {
		return Receipt{Refused: b.refused}, nil
	}
	return Receipt{}, b.send(ctx, m)
}

func (b *fakeBackend) Claim(_ context.Context, _ Kind, limit int) (batch Batch, err error) {
	<-time.After(b.claimTime)
	b.locked(func() {
		b.waiting = slices.DeleteFunc(b.waiting, func(job Job) bool {
			if due := b.due[job.ID]; due.After(time.Now()) {
				if batch.Next.IsZero() || due.Before(batch.Next) {
					batch.Next = due
				}
				return false
			}
			if len(batch.Jobs) == limit {
				return false
			}
			batch.Jobs, b.claimed[job.ID] = append(batch.Jobs, job), job
			return true
		})
	})
	return batch, nil
}

func (b *fakeBackend) Record(_ context.Context, outcomes []Outcome) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.diskFull {
		return errors.New("the disk is full")
	}
	for _, outcome := range outcomes {
		job := b.claimed[outcome.ID]
		switch {
		case !outcome.Attempted && outcome.Failure == nil:
			b.waiting = append(b.waiting, job)
		case !outcome.RetryAt.IsZero() && !slices.Contains(b.withdrawn, job.ID):
			job.Attempts++
			if outcome.Failure.Cause == Unconfirmed {
				job.Doubts++
			}
			b.waiting, b.due[job.ID] = append(b.waiting, job), outcome.RetryAt
		default:
			b.ended = append(b.ended, outcome)
		}
	}
	return nil
}

func (b *fakeBackend) Withdrawn(context.Context, Kind) (ids []string, err error) {
	b.locked(func() { ids = slices.Clone(b.withdrawn) })
	return ids, nil
}

func (b *fakeBackend) locked(do func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	do()
}

// advanceAndCheck lets simulated time pass, and checks how many attempts have started and how many jobs have ended.
func (b *fakeBackend) advanceAndCheck(t *testing.T, d time.Duration, starts, ended int) {
	t.Helper()
	<-time.After(d)
	synctest.Wait()
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.starts) != starts || len(b.ended) != ended {
		t.Fatalf("%d attempts started and %d jobs ended, want %d and %d", len(b.starts), len(b.ended), starts, ended)
	}
}

func TestPacingReachesTheRateLimitAndNeverExceedsIt(t *testing.T) {
	for seed := range uint64(20) {
		synctest.Test(t, func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			rate := []int{3, 25, 100, 400}[random.IntN(4)]
			costs := make([]int, 400)
			for i := range costs {
				costs[i] = 1 + random.IntN(10)/9
			}
			cost := func(m Message) int {
				i, _ := strconv.Atoi(m.ID)
				return costs[i]
			}
			b := &fakeBackend{limits: Limits{Concurrency: 8, PerSecond: float64(rate), Cost: cost}}
			startDispatcher(t, b, len(costs))
			b.advanceAndCheck(t, 10*time.Minute, len(costs), len(costs))

			var total int
			for i, last := range b.starts {
				var before int // what the second up to this start had already used
				for _, earlier := range b.starts[:i] {
					if last.at.Sub(earlier.at) < time.Second {
						before += cost(earlier.Message)
					}
				}
				if before >= rate {
					t.Fatalf("seed %d: a message began in a second that had used %d of %d", seed, before, rate)
				}
				total += cost(last.Message)
			}
			if used := float64(total) / b.starts[len(costs)-1].at.Sub(b.starts[0].at).Seconds(); used < 0.98*float64(rate) {
				t.Errorf("seed %d: it used %.1f of an allowance of %d", seed, used, rate)
			}
		})
	}
}

func TestNoMoreAreUnrecordedThanTheConcurrency(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := &fakeBackend{limits: Limits{Concurrency: 3}, diskFull: true}
		startDispatcher(t, b, 20)
		b.advanceAndCheck(t, time.Minute, 3, 0)
		b.locked(func() { b.diskFull = false })
		b.advanceAndCheck(t, time.Minute, 20, 20)
	})
}

func TestWhatIsTriedAgain(t *testing.T) {
	cases := []struct {
		name     string
		send     func(context.Context, Message) error
		attempts int
		cause    Cause
	}{
		{"not a permanent failure", failWith(BadAddress), 1, BadAddress},
		{"an outage, ever more slowly until the message expires", failWith(Unavailable), 126, Expired},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b := &fakeBackend{send: c.send}
				startDispatcher(t, b, 1)
				b.advanceAndCheck(t, 2*time.Hour, c.attempts, 1)
				if cause := b.ended[0].Failure.Cause; cause != c.cause {
					t.Errorf("it ended as %s, want %s", cause, c.cause)
				}
			})
		})
	}
}

func failWith(cause Cause) func(context.Context, Message) error {
	return func(context.Context, Message) error { return &Failure{Cause: cause} }
}

func TestAnUnconfirmedMessageIsTriedFourTimesWhileOthersGetThrough(t *testing.T) {
	for name, fail := range map[string]func(context.Context, Message) error{
		"no answer": failWith(Unconfirmed),
		"a panic":   func(context.Context, Message) error { panic("bug") },
	} {
		for _, unlucky := range []string{"0", "1"} {
			t.Run(name+" for job "+unlucky, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					b := &fakeBackend{send: func(ctx context.Context, m Message) error {
						if m.ID == unlucky {
							return fail(ctx, m)
						}
						return nil
					}}
					startDispatcher(t, b, 2)
					b.advanceAndCheck(t, 2*time.Hour, 1+maxUnconfirmed, 2)
					if cause := b.ended[1].Failure.Cause; cause != Unconfirmed {
						t.Errorf("it ended as %s", cause)
					}
				})
			})
		}
	}
}

func TestAChannelPausesOnlyOnceManyAddressesHaveFailedInARow(t *testing.T) {
	const untilDown = failingAfter + downAfter
	for cause, pauses := range map[Cause]bool{Throttled: true, Unavailable: true, Deferred: false} {
		synctest.Test(t, func(t *testing.T) {
			b := &fakeBackend{limits: Limits{PerSecond: 50}, send: failWith(cause)}
			startDispatcher(t, b, 100)
			<-time.After(untilDown*20*time.Millisecond + minPause/2)
			synctest.Wait()
			b.locked(func() {
				if paused := len(b.starts) == untilDown; paused != pauses {
					t.Errorf("%d attempts started when each failed as %s", len(b.starts), cause)
				}
			})
		})
	}
}

func TestInterruptPutsBackWhatHasNotStarted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := &fakeBackend{limits: Limits{Concurrency: 1, PerSecond: 10}}
		d := startDispatcher(t, b, 10)
		b.advanceAndCheck(t, 0, 1, 1)
		urgent := Job{Message: Message{ID: "urgent", Expires: time.Now().Add(time.Hour)}}
		b.locked(func() { b.waiting = slices.Insert(b.waiting, 0, urgent) })
		d.Interrupt()
		b.advanceAndCheck(t, time.Minute, 11, 11)
		if b.starts[1].ID != "urgent" {
			t.Errorf("%s went before the urgent message", b.starts[1].ID)
		}
	})
}

func TestAWithdrawnMessageIsCanceledOnlyOnAnInterruptibleChannel(t *testing.T) {
	for interruptible, ended := range map[bool]int{true: 1, false: 0} {
		synctest.Test(t, func(t *testing.T) {
			b := &fakeBackend{limits: Limits{Interruptible: interruptible}, send: func(ctx context.Context, _ Message) error {
				<-ctx.Done()
				return &Failure{Cause: Interrupted}
			}}
			d := startDispatcher(t, b, 1)
			b.advanceAndCheck(t, time.Second, 1, 0)
			b.locked(func() { b.withdrawn = []string{"0"} })
			d.Interrupt()
			b.advanceAndCheck(t, time.Second, 1, ended)
		})
	}
}
