package pa

import (
	"context"
	"slices"
	"sync"

	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/notify"
)

// sendsPerSpeaker bounds the calls to Send that one speaker can tie up.
const sendsPerSpeaker = 16

// A device queues pages and plays them one at a time on one output.
type device struct {
	first    Speaker // of those that share it
	output   output
	clock    clock.Clock
	capacity int // the limit on calls to Send that may be playing or waiting

	mu      sync.Mutex
	playing *page
	waiting []*page // in the order to play them; empty unless something is playing
	closed  bool
}

// A page is one playing of an announcement, for everybody who asked for it.
type page struct {
	message    notify.Message
	senders    int
	cancel     context.CancelFunc // set once it is playing
	stopReason string             // empty unless it was stopped

	done    chan struct{}
	failure *notify.Failure // set before done is closed
}

func (p *page) end(failure *notify.Failure) {
	p.failure = failure
	close(p.done)
}

// stop cancels a page that is playing.
func (p *page) stop(reason string) {
	if p.stopReason == "" {
		p.stopReason = reason
		p.cancel()
	}
}

// matches reports whether playing p to its end would deliver m.
func (p *page) matches(m notify.Message) bool {
	own := p.message
	return p.stopReason == "" && own.Priority == m.Priority && own.Drill == m.Drill &&
		own.Language == m.Language && own.Text == m.Text && slices.Equal(own.Phrases, m.Phrases)
}

const (
	reasonWithdrawn = "the page was called off"
	reasonPreempted = "a more urgent page cut in"
	reasonClosed    = "paging has shut down"
)

func interrupted(reason string) *notify.Failure {
	return &notify.Failure{Cause: notify.Interrupted, Detail: reason}
}

func queueFull() *notify.Failure {
	return fail(notify.Deferred, "too many pages are waiting for this speaker")
}

func (d *device) send(ctx context.Context, m notify.Message) *notify.Failure {
	if ctx.Err() != nil {
		return interrupted(reasonWithdrawn)
	}
	p, failure := d.join(m)
	if failure != nil {
		return failure
	}
	select {
	case <-p.done:
	case <-ctx.Done():
		if last := d.leave(p); !last {
			return interrupted(reasonWithdrawn)
		}
		<-p.done
	}
	return p.failure
}

// join returns the page that will deliver m, which is a new one unless the same is playing or waiting.
func (d *device) join(m notify.Message) (*page, *notify.Failure) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case d.closed:
		return nil, interrupted(reasonClosed)
	case d.expired(m): // before it can preempt anything
		return nil, &notify.Failure{Cause: notify.Expired}
	case !d.makeRoom(m.Priority):
		return nil, queueFull()
	}

	for _, p := range d.pages() {
		if p.matches(m) {
			p.senders++
			if m.Expires.IsZero() || !p.message.Expires.IsZero() && m.Expires.After(p.message.Expires) {
				p.message.Expires = m.Expires
			}
			return p, nil
		}
	}

	p := &page{message: m, senders: 1, done: make(chan struct{})}
	index := slices.IndexFunc(d.waiting, func(other *page) bool { return other.message.Priority > m.Priority })
	if index < 0 {
		index = len(d.waiting)
	}
	d.waiting = slices.Insert(d.waiting, index, p)
	if d.playing == nil {
		d.playNext()
	} else if m.Priority < d.playing.message.Priority {
		d.playing.stop(reasonPreempted)
	}
	return p, nil
}

// pages returns the one playing and then those waiting.
func (d *device) pages() []*page {
	if d.playing == nil {
		return nil
	}
	return append([]*page{d.playing}, d.waiting...)
}

func (d *device) expired(m notify.Message) bool {
	return !m.Expires.IsZero() && !d.clock.Now().Before(m.Expires)
}

// makeRoom reports whether there is room for another sender, deferring a less urgent page if necessary.
func (d *device) makeRoom(priority notify.Priority) bool {
	senders := 0
	for _, p := range d.pages() {
		if p.stopReason == "" {
			senders += p.senders
		}
	}
	if senders < d.capacity || priority < d.playing.message.Priority && d.playing.stopReason == "" {
		return true
	}
	last := len(d.waiting) - 1
	if last < 0 || d.waiting[last].message.Priority <= priority {
		return false
	}
	d.waiting[last].end(queueFull())
	d.waiting = slices.Delete(d.waiting, last, last+1)
	return true
}

// leave takes one sender off a page. If that was the last, the page ends.
func (d *device) leave(p *page) (last bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	p.senders--
	if p.senders > 0 {
		return false
	}
	if p == d.playing {
		p.stop(reasonWithdrawn)
	} else if i := slices.Index(d.waiting, p); i >= 0 {
		d.waiting = slices.Delete(d.waiting, i, i+1)
		p.end(interrupted(reasonWithdrawn))
	}
	return true
}

// playNext starts the first waiting page that is still fresh. The caller holds the lock.
func (d *device) playNext() {
	d.playing = nil
	for d.playing == nil && len(d.waiting) > 0 {
		p := d.waiting[0]
		d.waiting = slices.Delete(d.waiting, 0, 1)
		if d.expired(p.message) {
			p.end(fail(notify.Expired, "the speaker was busy until then"))
			continue
		}
		ctx, cancel := context.WithCancel(context.Background())
		d.playing, p.cancel = p, cancel
		go d.play(ctx, p, p.message)
	}
}

func (d *device) play(ctx context.Context, p *page, m notify.Message) {
	failure := d.playRecovering(ctx, m)
	d.mu.Lock()
	defer d.mu.Unlock()
	p.cancel()
	if failure != nil && p.stopReason != "" {
		failure = interrupted(p.stopReason)
	}
	p.end(failure)
	d.playNext()
}

// playRecovering recovers from a panic, which on this goroutine would stop every text and email too.
func (d *device) playRecovering(ctx context.Context, m notify.Message) (failure *notify.Failure) {
	defer func() {
		if cause := recover(); cause != nil {
			failure = fail(notify.Deferred, "paging panicked: %v", cause)
		}
	}()
	return d.output.play(ctx, m)
}

func (d *device) close() {
	d.mu.Lock()
	d.closed = true
	for _, p := range d.waiting {
		p.end(interrupted(reasonClosed))
	}
	d.waiting = nil
	playing := d.playing
	if playing != nil {
		playing.stop(reasonClosed)
	}
	d.mu.Unlock()

	if playing != nil {
		<-playing.done
	}
}
