package server

import (
	"context"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// longestWait bounds how long requests are kept waiting for those ahead of them to finish.
const longestWait = 250 * time.Millisecond

// A door finds a moment when no request is being served. Unlike a
// sync.RWMutex, it never keeps an alert waiting behind somebody's download.
type door struct {
	mu     sync.Mutex
	inside *party
	// opens is not nil while the door is shut.
	opens chan struct{}
}

// A party is the requests that came in during some stretch of time.
type party struct{ sync.WaitGroup }

func (p *party) gone() <-chan struct{} {
	gone := make(chan struct{})
	go func() {
		p.Wait()
		close(gone)
	}()
	return gone
}

func newDoor() *door {
	return &door{inside: &party{}}
}

// enter waits while the door is shut. The caller leaves by calling Done.
func (d *door) enter() *party {
	for {
		d.mu.Lock()
		inside, opens := d.inside, d.opens
		if opens == nil {
			inside.Add(1)
		}
		d.mu.Unlock()
		if opens == nil {
			return inside
		}
		<-opens
	}
}

// shut returns once the door is shut with nobody inside. It is for one caller at a time.
func (d *door) shut(ctx context.Context, now clock.Clock) (reopen func(), err error) {
	for {
		// Whoever is slow is waited for with the door open.
		select {
		case <-d.endParty(nil).gone():
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		late := make(chan struct{})
		opens := make(chan struct{})
		gone := d.endParty(opens).gone()
		stop := now.At(now.Now().Add(longestWait), func() { close(late) })
		select {
		case <-gone:
			stop()
			return d.open, nil
		case <-late:
			d.open()
		}
	}
}

// endParty returns those who are inside. The next party is not gone until they are, so none is lost sight of.
func (d *door) endParty(opens chan struct{}) *party {
	d.mu.Lock()
	defer d.mu.Unlock()
	ended, next := d.inside, &party{}
	next.Go(ended.Wait)
	d.inside, d.opens = next, opens
	return ended
}

func (d *door) open() {
	d.mu.Lock()
	defer d.mu.Unlock()
	close(d.opens)
	d.opens = nil
}
