package screens

import (
	"crypto/tls"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// maxStreamsPerScreen allows for connections that a screen has given up without this end knowing.
	maxStreamsPerScreen = 4
	// These are in real time, because they are about the network.
	writeTimeout = 10 * time.Second
	stallCheck   = 5 * time.Millisecond
)

// A stream is one screen's connection. It has been taken over from the HTTP server, so it holds
// none of that server's buffers or limits, and neither a reload nor a shutdown waits for it.
type stream struct {
	conn net.Conn
	zone string
	// screen is 0 unless the screen is registered.
	screen ID
	// shown is the last state event that it was given. Once the stream is added, only Broadcast uses it.
	shown string

	// pending is what to write next. A newer state takes the place of one that is still waiting.
	pending atomic.Pointer[[]byte]
	writing sync.Mutex
}

// flush writes what is pending. If a write is under way, it leaves that to the goroutine that is writing.
func (s *stream) flush() {
	for s.pending.Load() != nil && s.writing.TryLock() {
		if events := s.pending.Swap(nil); events != nil {
			s.write(*events)
		}
		s.writing.Unlock()
	}
}

func (s *stream) write(data []byte) {
	err := s.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	if err == nil {
		_, err = s.conn.Write(data)
	}
	if err != nil {
		s.close()
	}
}

// close closes the connection beneath any TLS, which never waits for the peer.
func (s *stream) close() {
	if secure, ok := s.conn.(*tls.Conn); ok {
		secure.NetConn().Close()
		return
	}
	s.conn.Close()
}

// flushAll uses one goroutine, since thousands at once would queue ahead of the alert's first text. Whenever
// every goroutine is stuck on a screen that has stopped reading, it doubles them. It does not wait for those.
func flushAll(streams []*stream) {
	var next atomic.Int64
	total := int64(len(streams))
	work := func() {
		for i := next.Add(1) - 1; i < total; i = next.Add(1) - 1 {
			streams[i].flush()
		}
	}
	for workers, started := int64(0), int64(0); next.Load() < total; time.Sleep(stallCheck) {
		if now := next.Load(); now != started {
			started = now
			continue
		}
		more := min(max(workers, 1), total-started)
		workers += more
		for range more {
			go work()
		}
	}
}

// Streams is the set of screens that are connected to this process. The zero value is ready to use.
type Streams struct {
	mu           sync.Mutex
	unregistered map[*stream]struct{}
	// registered has each screen's streams, oldest first.
	registered map[ID][]*stream
	count      int
	// listings counts the calls to list, so that a stream can tell whether it was added too late for one.
	listings int64
}

// Count returns how many screens are connected.
func (all *Streams) Count() int {
	all.mu.Lock()
	defer all.mu.Unlock()
	return all.count
}

// Close disconnects every screen.
func (all *Streams) Close() {
	for _, s := range all.list() {
		s.close()
	}
}

// list puts registered screens first, so that strangers' connections cannot make them wait.
func (all *Streams) list() []*stream {
	all.mu.Lock()
	defer all.mu.Unlock()
	all.listings++
	streams := make([]*stream, 0, all.count)
	for _, own := range all.registered {
		streams = append(streams, own...)
	}
	for s := range all.unregistered {
		streams = append(streams, s)
	}
	return streams
}

func (all *Streams) listed() int64 {
	all.mu.Lock()
	defer all.mu.Unlock()
	return all.listings
}

// add keeps a stream until either end closes it, if there is room. first is set if there is no other.
func (all *Streams) add(s *stream, limit int) (added, first bool) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.registered == nil {
		all.registered, all.unregistered = make(map[ID][]*stream), make(map[*stream]struct{})
	}
	if s.screen != 0 {
		all.makeRoomFor(s.screen, limit)
	}
	if all.count >= limit {
		return false, false
	}
	if all.count++; s.screen == 0 {
		all.unregistered[s] = struct{}{}
	} else {
		all.registered[s.screen] = append(all.registered[s.screen], s)
	}
	go all.awaitClose(s)
	return true, all.count == 1
}

// makeRoomFor lets a registered screen displace an unregistered one, since anybody can open those.
func (all *Streams) makeRoomFor(screen ID, limit int) {
	if own := all.registered[screen]; len(own) >= maxStreamsPerScreen {
		all.remove(own[0])
	}
	for other := range all.unregistered {
		if all.count < limit {
			return
		}
		all.remove(other)
	}
}

// awaitClose reads, although a screen sends nothing, because that is how a closed connection shows.
func (all *Streams) awaitClose(s *stream) {
	_, _ = io.ReadFull(s.conn, make([]byte, 1)) // any result ends the stream
	all.mu.Lock()
	defer all.mu.Unlock()
	all.remove(s)
}

// remove may be called more than once. The caller holds mu.
func (all *Streams) remove(s *stream) {
	s.close()
	own := all.registered[s.screen]
	if _, found := all.unregistered[s]; found {
		delete(all.unregistered, s)
		all.count--
	} else if i := slices.Index(own, s); i >= 0 {
		all.registered[s.screen] = slices.Delete(own, i, i+1)
		all.count--
	}
}

// withinFileLimit leaves half of the process's open files for dispatch, the database and the providers.
func withinFileLimit(streams int) int {
	var files syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files) != nil {
		return streams
	}
	return int(min(uint64(streams), files.Cur/2))
}
