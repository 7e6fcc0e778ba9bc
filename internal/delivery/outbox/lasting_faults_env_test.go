package outbox_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/internal/delivery/outbox"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/notify/failover"
)

// These tests run the real queue, dispatcher and failover in a synctest bubble, whose clock moves only when every
// goroutine waits. Times are therefore exact, however busy the machine is. A socket would stop that clock, so the
// providers are in memory. Package scenario has the same faults over HTTP and SMTP.

const (
	requestTime = 40 * time.Millisecond
	reportTime  = 500 * time.Millisecond
	hangTime    = 10 * time.Second
)

// A fault is what a provider does with one message. The zero value delivers it.
type fault struct {
	cause notify.Cause
	// reported accepts the message and fails it later. arrives delivers it in spite of the failure, with no report.
	reported, arrives, hangs bool
	// delay is added to the time that its report takes.
	delay time.Duration
}

// A faultRule gives a person's fault at some time after the alert.
type faultRule func(person int, elapsed time.Duration) fault

func always(f fault) faultRule { return func(int, time.Duration) fault { return f } }

func forPeople(from, to int, f fault) faultRule {
	return func(person int, _ time.Duration) fault {
		if from <= person && person < to {
			return f
		}
		return fault{}
	}
}

func until(end time.Duration, f fault) faultRule {
	return func(_ int, elapsed time.Duration) fault {
		if elapsed < end {
			return f
		}
		return fault{}
	}
}

// A faultSite sends one Lockdown to people who are numbered in the order of sending.
type faultSite struct {
	t       *testing.T
	outbox  *outbox.Outbox
	members []*failover.Member
	message outbox.MessageID
	began   time.Time
	reports sync.WaitGroup

	mu sync.Mutex
	// reachedAt is when each person first got the message.
	reachedAt map[int]time.Duration
	copies    map[int]int
	requests  []request
}

type request struct {
	person  int
	elapsed time.Duration
	failed  bool
}

type faultyProvider struct {
	site *faultSite
	name string
	rate float64
	rule faultRule
}

func (p faultyProvider) Limits() notify.Limits {
	return notify.Limits{Concurrency: 32, PerSecond: p.rate}
}

func (p faultyProvider) Send(ctx context.Context, m notify.Message) (notify.Receipt, error) {
	s := p.site
	person, _ := strconv.Atoi(m.To)
	elapsed := time.Since(s.began)
	s.mu.Lock()
	f := p.rule(person, elapsed)
	s.requests = append(s.requests, request{person, elapsed, f.cause != ""})
	report := notify.Report{MessageID: m.ID, ProviderID: fmt.Sprint("SM", len(s.requests)), Provider: p.name, Delivered: true}
	if f.cause == "" || f.arrives {
		if s.copies[person]++; s.copies[person] == 1 {
			s.reachedAt[person] = elapsed
		}
	}
	s.mu.Unlock()

	wait := requestTime
	if f.hangs {
		wait = hangTime
	}
	if clock.SleepUntil(ctx, clock.System{}, time.Now().Add(wait)) != nil {
		return notify.Receipt{}, &notify.Failure{Cause: notify.Interrupted}
	}
	if f.cause != "" {
		report.Delivered, report.Failure = false, &notify.Failure{Cause: f.cause, Detail: "error 39999"}
		if !f.reported {
			return notify.Receipt{}, report.Failure
		}
	}
	s.reports.Go(func() {
		time.Sleep(reportTime + f.delay)
		if err := s.outbox.Report(context.Background(), report); err != nil {
			s.t.Error(err)
		}
	})
	return notify.Receipt{ProviderID: report.ProviderID}, nil
}

// A faultPlan describes a site. The first members of its people are in the building, and so in the first wave.
type faultPlan struct {
	members, people int
	// rate is the allowance of each provider. There is one provider for each rule.
	rate  float64
	rules []faultRule
}

