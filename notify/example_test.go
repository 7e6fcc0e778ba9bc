package notify_test

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/tocsin/tocsin/notify"
)

// signKind is the name under which the queue and the dispatcher know the custom channel.
const signKind notify.Kind = "sign"

// A signChannel is a custom Channel for digital signs. It prints what a real one would send to the sign.
type signChannel struct {
	installed map[string]bool
}

// Limits asks for one message at a time, so the dispatcher sends them in the queue's order.
func (signChannel) Limits() notify.Limits {
	return notify.Limits{Concurrency: 1}
}

// Send makes one attempt. The Cause of its Failure tells the dispatcher whether to try again.
func (c signChannel) Send(_ context.Context, m notify.Message) (notify.Receipt, error) {
	if !c.installed[m.To] {
		return notify.Receipt{}, &notify.Failure{Cause: notify.BadAddress, Detail: "no sign has that name"}
	}
	fmt.Printf("%s shows %q\n", m.To, m.Text)
	return notify.Receipt{ProviderID: "sign-" + m.ID}, nil
}

// A Dispatcher takes messages from a Queue, sends them through a custom Channel, and records each outcome.
func Example() {
	queue := newMemoryQueue()
	signs := signChannel{installed: map[string]bool{"library": true, "gym": true}}
	dispatcher := notify.NewDispatcher(notify.DispatcherConfig{
		Queue:    queue,
		Channels: map[notify.Kind]notify.Channel{signKind: signs},
	})
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { dispatcher.Run(ctx) })

	for i, sign := range []string{"library", "boathouse", "gym"} {
		queue.add(signKind, notify.Message{
			ID:       strconv.Itoa(i + 1),
			To:       sign,
			Priority: notify.Urgent,
			Expires:  time.Now().Add(10 * time.Minute), // the dispatcher treats a zero Expires as already past
			Content:  notify.Content{Language: "en", Text: "Lockdown! Locks, lights, out of sight."},
		})
	}
	dispatcher.Wake() // it never polls the queue

	outcomes := queue.wait()
	stop()
	running.Wait()
	for _, outcome := range outcomes {
		if outcome.Failure != nil {
			fmt.Printf("message %s failed: %v\n", outcome.ID, outcome.Failure)
		} else {
			fmt.Printf("message %s was accepted as %s\n", outcome.ID, outcome.Receipt.ProviderID)
		}
	}
	// Output:
	// library shows "Lockdown! Locks, lights, out of sight."
	// gym shows "Lockdown! Locks, lights, out of sight."
	// message 1 was accepted as sign-1
	// message 2 failed: the number or address does not exist: no sign has that name
	// message 3 was accepted as sign-3
}

// A rebootingSign is a Channel that fails until it has finished starting.
type rebootingSign struct {
	clock   notify.Clock
	readyAt time.Time
}

func (rebootingSign) Limits() notify.Limits {
	return notify.Limits{Concurrency: 1}
}

func (s rebootingSign) Send(context.Context, notify.Message) (notify.Receipt, error) {
	if s.clock.Now().Before(s.readyAt) {
		return notify.Receipt{}, &notify.Failure{Cause: notify.Deferred, Detail: "the sign is starting"}
	}
	return notify.Receipt{}, nil
}

// A channel never retries by itself. After a temporary failure the dispatcher does, with a delay that doubles.
func ExampleDispatcher_retries() {
	start := time.Date(2030, time.March, 4, 12, 0, 0, 0, time.UTC)
	clock := &fastClock{now: start}
	queue := newMemoryQueue()
	queue.now = clock.Now
	queue.add(signKind, notify.Message{ID: "1", To: "gym", Expires: start.Add(time.Minute)})

	dispatcher := notify.NewDispatcher(notify.DispatcherConfig{
		Queue:    queue,
		Channels: map[notify.Kind]notify.Channel{signKind: rebootingSign{clock: clock, readyAt: start.Add(time.Second)}},
		Clock:    clock,
		Observe: func(_ notify.Kind, outcomes []notify.Outcome) {
			for _, outcome := range outcomes {
				if outcome.Failure != nil {
					fmt.Printf("%s: next attempt at %v\n", outcome.Failure.Cause, outcome.RetryAt.Sub(start))
				}
			}
		},
	})
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { dispatcher.Run(ctx) })

	outcomes := queue.wait()
	stop()
	running.Wait()
	fmt.Printf("sent: %v, at %v\n", outcomes[0].Failure == nil, clock.Now().Sub(start))
	// Output:
	// deferred: next attempt at 250ms
	// deferred: next attempt at 750ms
	// deferred: next attempt at 1.75s
	// sent: true, at 1.75s
}

// Every error from a Channel is a Failure, whose Cause says whether another attempt may succeed.
func ExampleFailure() {
	_, err := signChannel{}.Send(context.Background(), notify.Message{To: "boathouse"})
	if failure, ok := errors.AsType[*notify.Failure](err); ok {
		fmt.Println("cause:", failure.Cause)
		fmt.Println("meaning:", failure.Cause.Explain())
		fmt.Println("temporary:", failure.Cause.Temporary())
	}
	// Output:
	// cause: bad_address
	// meaning: the number or address does not exist
	// temporary: false
}
