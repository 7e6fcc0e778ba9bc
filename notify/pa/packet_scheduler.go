package pa

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/clock"
)

// A packetScheduler holds the next packet of every page that goes by UDP. During a mass send a goroutine that wakes
// may wait milliseconds for a processor, so whichever page runs first sends all the packets that are due. A write that
// blocks delays only its own page and the page whose goroutine made it.
type packetScheduler struct {
	mu      sync.Mutex
	packets []*scheduledPacket // the earliest first
}

type scheduledPacket struct {
	due  time.Time
	send func() error
	sent chan error
}

// sendAt has send called once, by this goroutine or another, unless ctx ends first. It never returns during that call.
func (s *packetScheduler) sendAt(ctx context.Context, c clock.Clock, due time.Time, send func() error) error {
	own := &scheduledPacket{due: due, send: send, sent: make(chan error, 1)}
	s.add(own)
	if err := clock.SleepUntil(ctx, c, due); err != nil && s.remove(own) {
		return err
	}
	if s.remove(own) {
		own.sent <- send()
	}
	now := c.Now()
	for other := s.takeDue(now); other != nil; other = s.takeDue(now) {
		other.sent <- other.send()
	}
	return <-own.sent
}

func (s *packetScheduler) add(p *scheduledPacket) {
	s.mu.Lock()
	defer s.mu.Unlock()
	byDue := func(other *scheduledPacket, due time.Time) int { return other.due.Compare(due) }
	at, _ := slices.BinarySearchFunc(s.packets, p.due, byDue)
	s.packets = slices.Insert(s.packets, at, p)
}

// remove reports false if another page's goroutine has already taken the packet.
func (s *packetScheduler) remove(p *scheduledPacket) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	at := slices.Index(s.packets, p)
	if at >= 0 {
		s.packets = slices.Delete(s.packets, at, at+1)
	}
	return at >= 0
}

func (s *packetScheduler) takeDue(now time.Time) *scheduledPacket {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.packets) == 0 || s.packets[0].due.After(now) {
		return nil
	}
	first := s.packets[0]
	s.packets = slices.Delete(s.packets, 0, 1)
	return first
}