// runFaultSite issues the Lockdown, lets some time pass, and calls check.
func runFaultSite(t *testing.T, plan faultPlan, duration time.Duration, check func(*faultSite)) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(memoryDir(t), "tocsin.db")
		s := &faultSite{t: t, reachedAt: map[int]time.Duration{}, copies: map[int]int{}}
		database, err := db.Open(t.Context(), path)
		s.must(err)
		defer database.Close()
		for i, rule := range plan.rules {
			provider := faultyProvider{site: s, name: fmt.Sprint("sender ", i), rate: plan.rate, rule: rule}
			s.members = append(s.members, failover.NewMember(provider.name, provider, nil, nil))
		}
		s.outbox = outbox.New(outbox.Config{
			DB: database, Clock: clock.System{}, Log: slog.New(slog.DiscardHandler), SentLog: path + "-sent",
			Channels: map[notify.Kind]notify.Channel{notify.SMS: failover.Join(s.members...)},
		})
		s.began = time.Now()
		s.message = s.add(outbox.RankLockdown, 0, plan.members, plan.people)

		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		running.Go(func() { s.outbox.Run(ctx) })
		defer s.reports.Wait()
		defer running.Wait()
		defer stop()
		s.pass(duration)
		check(s)
	})
}

// memoryDir returns a folder in memory where there is a file system for that, since every claim syncs the disk.
func memoryDir(t *testing.T) string {
	dir, err := os.MkdirTemp("/dev/shm", "outbox")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func (s *faultSite) pass(d time.Duration) {
	s.mu.Lock() // orders what the test has read before what the providers go on to write
	end := time.Now().Add(d)
	s.mu.Unlock()
	time.Sleep(time.Until(end))
	synctest.Wait()
}

func (s *faultSite) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// add queues a message for the people from first up to end.
func (s *faultSite) add(rank outbox.Rank, first, members, end int) outbox.MessageID {
	var page outbox.Page
	for person := first; person < end; person++ {
		to := outbox.Recipient{Channel: notify.SMS, Address: strconv.Itoa(person)}
		if person >= first+members {
			to.Wave = outbox.SecondWave
		}
		page.Recipients = append(page.Recipients, to)
	}
	id, err := db.Result(s.t.Context(), s.outbox.DB, db.Progress, func(tx *db.Tx) (outbox.MessageID, error) {
		return s.outbox.Add(tx, outbox.Message{Rank: rank, Expires: outbox.Never}, page)
	})
	s.must(err)
	return id
}

// lastReached fails the test unless everybody in a range got the message, and returns when the last of them did.
func (s *faultSite) lastReached(from, to int) (last time.Duration) {
	s.t.Helper()
	for person := from; person < to; person++ {
		at, reached := s.reachedAt[person]
		if !reached {
			s.t.Fatalf("person %d was not reached, and %d were", person, len(s.reachedAt))
		}
		last = max(last, at)
	}
	return last
}

// countRequests counts the requests up to some time, and those of them that failed.
func (s *faultSite) countRequests(until time.Duration) (all, failed int) {
	for _, r := range s.requests {
		if r.elapsed <= until {
			all++
			if r.failed {
				failed++
			}
		}
	}
	return all, failed
}

func (s *faultSite) mostCopies() (most int) {
	for _, copies := range s.copies {
		most = max(most, copies)
	}
	return most
}

func (s *faultSite) progress() outbox.Progress {
	progress, err := outbox.ProgressOf(s.outbox.DB, s.message)
	s.must(err)
	return progress
}

// expectWithinAllowance requires the time that count messages need at a rate, and half as much again.
func (s *faultSite) expectWithinAllowance(took time.Duration, count int, rate float64) {
	s.t.Helper()
	ratio := took.Seconds() / (float64(count) / rate)
	all, failed := s.countRequests(took)
	s.t.Logf("%d reached in %.1f s, %.2f times what the allowance needs; %d of %d requests failed",
		count, took.Seconds(), ratio, failed, all)
	if ratio > 1.5 {
		s.t.Error("that is too slow")
	}
	if s.mostCopies() > 1 {
		s.t.Errorf("somebody got %d copies", s.mostCopies())
	}
}
