package db

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

// These tests wait for PostgreSQL's own timeouts, which no injected clock can move.
const shortLivenessTimeout = 2 * time.Second

func await[T any](t *testing.T, what string, ready <-chan T) (got T) {
	t.Helper()
	select {
	case got = <-ready:
	case <-time.After(2 * time.Minute):
		t.Fatalf("gave up waiting for %s", what)
	}
	return got
}

// drainedWakeup returns a signal's wakeup with its initial notification consumed.
func drainedWakeup(database *DB, s Signal) <-chan struct{} {
	<-database.Wakeup(s)
	return database.Wakeup(s)
}

func signal(t *testing.T, database *DB, s Signal) {
	t.Helper()
	must(t, database.Write(t.Context(), Progress, func(tx *Tx) error {
		tx.Signal(s)
		return nil
	}))
}

func TestNodesTakeTurnsToReadAndWrite(t *testing.T) {
	t.Parallel()
	address := testenv.PostgresDatabase(t)
	var nodes sync.WaitGroup
	for range 3 {
		node := open(t, address)
		nodes.Go(func() {
			for range 40 {
				err := node.Write(t.Context(), Progress, func(tx *Tx) error {
					last, err := LastID(tx, "test")
					return errors.Join(err, tx.Exec(
						`INSERT INTO counters VALUES ('test', ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value`, last+1))
				})
				if err != nil {
					t.Error(err)
				}
			}
		})
	}
	nodes.Wait()
	expectCount(t, open(t, address), 120)
}

func TestASignalReachesEachNodeOnceAndOnlyIfCommitted(t *testing.T) {
	t.Parallel()
	address := testenv.PostgresDatabase(t)
	here, there, otherSite := open(t, address), open(t, address), open(t, testenv.PostgresDatabase(t))
	var raised [3]atomic.Int64
	for i, node := range []*DB{here, there, otherSite} {
		node.OnSignal("it's news", func() { raised[i].Add(1) })
	}
	refuse := func(tx *Tx) error {
		tx.Signal("it's news")
		return errors.New("refused")
	}
	changed := there.Changed()
	_ = here.Write(t.Context(), Durable, refuse)
	must(t, here.Write(t.Context(), Durable, func(tx *Tx) error {
		_, err := tx.Try(refuse)
		return errors.Join(err, increment(tx))
	}))
	await(t, "a change without a signal", changed)
	signal(t, here, "it's news")

	// Notifications arrive in order, so once these arrive, all earlier ones have too.
	lastHere, lastThere := drainedWakeup(here, "back"), drainedWakeup(there, "forth")
	signal(t, here, "forth")
	signal(t, there, "back")
	await(t, "the signal here", lastHere)
	await(t, "the signal there", lastThere)
	if got := [3]int64{raised[0].Load(), raised[1].Load(), raised[2].Load()}; got != [3]int64{1, 1, 0} {
		t.Errorf("here, there and at another site it was raised %v times", got)
	}
}

func TestANodeThatWasCutOffMakesUpForWhatItMissed(t *testing.T) {
	t.Parallel()
	address := testenv.PostgresDatabase(t)
	far, cable := testenv.ThroughCable(t, address)
	here, there := open(t, address), open(t, far)
	must(t, there.Write(t.Context(), Durable, increment))
	expectCount(t, there, 1)
	wakeup := drainedWakeup(there, "news")
	cable.Cut()
	signal(t, here, "news")
	cable.Reset()
	cable.Mend()
	await(t, "the signal", wakeup)
	must(t, there.Write(t.Context(), Durable, increment))
	expectCount(t, there, 2)
}

func TestAFrozenWriterIsDisconnected(t *testing.T) {
	t.Parallel()
	for name, freeze := range map[string]func(*Tx) error{
		"between statements": func(*Tx) error { return nil },
		"where the server's timeout does not run": func(tx *Tx) error {
			return tx.Exec(`SET LOCAL idle_in_transaction_session_timeout = 0`)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			address := testenv.WithPatience(testenv.PostgresDatabase(t), shortLivenessTimeout)
			frozen, other := open(t, address), open(t, address)
			err := frozen.Write(t.Context(), Durable, func(tx *Tx) error {
				return errors.Join(increment(tx), increment(tx), freeze(tx), other.Write(t.Context(), Durable, increment))
			})
			if err == nil {
				t.Error("the frozen write was committed")
			}
			expectCount(t, other, 1)
			must(t, frozen.Write(t.Context(), Durable, increment))
		})
	}
}

// A testNode is a candidate for leader until the test ends, and reports each of its terms.
type testNode struct {
	*DB
	terms chan context.Context
	leave func()
}

func startCandidate(t *testing.T, address string) testNode {
	s := testNode{DB: open(t, address), terms: make(chan context.Context, 100)}
	candidate, err := s.JoinElection(t.Context())
	must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		for ctx.Err() == nil {
			_ = candidate.Serve(ctx, func(term context.Context) {
				s.terms <- term
				<-term.Done()
			})
		}
	})
	s.leave = func() {
		stop()
		running.Wait()
	}
	t.Cleanup(s.leave)
	return s
}

