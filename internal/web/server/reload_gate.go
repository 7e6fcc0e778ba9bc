package server

import (
	"context"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// maxGateWait bounds how long new requests are blocked while those in flight finish.
const maxGateWait = 250 * time.Millisecond

// A reloadGate finds a moment when no request is in flight. Unlike a sync.RWMutex, it never keeps an alert waiting
// behind a slow download.
type reloadGate struct {
	mu      sync.Mutex
	current *requestGroup
	// reopened is non-nil while the gate is closed, and is closed when the gate opens.
	reopened chan struct{}
}

// A requestGroup tracks the requests that entered during one interval.
type requestGroup struct{ sync.WaitGroup }

func (p *requestGroup) done() <-chan struct{} {
	done := make(chan struct{})
	go func() {
		p.Wait()
		close(done)
	}()
	return done
}

func newReloadGate() *reloadGate {
	return &reloadGate{current: &requestGroup{}}
}

// enter blocks while the gate is closed. The caller calls Done on the result when its request ends.
func (d *reloadGate) enter() *requestGroup {
	for {
		d.mu.Lock()
		group, reopened := d.current, d.reopened
		if reopened == nil {
			group.Add(1)
		}
		d.mu.Unlock()
		if reopened == nil {
			return group
		}
		<-reopened
	}
}

// closeWhenIdle returns once the gate is closed with no request in flight. It must not be called concurrently.
func (d *reloadGate) closeWhenIdle(ctx context.Context, clk clock.Clock) (reopen func(), err error) {
	for {
		// Wait for slow requests with the gate still open.
		select {
		case <-d.rotateGroup(nil).done():
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		timedOut := make(chan struct{})
		reopened := make(chan struct{})
		drained := d.rotateGroup(reopened).done()
		stop := clk.At(clk.Now().Add(maxGateWait), func() { close(timedOut) })
		select {
		case <-drained:
			stop()
			return d.open, nil
		case <-timedOut:
			d.open()
		}
	}
}

// rotateGroup starts a new group and returns the previous one. The new group also waits for the previous one, so no
// request in flight is missed.
func (d *reloadGate) rotateGroup(reopened chan struct{}) *requestGroup {
	d.mu.Lock()
	defer d.mu.Unlock()
	previous, next := d.current, &requestGroup{}
	next.Go(previous.Wait)
	d.current, d.reopened = next, reopened
	return previous
}

func (d *reloadGate) open() {
	d.mu.Lock()
	defer d.mu.Unlock()
	close(d.reopened)
	d.reopened = nil
}
