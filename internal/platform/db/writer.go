package db

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"time"
)

const (
	// maxGroup bounds how many writes share a commit, and so how long a Decision can wait.
	maxGroup = 64
	// writeLockTimeout is how long another process may hold the write lock before we give up.
	writeLockTimeout = 15 * time.Second
)

var errClosed = errors.New("the database is closed")

// The writer owns the one connection that writes. Writes of one class that are
// waiting together share a commit.
type writer struct {
	session session
	signals *signalBus
	waiting [classes]chan *writeRequest
	quit    chan struct{}
	stopped chan struct{}
}

type writeRequest struct {
	work func(*Tx) error
	// term is set for the leader's work, which is refused once another node has taken over.
	term *LeaderTerm
	tx   Tx
	err  error
	done chan struct{}
}

func startWriter(s session, bus *signalBus) *writer {
	w := &writer{session: s, signals: bus, quit: make(chan struct{}), stopped: make(chan struct{})}
	for class := range w.waiting {
		w.waiting[class] = make(chan *writeRequest)
	}
	go w.run()
	return w
}

func (w *writer) submit(ctx context.Context, class Class, work func(*Tx) error) error {
	request := &writeRequest{work: work, term: termOf(ctx), tx: Tx{session: w.session}, done: make(chan struct{})}
	select {
	case w.waiting[class] <- request:
		<-request.done
		return request.err
	case <-w.quit:
		return errClosed
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w *writer) run() {
	defer close(w.stopped)
	for {
		class, first := w.next()
		if first == nil {
			return
		}
		w.write(class, w.gather(class, first))
		w.signals.notifyChanged()
	}
}

func (w *writer) next() (Class, *writeRequest) {
	select {
	case request := <-w.waiting[Decision]:
		return Decision, request
	default:
	}
	select {
	case request := <-w.waiting[Decision]:
		return Decision, request
	case request := <-w.waiting[Durable]:
		return Durable, request
	case request := <-w.waiting[Progress]:
		return Progress, request
	case request := <-w.waiting[Bulk]:
		return Bulk, request
	case <-w.quit:
		return 0, nil
	}
}

func (w *writer) gather(class Class, first *writeRequest) []*writeRequest {
	group := []*writeRequest{first}
	for class != Bulk && len(group) < maxGroup {
		select {
		case request := <-w.waiting[class]:
			group = append(group, request)
		default:
			return group
		}
	}
	return group
}

// write commits a group, and lets its callers go on as soon as their class allows.
func (w *writer) write(class Class, group []*writeRequest) {
	signals, err := w.commit(class, group)
	for _, request := range group {
		request.finish(err)
	}
	if err == nil || errors.Is(err, ErrInDoubt) {
		w.signals.raise(signals)
	}
	if err == nil {
		w.session.confirm(group)
	} else {
		release(group)
	}
}

func (w *writer) commit(class Class, group []*writeRequest) (signals []Signal, err error) {
	term, err := w.session.begin(class)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			w.session.rollback()
		}
	}()
	for _, request := range group {
		switch {
		case request.term != nil && request.term.number != term:
			request.err = request.term.end(errNotLeader)
		case len(group) == 1:
			err = request.run()
		default:
			err = request.runInSavepoint()
		}
		if err != nil {
			return nil, err
		}
		if request.err == nil {
			signals = append(signals, request.tx.signals...)
		}
	}
	slices.Sort(signals)
	signals = slices.Compact(signals)
	return signals, w.session.commit(signals)
}

func (w *writer) close() error {
	close(w.quit)
	<-w.stopped
	return w.session.close()
}

// run turns a panic into an error: one request's bug must not stop every alert.
func (r *writeRequest) run() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic in a transaction: %v\n%s", cause, debug.Stack())
		}
	}()
	return r.work(&r.tx)
}

// runInSavepoint runs one write of a group, so that its failure undoes only itself.
func (r *writeRequest) runInSavepoint() error {
	if err := exec(r.tx.session, "SAVEPOINT one"); err != nil {
		return err
	}
	if r.err = r.run(); r.err != nil {
		if err := exec(r.tx.session, "ROLLBACK TO one"); err != nil {
			return r.err
		}
	}
	return exec(r.tx.session, "RELEASE one")
}

func (r *writeRequest) finish(commitErr error) {
	if r.err == nil {
		r.err = commitErr
	}
	switch {
	case r.err == nil:
		for _, callback := range r.tx.onCommit {
			callback()
		}
	case r.term != nil && errors.Is(r.err, ErrInDoubt):
		// This may have been a claim, whose rows nobody now holds. The next term requeues them.
		_ = r.term.end(r.err)
	}
}

func release(group []*writeRequest) {
	for _, request := range group {
		close(request.done)
	}
}
