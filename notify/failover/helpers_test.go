package failover_test

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/channeltest"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/failover"
)

// The tests of rates run in a synctest bubble, where minutes pass in no time.

const (
	latency = 40 * time.Millisecond
	hang    = 10 * time.Second
)

// A fakeProvider records what it accepted and when. A message costs one unit for each character.
type fakeProvider struct {
	name   string
	limits notify.Limits

	mu             sync.Mutex
	fault          notify.Cause
	tries          int
	inFlight, peak int
	starts         []startedSend
	took           []notify.Message
}

type startedSend struct {
	at   time.Time
	cost int
}

func newFakeProvider(name string, perSecond float64, concurrency int) *fakeProvider {
	cost := func(m notify.Message) int { return len(m.Text) }
	return &fakeProvider{name: name, limits: notify.Limits{PerSecond: perSecond, Concurrency: concurrency, Cost: cost}}
}

func (p *fakeProvider) Limits() notify.Limits { return p.limits }

func (p *fakeProvider) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	p.mu.Lock()
	fault := p.fault
	p.tries++
	p.inFlight++
	p.peak = max(p.peak, p.inFlight)
	p.starts = append(p.starts, startedSend{time.Now(), len(m.Text)})
	if fault == "" {
		p.took = append(p.took, m)
	}
	p.mu.Unlock()

	wait := latency
	if fault == notify.Unconfirmed {
		wait = hang
	}
	select {
	case <-time.After(wait):
	case <-ctx.Done():
		fault = notify.Interrupted
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	p.inFlight--
	if fault != "" {
		return notify.Receipt{}, &notify.Failure{Cause: fault}
	}
	return notify.Receipt{ProviderID: p.name}, nil
}

func (p *fakeProvider) setFault(fault notify.Cause) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fault = fault
}

// checkLimits allows a second the last message's cost over, as the dispatcher's own pacing does.
func (p *fakeProvider) checkLimits(t *testing.T) {
	t.Helper()
	if p.peak > p.limits.Concurrency {
		t.Errorf("%s had %d requests at once, over its %d", p.name, p.peak, p.limits.Concurrency)
	}
	for i, first := range p.starts {
		spent := 0
		for _, later := range p.starts[i:] {
			if later.at.Sub(first.at) >= time.Second {
				break
			}
			if p.limits.PerSecond > 0 && float64(spent) >= p.limits.PerSecond {
				t.Fatalf("%s was given more after %d in a second, over its %v", p.name, spent, p.limits.PerSecond)
			}
			spent += later.cost
		}
	}
}

func join(providers ...*fakeProvider) notify.Channel {
	var members []*failover.Member
	for _, p := range providers {
		members = append(members, failover.NewMember(p.name, p, nil, nil))
	}
	return failover.Join(members...)
}

func number(n int) string { return fmt.Sprintf("+1805%07d", n) }

// sendTo returns the name of the provider that took the message.
func sendTo(t *testing.T, channel notify.Channel, n int) string {
	t.Helper()
	receipt, err := channel.Send(t.Context(), channeltest.Message(number(n), "x"))
	if err != nil {
		t.Fatal(err)
	}
	return receipt.ProviderID
}

// personPreferring returns a person whose preferred provider is the named one while all are healthy.
func personPreferring(t *testing.T, channel notify.Channel, name string) int {
	t.Helper()
	for n := 0; ; n++ {
		time.Sleep(time.Minute)
		if sendTo(t, channel, n) == name {
			time.Sleep(time.Minute)
			return n
		}
	}
}

// A fakeQueue is a notify.Queue that holds one message for many people.
type fakeQueue struct {
	mu      sync.Mutex
	waiting []queuedJob
	claimed map[string]notify.Job
	// sentBy names the provider that took each person's copy.
	sentBy map[string]string
	size   int
	done   chan struct{}
	lost   []string
}

type queuedJob struct {
	notify.Job
	at time.Time
}

// dispatch sends text to people through the real dispatcher, and returns once each is sent or given up on.
func dispatch(t *testing.T, channel notify.Channel, people []int, text string) (sentBy map[string]string, took time.Duration) {
	t.Helper()
	a := &fakeQueue{claimed: map[string]notify.Job{}, sentBy: map[string]string{}, size: len(people), done: make(chan struct{})}
	for _, n := range people {
		m := channeltest.Message(number(n), text)
		m.ID = fmt.Sprint("1-", n)
		a.waiting = append(a.waiting, queuedJob{Job: notify.Job{Message: m}})
	}
	ctx, stop := context.WithCancel(t.Context())
	began := time.Now()
	go func() {
		<-a.done
		stop()
	}()
	notify.NewDispatcher(notify.DispatcherConfig{
		Queue: a, Channels: map[notify.Kind]notify.Channel{notify.SMS: channel}, Log: slog.New(slog.DiscardHandler),
	}).Run(ctx)
	if len(a.lost) > 0 {
		t.Errorf("%d messages were given up on", len(a.lost))
	}
	return a.sentBy, time.Since(began)
}

func peopleUpTo(size int) []int {
	people := make([]int, size)
	for i := range people {
		people[i] = i
	}
	return people
}

func (a *fakeQueue) Claim(_ context.Context, _ notify.Kind, limit int) (batch notify.Batch, _ error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for len(a.waiting) > 0 && len(batch.Jobs) < limit {
		next := a.waiting[0]
		if next.at.After(time.Now()) {
			batch.Next = next.at
			break
		}
		a.waiting, a.claimed[next.ID] = a.waiting[1:], next.Job
		batch.Jobs = append(batch.Jobs, next.Job)
	}
	return batch, nil
}

func (a *fakeQueue) Record(_ context.Context, outcomes []notify.Outcome) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, outcome := range outcomes {
		job := a.claimed[outcome.ID]
		switch {
		case !outcome.Attempted && outcome.Failure == nil:
			a.waiting = slices.Insert(a.waiting, 0, queuedJob{Job: job})
		case outcome.Failure == nil:
			a.sentBy[job.To] = outcome.Receipt.ProviderID
		case outcome.RetryAt.IsZero():
			a.lost = append(a.lost, job.To)
		default:
			job.Attempts++
			for _, failure := range outcome.Failure.Sequence() {
				if failure.Provider != "" {
					job.History = job.History.With(notify.PastFailure{Provider: failure.Provider, Cause: failure.Cause})
				}
			}
			if outcome.Failure.Cause == notify.Unconfirmed {
				job.Doubts++
			}
			a.waiting = append(a.waiting, queuedJob{job, outcome.RetryAt})
			slices.SortStableFunc(a.waiting, func(x, y queuedJob) int { return x.at.Compare(y.at) })
		}
	}
	if len(a.sentBy)+len(a.lost) == a.size {
		close(a.done)
	}
	return nil
}

func (*fakeQueue) Withdrawn(context.Context, notify.Kind) ([]string, error) { return nil, nil }