func TestALeaderThatResignsIsFollowedWithoutWaitingOutItsLease(t *testing.T) {
	t.Parallel()
	address := testenv.WithPatience(testenv.PostgresDatabase(t), 5*time.Minute) // longer than await waits
	first := startCandidate(t, address)
	await(t, "the first term", first.terms)
	second := startCandidate(t, address)
	nodes, err := second.Nodes()
	must(t, err)
	if !first.IsLeader() || second.IsLeader() || nodes.Daemons != 2 || nodes.Leader == "" {
		t.Errorf("sending: first %t, second %t; %+v", first.IsLeader(), second.IsLeader(), nodes)
	}
	first.leave()
	await(t, "the second term", second.terms)
	if first.IsLeader() || !second.IsLeader() {
		t.Errorf("sending: first %t, second %t", first.IsLeader(), second.IsLeader())
	}
}

func TestALeaderThatDoesNotKnowItLostTheLockStopsBeforeTheNextStarts(t *testing.T) {
	t.Parallel()
	address := testenv.WithPatience(testenv.PostgresDatabase(t), shortLivenessTimeout)
	far, cable := testenv.ThroughCable(t, address)
	old := startCandidate(t, far)
	term := await(t, "the first term", old.terms)
	next := startCandidate(t, address)
	acted := old.AsLeader(t.Context(), func(inFlight context.Context) {
		cable.Cut()
		_, err := One[bool](next, `
			SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND classid::int = ? AND objid::int = ?`,
			next.server.schemaID, leaderLock)
		must(t, err)
		await(t, "the second term", next.terms)
		if old.AsLeader(t.Context(), func(context.Context) {}) {
			t.Error("two nodes could send at once")
		}
		await(t, "what was in flight to be broken off", inFlight.Done())
	})
	if !acted {
		t.Fatal("the leader could not send")
	}

	cable.Mend()
	if err := old.Write(context.WithoutCancel(term), Progress, increment); !errors.Is(err, errNotLeader) {
		t.Errorf("a write from the old term gave %v", err)
	}
	must(t, old.Write(t.Context(), Decision, increment)) // it still serves
	expectCount(t, next.DB, 1)
	next.leave()
	await(t, "the old leader's second term", old.terms)
}

func TestALeaseEndsEvenIfItsTimerHasNotRun(t *testing.T) {
	term := newTerm(t.Context(), time.Now(), time.Hour)
	must(t, term.check())
	term.until = time.Now()
	term.renew(time.Now())
	if !errors.Is(term.check(), errLeaseExpired) || term.lease.Err() == nil {
		t.Error("a late answer brought a lease back to life")
	}
}

func TestACommitInDoubtEndsTheTerm(t *testing.T) {
	t.Parallel()
	node := startCandidate(t, testenv.PostgresDatabase(t))
	term := await(t, "the first term", node.terms)
	wakeup := drainedWakeup(node.DB, "news")
	err := node.Write(term, Durable, func(tx *Tx) error {
		tx.Signal("news")
		pid, err := One[int](tx, `SELECT pg_backend_pid()`)
		_, endErr := One[bool](node, `SELECT pg_terminate_backend(?, 60000)`, pid)
		return errors.Join(err, endErr)
	})
	if !errors.Is(err, ErrInDoubt) || term.Err() == nil || len(wakeup) == 0 {
		t.Errorf("the write gave %v, the term %v, and the wakeup has %d notifications", err, term.Err(), len(wakeup))
	}
	await(t, "a term that takes back what may have been claimed", node.terms)
}

func TestDaemonsAndMaintenanceLockEachOtherOut(t *testing.T) {
	t.Parallel()
	address := testenv.PostgresDatabase(t)
	refused := func(err error, want string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	node := open(t, address)
	admit, err := LockOutDaemons(t.Context(), address)
	must(t, err)
	_, err = node.JoinElection(t.Context())
	refused(err, "when that has finished")
	admit()

	candidate, err := node.JoinElection(t.Context())
	must(t, err)
	defer candidate.Withdraw()
	_, err = LockOutDaemons(t.Context(), address)
	refused(err, "stop the daemon on every machine")
	execute(t, node, `DELETE FROM goose_db_version WHERE version_id > 10`)
	_, err = Open(t.Context(), address)
	refused(err, "it must be upgraded, but a Tocsin daemon is using it")
}

func TestAWriteWaitsThroughARestart(t *testing.T) {
	t.Parallel()
	server := testenv.StartPostgres(t)
	database := open(t, server.Site(t))
	for class := range classes {
		must(t, database.Write(t.Context(), class, increment))
	}
	must(t, server.Crash())
	written := make(chan error, 1)
	go func() { written <- database.Write(t.Context(), Decision, increment) }()
	down := time.Now()
	must(t, server.Start())
	if err := await(t, "the write", written); err != nil && time.Since(down) > restartWait {
		t.Skip("this machine took longer to restart PostgreSQL than a write waits")
	} else {
		must(t, err)
	}
	expectCount(t, database, int64(classes)+1)
}
